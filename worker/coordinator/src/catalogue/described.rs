//! Reads the headers of a query's tables, with a map of each variable that the query may read.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrayjob_array::{ReadOptions, Variable};
use arrayjob_formats::Header;
use arrayjob_protocol::{Calls, Describe, Description, Failure, PlacedFile};
use arrayjob_query::Wanted;

use super::holders::ask_holders;
use crate::dataset::SharedCache;
use crate::workers::{Link, WorkerSet};

/// One table's files, before they are merged.
pub(crate) struct Described {
    pub(crate) files: Vec<PlacedFile>,
    pub(crate) cache: Option<SharedCache>,
    pub(crate) options: ReadOptions,
    pub(crate) wanted: Wanted,
    /// Some are left out if they cost more than there was room for.
    pub(crate) headers: Vec<Header>,
    /// What all of them cost in memory.
    pub(crate) bytes: usize,
    /// The size of the largest encoded chunk in any of them.
    pub(crate) chunk_bytes: usize,
}

impl Described {
    /// Each file's header comes from the cache, or else from one of its holders. Past the `room` they are only
    /// measured, to say what would do.
    pub(crate) async fn read(
        workers: &WorkerSet<'_>,
        files: Vec<PlacedFile>,
        cache: Option<SharedCache>,
        options: ReadOptions,
        wanted: Wanted,
        room: usize,
    ) -> Result<Self, Failure> {
        let mut mapped = wanted.clone();
        options.concat_dim.iter().for_each(|name| mapped.insert(name));
        let (taken, chunk_bytes) = (&AtomicUsize::new(0), &AtomicUsize::new(0));
        let header_of = |description: Description| {
            chunk_bytes.fetch_max(description.chunk_bytes, Ordering::Relaxed);
            description.header
        };
        let recall = |file: &PlacedFile| {
            let header = cache.as_ref()?.lock().header(&file.key.name)?.narrowed(&|name| mapped.spells(name))?;
            Some(header_of(Description::within(room, taken, header)))
        };
        let recalled: Vec<Option<Option<Header>>> = files.iter().map(recall).collect();
        let unknown: Vec<_> =
            files.iter().zip(&recalled).filter(|(_, it)| it.is_none()).map(|(it, _)| (it, 0)).collect();
        let call = |link: Link, batch: &[usize]| {
            let files = batch.iter().map(|&file| unknown[file].0.key.clone()).collect();
            let room = room.saturating_sub(taken.load(Ordering::Relaxed));
            let request = Describe { files, wanted: mapped.clone(), room };
            async move {
                let described = link.describe(request).await?;
                taken.fetch_add(described.iter().map(|it| it.bytes).sum(), Ordering::Relaxed);
                Ok(described.into_iter().map(header_of).collect())
            }
        };
        let mut read = ask_holders(workers, &unknown, call).await?.into_iter();
        let headers = recalled.into_iter().filter_map(|header| header.or_else(|| read.next()).flatten()).collect();
        let [bytes, chunk_bytes] = [taken, chunk_bytes].map(|it| it.load(Ordering::Relaxed));
        Ok(Self { files, cache, options, wanted, headers, bytes, chunk_bytes })
    }

    fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.headers.iter().flat_map(|header| &header.table.variables)
    }
}

/// What these tables cost in memory.
pub(crate) fn cost(tables: &[Described]) -> usize {
    tables.iter().map(|table| table.bytes).sum()
}

/// Maps the variables that `cell_area()` stands for. Only the headers name them, and one table's may name another's,
/// so a table that turns out to hold one is read again.
pub(crate) async fn with_areas(
    workers: &WorkerSet<'_>,
    tables: Vec<Described>,
    room: usize,
) -> Result<Vec<Described>, Failure> {
    let measured = tables.iter().filter(|table| table.wanted.has_areas()).flat_map(Described::variables);
    let measures: BTreeSet<String> = measured.filter_map(Variable::area_measure).map(str::to_owned).collect();
    let mut mapped = Vec::new();
    for mut table in tables {
        let mut wanted = table.wanted.clone();
        let held = table.variables().filter(|variable| table.wanted.has_areas() && measures.contains(&variable.name));
        held.for_each(|variable| wanted.insert(&variable.name));
        if wanted != table.wanted {
            drop(table.headers);
            table = Described::read(workers, table.files, table.cache, table.options, wanted, room).await?;
        }
        mapped.push(table);
    }
    Ok(mapped)
}
