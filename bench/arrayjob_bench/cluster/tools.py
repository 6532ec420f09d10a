"""Runs docker, kind, kubectl and helm against the cluster of `e2e/cluster`, and no other."""

import functools
import json
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from .. import ROOT
from ..job import JobFailed

Object = dict[str, Any]


@functools.cache
def environment() -> dict[str, str]:
    # In a locale that knows the characters of a path, the shell quotes them in a way that shlex reads.
    exports = subprocess.check_output([ROOT / "e2e/cluster", "env"], text=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
    return os.environ | dict(word.split("=", 1) for word in shlex.split(exports) if word != "export")


def call(*command: str | Path, given: object = None) -> str:
    """The command's output. `given` goes to its standard input, as JSON."""
    done = subprocess.run(command, input=json.dumps(given), env=environment(), capture_output=True, text=True, check=False)
    if done.returncode:
        raise JobFailed(f"{shlex.join(map(str, command))}: {' '.join(done.stderr.split())}")
    return done.stdout


def apply(*objects: Object) -> None:
    call("kubectl", "apply", "--filename=-", given={"apiVersion": "v1", "kind": "List", "items": objects})


def items(namespace: str, kinds: str, *flags: str) -> list[Object]:
    return list(json.loads(call("kubectl", "get", kinds, "--namespace", namespace, "--output=json", *flags))["items"])
