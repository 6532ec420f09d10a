"""Writes Zarr stores with zarr-python and xarray, into the directory that is the only argument.

Beside each `random*` store, `NAME.f8` holds the cells of `v` as zarr-python reads them back, NaN where missing.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import xarray as xr
import zarr
from zarr import codecs
from zarr.codecs import numcodecs as wrapped

RANDOM_STORES = 168
TYPES = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "f4", "f8"]
COMPRESSORS: list[list[tuple[str, dict[str, Any]]]] = [
    [],
    [("Zstd", {"checksum": True})],
    [("GZip", {})],
    [("Zlib", {})],
    [("BZ2", {})],
    [("LZ4", {})],
    [("Blosc", {"cname": "lz4", "shuffle": 1})],
    [("Blosc", {"cname": "zstd", "shuffle": 2})],
    [("Blosc", {"cname": "blosclz", "shuffle": 0})],
    [("Shuffle", {}), ("Zlib", {})],
    [("Zstd", {}), ("CRC32C", {})],
    [("Fletcher32", {})],
    [("CRC32", {}), ("Adler32", {})],
    [("Shuffle", {"elementsize": 1}), ("CRC32C", {"location": "start"})],
]


def pick(random: np.random.Generator, choices: list[Any]) -> Any:
    return choices[random.integers(len(choices))]


def random_filter(random: np.random.Generator, dtype: np.dtype[Any]) -> list[tuple[str, dict[str, Any]]]:
    choices: list[tuple[str, dict[str, Any]]] = [("Delta", {"dtype": dtype.str})]
    if dtype.kind == "f":
        stored = pick(random, ["<i2", "<i4", "<f4"])
        choices += [
            ("FixedScaleOffset", {"offset": 0.3, "scale": 7.1, "dtype": dtype.str, "astype": stored}),
            ("AsType", {"encode_dtype": "<f4", "decode_dtype": dtype.str}),
        ]
        if dtype.isnative:
            choices += [("BitRound", {"keepbits": 5}), ("Quantize", {"digits": 1, "dtype": dtype.str})]
    elif dtype.itemsize > 2:
        choices += [("Delta", {"dtype": dtype.str, "astype": "<i2"})]
    return [pick(random, choices)] if dtype.kind != "b" and random.random() < 0.5 else []


def format_2(random: np.random.Generator, steps: list[Any], dtype: np.dtype[Any]) -> dict[str, Any]:
    made = [getattr(numcodecs, name)(**settings) for name, settings in random_filter(random, dtype) + steps]
    return {
        "filters": made[:-1] if steps else made,
        "compressors": made[-1] if steps else None,
        "order": pick(random, ["C", "F"]),
        "chunk_key_encoding": {"name": "v2", "separator": pick(random, [".", "/"])},
    }


def format_3(random: np.random.Generator, steps: list[Any], dtype: np.dtype[Any], chunks: list[int]) -> dict[str, Any]:
    core = {"Zstd": codecs.ZstdCodec, "GZip": codecs.GzipCodec, "CRC32C": codecs.Crc32cCodec}
    if steps and steps[0][0] == "Blosc" and random.random() < 0.5:
        compressors = [codecs.BloscCodec(cname=steps[0][1]["cname"])]
    else:
        compressors = [core[name]() if name in core else getattr(wrapped, name)(**given) for name, given in steps]
    filters = [getattr(wrapped, name)(**settings) for name, settings in random_filter(random, dtype)]
    # zarr-python's own filters take no account of the byte order or of a transposition.
    endian = "little" if filters else pick(random, ["little", "big"])
    if not filters and chunks:
        filters = [codecs.TransposeCodec(order=random.permutation(len(chunks)).tolist())]
    settings = {
        "filters": filters,
        "serializer": codecs.BytesCodec(endian=endian),
        "compressors": compressors,
        "chunk_key_encoding": {"name": pick(random, ["default", "v2"]), "separator": pick(random, [".", "/"])},
    }
    if chunks and random.random() < 0.5:
        shape = tuple(length * int(random.integers(1, 4)) for length in chunks)
        settings["shards"] = {"shape": shape, "index_location": pick(random, ["start", "end"])}
    return settings


def write_random(path: Path, seed: int) -> None:
    random = np.random.default_rng(seed)
    version: Any = 2 + seed // len(COMPRESSORS) % 2
    rank = int(pick(random, [0, 1, 2, 2, 3, 3]))
    shape = random.integers(1, [0, 1500, 24, 8][rank] + 1, rank).tolist() if rank else []
    chunks = [int(random.integers(length // 3 + 1, length + 3)) for length in shape]
    dtype = np.dtype(pick(random, TYPES)).newbyteorder(pick(random, ["=", ">"]) if version == 2 else "=")
    steps = COMPRESSORS[seed % len(COMPRESSORS)]
    if steps and steps[0][0] == "Shuffle":
        # numcodecs shuffles only a whole number of its elements, whatever the type of the cells.
        chunks = [length + -length % 4 for length in chunks]
        steps = steps if chunks else steps[1:]
    settings = format_2(random, steps, dtype) if version == 2 else format_3(random, steps, dtype, chunks)
    is_plain = not settings["filters"]
    fill = pick(random, [1, 0, None] + ([np.nan, -np.inf] if dtype.kind == "f" and is_plain else []))

    group = zarr.open_group(path, mode="w", zarr_format=version)
    array = group.create_array("v", shape=shape, chunks=tuple(chunks), dtype=dtype, fill_value=fill, **settings)
    cells = random.normal(0, 30, shape) if dtype.kind == "f" else random.integers(0, 100, shape)
    cells = np.asarray(cells - 50 if dtype.kind == "i" else cells % 2 if dtype.kind == "b" else cells).astype(dtype)
    written = tuple(slice(int(random.integers(length // 2 + 1)), None) for length in shape)
    array[written] = cells[written]
    if random.random() < 0.5:
        zarr.consolidate_metadata(path)
    expected = np.array(array[...], dtype="<f8")
    path.with_suffix(".f8").write_bytes(expected.tobytes())


def write_climate(path: Path, version: Any, *, consolidated: bool) -> None:
    """What xarray makes of packed and missing cells, dates with bounds, labels and a group."""
    tas = np.array([[280.0, np.nan], [281.5, 270.25], [0, 300]])
    root = xr.Dataset(
        {
            "tas": (("time", "lat"), tas, {"units": "K", "actual_range": [np.nan, np.inf]}),
            "pr": (("time", "lat"), tas.astype("f4")),
            "count": ("lat", np.array([0, 65535], "u2")),
            "label": ("lat", ["a", "b"]),
            "time_bnds": (("time", "ends"), [[0, 1], [1, 2], [2, 3]]),
        },
        {"time": ("time", [0, 1, 2], {"units": "days since 2000-01-01", "bounds": "time_bnds"}), "lat": [0.0, 45.0]},
        {"title": "Météo"},
    )
    encoding = {
        "tas": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 200, "_FillValue": -1, "chunks": (2, 1)},
        "pr": {"_FillValue": -99.9},
        "lat": {"_FillValue": 0.0} if version == 2 else {},
    }
    root.to_zarr(path, zarr_format=version, encoding=encoding, consolidated=False)
    forecast = xr.Dataset({"tas": (("time", "lat"), [[1.0, 2.0]])}, {"time": [7]})
    forecast.to_zarr(path, group="forecast", mode="a", zarr_format=version, consolidated=consolidated)


def write_oddities(directory: Path, version: Any) -> None:
    zarr.create_array(directory / f"lone{version}.zarr", data=np.arange(6.0).reshape(2, 3) + 1, zarr_format=version)

    group = zarr.open_group(directory / f"odd{version}", mode="w", zarr_format=version)
    group.create_array("dates", data=np.array(["1970-01-02", "NaT"], "M8[s]"))
    group.create_array("xz", data=np.arange(3), compressors=numcodecs.LZMA() if version == 2 else wrapped.LZMA())
    grown = group.create_array("grown", data=np.arange(4.0))
    zarr.consolidate_metadata(group.store)
    grown.append(np.arange(2.0))


def main(directory: Path) -> None:
    warnings.simplefilter("ignore")
    for seed in range(RANDOM_STORES):
        write_random(directory / f"random{seed}", seed)
    for version in (2, 3):
        write_climate(directory / f"climate{version}", version, consolidated=False)
        write_climate(directory / f"consolidated{version}", version, consolidated=True)
        write_oddities(directory, version)
    cells = np.arange(64, dtype="i4").reshape(8, 8)
    sharded = zarr.open_group(directory / "sharded", mode="w")
    sharded.create_array("v", data=cells, chunks=(2, 2), shards=(4, 4), compressors=codecs.Crc32cCodec())
    sharded.create_array("plain", data=cells, chunks=(4, 4), compressors=None)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
