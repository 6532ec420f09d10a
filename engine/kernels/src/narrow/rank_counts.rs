//! What a reader has seen of each series in one pass.

use arrayjob_array::vector::vectorized;
use arrayjob_array::{CellBox, DataType, Grouping, Transfer, Values, with_values};
use serde::{Deserialize, Serialize};

use super::bracket::{Bracket, Counts};
use super::members::Part;
use super::sample::Sample;
use super::word::{MISSING, word};
use super::{Narrowing, Pass, Step};
use crate::States;
use crate::holistic::{LANES, Ordered};

/// Cells that stay in the nearest cache while each bracket looks at them.
const STRIP: usize = 2048;

/// The findings of one pass over some of the cells.
#[derive(Debug, Serialize, Deserialize)]
pub struct RankCounts {
    pub(super) series: Vec<Seen>,
    /// The algebraic states, while cells are folded into them.
    #[serde(skip)]
    states: Option<States>,
    /// Their bytes, once the counts are settled.
    pub(super) folded: Vec<u8>,
}

/// The findings for one series.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Seen {
    pub(super) sample: Sample,
    pub(super) cells: u64,
    pub(super) missing: u64,
    /// The least and the greatest word, which bound the search after a miss.
    pub(super) extent: Bracket,
    pub(super) counts: Vec<Counts>,
}

impl RankCounts {
    /// The findings before any cell has been seen.
    pub fn new(narrowing: &Narrowing, pass: &Pass) -> Self {
        let seen = |series: usize| Seen {
            sample: Sample::default(),
            cells: 0,
            missing: 0,
            extent: Bracket { low: i64::MAX, high: MISSING },
            counts: match &pass.0 {
                Step::Sample { .. } => Vec::new(),
                Step::Count { brackets, cap, .. } => {
                    let possible = match narrowing.types[series % narrowing.types.len()] {
                        DataType::F32 => Bracket::of::<f32>(),
                        DataType::F64 => Bracket::of::<f64>(),
                        DataType::I64 => Bracket::of::<i64>(),
                    };
                    brackets[series].iter().map(|it| Counts::new(it.intersect(possible), *cap)).collect()
                }
            },
        };
        Self { series: (0..narrowing.series()).map(seen).collect(), states: None, folded: Vec::new() }
    }

    /// Adds a box of the grid, given the [arguments](Narrowing::arguments) at its cells.
    pub fn add(&mut self, narrowing: &Narrowing, pass: &Pass, cells: &CellBox, arguments: &[&Values]) {
        let (arguments, folded) = arguments.split_at(narrowing.arguments.len());
        if pass.folds() {
            self.fold(narrowing, cells, folded);
        }
        for (at, argument) in arguments.iter().enumerate() {
            with_values!(argument, values => self.add_argument(narrowing, pass, cells, at, values));
        }
    }

    fn add_argument<T: Ordered>(
        &mut self,
        narrowing: &Narrowing,
        pass: &Pass,
        cells: &CellBox,
        at: usize,
        values: &[T],
    ) {
        let (gathered, spare) = (&mut Vec::with_capacity(STRIP), &mut [T::NULL; STRIP]);
        narrowing.members.for_each(cells, |group, part| {
            let seen = &mut self.series[group * narrowing.arguments.len() + at];
            match pass.0 {
                Step::Sample { stride } => {
                    seen.sample.start_read();
                    part.for_each_run(&mut |run| seen.sample.add(&values[run], stride));
                }
                Step::Count { .. } if seen.counts.is_empty() => {}
                Step::Count { .. } => for_each_strip(values, part, gathered, |strip| seen.count(strip, spare)),
            }
        });
    }

    fn fold(&mut self, narrowing: &Narrowing, cells: &CellBox, arguments: &[&Values]) {
        let states = self.states.get_or_insert_with(|| narrowing.states(&self.folded));
        let (shape, grid) = (&cells.shape(), Vec::from_iter(narrowing.groupings.iter().map(Grouping::positions)));
        let transfer = Transfer {
            shape,
            source_shape: shape,
            source_corner: &vec![0; shape.len()],
            target_shape: &grid,
            target_corner: &Vec::from_iter(cells.0.iter().map(|along| along.start)),
        };
        narrowing.algebraic.fold(states, arguments, &transfer);
    }

    /// Puts the findings in their shortest form, in which they can be sent.
    pub fn settle(&mut self) {
        if let Some(states) = self.states.take() {
            self.folded = states.bytes().to_vec();
        }
        self.series.iter_mut().flat_map(|seen| &mut seen.counts).for_each(Counts::settle);
    }

    /// Adds the findings of the same pass over other cells.
    pub fn merge(&mut self, narrowing: &Narrowing, mut other: Self) {
        self.settle();
        other.settle();
        if !other.folded.is_empty() {
            let mut states = narrowing.states(&self.folded);
            narrowing.algebraic.merge(&mut states, &narrowing.states(&other.folded));
            self.folded = states.bytes().to_vec();
        }
        for (ours, theirs) in self.series.iter_mut().zip(other.series) {
            ours.sample.merge(theirs.sample);
            ours.cells += theirs.cells;
            ours.missing += theirs.missing;
            ours.extent.low = ours.extent.low.min(theirs.extent.low);
            ours.extent.high = ours.extent.high.max(theirs.extent.high);
            ours.counts.iter_mut().zip(theirs.counts).for_each(|(ours, theirs)| ours.merge(theirs));
        }
    }
}

impl Seen {
    fn count<T: Ordered>(&mut self, cells: &[T], spare: &mut [T]) {
        let (missing, extent) = vectorized(
            #[inline(always)]
            || survey(cells),
        );
        self.cells += cells.len() as u64;
        self.missing += u64::from(missing);
        self.extent = Bracket { low: self.extent.low.min(extent.low), high: self.extent.high.max(extent.high) };
        self.counts.iter_mut().for_each(|counts| counts.add(cells, spare));
    }
}

/// How many cells are missing, and the extent of the others. Its ends are the wrong way round if there are none.
#[inline(always)]
fn survey<T: Ordered>(cells: &[T]) -> (u32, Bracket) {
    // The compiler will not reorder comparisons of floats, so the types are spelled out.
    let (mut missing, mut least, mut greatest) = ([0; LANES], [T::GREATEST; LANES], [T::LEAST; LANES]);
    let (rows, rest) = cells.as_chunks::<LANES>();
    let last = std::array::from_fn(|data_type| rest.get(data_type).copied().unwrap_or(T::NULL));
    for rows in [rows, &[last]] {
        for row in rows {
            for (data_type, &cell) in row.iter().enumerate() {
                missing[data_type] += u32::from(cell.is_null());
                least[data_type] = if (cell < least[data_type]) & !cell.is_null() { cell } else { least[data_type] };
                greatest[data_type] = if cell > greatest[data_type] { cell } else { greatest[data_type] };
            }
        }
    }
    let (low, high) =
        (least.map(word).into_iter().fold(i64::MAX, i64::min), greatest.map(word).into_iter().fold(MISSING, i64::max));
    (missing.iter().sum::<u32>() - (LANES - rest.len()) as u32, Bracket { low, high })
}

/// Visits a group's cells, at most [`STRIP`] at a time. Short runs are first `gathered` in that empty buffer.
fn for_each_strip<T: Copy>(cells: &[T], part: &Part, gathered: &mut Vec<T>, mut visit: impl FnMut(&[T])) {
    part.for_each_run(&mut |run| {
        if run.len() >= STRIP / 2 {
            return cells[run].chunks(STRIP).for_each(&mut visit);
        }
        gathered.extend_from_slice(&cells[run]);
        if gathered.len() >= STRIP / 2 {
            visit(gathered);
            gathered.clear();
        }
    });
    if !gathered.is_empty() {
        visit(gathered);
        gathered.clear();
    }
}
