//! An aggregate that takes a row of cells at a time, one for each series, and has a result after any row.

use arrayjob_array::{Cell, DataType, Expr, Values};

use super::Reduction;
use crate::KernelError;
use crate::functions::{Aggregate, Detail, Kernel};
use crate::states::{Loops, Route, Routing};

/// An aggregate that is algebraic or sequential. A state is the words of some series, which its caller keeps.
#[derive(Debug)]
pub struct Running {
    aggregate: Aggregate,
    /// There is none for a spell.
    reduction: Option<Reduction>,
    route: Route,
}

/// The next cell of every series.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// Where those start in the arguments.
    pub start: usize,
    /// Their position along the order.
    pub position: usize,
    /// Whether positions fall.
    pub is_reversed: bool,
    /// Whether they follow the cells before with no gap.
    pub continues: bool,
}

impl Running {
    /// Plans an aggregate over columns of these types.
    pub fn new(aggregate: &Aggregate, inputs: &[DataType]) -> Self {
        let is_folded = !matches!(aggregate.function.kernel, Kernel::Spell(_));
        let reduction = is_folded.then(|| Reduction::new(std::slice::from_ref(aggregate), inputs));
        Self { aggregate: aggregate.clone(), reduction, route: Route::of_row(0) }
    }

    /// The expressions to evaluate at each cell.
    pub fn arguments(&self) -> &[Expr] {
        self.reduction.as_ref().map_or(&self.aggregate.arguments, Reduction::arguments)
    }

    /// The words in the state of one series.
    pub fn words(&self) -> usize {
        self.reduction.as_ref().map_or(1, |reduction| reduction.folds[0].1.planes())
    }

    /// The state of so many series before their first cells.
    pub fn start(&self, series: usize) -> Vec<u64> {
        let mut state = vec![0; series * self.words()];
        match &self.reduction {
            Some(reduction) => reduction.folds[0].1.clear(reduction.level, &mut state),
            None => crate::functions::Spell::start(&mut state),
        }
        state
    }

    /// Takes a row of the evaluated [arguments](Self::arguments).
    pub fn step(&mut self, state: &mut [u64], arguments: &[&Values], row: Row) {
        let series = state.len() / self.words();
        if let Kernel::Spell(spell) = self.aggregate.function.kernel {
            let (least, position) =
                (self.aggregate.constants.first().map_or(1, |&least| least as i32), row.position as i32);
            let start = if row.is_reversed { position.saturating_add(least - 1) } else { position - (least - 1) };
            return spell.step(state, &i64::of(arguments[0])[row.start..][..series], row.continues, least, start);
        }
        let reduction = self.reduction.as_ref().expect("all but spells are folded");
        let (taken, loops) = &reduction.folds[0];
        let arguments = Vec::from_iter(taken.iter().map(|&argument| arguments[argument]));
        if let Loops::Defined(compiled) = loops {
            return compiled.step(state, 0..series, &arguments, &[row.start]);
        }
        if self.route.len != series {
            self.route = Route::of_row(series);
        }
        self.route.move_row(row.start);
        loops.add(reduction.level, state, Routing::Dense(&self.route), &arguments);
    }

    /// The aggregate of each series so far.
    ///
    /// # Errors
    /// If a sum of integers overflows.
    pub fn results(&self, state: &[u64]) -> Result<Values, KernelError> {
        match (&self.reduction, self.aggregate.function.kernel, self.aggregate.detail.as_deref()) {
            (Some(reduction), ..) => reduction.results(&reduction.outputs[0], state),
            (_, Kernel::Spell(spell), Some(Detail::Coordinate(values))) => Ok(spell.results(state, Some(values))),
            (_, Kernel::Spell(spell), _) => Ok(spell.results(state, None)),
            _ => unreachable!("all but spells are folded"),
        }
    }
}
