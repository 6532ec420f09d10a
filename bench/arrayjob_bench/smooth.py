"""A smooth daily field with no noise, as a model's temperature is, and the cells of it that pass a threshold."""

import functools
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from .answers import Array

ROWS, COLUMNS, WAVES = 720, 1440, 12


@dataclass(frozen=True)
class Smooth:
    """`v(time, lat, lon)`, float32 in one NetCDF-3 file: warm tropics, seasons, and waves that drift east or west."""

    name: str
    steps: int
    seed: int = 1

    def step(self, day: int) -> Array:
        random = np.random.default_rng(self.seed)
        across, along = random.integers(1, 9, (2, WAVES))
        speed, phase = random.normal(0, 0.15, WAVES), random.uniform(0, 2 * np.pi, WAVES)
        lat, lon = np.linspace(-1.55, 1.55, ROWS)[:, None], np.linspace(0, 2 * np.pi, COLUMNS, endpoint=False)[:, None]
        waves = (np.cos(lat) * np.sin(across * lat + phase)) @ np.cos(along * lon + speed * day + 3 * phase).T
        return np.asarray(45 * np.cos(lat) - 18 + 12 * np.sin(lat) * np.sin(2 * np.pi * day / 365) + 2 * waves, "f4")

    @functools.cached_property
    def _sample(self) -> Array:
        return np.concatenate([self.step(day).ravel()[day % 97 :: 97] for day in range(self.steps)])

    def threshold(self, share: float) -> float:
        """A value that about this share of the cells exceed. It is exact in float32 and in decimal."""
        return round(float(np.quantile(self._sample, 1 - share)) * 64) / 64

    def between(self, low: float, high: float) -> Array:
        """The values above one and below the other, in the file's order."""
        return np.concatenate([cells[(cells > low) & (cells < high)] for cells in map(self.step, range(self.steps))])

    def write(self, directory: Path) -> None:
        with netCDF4.Dataset(directory / "smooth.nc", "w", format="NETCDF3_64BIT_DATA") as file:
            file.set_fill_off()
            for name, length in ("time", self.steps), ("lat", ROWS), ("lon", COLUMNS):
                file.createDimension(name, length)
                file.createVariable(name, "f4", name)[:] = np.arange(length)
            variable = file.createVariable("v", "f4", ("time", "lat", "lon"))
            for day in range(self.steps):
                variable[day] = self.step(day)
