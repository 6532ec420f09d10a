"""Seeded queries from the whole language. A new feature adds its forms here."""

import math
import random
from dataclasses import dataclass

from .archives import DAYS
from .stores import STORES, Store

# A larger result would only time the disk.
MOST_CELLS = {".nc": 30_000_000, ".zarr": 30_000_000, ".parquet": 30_000_000, ".csv": 3_000_000}

VALUES = [
    *["tas"] * 8,
    "convert(tas, 'degC')",
    "tas * tas - 2 * tas",
    "exp(tas / 300) + ln(tas)",
    "pow(tas / 300, 5.256)",
    "sqrt(abs(tas - 280))",
    "tas * cos(radians(lat))",
    "atan2(tas - 280, lon + 1)",
    "CASE WHEN tas > 290 THEN tas WHEN tas > 270 THEN 270 ELSE 0 END",
    "greatest(tas - 291, 0)",
    "round(tas, 1)",
    "CAST(tas AS INTEGER)",
    "tas % 10",
    "coalesce(tas, 0) * days_in_month(time)",
]
AGGREGATES = [
    *["mean({})"] * 3,
    *(f"{name}({{}})" for name in ["sum", "count", "min", "max", "stddev", "median", "skewness"]),
    "weighted_mean({}, cell_area())",
    "count_if({} > 280)",
    "mean({}) FILTER (WHERE tas > 280)",
    "arg_max(time, {})",
    "regr_slope({}, time)",
    "corr({}, lat)",
    "quantile({}, 0.95)",
    "quantile({}, [0.1, 0.5, 0.9])",
    "mode(round({}))",
    "count(DISTINCT round({}))",
    "return_level({}, 20)",
    "weighted_stddev({}, cell_area())",
    "regr_pvalue({}, time)",
    "crps({}, 280)",
    "interp({}, tas, 280)",
    "rms({})",
]
CONDITIONS = [
    "tas > 285",
    "tas BETWEEN 270 AND 271",
    "lat BETWEEN -30 AND 60",
    "lon BETWEEN -60 AND 60",
    "lat > 40 OR lon < 30",
    "index(lon) % 2 = 0",
    "index(lat) % 3 = 0",
    "day(time) = 1",
    "month(time) IN (1, 7)",
    "index(time) % 2 = 0",
    f"round(tas * 10) IN ({', '.join(map(str, range(2700, 2900, 7)))})",
]
# Each with about how many values it has.
KEYS = {"bin(tas, 2)": 45, "tas > 280": 2, "region": 1200, "round(tas, 2)": 9000}
WINDOWS = [
    "tas - lag(tas) OVER (ORDER BY time)",
    "sum(tas) OVER (ORDER BY time)",
    "sum(tas > 290) OVER (PARTITION BY year(time) ORDER BY time)",
    "tas - lag(tas, 2) OVER (ORDER BY lon)",
    "mean(tas) OVER (ORDER BY time ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING)",
    "tas - mean(tas) OVER (PARTITION BY month(time), lat, lon)",
    "last_value(tas IGNORE NULLS) OVER (ORDER BY time)",
    "run_length(tas > 290) OVER (ORDER BY time)",
    "percent_rank() OVER (PARTITION BY lat, lon ORDER BY tas)",
    "soil(tas) OVER (ORDER BY time)",
]
ORDERED = [
    "longest_run(tas > 290",
    "count_in_runs(tas > 290, 6",
    "first_run(tas > 290, 3",
    "last(tas",
    "mann_kendall_p(tas",
    "soil(tas",
]
DEFINITIONS = {
    "rms": "(x) STATE (s = 0, n = 0) STEP (s = s + x * x, n = n + 1) MERGE (s = s + other.s, n = n + other.n) RESULT sqrt(s / n)",
    "soil": "(x) STATE (w = 75) STEP (w = least(150, greatest(0, w + x - 280))) RESULT w",
}


@dataclass(frozen=True)
class Case:
    seed: int
    store: Store
    sql: str
    suffix: str


def draw(seed: int) -> Case:
    chance = random.Random(seed)
    while True:
        [store] = chance.choices(STORES, [store.weight for store in STORES])
        suffix = chance.choice([".nc", ".nc", ".nc", ".zarr", ".parquet", ".csv"])
        form = chance.choice([_grouped] * 7 + [_cells, _windows, _ordered, _anomalies, _extremes])
        sql, cells = form(chance, store, f"'{store.pattern}'")
        if cells <= MOST_CELLS[suffix] and ("ORDER BY x" not in sql or suffix in (".csv", ".parquet")):
            used = "".join(f"CREATE AGGREGATE {name}{body}; " for name, body in DEFINITIONS.items() if f"{name}(" in sql)
            return Case(seed, store, used + sql, suffix)


def _where(chance: random.Random) -> str:
    return f" WHERE {chance.choice(CONDITIONS)}" if chance.random() < 0.35 else ""


def _groups(chance: random.Random, store: Store) -> dict[str, int]:
    """Terms of GROUP BY, each with its number of groups."""
    steps, chosen = store.steps, {}
    periods = {"month(time)": 12, "year(time)": steps // DAYS + 1, "date_trunc('month', time)": steps // 30 + 1}
    days = {f"dayofyear({step})": min(steps, DAYS) for step in ["time", "rolling(time, 5)", "rolling(time, 15)"]}
    for axis, length in store.lengths.items():
        tiles = {f"tile({axis}, {size})": -(-length // size) for size in chance.sample([2, 3, 5, 10, 30], 2)}
        width = chance.choice([3, 5, 11, 31] if axis == "time" else [3, 3, 5])
        terms = [("", 1), ("", 1), (axis, length), (axis, length), *tiles.items(), (f"rolling({axis}, {width})", length)]
        term, groups = chance.choice(terms + (chance.sample([*periods.items(), *days.items()], 3) if axis == "time" else []))
        chosen[term] = groups
    return chosen


def _grouped(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    aggregates = [it.format(chance.choice(VALUES)) for it in chance.sample(AGGREGATES, chance.choice([1, 1, 1, 2]))]
    groups = _groups(chance, store) | dict(chance.sample(list(KEYS.items()), chance.random() < 0.25))
    columns = ", ".join(f"{aggregate} AS x{at}" for at, aggregate in enumerate(aggregates))
    join = " NATURAL JOIN 'regions.nc'" if "region" in groups else ""
    terms = ", ".join(filter(None, groups))
    sql = f"SELECT {columns} FROM {table}{join}{_where(chance)}{terms and ' GROUP BY '}{terms}"
    return sql, math.prod(groups.values()) * (3 if "[" in sql else len(aggregates))


def _cells(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    return f"SELECT {chance.choice(VALUES)} AS x FROM {table}{_where(chance)}", math.prod(store.lengths.values())


def _windows(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    inner = f"SELECT {chance.choice(WINDOWS)} AS w FROM {table}"
    if chance.random() < 0.5:
        return inner, math.prod(store.lengths.values())
    return f"SELECT max(w) AS x FROM ({inner}) GROUP BY lat, lon", store.rows * store.columns


def _ordered(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    period = chance.choice(["", "year(time), ", "date_trunc('month', time), "])
    sql = f"SELECT {chance.choice(ORDERED)} ORDER BY time) AS x FROM {table} GROUP BY {period}lat, lon"
    return sql, store.rows * store.columns * (store.steps // 30 + 1)


def _anomalies(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    period, groups = chance.choice(["", "month(time), ", "dayofyear(time), "]), _groups(chance, store)
    normal = f"WITH c AS (SELECT {chance.choice(['mean', 'median'])}(tas) AS m FROM {table} GROUP BY {period}lat, lon)"
    terms = ", ".join(filter(None, groups))
    sql = f"{normal} SELECT mean(abs(tas - m)) AS x FROM {table} NATURAL JOIN c{terms and ' GROUP BY '}{terms}"
    return sql, math.prod(groups.values())


def _extremes(chance: random.Random, store: Store, table: str) -> tuple[str, int]:
    if chance.random() < 0.5:
        return f"SELECT tas AS x FROM {table}{_where(chance)} ORDER BY x DESC LIMIT {chance.choice([10, 10_000])}", 0
    sql, cells = _grouped(chance, store, table)
    return f"{sql} HAVING count(tas) > 1 ORDER BY x0", 10 * cells
