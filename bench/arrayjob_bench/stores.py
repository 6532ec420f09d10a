"""The same kind of field as users store it: in each format, type, order of dimensions, chunking and codec."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from zarr.codecs import BloscCodec, ZstdCodec

from .archives import DAYS, ENCODINGS, Temperatures, globe

AXES = "time", "lat", "lon"


@dataclass(frozen=True)
class Store:
    """`tas`, in a file for each `years_each` years. Beside it, `regions.nc` numbers blocks of its grid."""

    label: str
    steps: int = DAYS
    rows: int = 180
    columns: int = 360
    # "NETCDF3_64BIT", "NETCDF4" or "zarr".
    kind: str = "NETCDF4"
    stored: str = "f4"
    order: tuple[str, str, str] = AXES
    # In the order of the dimensions.
    chunk: tuple[int, int, int] | None = None
    codec: str | None = None
    has_land: bool = False
    years_each: int = 1000
    # How often it is drawn.
    weight: int = 4
    name: str = "store"

    @property
    def pattern(self) -> str:
        return "tas_*.zarr" if self.kind == "zarr" else "tas_*.nc"

    @property
    def lengths(self) -> dict[str, int]:
        return dict(zip(AXES, (self.steps, self.rows, self.columns), strict=True))

    def write(self, directory: Path) -> None:
        field = Temperatures(-(-self.steps // DAYS), self.rows, self.columns, missing="land" if self.has_land else None)
        grid = {name: (name, values, attributes) for name, (values, attributes) in globe(self.rows, self.columns).items()}
        for first in range(0, field.years, self.years_each):
            years = range(first, min(first + self.years_each, field.years))
            values = np.concatenate([field.year(year) for year in years])[: self.steps - first * DAYS]
            time = "time", first * DAYS + np.arange(len(values)) + 0.5, {"units": "days since 2001-01-01", "calendar": "noleap"}
            data = xarray.Dataset({"tas": (AXES, values, {"units": "K"})}, grid | {"time": time}).transpose(*self.order)
            self._save(data, directory / self.pattern.replace("*", str(2001 + first)))
        numbers = np.arange(self.rows)[:, None] // 6 * 1000 + np.arange(self.columns) // 9
        xarray.Dataset({"region": (AXES[1:], numbers.astype("i4"))}, grid).to_netcdf(directory / "regions.nc")

    def _save(self, data: xarray.Dataset, path: Path) -> None:
        fill, packing = ENCODINGS[self.stored]
        encoding: dict[str, Any] = {"dtype": self.stored, "_FillValue": fill} | packing
        if self.kind == "zarr":
            codecs = {"zstd": ZstdCodec(level=1), "blosc": BloscCodec(cname="lz4", shuffle="shuffle")}
            encoding |= {"chunks": self.chunk, "compressors": [codecs[self.codec]] if self.codec else None}
            data.to_zarr(path, encoding={"tas": encoding}, consolidated=False)
            return
        encoding |= {"chunksizes": self.chunk} if self.chunk else {}
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True} if self.codec else {}
        data.to_netcdf(path, format=self.kind, encoding={"tas": encoding})  # type: ignore[call-overload]


TINY = Store("a kilobyte", steps=12, rows=4, columns=6, kind="NETCDF3_64BIT", weight=1)
PLAIN = Store("NetCDF-3", kind="NETCDF3_64BIT")
STORES = [
    TINY,
    Store("two megabytes", rows=30, columns=45, weight=1),
    PLAIN,
    Store("float64, land", stored="f8", has_land=True),
    Store("deflated maps, 3 files", steps=3 * DAYS, rows=90, columns=240, chunk=(1, 90, 240), codec="zlib", years_each=1),
    Store("packed, deflated boxes, land", stored="i2", chunk=(73, 45, 90), codec="zlib", has_land=True),
    Store("time last", order=("lat", "lon", "time")),
    Store("time last, deflated series", order=("lat", "lon", "time"), chunk=(10, 10, DAYS), codec="zlib"),
    Store("lon before lat", order=("time", "lon", "lat"), chunk=(1, 360, 180)),
    Store("Zarr, zstd", kind="zarr", chunk=(30, 90, 90), codec="zstd"),
    Store("Zarr, blosc series", kind="zarr", stored="f8", chunk=(DAYS, 20, 20), codec="blosc"),
    Store("long and narrow", steps=100 * DAYS, rows=20, columns=30, years_each=10),
    Store("short and wide", steps=24, rows=720, columns=1440, chunk=(1, 360, 720), codec="zlib"),
    Store("two gigabytes, 20 files", steps=20 * DAYS, chunk=(1, 180, 360), years_each=1, weight=1),
]
