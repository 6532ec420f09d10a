//! Weighted set cover scheduling: which node runs each piece of work, and which replicas it reads.
//!
//! ```text
//! demands + sites
//!    │ choices   for each demand, the nodes where it moves least
//!    │ waking    few nodes that between them can run every demand, and more if the job is large
//!    ▼ balance   share the demands among those, then relieve the busiest
//! a node for each demand
//! ```
//!
//! The aims rank in that order. Work that can be local always is, however unevenly the blocks lie.
//!
//! A byte's costs are fixed, load is counted in stored bytes, and every node is taken to be as fast as any other.

mod balance;
mod choices;
#[cfg(test)]
mod tests;
mod waking;

use serde::{Deserialize, Serialize};

use self::choices::Choices;
use crate::{Distance, Node, Site};

/// How to choose among the nodes that hold a demand's bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Scheduling {
    /// By traffic, then by the number of nodes, then by load.
    #[default]
    SetCover,
    /// Any node that holds some of the bytes, by a fixed seed. The baseline to measure against.
    Random,
}

/// For each demand, the node that runs it: an index into `sites`, which must not be empty.
///
/// A demand is work that must stay on one node, as a list of (bytes, the nodes that hold them). Bytes with no holders
/// cost the same everywhere. Demands are placed with no regard to their neighbours.
pub fn assign<D, H>(demands: &[D], sites: &[Site], scheduling: Scheduling) -> Vec<Node>
where
    D: AsRef<[(u64, H)]>,
    H: AsRef<[Node]>,
{
    match scheduling {
        Scheduling::SetCover => {
            let choices = Choices::new(demands, sites);
            balance::share(&choices, &waking::choose(&choices, sites.len()))
        }
        Scheduling::Random => {
            let mut random = fastrand::Rng::with_seed(0);
            let any_holder = |demand: &D| {
                let holders = || demand.as_ref().iter().flat_map(|(_, holders)| holders.as_ref());
                let drawn = random.usize(..holders().count().max(1));
                holders().nth(drawn).copied().unwrap_or_else(|| random.usize(..sites.len()))
            };
            demands.iter().map(any_holder).collect()
        }
    }
}

/// How far `reader` is from `holder`. A node that `sites` lacks is as far as can be.
pub fn distance(reader: Node, holder: Node, sites: &[Site]) -> Distance {
    match (sites.get(reader), sites.get(holder)) {
        _ if reader == holder => Distance::Node,
        (Some(here), Some(there)) => here.distance(there),
        _ => Distance::Beyond,
    }
}

/// `holders` in the order in which `reader` should try them.
pub fn nearest(reader: Node, holders: &[Node], sites: &[Site]) -> Vec<Node> {
    let mut order = holders.to_vec();
    // Ties go round the ring from the reader, so that different readers call on different replicas.
    order.sort_by_key(|&holder| (distance(reader, holder, sites), holder.wrapping_sub(reader)));
    order
}
