//! Files that h5py and hdf5plugin wrote read as they do through HDF5 itself.

use std::collections::BTreeMap;

use arrayjob_array::{Codec, FillValue, Storage};

use super::{Opened, present};

/// The files of one suite of `write_hdf5.py`, by name.
pub(super) fn suite(name: &str) -> BTreeMap<String, Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    crate::python::run(include_str!("write_hdf5.py"), &[name], folder.path());
    let entries = std::fs::read_dir(&folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())).collect()
}

/// HDF5 itself gives the fill value for a chunk that was never written.
fn with_fill_as_data(mut file: Opened) -> Opened {
    let pieces = file.header.table.variables.iter_mut().flat_map(|it| &mut it.mosaic).flat_map(|it| &mut it.pieces);
    pieces.for_each(|piece| piece.decoding.settle_fill(FillValue::Data));
    file
}

/// Holds each file to its cells, and returns how they are stored.
fn check(name: &str) -> Vec<Storage> {
    let (files, mut wrong, mut storages) = (suite(name), Vec::new(), Vec::new());
    for (name, bytes) in &files {
        let Some(name) = name.strip_suffix(".h5") else { continue };
        let theirs = present(files[&format!("{name}.f64")].as_chunks().0.iter().copied().map(f64::from_le_bytes));
        match Opened::bytes(bytes.clone()).map(with_fill_as_data).and_then(|file| Ok((file.try_all()?, file))) {
            Ok((ours, file)) if ours == theirs => storages.push(file.piece().layout.storage.clone()),
            Ok(_) => wrong.push(format!("{name} has other values")),
            Err(error) => wrong.push(format!("{name}: {error}")),
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    storages
}

#[test]
fn every_filter() {
    let storages = check("filters");
    // h5py says nothing when it leaves a filter out.
    let is_used = |is_it: fn(&Codec) -> bool, skipped: u32| {
        storages.iter().any(|storage| {
            matches!(storage, Storage::Chunked { codecs, chunks, .. }
                if codecs.iter().any(is_it) && chunks.iter().any(|chunk| chunk.skipped == skipped))
        })
    };
    assert!(is_used(|codec| matches!(codec, Codec::Szip(_)), 0));
    assert!(is_used(|codec| matches!(codec, Codec::NBit(_)), 0));
    assert!(is_used(|codec| matches!(codec, Codec::ScaleOffset(_)), 0));
    assert!(is_used(|codec| *codec == Codec::Blosc, 0));
    assert!(is_used(|codec| *codec == Codec::Lzf, 0));
    assert!(is_used(|codec| *codec == Codec::Lzf, 1));
}

#[test]
fn every_layout_and_chunk_index() {
    let has_plain_edges = |storage: &&Storage| matches!(storage, Storage::Chunked { chunks, .. } if chunks.iter().any(|chunk| chunk.skipped == u32::MAX));
    assert_eq!(check("layouts").iter().filter(has_plain_edges).count(), 2);
}
