//! What a stage asks of an index.

use arrayjob_array::{BinaryOp, Expr};
use arrayjob_query::{Aggregate, Operand, Stage, Summary};

/// The conditions of one stage.
#[derive(Clone, Debug)]
pub struct Selector {
    /// A cell counts for nothing unless this is true of it.
    pub(super) condition: Option<Expr>,
    /// If a value from a cell's bin can stand in for the cell.
    pub(super) questions: Option<Questions>,
    /// The variable whose tails can take the place of its file. Any other is broadcast, and so is cached.
    pub(super) copied: Option<usize>,
}

/// Aggregates that only count the cells of one variable, or look for their extremes.
#[derive(Clone, Debug)]
pub(super) struct Questions {
    pub(super) operand: usize,
    /// For each aggregate, the cells that it takes, if not all.
    pub(super) conditions: Vec<Option<Expr>>,
    /// Those of them that are maxima.
    pub(super) maxima: Vec<usize>,
    pub(super) has_extremes: bool,
}

impl Selector {
    /// There is none if an index would save the stage nothing.
    pub fn new(stage: &Stage) -> Option<Self> {
        // A cell that no aggregate takes still shows that its key occurs, so then only the key's own mask skips any.
        let aggregates = stage.aggregates.iter().map(argument);
        let masked: Vec<&Expr> = stage.keys.first().map_or_else(|| aggregates.collect(), |key| vec![key]);
        let mut conditions: Vec<Option<&Expr>> = masked.into_iter().map(|it| split(it).1).collect();
        conditions.dedup();
        let condition = conditions.into_iter().collect::<Option<Vec<_>>>().and_then(|all| join(all, BinaryOp::Or));
        let selector = Self { condition, questions: Questions::new(stage), copied: only_full(stage) };
        (selector.condition.is_some() || selector.questions.is_some()).then_some(selector)
    }

    /// Whether some cells may be left out altogether.
    pub fn skips_cells(&self) -> bool {
        self.condition.is_some()
    }

    /// Whether those that may count can come from an index's copies, in boxes that do not follow the reads.
    pub fn may_use_tails(&self) -> bool {
        self.skips_cells() && self.copied.is_some()
    }

    /// The operands whose indexes are of use.
    pub fn operands(&self) -> Vec<usize> {
        let mut operands = self.condition.as_ref().map(inputs).unwrap_or_default();
        operands
            .extend(self.questions.iter().map(|it| it.operand).filter(|it| !operands.contains(it)).collect::<Vec<_>>());
        operands
    }
}

impl Questions {
    fn new(stage: &Stage) -> Option<Self> {
        let mut stored = stage.operands.iter().enumerate().filter_map(|(at, operand)| match operand {
            Operand::Stored { maps, .. } => Some((at, maps.iter().map(|(axis, _)| *axis).eq(0..stage.axes.len()))),
            _ => None,
        });
        let (Some((operand, true)), None, []) = (stored.next(), stored.next(), &stage.keys[..]) else { return None };
        let mut questions = Self { operand, conditions: Vec::new(), maxima: Vec::new(), has_extremes: false };
        for (at, aggregate) in stage.aggregates.iter().enumerate() {
            let (value, condition) = split(argument(aggregate));
            let is_cell = *value == Expr::Input(operand);
            match aggregate.function.summary {
                Some(Summary::Count) if is_cell || !inputs(value).contains(&operand) => {}
                // The cell whose value stands in for the others must be taken whenever they are.
                Some(summary @ (Summary::Min | Summary::Max))
                    if is_cell && condition.into_iter().flat_map(inputs).all(|it| it == operand) =>
                {
                    questions.has_extremes = true;
                    questions.maxima.extend((summary == Summary::Max).then_some(at));
                }
                _ => return None,
            }
            questions.conditions.push(condition.cloned());
        }
        // The outcomes for a bin are the bits of one word.
        (questions.conditions.len() < u64::BITS as usize).then_some(questions)
    }
}

/// The stage's only variable that lies along all of its axes, if that has them in their order.
fn only_full(stage: &Stage) -> Option<usize> {
    let mut full = stage.operands.iter().enumerate().filter_map(|(at, operand)| match operand {
        Operand::Stored { maps, .. } if maps.len() >= stage.axes.len().max(1) => Some((at, maps)),
        _ => None,
    });
    let (Some((operand, maps)), None) = (full.next(), full.next()) else { return None };
    maps.iter().map(|(axis, _)| *axis).eq(0..stage.axes.len()).then_some(operand)
}

/// The argument that carries the mask. An aggregate takes no cell at which it is missing.
fn argument(aggregate: &Aggregate) -> &Expr {
    &aggregate.arguments[0]
}

/// A value, and the condition that masks it.
fn split(expr: &Expr) -> (&Expr, Option<&Expr>) {
    if let Expr::Mask(value, condition) = expr { (value, Some(condition)) } else { (expr, None) }
}

fn join(conditions: Vec<&Expr>, op: BinaryOp) -> Option<Expr> {
    match &conditions[..] {
        [] | [_] => conditions.first().copied().cloned(),
        all => {
            let (left, right) = all.split_at(all.len() / 2);
            Some(join(left.into(), op)?.binary(op, join(right.into(), op)?))
        }
    }
}

/// The columns that an expression reads, each once.
pub(super) fn inputs(expr: &Expr) -> Vec<usize> {
    let (mut found, mut left) = (Vec::new(), vec![expr]);
    while let Some(expr) = left.pop() {
        match expr {
            Expr::Input(column) if !found.contains(column) => found.push(*column),
            Expr::Input(_) | Expr::Integer(_) | Expr::Real(_) => {}
            Expr::Unary(_, value) | Expr::Cast(_, value) => left.push(value),
            Expr::Binary(_, first, second) | Expr::Mask(first, second) => left.extend([&**first, &**second]),
            Expr::If(parts) => left.extend(parts.iter()),
        }
    }
    found
}
