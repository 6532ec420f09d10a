"""recipes.py PAGE DIRECTORY…   runs the page's xarray lines, and holds each recipe's results in the directories to them."""

import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def compare_array(path: Path, names: dict[str, Any]) -> None:
    result = xr.load_dataset(path, decode_coords="all")
    assert result.data_vars
    for name, found in result.data_vars.items():
        expected = names[str(name)]
        assert dict(found.sizes) == dict(expected.sizes), (name, found.sizes, expected.sizes)
        # By coordinate, which checks those too. xarray has the seasons in alphabetical order.
        expected = expected.sel({dimension: found[dimension].values for dimension in found.dims})
        np.testing.assert_allclose(found, expected.transpose(*found.dims), rtol=1e-6, atol=1e-9, err_msg=str(name))


def compare_table(path: Path, names: dict[str, Any]) -> None:
    table = pd.read_csv(path, index_col="time")
    assert len(table.columns) > 0
    for name, found in table.items():
        expected = names[str(name)]
        assert list(table.index) == [time.isoformat() for time in expected.time.values]
        np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=str(name))


def python_lines(section: str) -> str:
    [lines] = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    return lines


start, *recipes = Path(sys.argv[1]).read_text(encoding="utf-8").split("\n## ")
scope: dict[str, Any] = {}
exec(python_lines(start), scope)  # noqa: S102
for recipe in recipes:
    exec(python_lines(recipe), scope)  # noqa: S102
    [stem] = re.findall(r"manifests/(.*?)\.yaml", recipe)
    for directory in sys.argv[2:]:
        [output] = Path(directory).glob(f"{stem}.*")
        print("comparing", output, file=sys.stderr)
        (compare_table if output.suffix == ".csv" else compare_array)(output, scope)
