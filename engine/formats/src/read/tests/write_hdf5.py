"""write_hdf5.py SUITE: writes HDF5 files into the current folder through h5py, for the tests beside this script.

Beside each NAME.h5 that has a dataset `v` goes NAME.f64: its cells as HDF5 itself reads them, in little-endian doubles.
"""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import hdf5plugin
import numpy as np
from h5py import h5d, h5f, h5p, h5s, h5t, h5z

VERSIONS = ("earliest", "v110", "latest")
# For the few calls that h5py does not wrap.
LIBRARY = ctypes.CDLL(h5p.__file__)
RANDOM = np.random.default_rng(1)

FILTERS: dict[str, dict[str, Any]] = {
    "deflate": {"compression": "gzip", "shuffle": True},
    "fletcher32": {"fletcher32": True},
    "fletcher32-deflate": {"fletcher32": True, "compression": "gzip", "shuffle": True},
    "lzf": {"compression": "lzf"},
    "szip": {"compression": "szip"},
    "szip-ec": {"compression": "szip", "compression_opts": ("ec", 16)},
    "zstd": dict(hdf5plugin.Zstd()),
    "bzip2": dict(hdf5plugin.BZip2()),
}
FILTERS |= {
    f"blosc-{name}-{shuffle}": dict(hdf5plugin.Blosc(name, 5, shuffle))
    for name in ("blosclz", "lz4", "lz4hc", "snappy", "zlib", "zstd")
    for shuffle in range(3)
}


def field(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """Runs of small numbers, which every codec can shorten."""
    cells = int(np.prod(shape))
    runs = np.repeat(RANDOM.uniform(1, 100, cells).round(1), RANDOM.integers(1, 30, cells))
    return runs[:cells].reshape(shape).astype(dtype)


@contextmanager
def new(name: str, libver: Any = "earliest", **options: Any) -> Iterator[h5py.File]:
    with h5py.File(f"{name}.h5", "w", libver=libver, **options) as file:
        yield file
    read_back(name)


def read_back(name: str) -> None:
    with h5py.File(f"{name}.h5") as file:
        if "v" in file:
            cells = np.empty(file["v"].shape, "<f8")
            file["v"].id.read(h5s.ALL, h5s.ALL, cells)
            cells.tofile(f"{name}.f64")


def low_level(file: h5py.File, data: np.ndarray, stored: h5t.TypeID, properties: h5p.PropDCID) -> None:
    h5d.create(file.id, b"v", stored, h5s.create_simple(data.shape), properties).write(h5s.ALL, h5s.ALL, data)


def chunked(*chunk: int) -> h5p.PropDCID:
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_chunk(chunk)
    return properties


def packed(shape: tuple[int, int], chunk: tuple[int, int]) -> None:
    """The filters that depend on the type."""
    for dtype, digits in (("<i2", 0), (">i4", 0), ("u1", 0), ("<i8", 0), ("<f4", 2), (">f4", 1), (">f8", 3)):
        with new(f"scale-offset-{dtype}") as file:
            data = field(shape, dtype)
            data[0, :3] = 120
            file.create_dataset("v", data=data, chunks=chunk, scaleoffset=digits, fillvalue=120)
    narrow_float = h5t.IEEE_F32BE.copy()
    narrow_float.set_fields(26, 20, 6, 7, 13)
    narrow_float.set_ebias(31)
    narrow_float.set_offset(7)
    narrow_float.set_precision(20)
    narrow_float.set_size(4)
    types = {"i16": h5t.STD_I16LE.copy(), "i32": h5t.STD_I32BE.copy(), "u64": h5t.STD_U64LE.copy()}
    for stored in types.values():
        stored.set_precision(8 * stored.get_size() - 7)
        stored.set_offset(3)
    types["float"] = narrow_float
    for name, stored in types.items():
        for is_packed in (True, False):
            with new(f"n-bit-{name}-{is_packed}") as file:
                properties = chunked(*chunk)
                if is_packed:
                    properties.set_filter(h5z.FILTER_NBIT)
                low_level(file, field(shape, "f8") - (0 if name == "u64" else 50), stored, properties)


def filters() -> None:
    for name, options in FILTERS.items():
        for dtype, chunk in (("u1", (37, 41)), (">i2", (32, 40)), ("<f4", (32, 40)), (">f8", (37, 41))):
            with new(f"{name}-{dtype}") as file:
                file.create_dataset("v", data=field((40, 50), dtype), chunks=chunk, **options)
        # An optional filter is skipped for a chunk that it cannot shorten.
        with new(f"{name}-noise", "latest") as file:
            data = np.concatenate([RANDOM.integers(0, 256, 600, "u1"), np.zeros(600, "u1"), np.full(600, 255, "u1")])
            file.create_dataset("v", data=data, chunks=(600,), **options)
    # Several blocks and a shorter last one, with repeats from far back.
    for name in ("blosc-blosclz-0", "blosc-blosclz-1", "blosc-lz4-2", "fletcher32"):
        with new(f"{name}-large") as file:
            file.create_dataset("v", data=np.tile(field((5003,), "f8"), 30), chunks=(150_090,), **FILTERS[name])
    packed((40, 50), (17, 23))
    for case in range(150):
        at_random(f"random-{case}")


def at_random(name: str) -> None:
    """Any type, shape, chunks, growth and filters, of which only a corner is written."""
    shape = tuple(RANDOM.integers(4, 14, RANDOM.integers(2, 5)))
    dtype = RANDOM.choice(["<", ">"]) + RANDOM.choice(["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8"])
    options = FILTERS[RANDOM.choice(list(FILTERS)[:12])] | {
        "chunks": tuple(RANDOM.integers(4, length + 1) for length in shape),
        "maxshape": tuple((length, length + 9, None)[RANDOM.integers(3)] for length in shape),
        "shuffle": RANDOM.random() < 0.5,
        "fletcher32": RANDOM.random() < 0.3,
    }
    corner = tuple(slice(RANDOM.integers(length // 2), None) for length in shape)
    with new(name, str(RANDOM.choice(VERSIONS))) as file:
        file.create_dataset("v", shape, dtype, fillvalue=3, **options)[corner] = field(shape, dtype)[corner]


def indexes(shape: tuple[int, int], versions: tuple[str, ...]) -> None:
    growth = {"fixed": shape, "room": (90, 70), "first": (None, 70), "last": (90, None), "both": (None, None)}
    for version in versions:
        for compression in (None, "gzip"):
            for name, largest in growth.items():
                with new(f"{name}-{compression}-{version}", version) as file:
                    v = file.create_dataset(
                        "v", shape, ">i2", chunks=(2, 3), maxshape=largest, compression=compression, fillvalue=-5
                    )
                    v[2:, 1:] = field(shape, ">i2")[2:, 1:]
            with new(f"single-{compression}-{version}", version, userblock_size=1024) as file:
                file.create_dataset("v", data=field(shape, "f4"), chunks=shape, compression=compression)
        with new(f"implicit-{version}", version) as file:
            properties = chunked(2, 3)
            properties.set_alloc_time(h5d.ALLOC_TIME_EARLY)
            low_level(file, field(shape, "f4"), h5t.IEEE_F32LE, properties)
        with new(f"compact-{version}", version) as file:
            properties = h5p.create(h5p.DATASET_CREATE)
            properties.set_layout(h5d.COMPACT)
            low_level(file, field(shape, "f4"), h5t.IEEE_F32BE, properties)
        with new(f"contiguous-{version}", version, userblock_size=512) as file:
            file["v"] = field(shape, ">f8")


def layouts() -> None:
    indexes((81, 68), VERSIONS)
    for version in VERSIONS:
        # Indexes that are paged, with most pages never written.
        for largest in (300_000, None):
            with new(f"sparse-{largest}-{version}", version) as file:
                v = file.create_dataset("v", (150_000,), "i1", chunks=(1,), maxshape=(largest,), fillvalue=9)
                v[::7001] = 1
        with new(f"shrunk-{version}", version) as file:
            file.create_dataset("v", data=field((9, 9), "f4"), chunks=(2, 2), maxshape=(None, 9)).resize((4, 5))
        with new(f"unwritten-{version}", version) as file:
            file.create_dataset("v", (3, 4), ">f4", fillvalue=2.5)
        with new(f"scalar-{version}", version) as file:
            file["v"] = 2.5
        with new(f"bool-{version}", version) as file:
            file["v"] = field((40,), "f4") > 50
        with new(f"named-enum-{version}", version) as file:
            file["kind"] = h5py.enum_dtype({"land": 1, "sea": 300}, ">i2")
            file.create_dataset("v", data=[1, 300, 1], dtype=file["kind"]).attrs.create("a", 1, dtype=file["kind"])
    for name in ("shuffle", "deflate"):
        with new(f"plain-edges-{name}", "latest") as file:
            properties = chunked(4, 5)
            properties.set_shuffle() if name == "shuffle" else properties.set_deflate(1)
            LIBRARY.H5Pset_chunk_opts(ctypes.c_int64(properties.id), 2)
            low_level(file, field((10, 15), "f4"), h5t.IEEE_F32LE, properties)
    shared_messages()
    converted()


def converted() -> None:
    """Types that are not held as they are stored."""
    every_half = np.arange(1 << 16, dtype="u2").view("f2")
    for shape in ((1 << 16,), (3, 2, 12_000), (70_001,), ()):
        with new(f"half-{len(shape)}-{sum(shape)}") as file:
            file["v"] = np.resize(every_half, shape).astype(">f2")
    three_bytes = h5t.STD_I32BE.copy()
    three_bytes.set_size(3)
    for layout in (h5d.COMPACT, h5d.CONTIGUOUS):
        with new(f"three-bytes-{layout}") as file:
            properties = h5p.create(h5p.DATASET_CREATE)
            properties.set_layout(layout)
            low_level(file, field((4, 5), "i4") * -999, three_bytes, properties)


def shared_messages() -> None:
    creation = h5p.create(h5p.FILE_CREATE)
    LIBRARY.H5Pset_shared_mesg_nindexes(ctypes.c_int64(creation.id), 1)
    LIBRARY.H5Pset_shared_mesg_index(ctypes.c_int64(creation.id), 0, 0x182A, 1)
    with h5py.File(h5f.create(b"shared.h5", fcpl=creation)) as file:
        for name in "uv":
            dataset = file.create_dataset(name, data=field((4, 5), "f4"), compression="gzip", track_order=True)
            dataset.attrs.update({f"a{at}": at for at in range(10)})
    read_back("shared")


def structure(crowd: int = 1200) -> None:
    for version in VERSIONS:
        with new(version, version) as file:
            file["v"] = np.arange(6.0).reshape(2, 3)
            attributes = file["v"].attrs
            attributes.update({"half": np.float16(-0.375), "strings": ["a", "", "café"], "empty": h5py.Empty("f4")})
            attributes.update({"fixed": np.bytes_(b"\xb0C"), "long": "x" * 10, "many": np.arange(crowd + 0.0)})
            attributes.create("latin", b"\xb5m", dtype=h5py.string_dtype("ascii"))
            attributes[b"caf\xe9"] = np.int8(-3)
            attributes["pair"] = np.zeros(1, "i4,f4")
            file["a/b/other"] = np.arange(4.0)
            file["a/b/up"] = file["a"]
            file["a/root"] = h5py.SoftLink("/")
            file["a/near"] = h5py.SoftLink("b/up/root/v")
            file["twin"] = file["v"]
            file["ring"] = h5py.SoftLink("/ring")
            file["outside"] = h5py.ExternalLink("elsewhere.h5", "/v")
            file["words"] = ["a", "b"]
            file["long"] = np.ones(1, np.longdouble)
            file.create_dataset("external", (4,), "f4", external="elsewhere.bin")
            file.create_dataset("lz4", data=np.zeros(99), **hdf5plugin.LZ4())
            virtual = h5py.VirtualLayout((2, 3), "f8")
            virtual[:] = h5py.VirtualSource(file["v"])
            file.create_virtual_dataset("virtual", virtual)
            for at in range(crowd):
                file[f"crowd/{at}"] = file["a/b/other"]


def small() -> None:
    """One of each structure and codec, to be damaged."""
    structure(crowd=40)
    indexes((7, 8), ("earliest", "latest"))
    shared_messages()
    # The inner nodes and pages of the indexes.
    for name, largest in (("paged", (40, 40)), ("super-blocks", (None, 40)), ("deep", (None, None))):
        with new(name, "latest") as file:
            file.create_dataset("v", (40, 40), "i1", chunks=(1, 1), maxshape=largest)[::3, ::4] = 1
    packed((8, 8), (8, 8))
    for name, options in FILTERS.items():
        with new(name) as file:
            file.create_dataset("v", data=field((320,), "<i2"), chunks=(320,), **options)


if __name__ == "__main__":
    suites: dict[str, Callable[[], None]] = {"filters": filters, "layouts": layouts, "structure": structure, "small": small}
    suites[sys.argv[1]]()
