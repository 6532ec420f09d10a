"""ArrayJob's benchmarks. `bench/run` is the way in."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
