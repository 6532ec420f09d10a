"""Runs a job through the command line, as a user would."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import binary, process

Stats = Mapping[str, int]


class JobFailed(Exception):
    """The program did not exit with 0."""


@dataclass(frozen=True)
class Dataset:
    name: str
    # An absolute path or pattern, which every worker can read.
    source: Path
    placement: Mapping[str, object]

    def manifest(self) -> dict[str, Any]:
        spec = {"source": {"files": [str(self.source)]}, "store": {"volume": "data"}, "placement": self.placement}
        return _resource("ArrayDataset", self.name, spec)


@dataclass(frozen=True)
class Job:
    sql: str
    # The name of each table, and a pattern for its files or a dataset that has been staged.
    inputs: Mapping[str, str | Dataset]
    # Where patterns start if there are no nodes.
    directory: Path
    memory_mib: int
    # The directory of each worker process.
    nodes: Sequence[Path] = ()
    tuning: Mapping[str, object] = field(default_factory=dict)
    suffix: str = ".nc"
    threads: int | None = None
    program: Callable[[], Path] = binary.path

    def manifest(self) -> dict[str, Any]:
        inputs = [{"name": name} | _place(data) for name, data in self.inputs.items()]
        spec = {"inputs": inputs, "query": {"sql": self.sql}} | ({"tuning": self.tuning} if self.tuning else {})
        return _resource("ArrayJob", "bench", spec)

    def command(self, manifest: Path, output: Path, report: Path) -> list[str | Path]:
        """Writes the manifest, and gives the command that runs it."""
        manifest.write_text(json.dumps(self.manifest()))
        return [*_command(self.program(), manifest, self.nodes), "-o", output, *self._limits(), f"--report={report}"]

    def explain(self) -> list[Stats]:
        """What is foreseen for each worker of the first stage."""
        command: list[str | Path] = [
            self.program(),
            "explain",
            "--json",
            "-f",
            "/dev/stdin",
            *self._limits(),
            *_node_flags(self.nodes),
        ]
        plan = subprocess.check_output(command, input=json.dumps(self.manifest()), cwd=self.directory, text=True)
        return list(json.loads(plan)["stages"][0]["workers"])

    def _limits(self) -> list[str]:
        return [f"--memory={self.memory_mib}Mi", *([f"--threads={self.threads}"] if self.threads else [])]


@dataclass(frozen=True)
class Run:
    usage: process.Usage
    output: Path
    # Each state of the report's `stats` that was seen; the last is the final one.
    history: Sequence[Stats]

    @property
    def stats(self) -> Stats:
        return self.history[-1]

    @property
    def peak_mib(self) -> float:
        return max(self.usage.peak_bytes, self.stats["peakMemoryBytes"]) / 2**20


@contextlib.contextmanager
def running(job: Job, scratch: Path, prefix: Sequence[str] = ()) -> Iterator[Run]:
    """Runs `job` to its end, with `prefix` before the command. Its output lasts as long as the context."""
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        manifest, report, output = Path(name, "job.json"), Path(name, "report.json"), Path(name, f"result{job.suffix}")
        history: list[Stats] = []

        def read_report() -> None:
            stats = json.loads(report.read_text()).get("stats") if report.exists() else None
            if stats and [stats] != history[-1:]:
                history.append(stats)

        usage = process.measure([*prefix, *job.command(manifest, output, report)], job.directory, Path(name), read_report)
        check(usage)
        read_report()
        yield Run(usage, output, history)


def stage(dataset: Dataset, nodes: Sequence[Path], scratch: Path) -> None:
    """Copies the blocks of `dataset` into the directories of `nodes`."""
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        manifest = Path(name, "dataset.json")
        manifest.write_text(json.dumps(dataset.manifest()))
        check(process.measure(_command(binary.path(), manifest, nodes), scratch, Path(name)))


def split(files: Sequence[Path], count: int, scratch: Path) -> list[Path]:
    """The directories of so many nodes, each with links to a stretch of the files."""
    parent = Path(tempfile.mkdtemp(dir=scratch))
    nodes = [parent / f"node{index}" for index in range(count)]
    for index, path in enumerate(files):
        node = nodes[index * count // len(files)]
        node.mkdir(exist_ok=True)
        (node / path.name).hardlink_to(path)
    return nodes


def _place(data: str | Dataset) -> dict[str, object]:
    if isinstance(data, Dataset):
        return {"dataset": data.name}
    return {"files": [data]} if "://" in data else {"files": [data], "volume": "data"}


def _resource(kind: str, name: str, spec: Mapping[str, object]) -> dict[str, Any]:
    return {"apiVersion": "arrayjob.io/v1alpha1", "kind": kind, "metadata": {"name": name}, "spec": spec}


def _command(program: Path, manifest: Path, nodes: Sequence[Path]) -> list[str | Path]:
    return [program, "run", manifest, *_node_flags(nodes)]


def _node_flags(nodes: Sequence[Path]) -> list[str]:
    return [f"--node={node.name}={node}" for node in nodes]


def check(usage: process.Usage) -> None:
    if usage.exit_status:
        raise JobFailed(f"exit status {usage.exit_status}: {' '.join(usage.stderr.split())}")
