"""Zarr stores and HDF5 files whose fill values say more, or less, than they seem to."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import zarr


def store(name: str, fill: float | None, *, named: bool, version: Any = 2) -> None:
    """Two chunks, of which only the second is written: 0 and 8."""
    group = zarr.open_group(f"{name}.zarr", mode="w", zarr_format=version)
    array = group.create_array("v", shape=(4,), chunks=(2,), dtype="f4", fill_value=fill)
    array[2:] = [0, 8]
    if named:
        array.attrs["_ARRAY_DIMENSIONS"] = ["x"]


store("plain", 0, named=False)
store("zero", 0, named=True)
store("marked", -9, named=True)
store("null", None, named=True)
store("third", 4, named=False, version=3)
store("corrected", -9, named=True)
zarr.consolidate_metadata("corrected.zarr")
Path("corrected.zarr/v/.zattrs").write_text(json.dumps({"_ARRAY_DIMENSIONS": ["x"], "scale_factor": 2}))

with h5py.File("pairs.h5", "w") as file:
    file["station"] = np.zeros(2, "i2,i2")
    file["station"].make_scale("station")
    file["v"] = [1.0, 3.0]
    file["v"].dims[0].attach_scale(file["station"])

with h5py.File("a.h5", "w") as file:
    file["saturated"] = np.array([1, 65535], "u2")
    file.create_dataset("declared", (4,), "f4", chunks=(2,), fillvalue=-9)[2:] = [0, 8]
    file.create_dataset("undeclared", (4,), "f4", chunks=(2,))[2:] = [0, 8]
    file["ndvi"] = np.array([5000, 7000, -32768, -1], "i2")
    file["ndvi"].attrs.update(Slope=1e-4, Intercept=1.0, FillValue=-32768, MissingValue=-1)
