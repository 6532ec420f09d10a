"""Runs the program whose path is the first argument."""

import subprocess
import sys

import numpy as np
import xarray as xr


def ask(sql: str, *flags: str) -> xr.Dataset:
    run = subprocess.run([sys.argv[1], "query", sql, "-o", "out.nc", "--overwrite", *flags], capture_output=True, check=False)
    assert run.returncode == 0, (sql, run.stderr.decode())
    return xr.load_dataset("out.nc", decode_timedelta=False)


def same(found: xr.DataArray, expected: object, what: object, tolerance: float = 1e-6) -> None:
    if isinstance(expected, xr.DataArray):
        expected = expected.transpose(*found.dims)
    np.testing.assert_allclose(found, np.asarray(expected, "f8"), tolerance, 1e-300, err_msg=str(what))
