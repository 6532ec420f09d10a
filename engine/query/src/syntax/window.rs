//! Calls of window functions.

use arrayjob_kernels::functions::AggregateFunction;

use super::{Call, Name, Term};

/// A call whose value at a cell comes from other cells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Over {
    /// The function's name as written, in lower case.
    pub name: String,
    pub function: Windowed,
    pub partitions: Vec<Term>,
    pub order: Option<Order>,
    pub frame: Frame,
}

/// `ORDER BY` in a call or a window.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Order {
    pub term: Term,
    pub descending: bool,
}

/// The first and the last position of a window, counted from its cell along the order. None is unbounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Frame {
    pub start: Option<i64>,
    pub end: Option<i64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Windowed {
    Aggregate(Call),
    /// `first_value` or `last_value`: as the call of `first` or `last`, but a missing cell is not passed over.
    End(Call),
    Shift(Shift),
    Rank(&'static AggregateFunction),
    RunLength(Term),
    Exceeds(Exceedance),
}

/// `lag` or `lead`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shift {
    pub value: Term,
    /// At least 1.
    pub offset: usize,
    pub default: Option<Term>,
    pub is_lead: bool,
    pub ignores_nulls: bool,
}

/// `exceeds` or `falls_below`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Exceedance {
    pub value: Term,
    pub q: f64,
    /// The first and the last year, as dates.
    pub base: [Name; 2],
    pub days: usize,
    pub is_below: bool,
    pub resamples: bool,
}

impl Over {
    /// What the function takes at each cell.
    pub(crate) fn arguments(&self) -> Vec<&Term> {
        match &self.function {
            Windowed::Aggregate(call) | Windowed::End(call) => call.terms().collect(),
            Windowed::Shift(shift) => [&shift.value].into_iter().chain(&shift.default).collect(),
            Windowed::RunLength(value) | Windowed::Exceeds(Exceedance { value, .. }) => vec![value],
            Windowed::Rank(_) => Vec::new(),
        }
    }

    pub(super) fn terms(&self) -> Vec<&Term> {
        self.arguments().into_iter().chain(self.order.iter().map(|order| &order.term)).chain(&self.partitions).collect()
    }

    pub(super) fn terms_mut(&mut self) -> Vec<&mut Term> {
        let arguments: Vec<&mut Term> = match &mut self.function {
            Windowed::Aggregate(call) | Windowed::End(call) => call.terms_mut().collect(),
            Windowed::Shift(shift) => [&mut shift.value].into_iter().chain(&mut shift.default).collect(),
            Windowed::RunLength(value) | Windowed::Exceeds(Exceedance { value, .. }) => vec![value],
            Windowed::Rank(_) => Vec::new(),
        };
        arguments
            .into_iter()
            .chain(self.order.iter_mut().map(|order| &mut order.term))
            .chain(&mut self.partitions)
            .collect()
    }

    pub(super) fn is_condition(&self) -> bool {
        match &self.function {
            Windowed::Aggregate(call) | Windowed::End(call) => call.is_condition(),
            Windowed::Shift(_) => self.arguments().into_iter().all(Term::is_condition),
            _ => false,
        }
    }
}
