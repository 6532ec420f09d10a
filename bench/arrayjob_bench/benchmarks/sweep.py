"""Seeded queries from the whole language, each against a plain mean of its input and the writing of its result."""

import functools
import statistics
import subprocess
import tempfile
import timeit
from dataclasses import dataclass
from pathlib import Path

from .. import binary, forms, process
from ..bench import Bench
from ..job import check
from ..markdown import row, table, verdicts
from ..stores import PLAIN, STORES, TINY, Store

# Shorter runs mostly time the start of a process.
LEAST_SECONDS = 0.05
TINY_SECONDS = 0.02
LIMIT_SECONDS = 30
SHOWN = 25


@dataclass(frozen=True)
class Timing:
    case: forms.Case
    seconds: float
    floor: float


def prepare(bench: Bench) -> None:
    for store in STORES:
        bench.directory(store)


def run(bench: Bench) -> list[bool]:
    timings, failures = [], []
    for case in (case for case in map(forms.draw, bench.seeds) if bench.wants(f"{case.sql} {case.store.label}")):
        reading = _reading(bench, case.store)
        usage, size = _query(bench, case.store, case.sql, case.suffix)
        if usage.exit_status:
            failures.append(f"seed {case.seed} ({usage.stderr.strip() or f'over {LIMIT_SECONDS} s'})")
        timings.append(Timing(case, usage.seconds, reading + size * _writing(bench, case.suffix)))
    if not timings:
        return []
    slow = sorted((it for it in timings if it.seconds >= LEAST_SECONDS), key=lambda it: it.floor / it.seconds)
    table(f"The worst of {len(timings)} queries", "seed", "ratio", "time", "input", "result", "query")
    for it in slow[:SHOWN]:
        ratio, seconds = f"{it.seconds / it.floor:.1f}", f"{it.seconds:.2f} s"
        row(str(it.case.seed), ratio, seconds, it.case.store.label, it.case.suffix, it.case.sql)
    if slow:
        print(f"\nThe median of {len(slow)} ratios is {slow[len(slow) // 2].seconds / slow[len(slow) // 2].floor:.1f}.")
    tiny = _tiny(bench)
    return verdicts(
        (not failures, " but ".join(["every query succeeds", *failures])),
        (tiny < TINY_SECONDS, f"the mean of a kilobyte takes under {TINY_SECONDS * 1000:.0f} ms ({tiny * 1000:.0f})"),
    )


def _tiny(bench: Bench) -> float:
    """The median seconds of a bare process, since a timer and a limit around it would add a tenth."""
    command: list[str | Path] = [binary.path(), "query", f"SELECT mean(tas) FROM '{TINY.pattern}'"]
    run = functools.partial(subprocess.run, command, cwd=bench.directory(TINY), capture_output=True, check=True)
    return statistics.median(timeit.repeat(run, number=1, repeat=21))


@functools.cache
def _reading(bench: Bench, store: Store) -> float:
    """The seconds of a plain mean. Its first run also brings the input into the cache."""
    return _best(bench, store, f"SELECT mean(tas) FROM '{store.pattern}'", ".nc")[0]


@functools.cache
def _writing(bench: Bench, suffix: str) -> float:
    """The seconds that a byte of this format adds to a copy."""
    seconds, size = _best(bench, PLAIN, f"SELECT tas FROM '{PLAIN.pattern}' WHERE index(time) < 150", suffix)
    return max(0, seconds - _reading(bench, PLAIN) * 150 / PLAIN.steps) / size


def _best(bench: Bench, store: Store, sql: str, suffix: str) -> tuple[float, int]:
    runs = [_query(bench, store, sql, suffix) for _ in range(4)]
    for usage, _ in runs:
        check(usage)
    return min((usage.seconds, size) for usage, size in runs)


def _query(bench: Bench, store: Store, sql: str, suffix: str) -> tuple[process.Usage, int]:
    """A run, and the size of its result."""
    with tempfile.TemporaryDirectory(dir=bench.scratch) as name:
        output = Path(name, f"result{suffix}")
        command: list[str | Path] = ["timeout", str(LIMIT_SECONDS), binary.path(), "query", sql, "--memory=1Gi", "-o", output]
        usage = process.measure(command, bench.directory(store), Path(name))
        return usage, sum(path.stat().st_size for path in [output, *output.glob("**/*")] if path.is_file())
