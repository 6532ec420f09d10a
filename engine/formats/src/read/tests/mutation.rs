//! Seeded damage to every kind of HDF5 structure and to every codec's stream.

use std::ops::Range;
use std::sync::OnceLock;

use arrayjob_array::{Codec, Storage};
use fastrand::Rng;
use hdf5_reader::checksum::jenkins_lookup3;

use super::Opened;
use super::damage::{mutate, survives};
use super::h5py::suite;

const CHECKSUMMED: [&[u8]; 14] = [
    b"OHDR", b"OCHK", b"BTHD", b"BTIN", b"BTLF", b"FRHP", b"FHIB", b"FAHD", b"FADB", b"EAHD", b"EAIB", b"EASB",
    b"EADB", b"SMTB",
];

fn files() -> &'static [(String, Vec<u8>)] {
    static FILES: OnceLock<Vec<(String, Vec<u8>)>> = OnceLock::new();
    FILES.get_or_init(|| suite("small").into_iter().filter(|(name, _)| name.ends_with(".h5")).collect())
}

/// How often each file is damaged. `ARRAYJOB_MUTATIONS` asks for a longer search.
fn rounds() -> usize {
    std::env::var("ARRAYJOB_MUTATIONS").map_or(100, |rounds| rounds.parse().unwrap())
}

/// The structures that are followed by their checksum.
fn checksummed(bytes: &[u8]) -> Vec<Range<usize>> {
    let starts = (0..bytes.len()).filter(|&at| CHECKSUMMED.iter().any(|signature| bytes[at..].starts_with(signature)));
    let extent = |start: usize| {
        let is_end = |&end: &usize| {
            !bytes[end..end + 4].contains(&0)
                && bytes[end..end + 4] == jenkins_lookup3(&bytes[start..end]).to_le_bytes()
        };
        (start + 4..(start + 1024).min(bytes.len() - 3)).find(is_end).map(|end| start..end)
    };
    starts.filter_map(extent).collect()
}

#[test]
fn damaged_structures() {
    let mut refused = 0;
    for (name, sound) in files() {
        let (rng, structures) = (&mut Rng::with_seed(1), checksummed(sound));
        // Most of a small file is empty, and damage there would show nothing.
        let used: Vec<usize> = (0..sound.len()).filter(|&at| sound[at] != 0).collect();
        for round in 0..rounds() {
            let mut bytes = sound.clone();
            if let Some(structure) = rng.choice(&structures).filter(|_| round % 4 != 0) {
                // With its checksum put right, the damage reaches the parser.
                mutate(&mut bytes[structure.clone()], rng);
                let checksum = jenkins_lookup3(&bytes[structure.clone()]);
                bytes[structure.end..][..4].copy_from_slice(&checksum.to_le_bytes());
            } else {
                let start = used[rng.usize(..used.len())];
                mutate(&mut bytes[start..sound.len().min(start + 12)], rng);
            }
            refused += usize::from(!survives(bytes, &format!("round {round} of {name}")));
        }
    }
    assert!(refused > files().len() * rounds() / 10, "only {refused} were refused");
}

#[test]
fn damaged_chunks() {
    for (name, sound) in files() {
        let (rng, file) = (&mut Rng::with_seed(2), Opened::bytes(sound.clone()).unwrap());
        let Storage::Chunked { codecs, chunks, .. } = &file.piece().layout.storage else { continue };
        let ([chunk], Some(outermost)) = (&chunks[..], codecs.last()) else { continue };
        let is_verified = matches!(outermost, Codec::Fletcher32 | Codec::Deflate | Codec::Bzip2);
        for round in 0..rounds() {
            let mut bytes = sound.clone();
            let len = if rng.bool() { chunk.len } else { chunk.len.min(24) };
            mutate(&mut bytes[chunk.offset as usize..][..len as usize], rng);
            match Opened::bytes(bytes).unwrap().try_all() {
                Ok(values) => assert!(!is_verified || values == file.all(), "round {round} of {name} is misread"),
                Err(error) => assert!(error.to_string().starts_with("\"a.nc\""), "{error}"),
            }
        }
    }
}
