"""Small files, each of which leads a query into an error that gives advice."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

DAYS = "days since 2000-01-01"


def write(name: str, **variables: Any) -> None:
    """A variable is its dimensions, its values and perhaps its attributes."""
    Path(name).parent.mkdir(exist_ok=True)
    xr.Dataset(variables).to_netcdf(name)


def time(values: Any, units: str = DAYS, **more: str) -> Any:
    return "time", np.array(values, float), {"units": units, **more}


def grid(lat: Any, lon: Any) -> dict[str, Any]:
    axes = {"lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}
    return {name: (name, np.array(values, float), {"units": units}) for name, (values, units) in axes.items()}


def series(name: str, steps: Any, values: Any, variable: str = "v", **more: str) -> None:
    write(name, time=time(steps, **more), **{variable: ("time", np.array(values, float))})


FOUR, GRID, MAP = time(range(4)), grid([-45, 45], [0, 90, 180, 270]), ("lat", "lon")
ONES, CLASSES = np.ones((2, 4)), np.array([[1] * 4, [2] * 4], "i2")

series("days.nc", range(4), [1, 10, 100, 1000])
series("other.nc", range(4), [1, 2, 3, 4])
write(
    "units.nc",
    time=FOUR,
    k=("time", [274.0] * 4, {"units": "K"}),
    c=("time", [0.5] * 4, {"units": "degC"}),
    bare=("time", [274.0] * 4),
    big=("time", [2**62] * 4),
    Mixed=("time", [1] * 4),
    MIXED=("time", [2] * 4),
)
flags = {"flag_values": np.array([1, 2], "i2"), "flag_meanings": "Lower Upper"}
write("map.nc", **GRID, m=(MAP, np.arange(1.0, 9).reshape(2, 4)), region=(MAP, CLASSES, flags), zone=(MAP, CLASSES))
write("cube.nc", time=FOUR, **GRID, c=(("time", *MAP), np.arange(1, 5)[:, None, None] * ONES), area=(MAP, ONES))
write("mask.nc", time=time([0]), **GRID, land=(("time", *MAP), [CLASSES - 1]))
write("fine.nc", **grid([-60, 0, 60], range(0, 360, 60)), m=(MAP, np.full((3, 6), 2.0)))
write("matrix.nc", a=("i", [1.0, 2.0]), b=("j", [10.0, 20.0, 30.0]))
write("stations.nc", s=("station", [1.0, 2.0, 4.0]))
write("numbered.nc", station=("station", [101, 102, 103]), t=("station", [10.0, 20.0, 40.0]))
write("twice.nc", x=("x", [1.0, 2.0, 2.0]), b=("x", [10.0, 20.0, 30.0]))
write("once.nc", x=("x", [1.0, 2.0]), a=("x", [1.0, 2.0]))
write(
    "two-times.nc",
    valid=("valid", [0.0], {"units": DAYS}),
    start=("start", [31.0], {"units": DAYS}),
    f=(("start", "valid"), [[5.0]]),
)
write("feet.nc", **GRID, v=(MAP, ONES, {"cell_measures": "area: size"}), size=(MAP, ONES, {"units": "plots"}))
write(
    "areas.nc",
    **GRID,
    u=(MAP, ONES, {"cell_measures": "area: au"}),
    v=(MAP, ONES, {"cell_measures": "area: av"}),
    au=(MAP, ONES, {"units": "m2"}),
    av=(MAP, 2 * ONES, {"units": "m2"}),
)
write("large.nc", v=(("z", "y", "x"), np.ones((13, 13, 13))))
write("range.nc", v=("x", [280.0, 290.0, 300.0, 10.0], {"valid_max": 60.0}))
series("months.nc", range(4), [1, 2, 3, 4], units="months since 2000-01-01")
series("hours6.nc", np.arange(8) / 4, range(8))
series("hours8.nc", np.arange(6) / 3, range(6), "w")
series("repeated.nc", [0, 1, 1], [1, 2, 20])
series("centuries.nc", [0, 200_000], [1, 2])
series("january-360.nc", range(30), [2] * 30, "w", calendar="360_day")
series("january.nc", range(31), [5] * 31)
series("noleap.nc", range(4), [1, 2, 3, 4], "w", calendar="noleap")

# Each folder has two files that do not make one table.
series("overlap/1.nc", [0, 1], [1, 2])
series("overlap/2.nc", [1, 2], [20, 30])
series("steps/1.nc", range(60), [1] * 60)
series("steps/2.nc", [15.5, 45.5], [310, 290])
# 28 February and 1 March, of 2000 and of 2001.
series("calendars/1.nc", [58, 60], [1, 2])
series("calendars/2.nc", [423, 424], [10, 20], calendar="noleap")
for n in 1, 2:
    write(f"members/{n}.nc", v=("x", [n, 10.0 * n]))
    write(f"lengths/{n}.nc", v=("cell", [float(n)] * n))
    write(f"units/{n}.nc", time=time([n]), v=("time", [[274.15, 2.0][n - 1]], {"units": ["K", "degC"][n - 1]}))
    write(f"copies/{n}.nc", time=time([n]), v=("time", [1.0]), w=("x", [float(n)]))
    write(f"levels/{n}.nc", time=time([n]), v=("time", [float(n)], {"coordinates": "plev"}), plev=((), 100.0 * n))
    write(f"stack/{n}.nc", time=time([0]), v=("time", [6.0 * n], {"coordinates": "plev"}), plev=((), 100.0 * n))
    write(f"shapes/{n}.nc", time=time([n]), v=(("time", "x")[:n], np.full([1, 2][:n], float(n))))
    write(f"labels/{n}.nc", time=time([n]), site=("site", ["a", "ab"[n - 1]]), v=(("time", "site"), [[n, n]]))
    write(
        f"grids/{n}.nc",
        time=time([n]),
        **grid([-45, 45], range(0, 360, 90 // n)),
        v=(("time", *MAP), np.full((1, 2, 4 * n), float(n))),
    )
    Path("records").mkdir(exist_ok=True)
    records = xr.Dataset({name: ("obs", [float(n)] * 2) for name in "vw"})
    records.to_netcdf(f"records/{n}.nc", format="NETCDF3_CLASSIC", unlimited_dims=["obs"])
    with h5py.File(f"pairs{n}.h5", "w") as file:
        file["station"] = np.zeros(2, "i2,i2")
        file["station"].make_scale("station")
        file["vw"[n - 1]] = [1.0, 3.0]
        file["vw"[n - 1]].dims[0].attach_scale(file["station"])

with h5py.File("link.h5", "w") as file:
    file["v"] = h5py.ExternalLink("days.nc", "v")

store = xr.Dataset({"v": ("x", [0.0, 8.0])})
store.to_zarr("zero.zarr", zarr_format=2, encoding={"v": {"_FillValue": 0}})
store.to_zarr("stale.zarr", zarr_format=2)
Path("stale.zarr/v/.zattrs").write_text('{"_ARRAY_DIMENSIONS": ["x"], "scale_factor": 2}')

for name, kind, spec in (
    ("dataset", "ArrayDataset", "source: {files: [days.nc]}, store: {volume: v}, placement: {}"),
    ("job", "ArrayJob", "inputs: [{name: t, dataset: days}], query: {sql: SELECT sum(v) FROM t}"),
):
    head = f"apiVersion: arrayjob.io/v1alpha1\nkind: {kind}\nmetadata: {{name: days}}"
    Path(f"{name}.yaml").write_text(f"{head}\nspec: {{{spec}}}\n")

with open("four.cdl", "w") as text:
    text.write("netcdf four { dimensions: x = 2; variables: float v(x); data: v = 1, 10; }")
