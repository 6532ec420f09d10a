"""An index's size and time to build, what it saves at the SDQuery paper's selectivities, and subsets over a slow link."""

import dataclasses
import math
import random
import shutil
import statistics
import sys
from collections.abc import Callable, Mapping, Sequence

from .. import binary, machine, process, transfer
from ..answers import Answer
from ..bench import Bench
from ..job import Job, check, running
from ..link import SlowLink
from ..markdown import ratio, row, size, table, verdicts
from ..smooth import COLUMNS, ROWS, Smooth

BUDGET_MIB, STREAMS = 1024, 4
# Without the tails the methods are close, and it takes more rounds to tell them apart.
ROUNDS, CLOSE_ROUNDS = 9, 21
# The paper's link between two clusters.
MEGABITS, ROUND_TRIP_MS = 200, 24
RARE, COMMON = (0.0001, 0.001, 0.005, 0.009), (0.1, 0.25, 0.5, 0.75, 0.9)
METHODS: Mapping[str, Mapping[str, object]] = {
    "scan": {"useIndex": False},
    "Whole": {"indexReads": "Whole"},
    "Segments": {"indexReads": "Segments"},
    "Model": {},
}
# A search may take less time than to load libnetcdf and all that it links.
program = binary.static


@dataclasses.dataclass(frozen=True)
class Case:
    """Lists or sums a share of the cells: the greatest, but for those that are `passed` over."""

    is_listed: bool
    share: float
    passed: float = 0.0

    @property
    def name(self) -> str:
        return ("the cells" if self.is_listed else "their sum") + (", mid-range" if self.passed else "")


@dataclasses.dataclass(frozen=True)
class Measure:
    seconds: float
    disk_bytes: int
    fault: str | None


class Archive:
    """The file, and timed runs over it from a cold cache."""

    def __init__(self, bench: Bench) -> None:
        self.scratch, self.field = bench.scratch, _field(bench)
        self.directory = bench.directory(self.field)
        self.file, self.indexes = self.directory / "smooth.nc", self.directory / ".arrayjob"

    def evict(self) -> None:
        # A virtual machine is slow to fill memory that has lain free, which would count against the scans most.
        machine.read_seconds([self.file])
        machine.evict([path for path in self.directory.rglob("*") if path.is_file()])

    def index(self) -> float:
        shutil.rmtree(self.indexes, ignore_errors=True)
        self.evict()
        usage = process.measure([program(), "index", self.file], self.directory, self.scratch)
        check(usage)
        return usage.seconds

    def job(self, case: Case) -> Job:
        low, high = self._bounds(case)
        select, suffix = ("v", ".parquet") if case.is_listed else ("count(*) AS n, sum(v) AS s", ".csv")
        sql = f"SELECT {select} FROM t WHERE v > {low}" + (f" AND v < {high}" if case.passed else "")
        return Job(sql, {"t": str(self.file)}, self.directory, BUDGET_MIB, suffix=suffix, program=program)

    def answer(self, case: Case) -> tuple[Answer, str]:
        """With the share of the cells that match."""
        values = self.field.between(*self._bounds(case))
        answer = Answer({"v": values} if case.is_listed else {"n": values.size, "s": values.sum(dtype="f8")})
        return answer, f"{values.size / (self.field.steps * ROWS * COLUMNS):.2%}"

    def _bounds(self, case: Case) -> tuple[float, float]:
        return self.field.threshold(case.passed + case.share), self.field.threshold(case.passed) if case.passed else math.inf

    def compare(self, job: Job, answer: Answer, turns: int) -> dict[str, list[Measure]]:
        """The methods take turns, in another order each round."""
        rounds: dict[str, list[Measure]] = {name: [] for name in METHODS}
        for turn in range(turns):
            for name in random.Random(turn).sample(list(METHODS), len(METHODS)):
                self.evict()
                with running(dataclasses.replace(job, tuning=METHODS[name]), self.scratch) as run:
                    rounds[name].append(Measure(run.usage.seconds, run.usage.disk_read_bytes, answer.fault(run.output)))
        return rounds


def _best(runs: Sequence[Measure]) -> Measure:
    """A shared disk's other work only ever adds to a time."""
    return min(runs, key=lambda run: run.seconds)


def _slowdown(runs: Sequence[Measure], others: Sequence[Measure]) -> float:
    """The median ratio within a round. Two best times can differ by a tenth through one lucky run."""
    return statistics.median(run.seconds / other.seconds for run, other in zip(runs, others, strict=True))


def _field(bench: Bench) -> Smooth:
    return Smooth("smooth", bench.scaled(365))


def prepare(bench: Bench) -> None:
    bench.directory(_field(bench))


def run(bench: Bench) -> list[bool]:
    archive = Archive(bench)
    archive.index()
    cases: dict[str, Callable[[Archive], list[bool]]] = {"build": _build, "selectivity": _selectivity, "link": _link}
    return [verdict for name, case in cases.items() if bench.wants(name) for verdict in case(archive)]


def _build(archive: Archive) -> list[bool]:
    scan = dataclasses.replace(archive.job(Case(False, RARE[0])), tuning=METHODS["scan"])
    builds, scans = [], []
    for _ in range(ROUNDS):
        builds.append(archive.index())
        archive.evict()
        with running(scan, archive.scratch) as run:
            scans.append(run.usage.seconds)
    built, scanned = min(builds), min(scans)
    data, index = archive.file.stat().st_size, sum(path.stat().st_size for path in archive.indexes.glob("index/*"))
    table("Building the index", "data", "index", "time to build", "time to scan")
    row(size(data), size(index), f"{built:.2f} s", f"{scanned:.2f} s")
    return verdicts(
        (index < 0.15 * data, f"the index is under 15% of the data ({index / data:.1%})"),
        (built <= 5 * scanned, f"it builds in at most five scans' time ({ratio(built, scanned)})"),
    )


def _selectivity(archive: Archive) -> list[bool]:
    columns = "result", "matching", *METHODS, "Model from disk", "scan / Model", "Model / better", "answer"
    table("Reading by the index", *columns)
    rare = [Case(is_listed, share) for is_listed in (True, False) for share in RARE]
    gains, regrets, are_right = [], [], True
    for case in [*rare, Case(False, RARE[2], passed=0.5), *(Case(False, share) for share in COMMON)]:
        answer, matching = archive.answer(case)
        rounds = archive.compare(archive.job(case), answer, ROUNDS if case in rare else CLOSE_ROUNDS)
        scan, model = _best(rounds["scan"]).seconds, _best(rounds["Model"]).seconds
        fault = next((run.fault for runs in rounds.values() for run in runs if run.fault), None)
        are_right &= not fault
        if case in rare:
            gains.append(scan / model)
        regrets.append(max(_slowdown(rounds["Model"], rounds[fixed]) for fixed in ("Whole", "Segments")))
        times = (f"{_best(runs).seconds:.3f} s" for runs in rounds.values())
        read = size(_best(rounds["Model"]).disk_bytes)
        row(case.name, matching, *times, read, ratio(scan, model), f"{regrets[-1]:.2f}", fault or "right")
    return verdicts(
        (are_right, "every run agrees with NumPy"),
        (min(gains) >= 10, f"each search for extremes, under 1%, is at least 10 times as fast as its scan ({min(gains):.1f})"),
        (max(regrets) <= 1.1, f"the model is never over 10% slower than the better fixed method ({max(regrets):.2f})"),
    )


def _link(archive: Archive) -> list[bool]:
    link = SlowLink(MEGABITS, archive.scratch / "counters", ROUND_TRIP_MS)
    link.check()
    copy = process.measure([*link.prefix, sys.executable, transfer.__file__, archive.file], archive.directory, archive.scratch)
    check(copy)
    title = f"Subsets at {MEGABITS} Mb/s, with a round trip of {ROUND_TRIP_MS} ms"
    table(title, "matching", "streams", "on the link", "time", "copy / subset", "answer")
    row("a copy of the file", "1", size(link.carried_bytes()), f"{copy.seconds:.2f} s", "", "")
    nodes = [archive.scratch / f"node{index}" for index in range(STREAMS)]
    for node in nodes:
        node.mkdir(exist_ok=True)
    are_right, slowest = True, 0.0
    for share in RARE[2], *COMMON:
        job, (answer, matching) = archive.job(Case(True, share)), archive.answer(Case(True, share))
        for streams in (1, STREAMS) if share <= COMMON[0] else (1,):
            with running(dataclasses.replace(job, nodes=nodes[:streams]), archive.scratch, link.prefix) as run:
                seconds, fault = run.usage.seconds, answer.fault(run.output)
            are_right, slowest = are_right and not fault, max(slowest, seconds)
            carried = size(link.carried_bytes())
            row(matching, str(streams), carried, f"{seconds:.2f} s", ratio(copy.seconds, seconds), fault or "right")
    return verdicts(
        (are_right, "every subset has NumPy's values, in the file's order"),
        (slowest < copy.seconds, "every subset arrives sooner than a copy of the file"),
    )
