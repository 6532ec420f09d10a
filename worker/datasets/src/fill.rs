//! Finds which holders lack which blocks of a draft, and has them copy those.
//!
//! A block leaves the source once, for its first holder. The others then take it from a peer.

use arrayjob_coordinator::Link;
use arrayjob_planner::{Site, cover};
use arrayjob_protocol::Failure;
use arrayjob_store::{Block, PAGE_BYTES};
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};

use crate::draft::{Draft, Supply};
use crate::membership::Membership;
use crate::pull::LONGEST_STEP;
use crate::request::{BlockSource, DatasetRequest, Transfer};
use crate::status::Status;

/// A call ends with the block that takes it to either of these, so that progress shows and a stop is prompt.
const BYTES_PER_CALL: u64 = 16 << 20;
const BLOCKS_PER_CALL: usize = 16;
/// Calls that one worker runs at once, mostly waiting for a disk or a network.
const MOST_STREAMS: usize = 16;
/// A stream has a step as it arrives, as it is assembled and as it is written.
const STEP_COPIES: usize = 3;
/// One part in so many of a worker's memory is for what it pulls, and as much for what it serves.
const COPYING_SHARE: usize = 4;

/// A block of the draft.
struct Row<'a> {
    /// The index of its file, and its own in that file.
    place: (usize, usize),
    block: Block<'a>,
    /// The holders that have a sound copy.
    sound: Vec<usize>,
    supply: Option<&'a Supply>,
}

impl Row<'_> {
    /// Whether it can come from the source, and only from there.
    fn needs_source(&self) -> bool {
        self.sound.is_empty() && self.supply.is_some()
    }

    fn size(&self) -> u64 {
        self.block.bytes.end - self.block.bytes.start
    }
}

struct Filler<'a> {
    draft: &'a Draft,
    membership: &'a Membership,
    links: &'a [Link],
    sites: Vec<Site>,
    rows: Vec<Row<'a>>,
}

/// Returns the places of the blocks that there was no way to copy, as they have neither a source nor a sound replica.
pub(crate) async fn fill(
    draft: &Draft,
    membership: &Membership,
    links: &[Link],
    status: &Status<'_>,
) -> Result<Vec<(usize, usize)>, Failure> {
    let mut rows = Vec::new();
    for (file, catalogued) in draft.catalogue.files.iter().enumerate() {
        let supply = draft.supplies.get(&catalogued.name);
        for (index, block) in catalogued.blocks().enumerate() {
            rows.push(Row { place: (file, index), sound: block.holders.to_vec(), block, supply });
        }
    }
    let mut filler = Filler { draft, membership, links, sites: membership.sites(), rows };
    filler.audit().await?;
    let bytes = |copies: fn(&Row) -> usize| filler.rows.iter().map(|row| row.size() * copies(row) as u64).sum::<u64>();
    status.expect(bytes(|row| row.sound.len()), bytes(|row| row.block.holders.len()));

    filler.copy(|row, participant| row.needs_source() && row.block.holders[0] == participant, status).await?;
    filler.rows.iter_mut().filter(|row| row.needs_source()).for_each(|row| row.sound.push(row.block.holders[0]));
    filler.copy(|row, participant| !row.sound.is_empty() && !row.sound.contains(&participant), status).await?;
    Ok(filler.rows.iter().filter(|row| row.sound.is_empty()).map(|row| row.place).collect())
}

impl Filler<'_> {
    async fn audit(&mut self) -> Result<(), Failure> {
        let audit = |participant: usize, link: usize, batch: Vec<usize>| {
            let (request, link) =
                (DatasetRequest::Audit(batch.iter().map(|&row| self.rows[row].block.id).collect()), &self.links[link]);
            async move {
                Ok(request.send::<Vec<usize>>(link).await?.into_iter().map(|at| (batch[at], participant)).collect())
            }
        };
        let lacking: Vec<Vec<(usize, usize)>> = self.on_holders(|_, _| true, audit).await?;
        for (row, participant) in lacking.into_iter().flatten() {
            self.rows[row].sound.retain(|&holder| holder != participant);
        }
        Ok(())
    }

    async fn copy(&self, is_due: fn(&Row, usize) -> bool, status: &Status<'_>) -> Result<(), Failure> {
        // At worst, every stream of every worker reads from one of them.
        let served = self.membership.memory / COPYING_SHARE / (self.streams() * self.links.len() * STEP_COPIES);
        let from_peer = (served / PAGE_BYTES * PAGE_BYTES).clamp(PAGE_BYTES, LONGEST_STEP);
        let copy = |participant: usize, link: usize, batch: Vec<usize>| {
            let transfers: Vec<Transfer> =
                batch.iter().map(|&row| self.transfer(&self.rows[row], participant)).collect();
            let step = if transfers.iter().any(|transfer| transfer.peer.is_some()) { from_peer } else { LONGEST_STEP };
            let (bytes, link) = (batch.iter().map(|&row| self.rows[row].size()).sum(), &self.links[link]);
            async move { DatasetRequest::Copy { transfers, step }.send(link).await.map(|()| status.copied(bytes)) }
        };
        self.on_holders(is_due, copy).await.map(drop)
    }

    /// From the nearest sound replica, or else from the nearest copy of the source's file.
    fn transfer(&self, row: &Row, participant: usize) -> Transfer {
        let (Block { id, bytes, .. }, file) = (&row.block, row.place.0);
        let (origin, bytes, offers) = match row.supply {
            Some(supply) if row.sound.is_empty() => {
                let check_at = supply.is_in_use.then_some(bytes.end);
                let origin = BlockSource::Source { file: self.draft.catalogue.files[file].name.clone(), check_at };
                (origin, bytes.clone(), &supply.participants)
            }
            _ => (BlockSource::Replica(*id), 0..row.size(), &row.sound),
        };
        let other = (!offers.contains(&participant)).then(|| cover::nearest(participant, offers, &self.sites)[0]);
        let peer = other
            .and_then(|other| self.membership.participants[other].link)
            .map(|link| self.links[link].current_peer());
        Transfer { id: *id, origin, bytes, peer }
    }

    /// Makes a `call` for each batch of the rows that a participant holds and that are due there, on all participants at once.
    async fn on_holders<A, F: Future<Output = Result<A, Failure>>>(
        &self,
        is_due: fn(&Row, usize) -> bool,
        call: impl Fn(usize, usize, Vec<usize>) -> F,
    ) -> Result<Vec<A>, Failure> {
        let mut batches: Vec<Vec<(u64, Vec<usize>)>> = vec![Vec::new(); self.membership.participants.len()];
        for (index, row) in self.rows.iter().enumerate() {
            for &participant in row.block.holders.iter().filter(|&&participant| is_due(row, participant)) {
                match batches[participant].last_mut() {
                    Some((bytes, rows)) if *bytes < BYTES_PER_CALL && rows.len() < BLOCKS_PER_CALL => {
                        *bytes += row.size();
                        rows.push(index);
                    }
                    _ => batches[participant].push((row.size(), vec![index])),
                }
            }
        }
        let (call, mut on_holders) = (&call, Vec::new());
        for (participant, link) in self.membership.stores() {
            let calls = stream::iter(std::mem::take(&mut batches[participant]))
                .map(move |(_, rows)| call(participant, link, rows));
            on_holders.push(calls.buffer_unordered(self.streams()).try_collect::<Vec<A>>());
        }
        Ok(try_join_all(on_holders).await?.into_iter().flatten().collect())
    }

    fn streams(&self) -> usize {
        (self.membership.memory / COPYING_SHARE / (LONGEST_STEP * STEP_COPIES)).clamp(1, MOST_STREAMS)
    }
}
