"""The cluster itself: the one that is up, or one made for the occasion."""

import contextlib
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import ROOT
from ..job import JobFailed
from .tools import call, environment

NAME = "arrayjob"


def image() -> str:
    return os.environ.get("ARRAYJOB_E2E_IMAGE") or "arrayjob:e2e"


@contextlib.contextmanager
def running(scratch: Path) -> Iterator[Path]:
    """Gives the directory of the nodes' disks. A cluster that is already up must have the image, and stays up."""
    with contextlib.ExitStack() as undo:
        if not _exists():
            undo.callback(_step, ROOT / "e2e/cluster", "down")
            _step(ROOT / "e2e/cluster", "up", scratch / "disks")
            _step(ROOT / "e2e/image", image())
            _step("kind", "load", "docker-image", image(), "--name", NAME)
        yield Path(environment()["ARRAYJOB_E2E_DATA"])


def _exists() -> bool:
    # The engine is asked and not the API server: a cluster that is only slow to answer must not be replaced.
    try:
        return NAME in call("kind", "get", "clusters").split()
    except (FileNotFoundError, JobFailed):
        return False


def _step(*command: str | Path) -> None:
    if subprocess.run(command, env=environment(), stdout=sys.stderr, check=False).returncode:
        raise JobFailed(f"{shlex.join(map(str, command))} failed")
