"""Seeded archives that look and compress like a model's output, in any type, chunking and shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np

from .answers import Array

DAYS = 365
# Stored type: its fill value, and its packing.
ENCODINGS: dict[str, tuple[float, dict[str, float]]] = {
    "f4": (1e20, {}),
    "f8": (1e20, {}),
    "i2": (-32768, {"scale_factor": 1 / 256, "add_offset": 280.0}),
}


def _axes(file: netCDF4.Dataset, **axes: tuple[Array, dict[str, str]]) -> None:
    for name, (values, attributes) in axes.items():
        file.createDimension(name, None if name == "time" else len(values))
        file.createVariable(name, "f8", name).setncatts(attributes)
        file[name][:] = values


def _centres(first: float, span: float, count: int) -> Array:
    return np.asarray(first + span * (np.arange(count) + 0.5) / count)


def globe(rows: int, columns: int) -> dict[str, tuple[Array, dict[str, str]]]:
    return {
        "lat": (_centres(-90, 180, rows), {"units": "degrees_north", "standard_name": "latitude"}),
        "lon": (_centres(0, 360, columns), {"units": "degrees_east", "standard_name": "longitude"}),
    }


@dataclass(frozen=True)
class Temperatures:
    """`tas(time, lat, lon)` in a NetCDF-4 file for each year of 365 days: a climate, weather systems and noise."""

    years: int
    rows: int = 180
    columns: int = 360
    stored: str = "f4"
    # Along time, lat and lon; one step if None.
    chunk: tuple[int, int, int] | None = None
    deflated: bool = True
    # A third of the cells are missing: the same ones at each step, as land is, or any.
    missing: Literal["land", "scattered"] | None = None
    name: str = "tas"

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.years * DAYS, self.rows, self.columns

    def year(self, year: int) -> Array:
        """The values as a reader decodes them, with NaN where they are missing."""
        random, latitude = np.random.default_rng(year), np.radians(_centres(-90, 180, self.rows))[:, None]
        summer = np.sin(2 * np.pi * (np.arange(DAYS) - 110) / DAYS)[:, None, None]
        systems = random.normal(0, 3, (DAYS, self.rows // 9 + 1, self.columns // 9 + 1)).astype("f4")
        values = random.standard_normal((DAYS, self.rows, self.columns), dtype="f4") / 3
        values += systems[:, np.arange(self.rows) // 9][:, :, np.arange(self.columns) // 9]
        values += (252 + 48 * np.cos(latitude) + 17 * summer * np.sin(latitude)).astype("f4")
        if self.missing == "land":
            values[:, :, np.arange(self.columns) % 90 < 30] = np.nan
        elif self.missing == "scattered":
            values[random.integers(3, size=values.shape, dtype="u1") == 0] = np.nan
        return np.asarray(np.round(values * 256) / 256 if self.stored == "i2" else values)

    def write(self, directory: Path) -> None:
        fill, packing = ENCODINGS[self.stored]
        options: dict[str, Any] = {"zlib": self.deflated, "complevel": 1, "shuffle": self.deflated, "fill_value": fill}
        for year in range(self.years):
            with netCDF4.Dataset(directory / f"tas_{2001 + year}.nc", "w") as file:
                time = year * DAYS + np.arange(DAYS) + 0.5, {"units": "days since 2001-01-01", "calendar": "noleap"}
                _axes(file, time=time, **globe(self.rows, self.columns))
                chunk = self.chunk or (1, self.rows, self.columns)
                variable = file.createVariable("tas", self.stored, tuple(file.dimensions), chunksizes=chunk, **options)
                variable.setncatts({"units": "K"} | packing)
                variable.set_auto_maskandscale(False)
                values = (self.year(year) - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)
                variable[:] = np.where(np.isnan(values), fill, values).astype(self.stored)


@dataclass(frozen=True)
class Regions:
    """`region(lat, lon)`: 1,200 blocks of a grid of one degree."""

    name: str = "regions"

    def write(self, directory: Path) -> None:
        with netCDF4.Dataset(directory / "regions.nc4", "w") as file:
            _axes(file, **globe(180, 360))
            file.createVariable("region", "i4", ("lat", "lon"))[:] = np.arange(180)[:, None] // 6 * 40 + np.arange(360) // 9


@dataclass(frozen=True)
class Pressures:
    """The SciHadoop paper's `pressure(time, lat, lon, elev)`, with fewer steps: float32 in one NetCDF-3 file."""

    steps: int
    name: str = "pressures"

    def _steps(self) -> Iterator[Array]:
        random = np.random.default_rng(1)
        column = 1000 * np.exp(-np.arange(50, dtype="f4") / 40)
        for _ in range(self.steps):
            systems = random.normal(0, 5, (12, 12, 1)).astype("f4").repeat(30, 0).repeat(30, 1)
            yield random.standard_normal((360, 360, 50), dtype="f4") + column + systems

    def write(self, directory: Path) -> None:
        with netCDF4.Dataset(directory / "pressure.nc", "w", format="NETCDF3_64BIT_OFFSET") as file:
            file.set_fill_off()
            _axes(file, time=(np.arange(0), {"units": "days since 2001-01-01"}), **globe(360, 360), elev=(np.arange(50), {}))
            variable = file.createVariable("pressure", "f4", tuple(file.dimensions))
            for step, values in enumerate(self._steps()):
                file["time"][step], variable[step] = step, values
