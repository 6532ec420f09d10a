"""Writes files whose coordinates are text, as xarray and h5py do."""

import h5py
import numpy as np
import xarray as xr

NAMES = ["Oslo", "Tromsø", "Bergen"]


def stations(names, values, dtype=object):
    return xr.Dataset({"v": ("station", np.array(values, "f8"))}, {"station": np.array(names, dtype)})


data = stations(NAMES, [1, 2, 3])
data.to_netcdf("strings.nc")
data.to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
data.to_netcdf("records.nc", format="NETCDF3_CLASSIC", unlimited_dims=["station"])
data.to_netcdf("letters.nc", encoding={"station": {"dtype": "S1", "zlib": True}}, unlimited_dims=["station"])
data.rename_vars(station="name").to_netcdf("named.nc")
identified = data.rename_vars(station="id").reset_coords()
identified["id"].attrs["cf_role"] = "timeseries_id"
identified.to_netcdf("role.nc")
encoded = [name.encode() for name in NAMES]
for version in (2, 3):
    for form, names, dtype in [("vlen", NAMES, object), ("U", NAMES, "U"), ("S", encoded, "S")]:
        chunks = {"station": {"chunks": (2,)}}
        stations(names, [1, 2, 3], dtype).to_zarr(f"{form}{version}.zarr", zarr_format=version, encoding=chunks)
with h5py.File("fixed.h5", "w") as file:
    file.create_dataset("station", data=np.array(encoded, "S12"), chunks=(2,), shuffle=True, compression="gzip")
    file["station"].make_scale()
    file.create_dataset("v", data=[1.0, 2.0, 3.0]).dims[0].attach_scale(file["station"])

stations([f"s{at}" for at in range(20_000)], range(20_000)).to_netcdf("many.nc")
stations(NAMES[::-1], [30, 20, 10]).to_netcdf("reversed.nc")
data.assign_coords(station=[0, 1, 2]).to_netcdf("numbered.nc")
data.to_netcdf("part1.nc")
stations(["Bodø"], [4]).to_netcdf("part2.nc")
for name, order in [("same", NAMES), ("other", NAMES[::-1])]:
    for day, names in enumerate([NAMES, order]):
        step = stations(names, [1, 2, 3]).expand_dims(time=[np.datetime64("2000-01-01", "ns") + day * 86400 * 10**9])
        step.to_netcdf(f"{name}{day}.nc")

months = np.array(["2000-01-15", "2000-04-15", "2000-07-15", "2000-10-15"], "M8[ns]")
year = xr.Dataset({"v": ("time", [1.0, 4.0, 7.0, 10.0])}, {"time": months})
year.to_netcdf("year.nc")
year.groupby("time.season").mean().rename(v="m").to_netcdf("theirs.nc")
