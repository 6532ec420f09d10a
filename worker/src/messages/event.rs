//! What a running worker tells the coordinator.

use arrayjob_array::{CellBox, Lane, ResultBlock, SparseBlock, Values};
use arrayjob_kernels::{Census, Rows};
use arrayjob_planner::Node;
use arrayjob_protocol::Packet;
use serde::{Deserialize, Serialize};

use super::{KeptBlock, decode, encode, take};
use crate::Failure;
use crate::counters::Counters;
use crate::early::Snapshot;

/// One message on a worker's stream. `Block` stands for the cells of a slab.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Event<Block = ResultBlock> {
    /// A part of the result of that partition.
    Slab(usize, Block),
    /// Several sparse ones, and the ends of the partitions that they complete.
    Sparse(Vec<(usize, SparseBlock)>, Vec<Finished>),
    /// Some groups of a bucket, in order. No group is in two of these, and they come in any order.
    Keyed(Rows),
    Finished(Finished),
    Census(Census),
    Early(Snapshot),
    /// Totals so far.
    Counters(Counters),
    /// Packets for that worker were lost, for this reason.
    Severed(Node, String),
}

/// Says that all of a partition or a bucket has been sent, written or kept.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Finished {
    pub(crate) partition: usize,
    /// Its groups, and what the worker wrote of them. They count only if this arrives.
    pub(crate) counted: Counters,
    pub(crate) kept: Option<KeptBlock>,
}

/// A block but for its columns, which follow each other in a packet's body.
type Outline = (CellBox, Vec<Lane>);

impl<Block> Event<Block> {
    fn map<To>(self, block: impl FnOnce(Block) -> To) -> Event<To> {
        match self {
            Self::Slab(partition, slab) => Event::Slab(partition, block(slab)),
            Self::Sparse(slabs, ends) => Event::Sparse(slabs, ends),
            Self::Keyed(rows) => Event::Keyed(rows),
            Self::Finished(finished) => Event::Finished(finished),
            Self::Census(census) => Event::Census(census),
            Self::Early(snapshot) => Event::Early(snapshot),
            Self::Counters(counters) => Event::Counters(counters),
            Self::Severed(node, cause) => Event::Severed(node, cause),
        }
    }
}

impl Event {
    pub(crate) fn into_packet(self) -> Packet {
        let mut body = Vec::new();
        let header = self.map(|block| pack(block, &mut body));
        Packet { header: encode(&header).value, body: body.into() }
    }

    pub(crate) fn from_packet(packet: &Packet) -> Result<Self, Failure> {
        match decode::<Event<Outline>>(&packet.header)? {
            Event::Slab(partition, outline) => Ok(Self::Slab(partition, unpack(outline, &packet.body)?)),
            other => Ok(other.map(|_| unreachable!("only a slab has a block"))),
        }
    }
}

pub(crate) fn block_into_packet(block: ResultBlock) -> Packet {
    let mut body = Vec::new();
    let outline = pack(block, &mut body);
    Packet { header: encode(&outline).value, body: body.into() }
}

pub(crate) fn block_from_packet(packet: &Packet) -> Result<ResultBlock, Failure> {
    unpack(decode(&packet.header)?, &packet.body)
}

fn pack(ResultBlock { cells, columns }: ResultBlock, body: &mut Vec<u8>) -> Outline {
    *body = columns.iter().map(Values::bytes).collect::<Vec<_>>().concat();
    (cells, columns.iter().map(Values::lane).collect())
}

fn unpack((cells, lanes): Outline, mut body: &[u8]) -> Result<ResultBlock, Failure> {
    let column = |lane: Lane| {
        let bytes = take(&mut body, cells.cells() * lane.size())?;
        let mut column = Values::zeros(lane, cells.cells());
        column.bytes_mut().copy_from_slice(bytes);
        Ok(column)
    };
    let columns = lanes.into_iter().map(column).collect::<Result<_, Failure>>()?;
    Ok(ResultBlock { cells, columns })
}
