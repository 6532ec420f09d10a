//! What a run tells of its progress, and of the version that it leaves.

use std::sync::OnceLock;

use arrayjob_array::{Warning, Warnings};
use arrayjob_coordinator::Link;
use arrayjob_crds::{ArrayDatasetStatus, IndexStatus, NodeSummary};
use arrayjob_store::Catalogue;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::membership::Membership;

/// Keeps a dataset's status up to date.
pub(crate) struct Status<'a> {
    sender: &'a watch::Sender<ArrayDatasetStatus>,
    /// The bytes that were in the store before any were copied, and those that there will be.
    goal: OnceLock<(u64, u64)>,
    warnings: Mutex<Warnings>,
}

impl<'a> Status<'a> {
    pub(crate) fn start(sender: &'a watch::Sender<ArrayDatasetStatus>) -> Self {
        sender.send_modify(|status| (status.progress, status.copied_bytes) = (Some(0), 0));
        Self { sender, goal: OnceLock::new(), warnings: Mutex::default() }
    }

    pub(crate) fn warn(&self, warnings: impl IntoIterator<Item = Warning>) {
        let mut all = self.warnings.lock();
        all.extend(warnings);
        self.sender.send_modify(|status| status.warnings = all.lines());
    }

    /// Says how many of the bytes that the store should have are there already.
    pub(crate) fn expect(&self, present: u64, total: u64) {
        self.goal.get_or_init(|| (present, total));
        self.copied(0);
    }

    pub(crate) fn copied(&self, bytes: u64) {
        let (present, total) = self.goal.get().copied().unwrap_or_default();
        self.sender.send_modify(|status| {
            status.copied_bytes += bytes;
            // The commit is still to come.
            status.progress = Some(((present + status.copied_bytes) * 100 / total.max(1)).min(99) as u8);
        });
    }

    pub(crate) fn indexing(&self, index: IndexStatus) {
        self.sender.send_modify(|status| status.index = Some(index));
    }

    pub(crate) fn finish(&self, summary: ArrayDatasetStatus) {
        self.sender.send_modify(|status| {
            let (copied_bytes, warnings) = (status.copied_bytes, status.warnings.clone());
            status.absorb_version(&ArrayDatasetStatus { progress: Some(100), copied_bytes, warnings, ..summary });
        });
    }
}

/// A version's sizes. A member goes by the name of the node that has it now.
pub(crate) fn summary(catalogue: &Catalogue, membership: &Membership, links: &[Link]) -> ArrayDatasetStatus {
    let node = |participant: usize| {
        let participant = &membership.participants[participant];
        let name = participant.link.map_or(&*participant.member.name, |link| links[link].node()).to_owned();
        NodeSummary { name, blocks: 0, bytes: 0 }
    };
    let mut summary = ArrayDatasetStatus {
        version: Some(catalogue.version),
        files: catalogue.files.len() as u64,
        source_bytes: catalogue.files.iter().map(|file| file.size).sum(),
        nodes: membership.members_of(catalogue).into_iter().map(node).collect(),
        ..ArrayDatasetStatus::default()
    };
    for block in catalogue.blocks() {
        summary.blocks += 1;
        for &holder in block.holders {
            summary.nodes[holder].blocks += 1;
            summary.nodes[holder].bytes += block.bytes.end - block.bytes.start;
        }
    }
    summary.stored_bytes = summary.nodes.iter().map(|node| node.bytes).sum();
    summary
}
