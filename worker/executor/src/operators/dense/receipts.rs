//! What an open partition has had from each of the other workers, in case one of them is lost.

use arrayjob_planner::Node;

/// One for each sender.
#[derive(Default)]
pub(super) struct Receipts(Vec<(Node, Receipt)>);

#[derive(Clone, Copy, Default)]
pub(super) struct Receipt {
    /// Counted once for each held argument.
    pub(super) held_cells: u64,
    pub(super) folded: Folded,
}

/// How much of a sender's part is in the partition's states.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Folded {
    #[default]
    Nothing,
    Some,
    All,
}

impl Receipts {
    pub(super) fn add_held(&mut self, from: Node, cells: u64) {
        self.entry(from).held_cells += cells;
    }

    pub(super) fn add_folded(&mut self, from: Node, is_all: bool) {
        self.entry(from).folded = if is_all { Folded::All } else { Folded::Some };
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Node, Receipt)> {
        self.0.iter().copied()
    }

    fn entry(&mut self, from: Node) -> &mut Receipt {
        let at = self.0.binary_search_by_key(&from, |&(node, _)| node).unwrap_or_else(|at| {
            self.0.insert(at, (from, Receipt::default()));
            at
        });
        &mut self.0[at].1
    }
}
