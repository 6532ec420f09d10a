//! Sends values and partial states to the partitions' owners, and takes in those that others send.
//!
//! Values travel as dense boxes in the type in which they were read, with no key beside them.

use std::collections::HashMap;

use arrayjob_array::Values;
use arrayjob_planner::Node;
use arrayjob_protocol::{Failure, Packet, decode, take};
use serde::{Deserialize, Serialize};

use super::part::Part;
use super::partitions::Partitions;

/// A thread sends a packet once it has this much for one owner.
const PACKET_BYTES: usize = 512 << 10;

/// Describes the next bytes of a packet's body.
#[derive(Serialize, Deserialize)]
enum Item {
    Values {
        held: usize,
        corner: Vec<usize>,
        shape: Vec<usize>,
    },
    /// It `is_all` if it has every cell that the sender reads for the partition.
    Portion {
        cells: u64,
        is_all: bool,
        bytes: usize,
    },
    /// So many cells to fold and to hold are left out, as an index has shown that they do not count.
    Blanks {
        folded: u64,
        held: u64,
    },
}

/// One thread's half-filled packets.
pub(super) struct Outbox<'a> {
    partitions: &'a Partitions,
    drafts: HashMap<Node, Draft>,
}

#[derive(Default)]
struct Draft {
    /// Each with its partition.
    items: Vec<(usize, Item)>,
    body: Vec<u8>,
}

impl<'a> Outbox<'a> {
    pub(super) fn new(partitions: &'a Partitions) -> Self {
        Self { partitions, drafts: HashMap::new() }
    }

    pub(super) fn send_values(&mut self, part: &Part, held: usize, values: &Values) {
        self.append(part.partition, |body| {
            part.pack(values.bytes(), values.data_type().size(), body);
            Item::Values { held, corner: part.target_corner.to_vec(), shape: part.shape.to_vec() }
        });
    }

    /// Sends a [portion](super::portion) that stands for so many cells.
    pub(super) fn send_portion(&mut self, partition: usize, cells: u64, write: impl FnOnce(&mut Vec<u8>)) {
        let is_all = cells == self.partitions.read_here(partition);
        self.append(partition, |body| {
            let start = body.len();
            write(body);
            Item::Portion { cells, is_all, bytes: body.len() - start }
        });
    }

    pub(super) fn send_blanks(&mut self, partition: usize, folded: u64, held: u64) {
        self.append(partition, |_| Item::Blanks { folded, held });
    }

    pub(super) fn flush(&mut self) {
        let owners: Vec<Node> = self.drafts.keys().copied().collect();
        owners.into_iter().for_each(|owner| self.post(owner));
    }

    fn append(&mut self, partition: usize, write: impl FnOnce(&mut Vec<u8>) -> Item) {
        let owner = self.partitions.attempt.plan().owners().of(partition);
        let Draft { items, body } = self.drafts.entry(owner).or_default();
        items.push((partition, write(body)));
        if body.len() + items.len() * size_of::<(usize, Item)>() >= PACKET_BYTES {
            self.post(owner);
        }
    }

    fn post(&mut self, owner: Node) {
        let Some(Draft { items, body }) = self.drafts.remove(&owner) else { return };
        self.partitions.attempt.send(owner, items.iter().map(|&(partition, _)| partition), Packet::new(&items, body));
    }
}

/// Gives the contents of another worker's packet to their partitions.
pub(super) fn take_in(partitions: &Partitions, from: Node, packet: &Packet) -> Result<(), Failure> {
    let mut body = &packet.body[..];
    // Each receipt comes first, as a partition that is complete may be gone at once.
    for (partition, item) in decode::<Vec<(usize, Item)>>(&packet.header)? {
        match item {
            Item::Values { held, corner, shape } => {
                let source_corner = &vec![0; shape.len()];
                let part =
                    Part { partition, shape: &shape, source_shape: &shape, source_corner, target_corner: &corner };
                let bytes = take(&mut body, part.cells() as usize * partitions.store.reduction.held()[held].1.size())?;
                partitions.open(partition).receipts.add_held(from, part.cells());
                partitions.hold(&part, held, bytes)?;
            }
            Item::Portion { cells, is_all, bytes } => {
                partitions.open(partition).receipts.add_folded(from, is_all);
                partitions.absorb(partition, cells, take(&mut body, bytes)?)?;
            }
            Item::Blanks { folded, held } => {
                partitions.open(partition).receipts.add_held(from, held);
                if folded > 0 {
                    partitions.open(partition).receipts.add_folded(from, false);
                }
                partitions.count_blanks(partition, folded, held);
            }
        }
    }
    Ok(())
}
