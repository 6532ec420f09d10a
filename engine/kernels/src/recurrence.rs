//! Aggregates that a query defines, as expressions over a state. They run as vector programs, a state in each lane.

use std::cell::RefCell;
use std::ops::Range;

use arrayjob_array::{Cell, DataType, Expr, Values};
use serde::{Deserialize, Serialize};

use crate::program::{Program, Registers};

/// So many states are updated at once. With a few columns for each, they stay in a core's cache.
pub(crate) const LANES: usize = 2048;

/// Initialise, step, merge and finish. A state has a variable for each entry of `initial`, which is a float64 or an
/// int64. Those are the first inputs of every expression. None of them does integer arithmetic, so none can fail.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recurrence {
    /// Literals.
    pub initial: Vec<Expr>,
    /// The next state. The arguments are the further inputs.
    pub step: Vec<Expr>,
    /// The state of the cells of two states. The other's variables are the further inputs.
    pub merge: Option<Vec<Expr>>,
    /// What a state gives.
    pub result: Expr,
}

impl Recurrence {
    fn types(&self) -> Vec<DataType> {
        self.initial.iter().map(|literal| literal.data_type(&[])).collect()
    }

    pub(crate) fn data_type(&self) -> DataType {
        self.result.data_type(&self.types())
    }

    /// Whether merging gives what stepping does, in any order, for some cells with so many real arguments. If it does
    /// not, a result would depend on how the files are cut.
    pub fn merges_as_it_steps(&self, arguments: usize) -> bool {
        const CELLS: [f64; 9] = [3.0, 0.5, 280.0, 7.0, 1.25, 310.0, 2.0, 12.0, 0.75];
        let compiled = Compiled::new(self, &vec![DataType::F64; arguments]);
        let state_of = |cells: &[f64]| {
            let mut words = vec![0; self.initial.len()];
            compiled.clear(&mut words);
            let columns = Vec::from_iter(
                (0..arguments)
                    .map(|at| Values::F64(cells.iter().map(|cell| (cell + at as f64).powi(at as i32 + 1)).collect())),
            );
            compiled.step(&mut words, 0..1, &Vec::from_iter(&columns), &Vec::from_iter(0..cells.len()));
            words
        };
        let whole = compiled.results(&state_of(&CELLS)).get(0);
        (1..CELLS.len()).flat_map(|cut| [(&CELLS[..cut], &CELLS[cut..]), (&CELLS[cut..], &CELLS[..cut])]).all(
            |(ours, theirs)| {
                let mut words = state_of(ours);
                compiled.merge(&mut words, &state_of(theirs));
                let merged = compiled.results(&words).get(0);
                merged == whole
                    || (merged.is_nan() && whole.is_nan())
                    || (merged - whole).abs() <= 1e-6 * whole.abs().max(1e-3)
            },
        )
    }
}

/// A recurrence for arguments of some types. Its states are planes of words, one for each variable.
#[derive(Debug)]
pub(crate) struct Compiled {
    source: Recurrence,
    types: Vec<DataType>,
    initial: Vec<u64>,
    step: Program,
    merge: Program,
    result: Program,
}

thread_local! {
    /// The columns of a program, and its registers.
    static MEMORY: RefCell<(Vec<Values>, Registers)> = RefCell::default();
}

impl PartialEq for Compiled {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Compiled {
    pub(crate) fn new(source: &Recurrence, arguments: &[DataType]) -> Self {
        let types = source.types();
        let word = |literal: &Expr| match *literal {
            Expr::Integer(integer) => integer.cast_unsigned(),
            Expr::Real(real) => real.to_bits(),
            _ => f64::NULL.to_bits(),
        };
        Self {
            initial: source.initial.iter().map(word).collect(),
            step: Program::new(&source.step, &[&types, arguments].concat()),
            merge: Program::new(source.merge.as_deref().unwrap_or_default(), &types.repeat(2)),
            result: Program::new(std::slice::from_ref(&source.result), &types),
            source: source.clone(),
            types,
        }
    }

    pub(crate) fn planes(&self) -> usize {
        self.types.len()
    }

    pub(crate) fn clear(&self, words: &mut [u64]) {
        let states = (words.len() / self.planes()).max(1);
        words.chunks_mut(states).zip(&self.initial).for_each(|(plane, &word)| plane.fill(word));
    }

    /// Gives some `states` a cell each from each of the rows that have these `starts`, in turn.
    pub(crate) fn step(&self, words: &mut [u64], states: Range<usize>, arguments: &[&Values], starts: &[usize]) {
        let first = states.start;
        self.update(words, states, |columns, strip, registers| {
            for start in starts.iter().map(|start| start + strip.start - first) {
                for (at, argument) in arguments.iter().enumerate() {
                    let size = argument.data_type().size();
                    let bytes = &argument.bytes()[start * size..][..strip.len() * size];
                    load(columns, self.planes() + at, argument.data_type(), bytes);
                }
                self.step.update(columns, strip.len(), registers).expect("it has no integer arithmetic");
            }
        });
    }

    /// Merges each of `theirs` into the state at its place.
    pub(crate) fn merge(&self, ours: &mut [u64], theirs: &[u64]) {
        self.update(ours, 0..theirs.len() / self.planes(), |columns, strip, registers| {
            self.load_states(columns, self.planes(), theirs, strip.clone());
            self.merge.update(columns, strip.len(), registers).expect("it has no integer arithmetic");
        });
    }

    pub(crate) fn results(&self, words: &[u64]) -> Values {
        let mut results = Values::empty(self.source.data_type());
        MEMORY.with_borrow_mut(|(columns, registers)| {
            for strip in strips(0..words.len() / self.planes()) {
                self.load_states(columns, 0, words, strip.clone());
                let values = self.result.evaluate(&Vec::from_iter(&*columns), strip.len(), registers);
                results.extend_from(values.expect("it has no integer arithmetic")[0], std::iter::once(0..strip.len()));
            }
        });
        results
    }

    /// Has `change` work on some states as columns, a strip at a time.
    fn update(
        &self,
        words: &mut [u64],
        states: Range<usize>,
        mut change: impl FnMut(&mut Vec<Values>, Range<usize>, &mut Registers),
    ) {
        let count = words.len() / self.planes();
        MEMORY.with_borrow_mut(|(columns, registers)| {
            for strip in strips(states) {
                self.load_states(columns, 0, words, strip.clone());
                change(columns, strip.clone(), registers);
                for (plane, column) in words.chunks_mut(count).zip(&*columns) {
                    plane[strip.clone()].copy_from_slice(bytemuck::cast_slice(column.bytes()));
                }
            }
        });
    }

    fn load_states(&self, columns: &mut Vec<Values>, first: usize, words: &[u64], strip: Range<usize>) {
        for (at, (plane, &data_type)) in words.chunks(words.len() / self.planes()).zip(&self.types).enumerate() {
            load(columns, first + at, data_type, bytemuck::cast_slice(&plane[strip.clone()]));
        }
    }
}

fn strips(all: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    all.clone().step_by(LANES).map(move |start| start..all.end.min(start + LANES))
}

/// Makes one of the columns, or the next, a copy of some cells.
fn load(columns: &mut Vec<Values>, at: usize, data_type: DataType, bytes: &[u8]) {
    match columns.get_mut(at) {
        Some(column) if column.data_type() == data_type => {}
        Some(column) => *column = Values::empty(data_type),
        None => columns.push(Values::empty(data_type)),
    }
    columns[at].resize(bytes.len() / data_type.size());
    columns[at].bytes_mut().copy_from_slice(bytes);
}
