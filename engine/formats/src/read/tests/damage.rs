//! Files that are cut short, corrupt or of another kind give errors that name them.

use arrayjob_array::{CellBox, Storage};
use arrayjob_io::{ByteSource, LocalFile, ReadError};
use fastrand::Rng;

use super::{FORMATS, Format, Opened, written};

fn sample(format: Format) -> Vec<u8> {
    written(format, |file| {
        file.add_unlimited_dimension("t")?;
        file.add_dimension("x", 4)?;
        file.add_variable::<f64>("t", &["t"])?.put_attribute("units", "days since 2000-01-01")?;
        let mut variable = file.add_variable::<i16>("v", &["t", "x"])?;
        variable.put_attribute("scale_factor", 0.5)?;
        if format == Format::NetCdf4 {
            variable.set_compression(1, true)?;
        }
        file.enddef()?;
        file.variable_mut("t").unwrap().put_values(&[0., 1., 2.], 0..3)?;
        file.variable_mut("v").unwrap().put_values(&[3i16; 12], [0..3, 0..4])
    })
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    for format in FORMATS {
        let bytes = sample(format);
        for len in (8..bytes.len()).rev().step_by(bytes.len() / 400 + 1) {
            let error = Opened::bytes(bytes[..len].to_vec()).err().unwrap().to_string();
            assert!(
                error.starts_with("\"a.nc\" is cut short") || (len < 100 && error.contains("a.nc")),
                "{len}: {error}"
            );
        }
    }
}

/// Overwrites a few bytes or runs of bytes, mostly with the values that make sizes absurd.
pub(super) fn mutate(bytes: &mut [u8], rng: &mut Rng) {
    for _ in 0..rng.usize(1..4) {
        let (start, len) = (rng.usize(..bytes.len()), [1, 1, 1, 2, 4, 8][rng.usize(..6)]);
        let byte = [0, 1, 0x7f, 0xff, rng.u8(..)][rng.usize(..5)];
        bytes[start..].iter_mut().take(len).for_each(|old| *old = byte);
    }
}

/// Whether a corner of `v` can still be read. If not, the error must name the file, and not come of a caught panic.
pub(super) fn survives(bytes: Vec<u8>, case: &str) -> bool {
    let outcome = Opened::bytes(bytes).and_then(|file| {
        if !file.header.table.variables.iter().any(|variable| variable.name == "v") {
            return Ok(());
        }
        let lens = file.piece().layout.shape.iter().zip([9, 9].into_iter().chain(std::iter::repeat(1)));
        file.read(&CellBox(lens.map(|(&len, most)| 0..len.min(most)).collect())).map(drop)
    });
    let Err(error) = outcome.map_err(|error| error.to_string()) else { return true };
    assert!(error.contains("a.nc") && !error.contains("cannot be parsed"), "{case}: {error}");
    false
}

#[test]
fn damaged_bytes_give_an_error_that_names_the_file_or_else_a_readable_map() {
    let rng = &mut Rng::with_seed(1);
    for format in FORMATS {
        let sound = sample(format);
        let is_refused = |round: &usize| {
            let mut bytes = sound.clone();
            mutate(&mut bytes, rng);
            !survives(bytes, &format!("round {round} of {format:?}"))
        };
        assert!((0..500).filter(is_refused).count() > 0);
    }
}

#[test]
fn a_damaged_chunk_is_an_error() {
    let mut bytes = sample(Format::NetCdf4);
    let file = Opened::bytes(bytes.clone()).unwrap();
    let Storage::Chunked { chunks, .. } = &file.piece().layout.storage else { panic!("it is deflated") };
    bytes[chunks[1].offset as usize + 3] ^= 1;
    let error = Opened::bytes(bytes).unwrap().read(&CellBox::whole(&[3, 4])).unwrap_err();
    assert!(matches!(error, ReadError::Corrupt { .. }), "{error}");
}

#[test]
fn a_chunk_whose_address_is_another_chunks_is_an_error() {
    let mut bytes = sample(Format::NetCdf4);
    let file = Opened::bytes(bytes.clone()).unwrap();
    let Storage::Chunked { chunks, .. } = &file.piece().layout.storage else { panic!("it is deflated") };
    let at = bytes.windows(8).position(|address| address == chunks[1].offset.to_le_bytes()).unwrap();
    bytes[at..][..8].copy_from_slice(&chunks[0].offset.to_le_bytes());
    let error = Opened::bytes(bytes).err().unwrap().to_string();
    assert!(error.contains("overlap"), "{error}");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    for (start, kind) in [("", "empty"), ("\n<!DOCTYPE html>", "HTML"), ("PK\x03\x04", "ZIP"), ("GRIB", "GRIB")] {
        let error = Opened::bytes(start.into()).err().unwrap().to_string();
        assert!(error.contains("a.nc") && error.contains(kind), "{error}");
    }
}

#[test]
fn a_folder_is_not_opened_and_a_file_that_shrinks_is_cut_short() {
    let folder = tempfile::tempdir().unwrap();
    assert!(matches!(LocalFile::open(folder.path(), "folder"), Err(ReadError::Io { .. })));
    let path = folder.path().join("a.nc");
    std::fs::write(&path, [0; 8]).unwrap();
    let file = LocalFile::open(&path, "a.nc").unwrap();
    std::fs::write(&path, [0; 3]).unwrap();
    assert!(matches!(file.read_at(0, &mut [0; 8]), Err(ReadError::CutShort { end: 8, size: 3, .. })));
}
