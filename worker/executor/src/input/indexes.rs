//! The indexes that one node has of a stage's variables.

use std::collections::HashSet;
use std::sync::Arc;

use arrayjob_array::Piece;
use arrayjob_index::{Index, IndexError, Indexes, Method, Searcher, Selector, Subject};
use arrayjob_planner::Task;
use arrayjob_protocol::{AttemptPlan, FileKey, Orders};
use arrayjob_query::Operand;
use parking_lot::Mutex;

use crate::files::Files;

/// Beyond one for each operand, so many indexes stay open, with directories of so many blocks in all.
const MOST_OPEN: usize = 64;
const MOST_BLOCKS: usize = 1 << 17;
/// To skip a cell takes about this part of what it takes to read it, as 1/n.
const SKIPPING_SHARE: u64 = 64;

/// An operand, and one of its pieces.
type Key = (usize, usize);

pub(super) struct StageIndexes {
    plan: Arc<AttemptPlan>,
    files: Arc<Files>,
    selector: Selector,
    method: Method,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The oldest first.
    open: Vec<(Key, Arc<Index>)>,
    /// Those that have no index, or none to be trusted.
    scanned: HashSet<Key>,
}

impl StageIndexes {
    /// None unless the stage has a use for indexes, and this node has one.
    pub(super) fn new(plan: &Arc<AttemptPlan>, files: Arc<Files>) -> Option<Self> {
        let (method, selector) = (plan.physical.settings.index_reads?, Selector::new(plan.stage())?);
        let indexes = Self { plan: plan.clone(), files, selector, method, state: Mutex::default() };
        let has_any = |operand: usize| {
            let mut pieces = (0..).take_while(|&piece| indexes.subject((operand, piece)).is_some());
            pieces.any(|piece| indexes.index(operand, piece).is_some())
        };
        indexes.selector.operands().into_iter().any(has_any).then_some(indexes)
    }

    pub(super) fn may_use_tails(&self) -> bool {
        self.selector.may_use_tails()
    }

    /// One for each thread.
    pub(super) fn searcher(&self) -> Searcher<'_> {
        Searcher::new(self.plan.stage(), &self.plan.tables, &self.selector, self, self.method)
    }

    /// A piece, with its file and its variable's name.
    fn subject(&self, (operand, piece): Key) -> Option<(&Piece, &FileKey, &str)> {
        let Operand::Stored { table, variable, .. } = self.plan.stage().operands[operand] else { return None };
        let piece = self.plan.mosaic(table, variable).pieces.get(piece)?;
        Some((piece, &self.plan.files[table][piece.file].key, &self.plan.tables[table].variables[variable].name))
    }

    fn open(&self, key: Key) -> Result<Option<Index>, IndexError> {
        let Some((piece, file, variable)) = self.subject(key) else { return Ok(None) };
        let Some(home) = self.files.index_home(file) else { return Ok(None) };
        let subject = Subject { stamp: home.stamp, piece, data_type: self.plan.stage().operands[key.0].data_type() };
        home.open(variable).map_err(IndexError::Unreadable)?.map(|file| Index::open(file, subject)).transpose()
    }

    fn warn(&self, key: Key, error: &IndexError) {
        self.subject(key).inspect(|(_, file, variable)| self.files.warn_of_index(file, variable, error));
    }
}

impl Indexes for StageIndexes {
    fn index(&self, operand: usize, piece: usize) -> Option<Arc<Index>> {
        let (key, State { open, scanned }) = ((operand, piece), &mut *self.state.lock());
        if scanned.contains(&key) {
            return None;
        }
        if let Some((_, index)) = open.iter().rfind(|(other, _)| *other == key) {
            return Some(index.clone());
        }
        let Some(index) = self.open(key).inspect_err(|error| self.warn(key, error)).ok().flatten().map(Arc::new) else {
            scanned.insert(key);
            return None;
        };
        open.push((key, index.clone()));
        let blocks = |open: &[(Key, Arc<Index>)]| open.iter().map(|(_, it)| it.blocking().blocks()).sum::<usize>();
        while open.len() > self.plan.stage().operands.len() && (open.len() > MOST_OPEN || blocks(open) > MOST_BLOCKS) {
            open.remove(0);
        }
        Some(index)
    }

    fn distrust(&self, operand: usize, piece: usize, error: &IndexError) {
        self.state.lock().scanned.insert((operand, piece));
        self.warn((operand, piece), error);
    }
}

/// What each task of the share will cost, in cells that are read. None if this node has no index that tells.
pub(crate) fn weigh(orders: &Orders, files: Arc<Files>) -> Option<Vec<u64>> {
    let indexes = StageIndexes::new(&orders.plan, files)?;
    let mut searcher = indexes.searcher();
    let weight = |task: &Task| {
        let read: u64 = task.reads().map(|cells| searcher.matches(&cells).unwrap_or(cells.cells() as u64)).sum();
        read + task.cells() / SKIPPING_SHARE
    };
    Some(orders.share.tasks.iter().map(weight).collect())
}
