"""A program that does what a user would do without ArrayJob: `peers.py FUNCTION OUTPUT FILE…`.

Each function imports only what it needs, as its user's script would. They run in an environment of their own.
"""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

CORES = len(os.sched_getaffinity(0))


def _by_slabs(output: str, path: str, steps: int, reduce: Callable[[Any], Any]) -> None:
    """The middle four fifths of a mapped file, a slab for each thread at a time, with no thought for missing values."""
    import numpy
    import scipy.io

    cells = scipy.io.netcdf_file(path, mmap=True).variables["pressure"].data
    margin = len(cells) // 10
    slabs = (cells[first : first + steps] for first in range(margin, len(cells) - margin, steps))
    with ThreadPoolExecutor(CORES) as threads:
        numpy.save(output, numpy.array(list(threads.map(reduce, slabs))))


def numpy_slab_median(output: str, files: list[str]) -> None:
    def medians(slab: Any) -> Any:
        tiles = slab.reshape(2, 10, 36, 10, 36, 5, 10).transpose(1, 3, 5, 0, 2, 4, 6)
        groups = tiles.astype("=f4", order="C").reshape(500, -1)
        middle = groups.shape[1] // 2
        # One partition and a maximum are quicker than the two partitions of numpy.median.
        groups.partition(middle)
        return (groups[:, middle] + groups[:, :middle].max(1)) / 2

    _by_slabs(output, files[0], 2, medians)


def numpy_regrid_mean(output: str, files: list[str]) -> None:
    _by_slabs(output, files[0], 7, lambda slab: slab.reshape(7, 180, 2, -1).mean((0, 2), "f8").astype("f4"))


def _by_strips(output: str, files: list[str], axis: int, compute: Callable[[Any], Any]) -> None:
    """All the years in memory, and a strip along `axis` for each thread at a time."""
    import netCDF4
    import numpy

    cells = numpy.empty((len(files), 365, 180, 360), "f4")
    for year, path in zip(cells, files, strict=True):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            year[:] = file["tas"][:]
    strips = numpy.array_split(cells.reshape(-1, 180, 360), 60, axis)
    with ThreadPoolExecutor(CORES) as threads:
        numpy.save(output, numpy.concatenate(list(threads.map(compute, strips)), axis))


def numpy_rolling_mean(output: str, files: list[str]) -> None:
    from bottleneck import move_mean

    _by_strips(output, files, 1, lambda strip: move_mean(strip.astype("f8"), 31, 1, 0).astype("f4"))


def numpy_smooth(output: str, files: list[str]) -> None:
    import numpy
    from scipy.ndimage import uniform_filter

    def sums(maps: Any) -> Any:
        return uniform_filter(maps, 3, mode="constant", axes=(-2, -1))

    inside = sums(numpy.ones((180, 360), "f4"))
    _by_strips(output, files, 0, lambda strip: sums(strip) / inside)


def numpy_cell_histogram(output: str, files: list[str]) -> None:
    import numpy

    def counts(strip: Any) -> Any:
        places = numpy.arange(strip[0].size).reshape(strip[0].shape)
        bins = (strip.clip(240, 299) / 2).astype("i8") - 120
        return numpy.bincount((bins * places.size + places).ravel(), minlength=30 * places.size).reshape(30, *places.shape)

    _by_strips(output, files, 1, counts)


def numpy_region_mean(output: str, files: list[str]) -> None:
    import numpy
    from scipy.sparse import csr_array

    rows, columns = numpy.divmod(numpy.arange(180 * 360), 360)
    regions, areas = rows // 6 * 40 + columns // 9, numpy.sin(numpy.pi * (rows + 0.5) / 180)
    shares = csr_array((areas / numpy.bincount(regions, areas)[regions], (regions, rows * 360 + columns)))
    _by_strips(output, files, 0, lambda strip: (shares @ strip.reshape(len(strip), -1).T).T)
    numpy.save(output, numpy.load(output).T)


def numpy_formula(output: str, files: list[str]) -> None:
    import numpy

    def mean(strip: Any) -> Any:
        tas = strip.astype("f8")
        return numpy.mean(6.112 * numpy.exp(17.67 * (tas - 273.15) / (tas - 29.65)) + 5.67e-8 * tas**4, 0, keepdims=True)

    _by_strips(output, files, 1, mean)


def numpy_doy_median(output: str, files: list[str]) -> None:
    import numpy

    def medians(strip: Any) -> Any:
        series, steps = numpy.moveaxis(strip, 0, -1).copy(), len(strip)
        windows = (numpy.add.outer(numpy.arange(day, steps, 365), numpy.arange(-15, 16)).ravel() for day in range(365))
        return numpy.array([numpy.median(series[..., at[(at >= 0) & (at < steps)]], -1, overwrite_input=True) for at in windows])

    _by_strips(output, files, 1, medians)


def _temperatures(files: list[str]) -> Any:
    import xarray

    return xarray.open_mfdataset(files, chunks={"time": -1}, compat="override", coords="minimal", data_vars="minimal")["tas"]


def _save(result: Any, output: str) -> None:
    result.drop_encoding().drop_attrs().to_dataset(name="tas").to_netcdf(output)


def xarray_cell_p95(output: str, files: list[str]) -> None:
    _save(_temperatures(files).chunk({"time": -1, "lat": 20}).quantile(0.95, dim="time").compute(), output)


def distributed_cell_p95(output: str, files: list[str]) -> None:
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        xarray_cell_p95(output, files)


def xarray_global_median(output: str, files: list[str]) -> None:
    import numpy

    numpy.save(output, numpy.median(_temperatures(files).to_numpy(), overwrite_input=True))


def xclim_doy_p90(output: str, files: list[str]) -> None:
    from xclim.core.calendar import percentile_doy

    result = percentile_doy(_temperatures(files).chunk({"time": -1, "lat": 10}), window=5, per=90)
    _save(result.isel(percentiles=0, drop=True).transpose("dayofyear", "lat", "lon").astype("f4"), output)


def xclim_bootstrap(output: str, files: list[str]) -> None:
    from xclim.core.calendar import percentile_doy
    from xclim.indices import tx90p

    tas = _temperatures(files)[:, :10, :120].load()
    thresholds = percentile_doy(tas.sel(time=slice("2001", "2008")), window=5, per=90).sel(percentiles=90)
    _save(tx90p(tas, thresholds, bootstrap=True).transpose("time", ...), output)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], sys.argv[3:])
