//! Files that cannot be read as they are, or that do not make one table.

use super::{follow_in_queries, follow_in_scripts};

#[test]
fn options_settle_doubts() {
    follow_in_queries(&[
        ("SELECT v FROM read('overlap/*'{|, overlap => 'first'})", "overlap, set to 'first' or 'last'", "1 2 30"),
        ("SELECT v FROM read('overlap/*'{|, overlap => 'last'})", "overlap, set to 'first' or 'last'", "1 20 30"),
        ("SELECT v FROM read('repeated.nc'{|, overlap => 'last'})", "with the option overlap", "1 20"),
        ("SELECT sum(v) FROM read('steps/*'{|, overlap => 'first'})", "with the option overlap", "60"),
        ("SELECT sum(v * w) FROM read('copies/*'{|, overlap => 'last'}) GROUP BY x", "with the option overlap", "4"),
        ("SELECT v FROM read('members/*'{|, concatDim => 'member'})", "with the option concatDim", "1 10 2 20"),
        ("SELECT v FROM read('lengths/*'{|, concatDim => 'cell'})", "in the option concatDim", "1 2 2"),
        ("SELECT v FROM read('levels/*'{|, overlap => 'first'})", "overlap to 'first'", "1 2"),
        (
            "SELECT v FROM read('stack/*'{|, concatDim => 'plev'})",
            "different members or levels, stack them with the option concatDim",
            "6 12",
        ),
        (
            "SELECT sum(v * w) FROM read('pairs1.h5'{|, overlap => 'first'}) \
             NATURAL JOIN read('pairs2.h5'{|, overlap => 'first'})",
            "set the option overlap to 'first'",
            "10",
        ),
        ("SELECT mean(v) FROM read('range.nc'{|, validRange => false})", "validRange: false if the range is", "220"),
        ("SELECT mean(v) FROM read('range.nc'{|, validRange => true})", "validRange: true if those are flags", "10"),
        ("SELECT mean(v) FROM read('zero.zarr'{|, fillValue => 'data'})", "fillValue to 'data' or 'missing'", "4"),
        ("SELECT mean(v) FROM read('zero.zarr'{|, fillValue => 'missing'})", "fillValue to 'data' or 'missing'", "8"),
    ]);
}

#[test]
fn other_files_are_named() {
    follow_in_queries(&[
        ("SELECT v FROM 'overlap/{*|2.nc}'", "Leave one of them out", "20 30"),
        ("SELECT sum(v) FROM 'shapes/{*|2.nc}'", "Read them apart", "4"),
        ("SELECT sum(v) FROM 'labels/{*|2.nc}'", "Read them apart", "4"),
        ("SELECT sum(v) FROM 'units/{*|2.nc}'", "or read them apart", "2"),
        ("SELECT sum(v) FROM read('lengths{|/*.nc}', concatDim => 'cell')", "a pattern such as \"*.nc\"", "5"),
        ("SELECT sum(v) FROM '{link.h5|days.nc}'", "Name that file as an input instead", "1111"),
        ("SELECT sum(v) FROM read('zero.zarr{/.zmetadata|}', fillValue => 'data')", "name the store's directory", "8"),
    ]);
}

#[test]
fn files_are_converted() {
    follow_in_scripts(&[
        // The option calendar would get a wrong answer here, with 1 March 2001 read as 28 February.
        (
            "{|$PYTHON -c \"import xarray; xarray.load_dataset('calendars/2.nc').convert_calendar('standard').to_netcdf('calendars/2.nc')\";} \
             arrayjob query \"SELECT v FROM 'calendars/*' WHERE month(time) = 3\"",
            "convert one, as with xarray's convert_calendar",
            "2 20",
        ),
        (
            "{|cdo -s remapcon,grids/2.nc grids/1.nc a.nc; mv a.nc grids/1.nc;} \
             arrayjob query \"SELECT round(mean(v), 3) FROM 'grids/*' GROUP BY time\"",
            "cdo remapcon",
            "1 2",
        ),
        (
            "{|arrayjob query \"SELECT convert(v, 'degC') AS v FROM 'units/1.nc'\" -o a.nc; mv a.nc units/1.nc;} \
             arrayjob query \"SELECT round(v, 3) FROM 'units/*'\"",
            "Convert one",
            "1 2",
        ),
        (
            "cdo -s -f grb -setcode,130 -const,3,r36x18 a.grb; {|cdo -s -f nc4 copy a.grb b.nc;} \
             arrayjob query \"SELECT * FROM '{a.grb|b.nc}' LIMIT 1\"",
            "cdo -f nc4 copy",
            "3",
        ),
        (
            "$PYTHON -c \"import h5py; parts = h5py.VirtualLayout((4,), 'f4'); parts[:] = h5py.VirtualSource('days.nc', 'v', (4,)); \
             h5py.File('virtual.h5', 'w').create_virtual_dataset('v', parts)\"; \
             {|h5repack -f NONE -l CONTI virtual.h5 plain.h5;} arrayjob query \"SELECT sum(v) FROM '{virtual|plain}.h5'\"",
            "`h5repack -f NONE -l CONTI`",
            "1111",
        ),
        (
            "printf ab > cells; \
             $PYTHON -c \"import h5py; h5py.File('external.h5', 'w').create_dataset('v', (2,), 'u1', external='cells')\"; \
             {|h5repack -f NONE -l CONTI external.h5 own.h5;} arrayjob query \"SELECT v FROM '{external|own}.h5'\"",
            "`h5repack -f NONE -l CONTI`",
            "97 98",
        ),
        (
            "$PYTHON -c \"import h5py, hdf5plugin; h5py.File('lz4.h5', 'w').create_dataset('v', data=[1] * 999, **hdf5plugin.LZ4())\"; \
             plugins=$($PYTHON -c 'import hdf5plugin; print(hdf5plugin.PLUGIN_PATH)'); \
             {|HDF5_PLUGIN_PATH=$plugins h5repack -f NONE -l CONTI lz4.h5 bare.h5;} \
             arrayjob query \"SELECT sum(v) FROM '{lz4|bare}.h5'\"",
            "in HDF5_PLUGIN_PATH. Rewrite the file, as with `h5repack -f NONE -l CONTI`",
            "999",
        ),
        (
            "$PYTHON -c \"import h5py; \
             h5py.File('vast.h5', 'w').create_dataset('v', (2,), 'f8', maxshape=(None,), chunks=(300_000_000,), compression=1)\"; \
             {|h5repack -f NONE -l CONTI vast.h5 small.h5;} arrayjob query \"SELECT count(v) FROM '{vast|small}.h5'\"",
            "2 GiB. Rewrite the file, as with `h5repack -f NONE -l CONTI`",
            "2",
        ),
        (
            "ncgen-hdf -o a.hdf four.cdl; {|gdalmdimtranslate -q a.hdf four.nc;} arrayjob query \"SELECT sum(v) FROM '{a.hdf|four.nc}'\"",
            "`gdalmdimtranslate IN.hdf OUT.nc`",
            "11",
        ),
        (
            "gzip -c days.nc > c.nc.gz; {|gunzip c.nc.gz;} arrayjob query \"SELECT sum(v) FROM 'c.nc{.gz|}'\"",
            "Unpack it first",
            "1111",
        ),
        (
            "$PYTHON -m zipfile -c a.zip days.nc; {|$PYTHON -m zipfile -e a.zip unzipped;} \
             arrayjob query \"SELECT sum(v) FROM '{a.zip|unzipped/days.nc}'\"",
            "Unpack it first",
            "1111",
        ),
        (
            "{|for n in 1 2; do nccopy -u records/$n.nc fixed$n.nc; done;} \
             arrayjob query \"SELECT sum(v) FROM read('{records/|fixed}?.nc', concatDim => 'member') GROUP BY member\"",
            "as with `nccopy -u`",
            "2 4",
        ),
        (
            "{|$PYTHON -c \"import zarr; zarr.consolidate_metadata('stale.zarr')\";} \
             arrayjob query \"SELECT sum(v) FROM 'stale.zarr'\"",
            "Run zarr.consolidate_metadata",
            "16",
        ),
    ]);
}
