//! The reads of one task, each with what an index leaves of it.

use std::iter::{Peekable, empty};

use arrayjob_array::CellBox;
use arrayjob_index::{Access, Painting, Searcher};
use arrayjob_planner::Task;

use crate::attempt::Attempt;

/// An index is first asked about so many cells at once. To ask about each read takes longer than a rare value's answer.
const SPAN_CELLS: usize = 2 << 20;

type Queue<'a, T> = Peekable<Box<dyn Iterator<Item = T> + 'a>>;

/// One read, or several that need no file.
pub(crate) struct ReadRequest {
    pub(crate) task: usize,
    pub(crate) cells: CellBox,
    pub(super) access: Access,
    pub(crate) ends_task: bool,
}

impl ReadRequest {
    /// Whether an index has shown that some of its cells do not count.
    pub(crate) const fn skips_cells(&self) -> bool {
        !matches!(self.access, Access::Whole)
    }

    /// The boxes outside which no cell counts.
    pub(super) fn counted(&self) -> impl Iterator<Item = (&CellBox, Option<&Painting>)> {
        let (plain, painted) = self.parts();
        plain.iter().map(|cells| (cells, None)).chain(painted.iter().map(|(cells, painting)| (cells, Some(painting))))
    }

    /// Those that are read.
    pub(super) fn fetched(&self) -> impl Iterator<Item = &CellBox> {
        let (plain, painted) = self.parts();
        plain.iter().chain(painted.iter().flat_map(|(_, painting)| &painting.edges))
    }

    pub(super) fn copied_bytes(&self) -> usize {
        self.parts().1.iter().map(|(_, painting)| painting.copied_bytes()).sum()
    }

    fn parts(&self) -> (&[CellBox], &[(CellBox, Painting)]) {
        match &self.access {
            Access::Whole => (std::slice::from_ref(&self.cells), &[]),
            Access::Segments(boxes) => (boxes, &[]),
            Access::Painted(boxes) => (&[], boxes),
        }
    }
}

/// What is left of a task: some reads, and then some spans of them.
pub(super) struct ReadRequests<'a> {
    task: usize,
    reads: Queue<'a, CellBox>,
    spans: Queue<'a, Task>,
}

impl<'a> ReadRequests<'a> {
    pub(super) fn new(attempt: &'a Attempt, has_indexes: bool, task: usize) -> Self {
        if has_indexes && attempt.filters.of(task).is_none() {
            Self { task, reads: queue(empty()), spans: queue(attempt.orders.share.tasks[task].spans(SPAN_CELLS)) }
        } else {
            Self { task, reads: queue(attempt.filters.reads(&attempt.orders, task)), spans: queue(empty()) }
        }
    }

    pub(super) fn is_empty(&mut self) -> bool {
        self.reads.peek().is_none() && self.spans.peek().is_none()
    }

    pub(super) fn next(&mut self, searcher: &mut Option<Searcher>) -> Option<ReadRequest> {
        let (cells, access) = match self.reads.next() {
            Some(cells) => (cells.clone(), access(searcher, &cells)),
            None => self.enter_span(searcher)?,
        };
        Some(ReadRequest { task: self.task, cells, access, ends_task: self.is_empty() })
    }

    /// All of the next span, or failing that its first read.
    fn enter_span(&mut self, searcher: &mut Option<Searcher>) -> Option<(CellBox, Access)> {
        let span = self.spans.next()?;
        let cells = CellBox(span.0.iter().map(|strips| strips[0].start..strips[strips.len() - 1].end).collect());
        let largest = span.0.iter().filter_map(|strips| strips.iter().map(ExactSizeIterator::len).max()).product();
        if let Some(access) = (largest < cells.cells()).then(|| searcher.as_mut()?.shortcut(&cells, largest)).flatten()
        {
            return Some((cells, access));
        }
        self.reads = queue(Vec::from_iter(span.reads()).into_iter());
        self.reads.next().map(|cells| (cells.clone(), access(searcher, &cells)))
    }
}

fn access(searcher: &mut Option<Searcher>, cells: &CellBox) -> Access {
    searcher.as_mut().map_or(Access::Whole, |searcher| searcher.access(cells))
}

fn queue<'a, T>(items: impl Iterator<Item = T> + 'a) -> Queue<'a, T> {
    (Box::new(items) as Box<dyn Iterator<Item = T>>).peekable()
}
