//! The aggregates of a query: what they keep of a partition, and how it is folded, merged and finished.

mod arrange;
mod running;
mod stencil;
mod whole;

use arrayjob_array::vector::Level;
use arrayjob_array::{DataType, Expr, Grouping, Transfer, Values};

use crate::functions::{Aggregate, Finish};
use crate::holistic::{self, Answers, Wanted};
use crate::runs::Merged;
use crate::states::tail::Tail;
use crate::states::{Atoms, Loops, Route, Routing, Spare, Totals};
use crate::{KernelError, Scratch, States};
pub use running::{Row, Running};

/// How to compute a list of aggregates over any partition.
#[derive(Clone, Debug)]
pub struct Reduction {
    level: Level,
    arguments: Vec<Expr>,
    held: Vec<(usize, DataType)>,
    /// What is asked of each held argument.
    wanted: Vec<Wanted>,
    /// Some arguments, and the kind of state that they are folded into.
    folds: Vec<(Vec<usize>, Loops)>,
    /// These stand in for arguments that would otherwise be held.
    tails: Vec<Tail>,
    outputs: Vec<Output>,
    /// Whether every argument is held, and folded only when its partition is finished.
    is_deferred: bool,
}

/// Where an aggregate's column comes from.
#[derive(Clone, Debug)]
enum Output {
    Cell {
        held: usize,
    },
    Quantile {
        held: usize,
        index: usize,
    },
    Tail {
        tail: usize,
        index: usize,
    },
    Sorted {
        held: usize,
        index: usize,
    },
    /// An aggregate that a query has defined finishes by itself.
    Folded {
        fold: usize,
        data_type: DataType,
        finish: Option<Finish>,
    },
    Whole {
        held: Vec<usize>,
        aggregate: Aggregate,
    },
}

impl Reduction {
    /// The distinct expressions to evaluate at each cell.
    pub fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    /// The [arguments](Self::arguments) whose every cell [`finish`](Self::finish) needs, and their types.
    pub fn held(&self) -> &[(usize, DataType)] {
        &self.held
    }

    /// Whether any aggregate is folded into [`States`] as its cells arrive.
    pub fn has_states(&self) -> bool {
        self.folds_cells() && !self.is_deferred
    }

    /// Whether some quantiles come from the cells near an end, which are among those states.
    pub fn has_tails(&self) -> bool {
        !self.tails.is_empty()
    }

    /// The size of one group's states. Along an axis whose groups overlap, there can be a state for each position.
    pub fn state_bytes(&self) -> usize {
        self.algebraic_bytes() + self.tails.iter().map(Tail::state_bytes).sum::<usize>()
    }

    /// The most that they take when they are [packed](States::pack), after so many cells.
    pub fn packed_bytes(&self, cells: usize) -> usize {
        self.algebraic_bytes() + self.tails.iter().map(|tail| tail.packed_bytes(cells)).sum::<usize>()
    }

    fn algebraic_bytes(&self) -> usize {
        self.kinds().map(Loops::planes).sum::<usize>() * size_of::<u64>()
    }

    /// What [`finish`](Self::finish) takes for each state, beside the state itself, to combine overlapping groups.
    pub fn combining_bytes(&self, groupings: &[Grouping]) -> usize {
        if groupings.iter().all(|grouping| Atoms::new(grouping).are_groups(grouping)) {
            return 0;
        }
        // One fold at a time has its totals, those of the axis before, and a few windows.
        4 * self.kinds().map(Loops::planes).max().unwrap_or(0) * size_of::<u64>()
    }

    /// The [arguments](Self::arguments) that [`fold`](Self::fold) reads.
    pub fn folded(&self) -> Vec<usize> {
        let is_folded = |argument: &usize| {
            self.folds.iter().any(|(taken, _)| taken.contains(argument))
                || self.tails.iter().any(|tail| tail.argument == *argument)
        };
        (0..self.arguments.len()).filter(is_folded).collect()
    }

    /// A fold whose first word is not zero once it has had a cell with a value, and the argument that has that value.
    pub(crate) fn counter(&self) -> Option<(usize, usize)> {
        self.folds.iter().position(|(_, kind)| kind.counts()).map(|fold| (fold, self.folds[fold].0[0]))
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
        states.reset_tails(self.level, &self.tails);
    }

    /// Adds a box of cells, which `transfer` places in the evaluated `arguments` and in the footprint.
    pub fn fold(&self, states: &mut States, arguments: &[&Values], transfer: &Transfer) {
        if !self.folds_cells() || transfer.shape.contains(&0) {
            return;
        }
        let route = Route::new(states, transfer);
        self.add(states, arguments, Routing::Dense(&route));
        states.fold_tails(arguments, &route);
    }

    /// Adds the run of cells between each two `edges` to the state that `rows` picks for it, if there is such a state.
    pub(crate) fn scatter(&self, states: &mut States, arguments: &[&Values], rows: &[u32], edges: &[usize]) {
        self.add(states, arguments, Routing::Keyed { rows, edges });
    }

    fn add(&self, states: &mut States, arguments: &[&Values], routing: Routing) {
        for (fold, (taken, _)) in self.folds.iter().enumerate() {
            let taken: Vec<_> = taken.iter().map(|&argument| arguments[argument]).collect();
            states.fold(self.level, fold, &taken, routing);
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
        assert_eq!(held.len(), self.held.len(), "every held argument must be given");
        let select = |(cells, wanted)| holistic::answers(self.level, groupings, cells, wanted, scratch);
        self.columns(groupings, states, held, held.iter().zip(&self.wanted).map(select).collect())
    }

    /// Whether the held cells may come in any order, and so from [runs](crate::runs).
    pub fn can_merge_runs(&self) -> bool {
        !self.is_deferred
            && !self.outputs.iter().any(|output| matches!(output, Output::Cell { .. } | Output::Whole { .. }))
    }

    /// For each of [`held`](Self::held), answers to which no group has yet been added.
    pub fn merged(&self) -> Vec<Merged> {
        self.held.iter().zip(&self.wanted).map(|(&(_, data_type), wanted)| Merged::new(data_type, wanted)).collect()
    }

    /// As [`finish`](Self::finish), once every group has been added to each of [`merged`](Self::merged).
    ///
    /// # Errors
    /// If a sum of integers overflows.
    pub fn finish_merged(
        &self,
        groupings: &[Grouping],
        states: Option<&States>,
        merged: Vec<Merged>,
    ) -> Result<Vec<Values>, KernelError> {
        assert!(self.can_merge_runs(), "sorted cells have lost their places");
        self.columns(groupings, states, &[], merged.into_iter().map(|merged| merged.answers).collect())
    }

    fn columns(
        &self,
        groupings: &[Grouping],
        states: Option<&States>,
        held: &[Values],
        mut answers: Vec<Answers>,
    ) -> Result<Vec<Values>, KernelError> {
        let mut own = None;
        let states = self.has_states().then(|| states.unwrap_or_else(|| own.insert(self.states(groupings))));
        let mut folded = match states {
            Some(states) => self.folded_columns(groupings, states, &mut Default::default())?,
            None => self.stencil(groupings, held, &mut |_, columns| Ok(columns))?,
        }
        .into_iter();
        let mut tails = states.map_or_else(Vec::new, |states| states.tail_quantiles(groupings));
        let mut sorted: Vec<Vec<Values>> = answers
            .iter_mut()
            .map(|answers| answers.sorted.drain(..).map(|column| column.finish()).collect())
            .collect();
        let column = |output: &Output| {
            Ok(match *output {
                Output::Whole { held: ref taken, ref aggregate } => {
                    whole::column(aggregate, groupings, &Vec::from_iter(taken.iter().map(|&at| &held[at])))?
                }
                Output::Cell { held: at } => holistic::cells(groupings, &held[at]),
                Output::Quantile { held, index } => Values::F64(std::mem::take(&mut answers[held].quantiles[index])),
                Output::Tail { tail, index } => Values::F64(std::mem::take(&mut tails[tail][index])),
                Output::Sorted { held, index } => {
                    std::mem::replace(&mut sorted[held][index], Values::empty(DataType::F64))
                }
                Output::Folded { .. } => folded.next().expect("each folded aggregate has a column"),
            })
        };
        self.outputs.iter().map(column).collect()
    }

    /// A column for each aggregate that is folded.
    fn folded_columns(
        &self,
        groupings: &[Grouping],
        states: &States,
        spare: &mut Spare,
    ) -> Result<Vec<Values>, KernelError> {
        let mut columns = vec![None; self.outputs.len()];
        for at in 0..self.folds.len() {
            let words = states.totals(self.level, at, groupings, spare);
            for (output, column) in self.outputs.iter().zip(&mut columns) {
                if matches!(*output, Output::Folded { fold, .. } if fold == at) {
                    *column = Some(self.results(output, words)?);
                }
            }
        }
        Ok(columns.into_iter().flatten().collect())
    }

    /// The column of a folded aggregate, from the planes of its finished states.
    fn results(&self, output: &Output, words: &[u64]) -> Result<Values, KernelError> {
        let &Output::Folded { fold, data_type, finish } = output else { unreachable!("only a fold has states") };
        match &self.folds[fold].1 {
            Loops::BuiltIn(kind) => {
                finish.expect("it is built in")(Totals { level: self.level, kind, words, data_type })
            }
            Loops::Defined(compiled) => Ok(compiled.results(words)),
        }
    }

    fn folds_cells(&self) -> bool {
        !self.folds.is_empty() || !self.tails.is_empty()
    }

    fn kinds(&self) -> impl Iterator<Item = &Loops> {
        self.folds.iter().map(|(_, kind)| kind)
    }
}
