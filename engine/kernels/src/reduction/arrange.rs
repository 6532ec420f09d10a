//! Arranges aggregates so that they share arguments, states and selections.

use arrayjob_array::vector::Level;
use arrayjob_array::{DataType, Expr, Grouping};

use super::{Output, Reduction};
use crate::functions::{Aggregate, Kernel, Summary};
use crate::holistic::Wanted;
use crate::recurrence::Compiled;
use crate::states::Loops;
use crate::states::tail::{self, Sizes, Tail, TailLimits};

impl Reduction {
    /// Plans `aggregates` over columns of these types.
    pub fn new(aggregates: &[Aggregate], inputs: &[DataType]) -> Self {
        Self::at(Level::current(), aggregates, inputs)
    }

    pub(crate) fn at(level: Level, aggregates: &[Aggregate], inputs: &[DataType]) -> Self {
        let mut reduction = Self {
            level,
            arguments: vec![],
            held: vec![],
            wanted: vec![],
            folds: vec![],
            tails: vec![],
            outputs: vec![],
            is_deferred: false,
        };
        // Counts are planned last, so that they can use a state that another aggregate needs anyway.
        let mut order: Vec<_> = aggregates.iter().enumerate().collect();
        order.sort_by_key(|(_, aggregate)| is_count(aggregate));
        let mut outputs: Vec<_> = order.into_iter().map(|(at, each)| (at, reduction.plan(each, inputs))).collect();
        outputs.sort_by_key(|&(at, _)| at);
        reduction.outputs = outputs.into_iter().map(|(_, output)| output).collect();
        reduction
    }

    /// The same aggregates with no states to keep: every argument is held, and folded in [`finish`](Self::finish).
    #[must_use]
    pub fn deferred(mut self, inputs: &[DataType]) -> Self {
        for argument in self.arguments.clone() {
            self.hold(&argument, inputs);
        }
        Self { is_deferred: true, ..self }
    }

    /// The same aggregates, with quantiles near an end folded into states where that costs less than holding their
    /// cells. It serves partitions of these `groupings` only.
    #[must_use]
    pub fn with_tails(self, groupings: &[Grouping], limits: TailLimits) -> Self {
        let each = TailLimits { bytes: limits.bytes / self.held.len().max(1), ..limits };
        self.with_tails_if(groupings, |sizes, tails| sizes.favour(tails, each))
    }

    pub(crate) fn with_tails_if(mut self, groupings: &[Grouping], pays: impl Fn(Sizes, &[Tail]) -> bool) -> Self {
        let Some(sizes) = Sizes::of(groupings).filter(|_| !self.is_deferred) else { return self };
        for at in (0..self.held.len()).rev() {
            let ((argument, data_type), wanted) = (self.held[at], &self.wanted[at]);
            let is_passed = self.outputs.iter().any(|output| match output {
                Output::Cell { held } => *held == at,
                Output::Whole { held, .. } => held.contains(&at),
                _ => false,
            });
            let tails = tail::tails(argument, data_type, &wanted.quantiles, sizes.largest);
            if !wanted.needs_sort() && !is_passed && pays(sizes, &tails) {
                self.release(at, tails);
            }
        }
        self
    }

    /// Stops holding an argument, whose quantiles are to come from `tails`.
    fn release(&mut self, at: usize, tails: Vec<Tail>) {
        self.held.remove(at);
        let quantiles = self.wanted.remove(at).quantiles;
        for output in &mut self.outputs {
            match output {
                &mut Output::Quantile { held, index } if held == at => {
                    let tail = tails.iter().position(|tail| tail.has(quantiles[index])).expect("it is in some tail");
                    let index = quantiles[..index].iter().filter(|&&earlier| tails[tail].has(earlier)).count();
                    *output = Output::Tail { tail: self.tails.len() + tail, index };
                }
                Output::Cell { held } | Output::Quantile { held, .. } | Output::Sorted { held, .. } => {
                    *held -= usize::from(*held > at);
                }
                Output::Whole { held, .. } => held.iter_mut().for_each(|held| *held -= usize::from(*held > at)),
                Output::Tail { .. } | Output::Folded { .. } => {}
            }
        }
        self.tails.extend(tails);
    }

    fn plan(&mut self, aggregate: &Aggregate, inputs: &[DataType]) -> Output {
        let Aggregate { function, arguments, constants, .. } = aggregate;
        let types: Vec<_> = arguments.iter().map(|argument| argument.data_type(inputs)).collect();
        match function.kernel {
            Kernel::Spell(_) => unreachable!("only a scan follows runs"),
            Kernel::Whole(_) | Kernel::Cellwise(_) | Kernel::Keyed => Output::Whole {
                held: arguments.iter().map(|it| self.hold(it, inputs)).collect(),
                aggregate: aggregate.clone(),
            },
            Kernel::Defined => {
                let compiled = Compiled::new(aggregate.recurrence().expect("a call has its definition"), &types);
                let arguments = arguments.iter().map(|argument| intern(&mut self.arguments, argument)).collect();
                let fold = intern(&mut self.folds, &(arguments, Loops::Defined(compiled.into())));
                Output::Folded { fold, data_type: types[0], finish: None }
            }
            Kernel::Cell => Output::Cell { held: self.hold(&arguments[0], inputs) },
            Kernel::Quantile(quantile) => {
                let held = self.hold(&arguments[0], inputs);
                self.wanted[held].quantiles.push(quantile(constants));
                Output::Quantile { held, index: self.wanted[held].quantiles.len() - 1 }
            }
            Kernel::Sorted(kernel) => {
                let held = self.hold(&arguments[0], inputs);
                self.wanted[held].sorted.push((kernel, constants.clone()));
                Output::Sorted { held, index: self.wanted[held].sorted.len() - 1 }
            }
            Kernel::Algebraic { state, finish } => {
                let kind = state(types[0]);
                let convert = |(of, data_type): (&Expr, _)| {
                    if of.data_type(inputs) == data_type { of.clone() } else { of.clone().cast(data_type) }
                };
                let arguments = arguments.iter().zip((kind.types)(&types)).map(convert);
                let arguments: Vec<_> = arguments.map(|argument| intern(&mut self.arguments, &argument)).collect();
                let shared = self.folds.iter().position(|(others, kind)| *others == arguments && kind.counts());
                let fold = match shared {
                    Some(fold) if is_count(aggregate) => fold,
                    _ => intern(&mut self.folds, &(arguments, Loops::BuiltIn(kind))),
                };
                Output::Folded { fold, data_type: types[0], finish: Some(finish) }
            }
        }
    }

    fn hold(&mut self, of: &Expr, inputs: &[DataType]) -> usize {
        let argument = intern(&mut self.arguments, of);
        let held = intern(&mut self.held, &(argument, of.data_type(inputs)));
        self.wanted.resize_with(self.held.len(), Wanted::default);
        held
    }
}

fn is_count(aggregate: &Aggregate) -> bool {
    aggregate.function.summary == Some(Summary::Count)
}

/// The index of `item` in `list`, to which it is added if it is new.
fn intern<T: Clone + PartialEq>(list: &mut Vec<T>, item: &T) -> usize {
    list.iter().position(|other| other == item).unwrap_or_else(|| {
        list.push(item.clone());
        list.len() - 1
    })
}
