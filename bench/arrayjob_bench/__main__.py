"""The command line: prints Markdown, and exits with 1 if an answer is wrong or a claim does not hold."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from . import ROOT, binary, machine
from .bench import Bench
from .benchmarks import BENCHMARKS
from .job import JobFailed


def seeds(text: str) -> range:
    first, dots, end = text.partition("..")
    if chosen := range(int(first), int(end) if dots else int(first) + 1):
        return chosen
    raise ValueError(text)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="bench/run",
        epilog="\n".join(f"{name:12}{module.__doc__}" for name, module in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="+", choices=BENCHMARKS, metavar="NAME", help="a benchmark from the list below")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the size of the data, but no budget")
    parser.add_argument("--only", default="", metavar="TEXT", help="run the cases whose names contain this")
    parser.add_argument(
        "--seeds", type=seeds, default="0..200", metavar="N[..END]", help="of `kills` and `sweep`; END is left out"
    )
    parser.add_argument("--prepare", action="store_true", help="make the data and stop")
    arguments = parser.parse_args()
    if not 0.01 <= arguments.scale <= 100:
        parser.error("--scale must be from 0.01 to 100")

    for part in {getattr(BENCHMARKS[name], "SETUP", "") for name in arguments.names} - {""}:
        if subprocess.run([ROOT / "scripts/setup", part], check=False).returncode:
            return 1
    # So that a cluster, and the scratch directory, are removed then too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    directory = Path(os.environ["ARRAYJOB_BENCH_DIR"]).resolve()
    directory.mkdir(parents=True, exist_ok=True)
    # Beside the data, because the system's temporary directory may be memory.
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=directory) as scratch:
        bench = Bench(directory, Path(scratch), arguments.scale, arguments.only, arguments.seeds)
        for name in arguments.names:
            BENCHMARKS[name].prepare(bench)
        if arguments.prepare:
            return 0
        programs = {str(getattr(BENCHMARKS[name], "program", binary.path)()) for name in arguments.names}
        print(f"{' and '.join(sorted(programs))} at scale {bench.scale:g}, on {machine.describe()}.")
        try:
            verdicts = [verdict for name in arguments.names for verdict in BENCHMARKS[name].run(bench)]
        except JobFailed as failure:
            sys.exit(f"error: {failure}")
    if not verdicts:
        parser.error(f"no case has {arguments.only!r} in its name")
    return 0 if all(verdicts) else 1


sys.exit(main())
