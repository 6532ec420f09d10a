//! Splits WHERE into the terms that shrink the grid and those that mask its cells.

use std::mem::replace;
use std::ops::Range;

use arrayjob_array::{BinaryOp, Cell, Dimension, Expr, Positions, UnaryOp, Values};
use arrayjob_kernels::{KernelError, Program, Registers};

use super::coordinates::range;
use super::dates::Reading;
use super::scope::{Column, Scope};
use super::typing::{Leaves, Typed};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::intern::intern;
use crate::syntax::{Call, Name, Term, TermKind};

/// The inputs of a term on one dimension. Its readings of the calendar follow.
const POSITION: usize = 0;
const COORDINATE: usize = 1;
const FIRST_READING: usize = 2;
/// A term is evaluated at so many positions at once.
const BATCH: usize = 4096;

pub(super) struct Selection<'a> {
    /// For each axis, the positions of its dimension that are kept: at least one.
    pub positions: Vec<Positions>,
    pub masks: Vec<&'a Term>,
}

pub(super) fn select<'a>(condition: Option<&'a Term>, scope: &mut Scope<'_>) -> Result<Selection<'a>, QueryError> {
    let shared = scope.shared_positions();
    let mut positions = shared.clone();
    let mut masks = Vec::new();
    let mut selecting = Vec::new();
    for term in condition.map(Term::conjuncts).unwrap_or_default() {
        let Some(axis) = only_axis(term, scope)? else {
            masks.push(term);
            continue;
        };
        let sector = match &term.kind {
            TermKind::Sector(operands, lacks) => {
                OneDimension::new(scope.dimension(axis), &shared[axis]).sector(operands, *lacks)?
            }
            _ => None,
        };
        selecting.push((term, axis, sector));
    }
    // A sector renumbers its longitudes for all of the query, so also for the terms that were written before it.
    selecting.sort_by_key(|(.., sector)| sector.is_none());
    for (term, axis, sector) in selecting {
        positions[axis] = if let Some(sector) = sector
            && let Some(coordinate) = scope.coordinate_mut(axis)
        {
            sector.select(coordinate, &positions[axis])
        } else {
            let mut leaves = OneDimension::new(scope.dimension(axis), &positions[axis]);
            let test = leaves.bind(term)?.expr;
            leaves.filter(&test).map_err(|_| Mistake::Overflow.at(term.place))?
        };
        if positions[axis].is_empty() {
            let dimension = scope.dimension(axis);
            return Err(Mistake::EmptySelection {
                name: dimension.name.clone(),
                range: range(dimension, &shared[axis]),
            }
            .at(term.place));
        }
    }
    Ok(Selection { positions, masks })
}

/// The axis that a term mentions, if it mentions one and nothing else.
fn only_axis(term: &Term, scope: &Scope<'_>) -> Result<Option<usize>, QueryError> {
    let mut only = None;
    for term in term.descendants() {
        let column = match &term.kind {
            TermKind::Column(name) => scope.column(name)?,
            TermKind::Index(name) | TermKind::Field(_, name) | TermKind::Edge(_, name) => {
                Column::Axis(scope.axis(name)?)
            }
            TermKind::CellArea => return Ok(None),
            _ => continue,
        };
        match column {
            Column::Axis(axis) if only.is_none_or(|only| only == axis) => only = Some(axis),
            _ => return Ok(None),
        }
    }
    Ok(only)
}

struct OneDimension<'a> {
    dimension: &'a Dimension,
    /// Those that earlier terms have left.
    positions: &'a Positions,
    readings: Vec<Reading>,
}

impl Leaves for OneDimension<'_> {
    fn column(&mut self, _: &Name) -> Result<Typed, QueryError> {
        Ok(Typed::coordinate(if self.dimension.coordinate.is_some() { COORDINATE } else { POSITION }, self.dimension))
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        reading.typed(FIRST_READING + intern(&mut self.readings, reading), self.dimension, time)
    }

    fn axis(&self, _: &Name) -> Option<(&Dimension, &Positions)> {
        Some((self.dimension, self.positions))
    }

    fn index(&mut self, _: &Name) -> Result<Typed, QueryError> {
        Ok(Typed::index(POSITION))
    }

    fn aggregate(&mut self, _: &Call, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::MisplacedAggregate("in WHERE").at(place))
    }
}

impl<'a> OneDimension<'a> {
    fn new(dimension: &'a Dimension, positions: &'a Positions) -> Self {
        Self { dimension, positions, readings: Vec::new() }
    }

    fn filter(&self, test: &Expr) -> Result<Positions, KernelError> {
        let mut steps = Vec::new();
        if !find_steps(test, &mut steps) {
            return self.passing(test, self.positions.iter().map(|position| position..position + 1));
        }
        steps.sort_unstable();
        steps.dedup();
        let stretches = self.positions.runs().flat_map(|run| {
            let (mut start, end) = (run.start, run.end);
            let inside = steps[steps.partition_point(|&step| step <= start)..].iter().copied();
            inside.take_while(move |&step| step < end).chain([end]).map(move |end| replace(&mut start, end)..end)
        });
        self.passing(test, stretches)
    }

    /// The stretches at whose first position `test` holds.
    fn passing(
        &self,
        test: &Expr,
        mut stretches: impl Iterator<Item = Range<usize>>,
    ) -> Result<Positions, KernelError> {
        let types: Vec<_> = self.inputs(&[]).iter().map(Values::data_type).collect();
        let (program, mut registers) = (Program::new(std::slice::from_ref(test), &types), Registers::default());
        let mut kept = Positions::default();
        loop {
            let batch: Vec<_> = stretches.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return Ok(kept);
            }
            let inputs = self.inputs(&batch);
            let outcomes = program.evaluate(&Vec::from_iter(&inputs), batch.len(), &mut registers)?;
            let passed = batch.into_iter().zip(i64::of(outcomes[0])).filter(|(_, outcome)| **outcome == 1);
            passed.for_each(|(stretch, _)| kept.push(stretch));
        }
    }

    /// The inputs of a term, at the first position of each stretch.
    fn inputs(&self, stretches: &[Range<usize>]) -> Vec<Values> {
        let firsts = || stretches.iter().map(|stretch| stretch.start);
        let positions = Values::I64(firsts().map(|position| position as i64).collect());
        let coordinate = self.dimension.coordinate.as_ref().map(|coordinate| coordinate.values.take(firsts()));
        let coordinate = coordinate.unwrap_or_else(|| positions.clone());
        let readings = self.readings.iter().map(|reading| reading.values(self.dimension, firsts()));
        [positions, coordinate].into_iter().chain(readings).collect()
    }
}

/// If a condition only compares the position with constants, adds the positions at which its value may change and
/// returns true. One evaluation then settles each stretch between them, however long the dimension.
fn find_steps(test: &Expr, steps: &mut Vec<usize>) -> bool {
    match test {
        Expr::Integer(_) => true,
        Expr::Unary(UnaryOp::Not, test) => find_steps(test, steps),
        Expr::Binary(BinaryOp::And | BinaryOp::Or, left, right) => find_steps(left, steps) && find_steps(right, steps),
        Expr::Binary(_, left, right) => {
            let ((Expr::Input(POSITION), constant) | (constant, Expr::Input(POSITION))) = (&**left, &**right) else {
                return false;
            };
            // The casts saturate, which is right: below 0 or beyond the end, nothing changes.
            let step = match *constant {
                Expr::Integer(integer) => integer.max(0) as usize,
                Expr::Real(real) => real as usize,
                _ => return false,
            };
            steps.extend([step, step.saturating_add(1)]);
            true
        }
        _ => false,
    }
}
