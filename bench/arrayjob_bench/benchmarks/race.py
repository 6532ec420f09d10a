"""Fifteen workloads against their fastest peers and their floors; it rewrites the figures of the README and the manual."""

import os
import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import netCDF4
import numpy as np

from .. import floors, machine, manual, peers, process, workloads
from ..answers import Array
from ..archives import Pressures, Regions, Temperatures
from ..bench import Bench
from ..job import Job, check, running, split
from ..markdown import line, row, table, verdicts

SETUP = "peers"
BUDGET_MIB, ROUNDS = 1024, 3
# The peers round to float32 on the way.
TOLERANCE = 5e-6
COLUMNS = "workload", "ArrayJob", "with AVX2", "floor", "peer", "its time and memory", "times as fast", "aim"
# The heats that the README shows, and what it calls them.
HEADLINES = {
    "slab-median": "medians of blocks",
    "monthly-mean": "monthly climatology",
    "cell-p95": "each cell's 95th percentile",
    "rolling-mean": "31-day running mean",
    "doy-p90": "90th percentile by day of the year",
    "spells": "longest warm spell",
    "bootstrap": "TX90p, bootstrapped",
}


@dataclass(frozen=True)
class Heat:
    name: str
    sql: str
    peer: str
    # A function of `peers`, or operators of CDO.
    call: str
    aim: float | None
    nodes: int = 0
    # How much of the archive it reads, as one in so many years.
    share: int = 1

    @property
    def is_paper(self) -> bool:
        return "pressure" in self.sql


def _heats(steps: int) -> list[Heat]:
    def paper(aggregate: str, groups: str) -> str:
        selection = f"index(time) BETWEEN {steps // 10} AND {steps - steps // 10 - 1}"
        return f"SELECT {aggregate}(pressure) AS m FROM t WHERE {selection} GROUP BY {groups}"

    def quarter(name: str, aggregate: str, groups: str, aim: float) -> Heat:
        sql = f"SELECT {aggregate} AS m FROM t{' NATURAL JOIN r' * ('region' in groups)} GROUP BY {groups}"
        return Heat(name, sql, "NumPy", f"numpy_{name.replace('-', '_')}", aim, share=4)

    spells = "SELECT longest_run(tas > 295 ORDER BY time) AS m FROM t GROUP BY lat, lon"
    warm_days = "SELECT sum(exceeds(tas, 0.9, base => ['2001', '2008'])) AS m FROM t WHERE index(lat) < 10 AND index(lon) < 120"
    formula = "mean(6.112 * exp(17.67 * (tas - 273.15) / (tas - 29.65)) + 5.67e-8 * pow(tas, 4))"
    slabs, p95 = paper("median", "tile(time, 2), tile(lat, 36), tile(lon, 36), tile(elev, 10)"), workloads.cell_quantile(0.95)
    return [
        Heat("slab-median", slabs, "NumPy", "numpy_slab_median", 3),
        Heat("regrid-mean", paper("mean", "tile(time, 7), tile(lat, 2), lon, elev"), "NumPy", "numpy_regrid_mean", 2.5),
        Heat("monthly-mean", workloads.MONTHLY_MEAN.sql, "CDO", "ymonmean", 5.5),
        Heat("area-mean", workloads.AREA_MEAN.sql, "CDO", "fldmean", 6.5),
        Heat("cell-p95", p95.sql, "xarray, Dask", "xarray_cell_p95", 11),
        Heat("global-median", "SELECT median(tas) AS m FROM t", "xarray, NumPy", "xarray_global_median", 14),
        Heat("doy-p90", workloads.day_quantile(0.9).sql, "xclim", "xclim_doy_p90", 16),
        quarter("rolling-mean", "mean(tas)", "rolling(time, 30, 0), lat, lon", 3.5),
        quarter("smooth", "mean(tas)", "time, rolling(lat, 3), rolling(lon, 3)", 3.5),
        quarter("cell-histogram", "count(*)", "bin(least(greatest(tas, 240), 299), 2), lat, lon", 4),
        quarter("region-mean", "weighted_mean(tas, cell_area())", "region, time", 4),
        quarter("formula", formula, "lat, lon", 6),
        quarter("doy-median", "median(tas)", "dayofyear(rolling(time, 31)), lat, lon", 15),
        Heat("spells", spells, "CDO", "timmax -consecsum -gtc,295", 7),
        Heat("bootstrap", f"{warm_days} GROUP BY year(time), lat, lon", "xclim", "xclim_bootstrap", 30, share=2),
        Heat("cell-p95, two nodes", p95.sql, "Dask, two workers", "distributed_cell_p95", None, nodes=2),
    ]


@dataclass(frozen=True)
class Lap:
    seconds: float
    mib: float

    @staticmethod
    def of(usage: process.Usage) -> "Lap":
        return Lap(usage.seconds, max(usage.peak_bytes, sum(usage.peaks)) / 2**20)

    @staticmethod
    def median(laps: Sequence["Lap"]) -> "Lap":
        return Lap(statistics.median(lap.seconds for lap in laps), statistics.median(lap.mib for lap in laps))

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.mib:,.0f} MiB"


@dataclass(frozen=True)
class Outcome:
    heat: Heat
    ours: Lap
    avx2: Lap
    floor: float
    theirs: Lap
    ratio: float
    agrees: bool

    def cells(self) -> list[str]:
        times = str(self.ours), f"{self.avx2.seconds:.2f} s", f"{self.floor:.2f} s", self.heat.peer, str(self.theirs)
        return [self.heat.name, *times, f"{self.ratio:.1f}", f"{self.heat.aim or ''}"]


def _data(bench: Bench) -> tuple[Pressures, Temperatures]:
    return Pressures(70 * bench.scaled(1)), Temperatures(max(2, bench.scaled(20)))


def prepare(bench: Bench) -> None:
    for data in *_data(bench), Regions():
        bench.directory(data)


def run(bench: Bench) -> list[bool]:
    pressures, temperatures = _data(bench)
    heats = [heat for heat in _heats(pressures.steps) if bench.wants(heat.name)]
    if not heats:
        return []
    outcomes = []
    table("Against the peers", *COLUMNS)
    for heat in heats:
        outcomes.append(_race(heat, bench.directory(pressures if heat.is_paper else temperatures), bench))
        row(*outcomes[-1].cells())
    differing = [it.heat.name for it in outcomes if not it.agrees]
    if bench.scale == 1 and not bench.only and not differing:
        _publish(outcomes)
    slow = [it.heat.name for it in outcomes if it.ratio < (it.heat.aim or 0)]
    return verdicts(
        (not differing, f"every answer is the peer's{' but ' * bool(differing)}{', '.join(differing)}"),
        (not slow, f"every aim is met{' but ' * bool(slow)}{', '.join(slow)}"),
        (all(it.ours.mib <= BUDGET_MIB for it in outcomes), f"every run keeps within {BUDGET_MIB} MiB"),
    )


def _race(heat: Heat, directory: Path, bench: Bench) -> Outcome:
    files, scratch = sorted(directory.glob("*.nc")), bench.scratch
    files = files[: max(1, len(files) // heat.share)]
    floor = floors.reading(files[0], 0.8) if heat.is_paper else floors.inflating(files, "tas")
    [folder] = split([*files, bench.directory(Regions()) / "regions.nc4"], 1, scratch)
    job = Job(heat.sql, {"t": "*.nc"} | ({"r": "regions.nc4"} if "JOIN" in heat.sql else {}), folder, BUDGET_MIB)
    if heat.nodes:
        job = replace(job, nodes=split(files, heat.nodes, scratch), threads=1, memory_mib=BUDGET_MIB // heat.nodes)
    ours, avx2, theirs = (list[Lap]() for _ in range(3))
    agrees = True
    for _ in range(ROUNDS):
        results = []
        for laps, prefix in (ours, ()), (avx2, ("env", "ARRAYJOB_SIMD=avx2")):
            with running(job, scratch, prefix) as done:
                laps.append(Lap.of(done.usage))
                results.append(_values(done.output, "m"))
        lap, wanted = _peer(heat, files, scratch)
        theirs.append(lap)
        agrees &= all(found.shape == wanted.shape and np.allclose(found, wanted, TOLERANCE, 0) for found in results)
    ratio = statistics.median(peer.seconds / lap.seconds for lap, peer in zip(ours, theirs, strict=True))
    return Outcome(heat, Lap.median(ours), Lap.median(avx2), floor, Lap.median(theirs), ratio, agrees)


def _peer(heat: Heat, files: Sequence[Path], scratch: Path) -> tuple[Lap, Array]:
    with tempfile.TemporaryDirectory(dir=scratch) as name:
        output = Path(name, "peer.npy" if "NumPy" in heat.peer else "peer.nc")
        command: list[str | Path] = [Path(os.environ["ARRAYJOB_PEERS"], "bin/python"), "-P", peers.__file__, heat.call]
        command += [output, *files]
        if heat.peer == "CDO":
            command = ["cdo", "--silent", "-P", str(floors.CORES), *heat.call.split(), "-cat", "[", *files, "]", output]
        usage = process.measure(command, scratch, Path(name))
        check(usage)
        return Lap.of(usage), _values(output, "tas")


def _values(path: Path, variable: str) -> Array:
    if path.suffix == ".npy":
        return np.ravel(np.load(path))
    with netCDF4.Dataset(path) as file:
        return np.ravel(np.ma.filled(file[variable][...], np.nan))


def _publish(outcomes: Sequence[Outcome]) -> None:
    def put(page: Path, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        lines = [line(*columns), "|---" * len(columns) + "|", *(line(*cells) for cells in rows)]
        manual.replace(page, "race", "\n".join([*lines, "", f"Measured on {machine.describe()}.", ""]))

    put(manual.PERFORMANCE, COLUMNS, [it.cells() for it in outcomes])
    shown = [it for it in outcomes if it.heat.name in HEADLINES]
    rows = [(HEADLINES[it.heat.name], str(it.ours), f"{it.heat.peer}: {it.theirs}") for it in shown]
    put(manual.README, ("exact answer", "ArrayJob", "fastest peer"), rows)
    seconds = {
        "reading and inflating alone": [it.floor for it in outcomes],
        "ArrayJob": [it.ours.seconds for it in outcomes],
        "the peer": [it.theirs.seconds for it in outcomes],
    }
    manual.chart("race", [f"{it.heat.name} ({it.heat.peer})" for it in outcomes], seconds)
