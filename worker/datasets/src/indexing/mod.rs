//! Makes the indexes of some variables, each on the nodes that hold its file.
//!
//! ```text
//! coordinator   outline ─▶ a target for each file and variable ─▶ its holders, a few at a time
//! worker        build: keep a sound index, or else read the blocks on every thread and write one
//! ```

mod build;
mod inspect;

use std::collections::{BTreeSet, HashSet};

use arrayjob_array::{Table, Variable, path};
use arrayjob_coordinator::{Link, Location, Outline};
use arrayjob_crds::IndexStatus;
use arrayjob_executor::files::index_name;
use arrayjob_planner::Node;
use arrayjob_protocol::{Failure, PlacedFile};
use arrayjob_query::Wanted;
use futures::future::try_join_all;
use parking_lot::Mutex;

pub(crate) use self::build::build_index;
pub(crate) use self::inspect::distribution;
pub use self::inspect::{Inspected, inspect_files};
use crate::request::{DatasetRequest, IndexTarget};

/// A call takes files up to about this size, so that small ones do not each cost an attempt trip.
const BYTES_PER_CALL: u64 = 256 << 20;
const FILES_PER_CALL: usize = 64;

/// What indexing came to.
#[derive(Clone, Debug, Default)]
pub struct Indexed {
    /// The variables.
    pub variables: BTreeSet<String>,
    /// How many files have any of them.
    pub files: usize,
    /// The stored size of those variables.
    pub data_bytes: u64,
    /// The size of their indexes.
    pub index_bytes: u64,
    /// What was odd about the files.
    pub warnings: Vec<String>,
    /// Of the indexes in a dataset's store.
    pub(crate) names: HashSet<String>,
}

/// Indexes those `variables`, or all that hold data if there are none, beside the files that each pattern matches.
/// An index that is still sound is kept.
pub async fn index_files(
    patterns: &[String],
    variables: &[String],
    links: &[Link],
    progress: impl Fn(IndexStatus) + Sync,
) -> Result<Indexed, Failure> {
    index_tables(
        patterns.iter().map(|pattern| Location::Files(vec![pattern.clone()])).collect(),
        variables,
        links,
        progress,
    )
    .await
}

pub(crate) async fn index_tables(
    places: Vec<Location>,
    variables: &[String],
    links: &[Link],
    progress: impl Fn(IndexStatus) + Sync,
) -> Result<Indexed, Failure> {
    let mut wanted = if variables.is_empty() { Wanted::everything() } else { Wanted::default() };
    variables.iter().for_each(|name| wanted.insert(name));
    let Outline { tables, files, warnings } = Outline::of(places, &wanted, links).await?;
    require_all(&tables, variables)?;

    let (mut indexed, mut seen) = (Indexed { warnings: warnings.lines(), ..Indexed::default() }, HashSet::new());
    let mut queues: Vec<Vec<IndexTarget>> = vec![Vec::new(); links.len()];
    for (table, files) in tables.iter().zip(&files) {
        let chosen = if variables.is_empty() { table.data_variables() } else { table.variables.iter().collect() };
        for (target, file) in
            chosen.into_iter().filter(|it| wanted.contains(&it.name)).flat_map(|it| targets(it, files))
        {
            if indexed.names.insert(index_name(&file.key.name, &target.variable)) {
                indexed.files += usize::from(seen.insert(&file.key.name));
                indexed.data_bytes += target.bytes();
                indexed.variables.insert(target.variable.clone());
                let holders: BTreeSet<Node> =
                    file.holders.parts(0..file.size).flat_map(|(_, all)| all).copied().collect();
                holders.into_iter().for_each(|node| queues[node].push(target.clone()));
            }
        }
    }

    let (all, totals) = (queues.iter().flatten().map(IndexTarget::bytes).sum::<u64>(), Mutex::new((0, 0)));
    let drain = async |(link, queue): (&Link, &Vec<IndexTarget>)| {
        let mut left = &queue[..];
        while let Some(call) = left.split_off(..call_len(left)).filter(|call| !call.is_empty()) {
            let built: u64 = DatasetRequest::Index(call.to_vec()).send(link).await?;
            let (read, bytes) = &mut *totals.lock();
            (*read, *bytes) = (*read + call.iter().map(IndexTarget::bytes).sum::<u64>(), *bytes + built);
            progress(IndexStatus { progress: (*read * 99 / all.max(1)) as u8, bytes: *bytes });
        }
        Ok::<_, Failure>(())
    };
    try_join_all(links.iter().zip(&queues).map(drain)).await?;
    indexed.index_bytes = totals.into_inner().1;
    Ok(indexed)
}

impl IndexTarget {
    fn bytes(&self) -> u64 {
        self.piece.layout.stored_bytes()
    }
}

fn call_len(targets: &[IndexTarget]) -> usize {
    let mut bytes = 0;
    let has_room = |target: &&IndexTarget| {
        let has_room = bytes < BYTES_PER_CALL;
        bytes += target.bytes();
        has_room
    };
    targets.iter().take(FILES_PER_CALL).take_while(has_room).count()
}

fn targets<'a>(variable: &'a Variable, files: &'a [PlacedFile]) -> impl Iterator<Item = (IndexTarget, &'a PlacedFile)> {
    variable.mosaic.iter().flat_map(|mosaic| &mosaic.pieces).map(|piece| {
        let (file, data_type) = (&files[piece.file], variable.element.data_type());
        (IndexTarget { file: file.key.clone(), variable: variable.name.clone(), piece: piece.clone(), data_type }, file)
    })
}

fn require_all(tables: &[Table], variables: &[String]) -> Result<(), Failure> {
    let all = || tables.iter().flat_map(|table| &table.variables);
    for name in variables {
        let mut wanted = Wanted::default();
        wanted.insert(name);
        if !all().any(|variable| variable.mosaic.is_some() && wanted.contains(&variable.name)) {
            let others: BTreeSet<&str> = all().map(|variable| path::leaf(&variable.name)).collect();
            let others = Vec::from_iter(others).join(", ");
            return Err(Failure::query(format!("there is no variable {name:?} to index. The variables are: {others}")));
        }
    }
    Ok(())
}
