//! The aggregates of a query, arranged so that they share arguments, states and selections.

use arrayjob_array::vector::Level;
use arrayjob_array::{Aggregate, Expr, Grouping, Lane, Transfer, Values};

use crate::holistic::{self, Quantile};
use crate::states::{Kind, Route, Statistic};
use crate::{KernelError, Scratch, States};

/// How to compute a list of aggregates over any partition.
#[derive(Clone, Debug)]
pub struct Reduction {
    level: Level,
    arguments: Vec<Expr>,
    held: Vec<(usize, Lane)>,
    /// What is asked of each held argument.
    quantiles: Vec<Vec<Quantile>>,
    /// An argument and the kind of state that it is folded into.
    folds: Vec<(usize, Kind)>,
    outputs: Vec<Output>,
}

/// Where an aggregate's column comes from.
#[derive(Clone, Copy, Debug)]
enum Output {
    Cell { held: usize },
    Quantile { held: usize, index: usize },
    Folded { fold: usize, statistic: Statistic },
}

impl Reduction {
    /// Plans `aggregates` over columns of these lanes.
    pub fn new(aggregates: &[Aggregate], inputs: &[Lane]) -> Self {
        Self::at(Level::current(), aggregates, inputs)
    }

    pub(crate) fn at(level: Level, aggregates: &[Aggregate], inputs: &[Lane]) -> Self {
        let mut reduction =
            Self { level, arguments: vec![], held: vec![], quantiles: vec![], folds: vec![], outputs: vec![] };
        // Counts are planned last, so that they can use a state that another aggregate needs anyway.
        let mut order: Vec<_> = aggregates.iter().enumerate().collect();
        order.sort_by_key(|(_, aggregate)| matches!(aggregate, Aggregate::Count(_)));
        let mut outputs: Vec<_> = order.into_iter().map(|(at, each)| (at, reduction.plan(each, inputs))).collect();
        outputs.sort_by_key(|&(at, _)| at);
        reduction.outputs = outputs.into_iter().map(|(_, output)| output).collect();
        reduction
    }

    fn plan(&mut self, aggregate: &Aggregate, inputs: &[Lane]) -> Output {
        let (of, statistic) = match *aggregate {
            Aggregate::Cell(ref of) => return Output::Cell { held: self.hold(of, inputs) },
            Aggregate::Quantile { ref of, q, method } => {
                let held = self.hold(of, inputs);
                self.quantiles[held].push(Quantile { q, method });
                return Output::Quantile { held, index: self.quantiles[held].len() - 1 };
            }
            Aggregate::Count(ref of) => (of, Statistic::Count),
            Aggregate::Sum(ref of) => (of, Statistic::Sum),
            Aggregate::Mean(ref of) => (of, Statistic::Mean),
            Aggregate::Min(ref of) => (of, Statistic::Min(of.lane(inputs))),
            Aggregate::Max(ref of) => (of, Statistic::Max(of.lane(inputs))),
            Aggregate::Variance { ref of, sample, root } => (of, Statistic::Variance { sample, root }),
            _ => unreachable!("no query builds this yet"),
        };
        let argument = intern(&mut self.arguments, of);
        let shared = self.folds.iter().position(|&(other, kind)| other == argument && kind.counts());
        let fold = match shared {
            Some(fold) if statistic == Statistic::Count => fold,
            _ => intern(&mut self.folds, &(argument, statistic.kind(of.lane(inputs)))),
        };
        Output::Folded { fold, statistic }
    }

    fn hold(&mut self, of: &Expr, inputs: &[Lane]) -> usize {
        let argument = intern(&mut self.arguments, of);
        let held = intern(&mut self.held, &(argument, of.lane(inputs)));
        self.quantiles.resize(self.held.len(), Vec::new());
        held
    }

    /// The distinct expressions to evaluate at each cell.
    pub fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    /// The [arguments](Self::arguments) whose every cell [`finish`](Self::finish) needs, and their lanes.
    pub fn held(&self) -> &[(usize, Lane)] {
        &self.held
    }

    /// Whether any aggregate is folded into [`States`].
    pub fn has_states(&self) -> bool {
        !self.folds.is_empty()
    }

    /// The size of one group's states. Along an axis whose groups overlap, there can be a state for each position.
    pub fn state_bytes(&self) -> usize {
        self.kinds().map(Kind::planes).sum::<usize>() * size_of::<u64>()
    }

    /// The states of a partition that has seen no cell.
    pub fn states(&self, groupings: &[Grouping]) -> States {
        let mut states = States::default();
        self.reset(&mut states, groupings);
        states
    }

    /// As [`states`](Self::states), in the memory of states that have served.
    pub fn reset(&self, states: &mut States, groupings: &[Grouping]) {
        states.reset(self.level, self.kinds(), groupings);
    }

    /// Adds a box of cells, which `transfer` places in the evaluated `arguments` and in the footprint.
    pub fn fold(&self, states: &mut States, arguments: &[&Values], transfer: &Transfer) {
        if !self.has_states() || transfer.shape.contains(&0) {
            return;
        }
        let route = Route::new(states, transfer);
        for (fold, &(argument, _)) in self.folds.iter().enumerate() {
            states.fold(self.level, fold, arguments[argument], &route);
        }
    }

    /// Adds the cells that `other`, of the same partition, has seen.
    pub fn merge(&self, states: &mut States, other: &States) {
        states.merge(self.level, other);
    }

    /// One column for each aggregate, row-major over the groups. `held` has the footprint's cells for each of
    /// [`held`](Self::held). No `states` is the same as states that have seen no cell.
    ///
    /// # Errors
    /// If a sum of integers overflows.
    pub fn finish(
        &self,
        groupings: &[Grouping],
        states: Option<&States>,
        held: &[Values],
        scratch: &mut Scratch,
    ) -> Result<Vec<Values>, KernelError> {
        let mut blank = None;
        let states =
            if self.has_states() { states.or_else(|| Some(blank.insert(self.states(groupings)))) } else { None };
        let totals = states.map_or_else(Vec::new, |states| states.totals(groupings));
        assert_eq!(held.len(), self.held.len(), "every held argument must be given");
        let select = |(cells, wanted): (_, &Vec<_>)| holistic::quantiles(self.level, groupings, cells, wanted, scratch);
        let mut quantiles: Vec<_> = held.iter().zip(&self.quantiles).map(select).collect();
        let column = |output: &Output| match *output {
            Output::Cell { held: at } => Ok(holistic::cells(groupings, &held[at])),
            Output::Quantile { held, index } => Ok(Values::F64(std::mem::take(&mut quantiles[held][index]))),
            Output::Folded { fold, statistic } => statistic.column(self.level, self.folds[fold].1, &totals[fold]),
        };
        self.outputs.iter().map(column).collect()
    }

    fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.folds.iter().map(|&(_, kind)| kind)
    }
}

/// The index of `item` in `list`, to which it is added if it is new.
fn intern<T: Clone + PartialEq>(list: &mut Vec<T>, item: &T) -> usize {
    list.iter().position(|other| other == item).unwrap_or_else(|| {
        list.push(item.clone());
        list.len() - 1
    })
}
