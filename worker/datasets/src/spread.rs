//! Gives the files of a draft their blocks and holders, by the planner's policies.

use arrayjob_array::{Warning, WarningKind};
use arrayjob_coordinator::SourceFile;
use arrayjob_crds::{Placement, Policy};
use arrayjob_planner::distribution::{self, Extent};
use arrayjob_protocol::{Failure, encode};
use arrayjob_store::{Blocks, CataloguedFile, Content};
use xxhash_rust::xxh3::xxh3_64;

use crate::membership::Membership;

/// Every job's coordinator holds the list of them.
const MOST_BLOCKS: u64 = 4_000_000;

/// A spec's placement as a catalogue records it.
pub(crate) fn stored(placement: &Placement) -> arrayjob_store::Placement {
    arrayjob_store::Placement {
        policy: format!("{:?}", placement.policy()),
        record_steps: placement.record_steps,
        block_size: placement.block_bytes(),
        replicas: placement.replicas(),
    }
}

/// Whether both have blocks, and differ at most in how many copies of them they want.
pub(crate) fn cuts_alike(a: Option<&arrayjob_store::Placement>, b: Option<&arrayjob_store::Placement>) -> bool {
    a.zip(b).is_some_and(|(a, b)| *a == arrayjob_store::Placement { replicas: a.replicas, ..b.clone() })
}

/// Gives the blocks that exist so many holders among the stores that are up. Warns if those are too few.
pub(crate) fn restore(files: &mut [CataloguedFile], replicas: usize, membership: &Membership) -> Option<Warning> {
    let alive: Vec<bool> = membership.participants.iter().map(|participant| participant.has_store).collect();
    let (mut holders, mut sizes, mut records) = (Vec::new(), Vec::new(), Vec::new());
    for (file, blocks) in with_blocks(files).enumerate() {
        let survivors =
            |all: &Vec<usize>| all.iter().copied().filter(|&participant| alive[participant]).take(replicas).collect();
        holders.extend(blocks.holders.iter().map(survivors));
        sizes.extend(blocks.edges.windows(2).map(|edges| edges[1] - edges[0]));
        records.extend(blocks.records.iter().map(|&record| (file, record)));
    }
    let repaired = distribution::repair(&holders, &sizes, &records, &membership.sites(), &alive, replicas);
    with_blocks(files).flat_map(|blocks| &mut blocks.holders).zip(repaired).for_each(|(old, new)| *old = new);
    let stores = membership.stores().count();
    let message = format!("placement.replicas is {replicas}, but the store has nodes for only {stores}");
    (stores < replicas).then(|| WarningKind::TooFewNodes.says(message))
}

fn with_blocks(files: &mut [CataloguedFile]) -> impl Iterator<Item = &mut Blocks> {
    files
        .iter_mut()
        .filter_map(|file| if let Content::Blocks(blocks) = &mut file.content { Some(blocks) } else { None })
}

/// Cuts and places the files that have no blocks yet. A run that resumes comes to the same choice.
pub(crate) fn place_new(
    files: &mut [CataloguedFile],
    sources: &[SourceFile],
    placement: &Placement,
    membership: &Membership,
) -> Result<(), Failure> {
    let (block_size, policy) = (placement.block_bytes(), policy(placement.policy()));
    limit(files.iter().map(|file| file.size.div_ceil(block_size)).sum())?;
    let (mut filled, mut count) = (vec![0; membership.participants.len()], 0);
    for block in files.iter().flat_map(CataloguedFile::blocks) {
        block.holders.iter().for_each(|&participant| filled[participant] += block.bytes.end - block.bytes.start);
        count += 1;
    }
    let new: Vec<usize> = (0..files.len()).filter(|&file| matches!(files[file].content, Content::InPlace(_))).collect();
    let mut extents: Vec<Vec<Extent>> = Vec::new();
    for &file in &new {
        let mosaics = sources[file].header.table.variables.iter().flat_map(|variable| &variable.mosaic);
        let layouts = mosaics.flat_map(|mosaic| &mosaic.pieces).map(|piece| &piece.layout);
        let steps = placement.record_steps.map(|steps| steps as usize);
        let cut = distribution::cut(files[file].size, layouts, block_size, steps, policy);
        count += cut.len() as u64;
        limit(count)?;
        extents.push(cut);
    }

    let (stores, sites): (Vec<usize>, _) =
        (membership.stores().map(|(participant, _)| participant).collect(), membership.sites());
    let (sites, filled): (Vec<_>, Vec<_>) =
        stores.iter().map(|&participant| (sites[participant].clone(), filled[participant])).unzip();
    // Files that arrive one at a time must not all draw the same nodes.
    let seed = xxh3_64(&encode(&(new.len(), count)));
    let placed = distribution::place(&extents, &sites, placement.replicas(), policy, &filled, seed);
    for ((file, extents), mut holders) in new.into_iter().zip(extents).zip(placed) {
        holders.iter_mut().flatten().for_each(|holder| *holder = stores[*holder]);
        let edges = extents.iter().map(|extent| extent.bytes.start).chain([files[file].size]).collect();
        let records = extents.iter().map(|extent| extent.record).collect();
        files[file].content = Content::Blocks(Blocks { edges, holders, records });
    }
    Ok(())
}

fn limit(blocks: u64) -> Result<(), Failure> {
    if blocks <= MOST_BLOCKS {
        return Ok(());
    }
    Err(Failure::query(format!(
        "the dataset would have at least {blocks} blocks, and may have {MOST_BLOCKS}. Raise placement.blockSize or \
         placement.recordSteps."
    )))
}

fn policy(policy: Policy) -> distribution::Policy {
    match policy {
        Policy::Record => distribution::Policy::Record,
        Policy::RoundRobin => distribution::Policy::RoundRobin,
        Policy::Range => distribution::Policy::Range,
        Policy::Hash => distribution::Policy::Hash,
        Policy::Cyclic => distribution::Policy::Cyclic,
        Policy::Hilbert => distribution::Policy::Hilbert,
        Policy::Random => distribution::Policy::Random,
    }
}
