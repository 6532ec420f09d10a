"""compare.py STEM…   checks that STEM.zarr, STEM.parquet and STEM.csv, in their usual readers, say what STEM.nc does."""

import csv
import sys
import warnings
from typing import Any

import netCDF4
import numpy as np
import pyarrow.parquet
import xarray as xr
import zarr


def compare_zarr(stem: str) -> None:
    xr.testing.assert_identical(xr.open_zarr(f"{stem}.zarr"), xr.open_dataset(f"{stem}.nc"))
    store = zarr.open_group(f"{stem}.zarr", mode="r", use_consolidated=False)
    for name, variable in netCDF4.Dataset(f"{stem}.nc").variables.items():
        array: Any = store[name]
        variable.set_auto_mask(False)
        np.testing.assert_array_equal(array[...], variable[...], strict=variable.dtype != "S1", err_msg=name)


def expected_table(stem: str) -> dict[str, list[Any]]:
    """Each column, with None for a missing value and ISO 8601 for a time."""
    file = netCDF4.Dataset(f"{stem}.nc")
    decoded = xr.open_dataset(f"{stem}.nc", decode_coords="all")
    variables = [str(name) for name in decoded.data_vars]
    dimensions = file[variables[0]].dimensions
    sizes = {name: len(file.dimensions[name]) for name in dimensions}
    named = {word for name in variables for word in getattr(file[name], "coordinates", "").split()}
    columns = {}
    for name in [*dimensions, *(name for name in file.variables if name in named), *variables]:
        if name not in file.variables:
            cells = xr.Variable([name], np.arange(sizes[name]).astype(object))
        elif file[name].dtype == "S1":
            cells = xr.Variable([name], decoded[name].values.astype(object))
        else:
            variable = file[name]
            variable.set_auto_mask(False)
            raw = variable[...]
            fill = getattr(variable, "_FillValue", None)
            values: list[Any] = [None if cell == fill or np.isnan(cell) else cell.item() for cell in raw.flat]
            if " since " in getattr(variable, "units", ""):
                calendar = getattr(variable, "calendar", "standard")
                dates: Any = netCDF4.num2date(values, variable.units, calendar)
                values = [date.isoformat() for date in dates]
            cells = xr.Variable(variable.dimensions, np.array(values, dtype=object).reshape(raw.shape))
        columns[name] = cells.set_dims(sizes).values.ravel().tolist()
    rows = [row for row, cells in enumerate(zip(*(columns[name] for name in variables))) if set(cells) != {None}]
    return {name: [cells[row] for row in rows] if dimensions else cells for name, cells in columns.items()}


def compare_tables(stem: str) -> None:
    expected, file = expected_table(stem), netCDF4.Dataset(f"{stem}.nc")
    table = pyarrow.parquet.read_table(f"{stem}.parquet")
    as_categories = pyarrow.parquet.read_table(f"{stem}.parquet", read_dictionary=table.column_names)
    assert as_categories.to_pydict() == table.to_pydict()
    with open(f"{stem}.csv", newline="", encoding="utf-8") as text:
        header, *rows = csv.reader(text, strict=True)
    assert header == table.column_names == list(expected), (header, list(expected))
    for at, (name, cells) in enumerate(expected.items()):
        column, fields = table.column(name).to_pylist(), [row[at] for row in rows]
        if cells and isinstance(cells[0], str):
            calendar = None if file[name].dtype == "S1" else getattr(file[name], "calendar", "standard")
            is_gregorian = calendar == "standard" and min(cells) > "1583"
            assert fields == cells, name
            assert ([date.isoformat() for date in column] if is_gregorian else column) == cells, name
        else:
            dtype = file[name].dtype if name in file.variables else np.dtype(np.int64)
            assert [dtype.type(field).item() if field else None for field in fields] == cells, name
            assert column == cells and table.column(name).type == pyarrow.from_numpy_dtype(dtype), name
    metadata = pyarrow.parquet.read_metadata(f"{stem}.parquet").metadata or {}
    for name in set(expected) & set(file.variables):
        if "units" in file[name].ncattrs():
            assert metadata[f"{name}:units".encode()].decode() == file[name].units
    assert metadata.get(b"history", b"").decode() == getattr(file, "history", "")


warnings.simplefilter("error")
for result in sys.argv[1:]:
    print("comparing", result, file=sys.stderr)
    compare_zarr(result)
    compare_tables(result)
