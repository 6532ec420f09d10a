//! The rarer ways of storing cells. `h5repack`, of HDF5's own tools, makes those that libnetcdf does not.

use std::process::Command;

use arrayjob_array::Storage;

use super::{FORMATS, Format, Opened, present, written};

/// A 5 by 3 variable that counts from 0, whose first `unlimited` dimensions can grow.
fn counting(format: Format, unlimited: usize) -> Vec<u8> {
    written(format, |file| {
        file.add_dimension("y", if unlimited > 0 { 0 } else { 5 })?;
        file.add_dimension("x", if unlimited > 1 { 0 } else { 3 })?;
        file.add_variable::<i16>("v", &["y", "x"])?;
        file.enddef()?;
        file.variable_mut("v").unwrap().put_values(&(0..15).collect::<Vec<i16>>(), [0..5, 0..3])
    })
}

fn counted() -> Vec<Option<f64>> {
    present((0..15).map(f64::from))
}

fn repacked(bytes: &[u8], options: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in"), bytes).unwrap();
    let status = Command::new("h5repack").args(options.split(' ')).args(["in", "out"]).current_dir(&folder).status();
    assert!(status.expect("h5repack is installed (hdf5-tools)").success());
    std::fs::read(folder.path().join("out")).unwrap()
}

#[test]
fn a_lone_record_variable_with_an_unknown_count() {
    for (format, count_bytes) in FORMATS.into_iter().zip([4, 4, 8]) {
        let mut bytes = counting(format, 1);
        bytes[4..][..count_bytes].fill(0xff);
        assert_eq!(Opened::bytes(bytes.clone()).unwrap().all(), counted());
        bytes.pop();
        assert!(Opened::bytes(bytes).err().unwrap().to_string().contains("cut short"));
    }
}

#[test]
fn the_newer_chunk_indexes() {
    // A single chunk, a fixed array, an extensible array and a version 2 B-tree.
    for (unlimited, chunk) in [(0, "5x3"), (0, "2x2"), (1, "2x2"), (2, "2x2")] {
        for filters in ["", " -f v:SHUF -f v:GZIP=1", " -f v:GZIP=1 -f v:SHUF", " -f v:SHUF"] {
            let options = format!("--latest -m 1 -l v:CHUNK={chunk}{filters}");
            let file = Opened::bytes(repacked(&counting(Format::NetCdf4, unlimited), &options)).unwrap();
            assert_eq!(file.piece().layout.encoded_chunk().is_some(), !filters.is_empty(), "{options}");
            assert_eq!(file.all(), counted(), "{options}");
        }
    }
}

#[test]
fn compact_storage_and_a_user_block() {
    let bytes = counting(Format::NetCdf4, 0);
    let compact = Opened::bytes(repacked(&bytes, "-m 1 -l v:COMPA")).unwrap();
    assert!(matches!(compact.piece().layout.storage, Storage::Inline(_)));
    assert_eq!(compact.all(), counted());
    for bytes in [bytes, counting(Format::NetCdf4, 1)] {
        assert_eq!(Opened::bytes([vec![0; 1024], bytes].concat()).unwrap().all(), counted());
    }
}

#[test]
fn records_beyond_a_variables_own_end_are_missing() {
    let bytes = written(Format::NetCdf4, |file| {
        file.add_unlimited_dimension("t")?;
        file.add_variable::<i8>("longer", &["t"])?.put_values(&[1i8; 5], 0..5)?;
        let mut variable = file.add_variable::<i8>("v", &["t"])?;
        variable.set_chunking(&[3])?;
        variable.put_values(&[4i8, 5], 0..2)
    });
    assert_eq!(Opened::bytes(bytes).unwrap().all(), [Some(4.), Some(5.), None, None, None]);
}
