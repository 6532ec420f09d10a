name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    name: ${{ matrix.stage }}
    runs-on: ubuntu-24.04
    timeout-minutes: 75
    strategy:
      fail-fast: false
      matrix:
        stage: [lint, unit, cluster]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-go@v5
        if: matrix.stage == 'lint'
        with:
          go-version-file: e2e/kind/tools/go.mod
          cache-dependency-path: e2e/kind/tools/go.sum
      - name: Install the oldest Rust that is supported
        run: rustup default "$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)"
      - uses: actions/cache@v4
        with:
          path: |
            ~/.cargo/registry
            ~/.cache/arrayjob
          key: ${{ matrix.stage }}-${{ hashFiles('Cargo.lock', 'Cargo.toml') }}
          restore-keys: ${{ matrix.stage }}-
      - run: .ci/run ${{ matrix.stage }}
