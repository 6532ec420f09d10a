"""Each benchmark is a module with a one-line docstring, `prepare(bench)`, and `run(bench)`, which returns its verdicts.

One that measures something other than `arrayjob` also has `program()`, which returns its name, and builds it if need be.
One that needs more installed has `SETUP`, a part of `scripts/setup`.
"""

from . import budgets, distance, explain, index, kills, memory, operator, planner, race, scihadoop, sweep, variations

BENCHMARKS = {
    "race": race,
    "variations": variations,
    "sweep": sweep,
    "distance": distance,
    "memory": memory,
    "budgets": budgets,
    "explain": explain,
    "scihadoop": scihadoop,
    "planner": planner,
    "index": index,
    "kills": kills,
    "operator": operator,
}
