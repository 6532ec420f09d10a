//! What a halted attempt leaves on a worker that survives it, and how the next attempt takes that over.
//!
//! | the survivor has | if a lost worker | then |
//! |---|---|---|
//! | a partition of its own | sent it only held cells | they come again, and land in the same places |
//! | | sent it all its states, and nothing is held | it is *settled*: that worker's tasks leave it out |
//! | | sent it anything else | it is *spoiled*: it is dropped, and every task feeds it again |
//! | states for another's partition | owned that, and was sent something for it | the survivor's tasks feed it again |
//! | | did not, or was sent nothing | the states go to the next attempt's owner |

use arrayjob_kernels::States;
use arrayjob_protocol::{Failure, Loss, PartitionSet, RecoveryReport};

use super::buffers::Claim;
use super::partitions::{Open, Partitions};
use super::portion;
use super::receipts::Folded;
use super::shuffle::Outbox;

/// States for a partition that was another's, which stand for so many cells.
pub(super) struct Unsent {
    partition: usize,
    cells: u64,
    states: States,
}

/// What the lost workers have left in this node's partitions, once nothing more arrives.
pub(super) fn report(partitions: &Partitions, Loss { lost, .. }: &Loss) -> RecoveryReport {
    let mut report = RecoveryReport::default();
    for partition in partitions.open_ones() {
        let open = partitions.open(partition);
        for (from, receipt) in open.receipts.iter().filter(|(from, _)| lost.contains(from)) {
            match receipt.folded {
                Folded::Nothing if open.runs.is_none() => false,
                Folded::All if partitions.store.reduction.held().is_empty() => {
                    report.settled.entry(from).or_default().insert(partition as u64)
                }
                _ => report.spoiled.insert(partition as u64),
            };
        }
    }
    report
}

/// Drops the partitions that are `lacking`, and leaves only this node's own open. Returns its states for the others.
pub(super) fn retain(partitions: &Partitions, loss: &Loss, lacking: &PartitionSet) -> Result<Vec<Unsent>, Failure> {
    let mut unsent = Vec::new();
    for partition in partitions.open_ones() {
        if lacking.contains(partition as u64) {
            let (open, states) = partitions.close(partition)?;
            partitions.recycle(*open, states);
        } else if partitions.attempt.owns(partition) {
            let Open { receipts, to_hold, .. } = &mut *partitions.open(partition);
            let of_lost = receipts.iter().filter(|(from, _)| loss.lost.contains(from));
            *to_hold += of_lost.map(|(_, receipt)| receipt.held_cells).sum::<u64>();
        } else {
            let cells = partitions.open(partition).folding.combined;
            unsent.extend(partitions.close(partition)?.1.map(|states| Unsent { partition, cells, states }));
        }
    }
    Ok(unsent)
}

/// Gives retained states to their owners.
pub(super) fn pass_on(partitions: &Partitions, unsent: Vec<Unsent>) -> Result<(), Failure> {
    let mut outbox = Outbox::new(partitions);
    for Unsent { partition, cells, mut states } in unsent {
        let mut portion = Vec::new();
        portion::write_states(&mut states, &mut portion);
        partitions.store.give_back(states, Claim::First);
        if cells > 0 && partitions.attempt.owns(partition) {
            partitions.absorb(partition, cells, &portion)?;
        } else if cells > 0 {
            outbox.send_portion(partition, cells, |body| body.extend(portion));
        }
    }
    outbox.flush();
    Ok(())
}
