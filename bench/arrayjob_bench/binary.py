"""The program that is measured."""

import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

from . import ROOT


@functools.cache
def path() -> Path:
    """The one that ARRAYJOB names, or else the build that scripts/demo makes, by the same command."""
    if named := os.environ.get("ARRAYJOB"):
        return Path(shutil.which(named) or sys.exit(f"error: ARRAYJOB is {named}, which is not a program")).resolve()
    return _release() / "arrayjob"


@functools.cache
def static() -> Path:
    """The same, but built as a release's is. It starts sooner, since it loads no libraries."""
    if os.environ.get("ARRAYJOB"):
        return path()
    directory = Path(os.environ["ARRAYJOB_BENCH_DIR"]).resolve() / "static"
    directory.mkdir(exist_ok=True)
    _build(ROOT / "scripts/build-static", directory)
    return directory / "arrayjob"


@functools.cache
def example(package: str, name: str) -> Path:
    """A release build of one of a crate's examples."""
    return _release("-p", package, "--example", name) / "examples" / name


def _release(*targets: str) -> Path:
    _build("cargo", "build", "--release", "--locked", *targets)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"


def _build(*command: str | Path) -> None:
    if subprocess.run(command, cwd=ROOT, check=False).returncode:
        sys.exit("error: the release build failed")
