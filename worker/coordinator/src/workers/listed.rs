//! What a node's first worker found. One that takes its place must find the same, or the answer would mix two inputs.

use std::collections::HashMap;

use arrayjob_array::url::public_name;
use arrayjob_protocol::{Failure, FileIdentity, Found, Listing, Search};
use xxhash_rust::xxh3::xxh3_64;

/// For each table, its files by a hash of their names, which takes less room.
pub(crate) struct Listed(Vec<HashMap<u64, (FileIdentity, u64)>>);

impl Listed {
    pub(crate) fn new(listing: &Listing) -> Self {
        let tables = listing.tables.iter();
        Self(tables.map(|files| files.iter().map(|file| (hash(&file.name), state(file))).collect()).collect())
    }

    /// Files that have appeared since are no part of the job.
    pub(crate) fn check(&self, again: &Listing, node: &str, searches: &[Search]) -> Result<(), Failure> {
        for ((first, again), search) in self.0.iter().zip(&again.tables).zip(searches) {
            let known = || again.iter().filter_map(|file| Some((file, first.get(&hash(&file.name))?)));
            if let Some((file, _)) = known().find(|(file, first)| state(file) != **first) {
                return Err(Failure::changed(&file.name));
            }
            if known().count() < first.len() {
                return Err(Failure::input(format!(
                    "a file of '{}' was removed from {node} while the job ran. Run it again.",
                    search.patterns.iter().map(|pattern| public_name(pattern)).collect::<Vec<_>>().join("', '")
                )));
            }
        }
        Ok(())
    }
}

fn state(file: &Found) -> (FileIdentity, u64) {
    (file.identity, file.change.digest)
}

fn hash(name: &str) -> u64 {
    xxh3_64(name.as_bytes())
}
