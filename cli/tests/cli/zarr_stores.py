"""Writes steps of the float32 cube `cube.f4`, of shape (12, 5, 6), as three Zarr stores that differ in every way."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

STORES: list[tuple[str, slice, Any, dict[str, Any]]] = [
    ("n0/late.zarr", slice(9, 12), 2, {"chunks": (2, 5, 4), "_FillValue": -999}),
    ("n1/early.zarr", slice(0, 4), 3, {"chunks": (2, 2, 3), "shards": (4, 4, 6)}),
    ("n2/middle.zarr", slice(4, 9), 3, {"dtype": "i2", "scale_factor": 0.125, "_FillValue": -999, "compressors": None}),
]

warnings.simplefilter("ignore")
cube = xr.Dataset(
    {"v": (("time", "y", "x"), np.fromfile("cube.f4", "f4").reshape(12, 5, 6))},
    {"time": xr.date_range("2000-01-01", periods=12)},
)
for path, steps, version, encoding in STORES:
    cube.isel(time=steps).to_zarr(path, zarr_format=version, encoding={"v": encoding})
