//! Makes one table of those in a FROM, so that the rest of the binder need not know of joins.
//!
//! - Dimensions are paired by name, whatever its case. A side's only time, level, latitude or longitude is paired with
//!   the other's even if they are spelled differently. A right-hand `month`, `dayofyear` … with no namesake on the left is
//!   paired with that field of the left-hand time, whether or not USING lists it.
//! - A table takes part with the dimensions of those of its variables that the SELECT names, or of its data if it names
//!   none. Only the dimensions of named variables are spanned, so a table never multiplies a count unseen.
//! - A joined dimension is the leftmost table's: its name, order, units, bounds and `index(…)`. If a later table
//!   has finer cells, it is that one's. The positions that another table lacks are left out of it, as if by WHERE.

mod grid;
mod kind;
mod link;
mod lookup;
mod nearest;
mod partners;
mod places;
mod ruler;
mod side;
mod variables;
mod within;

use std::cmp::Reverse;
use std::collections::HashSet;

use arrayjob_array::{DataType, Dimension, Positions, Table, Variable, Warnings};

use self::grid::{Grid, Placement};
pub(super) use self::kind::{Kind, field};
pub(crate) use self::side::{Side, in_sight};
use self::variables::{all_variables, named_variables, set_apart};
use super::area::Area;
use crate::error::{Mistake, Place};
use crate::syntax::{Join, Select};
use crate::{Operand, QueryError, names};

/// The tables of a FROM, as one.
pub(super) struct Joined<'a> {
    /// Every table's variables, in order, on the joined dimensions.
    pub table: Table,
    /// For each of its dimensions, the positions that all tables have, ascending.
    pub kept: Vec<Positions>,
    /// The dimensions that the query spans, outermost first.
    pub spanned: Vec<usize>,
    /// Where `cell_area()` comes from, if the query calls it. It spans dimensions as a variable does.
    pub area: Option<Area>,
    /// The variables whose dimensions are spanned.
    pub spanning: Vec<usize>,
    pub warnings: Warnings,
    sides: &'a [Side<'a>],
    /// For each side, those of its own variables that it takes part with.
    standing: Vec<Vec<usize>>,
    /// For each side, where each of its dimensions lies.
    placements: Vec<Vec<Placement>>,
    /// How many of the dimensions, from the first, take part in the join.
    joined: usize,
}

impl<'a> Joined<'a> {
    pub(super) fn new(select: &Select, sides: &'a [Side<'a>]) -> Result<Self, QueryError> {
        let mut variables = named_variables(select, sides)?;
        // A sub-query's mask is named for the user, who may have named nothing else.
        let is_named =
            |side: &Side<'_>, named: &[usize]| named.iter().any(|&at| !names::is_mask(&side.table.variables[at].name));
        let names_any = sides.iter().zip(&variables).any(|(side, named)| is_named(side, named));
        let (mut grid, mut standing) = (Grid::default(), Vec::new());
        for (at, (side, named)) in sides.iter().zip(&mut variables).enumerate() {
            let own = if is_named(side, named) { named.clone() } else { side.data_variables() };
            let spanned = side.dimensions_of(&own);
            if let Some(empty) = spanned.iter().map(|&at| &side.table.dimensions[at]).find(|it| it.len == 0) {
                return Err(Mistake::EmptyDimension(empty.name.clone()).into());
            }
            grid.join(&sides[..=at], &spanned)?;
            if !names_any {
                named.clone_from(&own);
            }
            standing.push(own);
        }

        let (joined, placed) = (grid.dimensions.len(), std::mem::take(&mut grid.placed));
        let mut placements = Vec::new();
        for (at, (side, placed)) in sides.iter().zip(placed).enumerate() {
            let place = |(own, placement): (&Dimension, Option<Placement>)| {
                placement.unwrap_or_else(|| {
                    let is_taken = grid.dimensions.iter().any(|other| other.name == own.name);
                    let name = if is_taken { set_apart(&own.name, at) } else { own.name.clone() };
                    grid.add(Dimension { name, ..own.clone() }, at)
                })
            };
            placements.push(side.table.dimensions.iter().zip(placed).map(place).collect::<Vec<_>>());
        }

        // The variable with the most dimensions is the costliest to read out of order, so it sets the order.
        let (mut shapes, mut spanning, mut first) = (Vec::<Vec<usize>>::new(), Vec::new(), 0);
        for ((side, variables), placements) in sides.iter().zip(variables).zip(&placements) {
            let shape = |at: usize| side.table.variables[at].dimensions.iter().map(|&own| placements[own].dimension);
            spanning.extend(variables.iter().map(|at| first + at));
            shapes.extend(variables.into_iter().map(|at| distinct(shape(at))));
            first += side.table.variables.len();
        }
        shapes.sort_by_key(|shape| Reverse(shape.len()));
        let spanned = if shapes.is_empty() { (0..joined).collect() } else { distinct(shapes.into_iter().flatten()) };

        let Grid { dimensions, kept, warnings, .. } = grid;
        let (variables, attributes) = (all_variables(sides, &placements), sides[0].table.attributes.clone());
        let table = Table { dimensions, variables, attributes };
        let mut joined =
            Self { table, kept, spanned, area: None, spanning, warnings, sides, standing, placements, joined };
        joined.check_indexes(select)?;
        if let Some(place) = select.area() {
            joined.span_area(select, place)?;
        }
        Ok(joined)
    }

    fn span_area(&mut self, select: &Select, place: Place) -> Result<(), QueryError> {
        let named: Vec<_> = select.columns().map(|name| self.variable(name)).collect::<Result<_, _>>()?;
        let named = named.into_iter().flatten().map(|at| &self.table.variables[at]);
        let (masks, named): (Vec<&Variable>, Vec<&Variable>) = named.partition(|it| names::is_mask(&it.name));
        let area = Area::of(&self.table, &named).map_err(|mistake| mistake.at(place))?;
        let dimensions = area.dimensions(&self.table);
        if named.is_empty() {
            self.spanned.retain(|at| dimensions.contains(at) || masks.iter().any(|mask| mask.dimensions.contains(at)));
        }
        for at in dimensions {
            let Dimension { name, len, .. } = &self.table.dimensions[at];
            if *len == 0 {
                return Err(Mistake::EmptyDimension(name.clone()).at(place));
            }
            if at >= self.joined && self.sides.len() > 1 {
                let cause = format!("the join leaves out their dimension {name:?}. Name a variable that has it");
                return Err(Mistake::NoArea(cause).at(place));
            }
            if !self.spanned.contains(&at) {
                self.spanned.push(at);
            }
        }
        self.area = Some(area);
        Ok(())
    }

    /// Whether one of two dimensions comes with a CROSS JOIN, and the other does not.
    pub(super) fn are_crossed(&self, a: usize, b: usize) -> bool {
        let first_side =
            |dimension| self.placements.iter().position(|own| own.iter().any(|it| it.dimension == dimension));
        let (a, b) = (first_side(a), first_side(b));
        a != b && a.max(b).is_some_and(|later| matches!(self.sides[later].from.join, Join::Cross))
    }

    /// A variable's cells. `along` gives the axis of each of its dimensions, and the positions that are selected.
    pub(super) fn stored<'p>(&self, mut variable: usize, along: impl Fn(usize) -> (usize, &'p Positions)) -> Operand {
        for (side, placements) in self.sides.iter().zip(&self.placements) {
            let Some(stored) = side.table.variables.get(variable) else {
                variable -= side.table.variables.len();
                continue;
            };
            let map = |&own: &usize| {
                let (axis, positions) = along(placements[own].dimension);
                (axis, placements[own].link.follow(positions))
            };
            // A sub-query keeps its reals in float64, whatever type they would be written in.
            let data_type = if side.is_result() && !stored.element.is_integer() {
                DataType::F64
            } else {
                stored.element.data_type()
            };
            let maps = stored.dimensions.iter().map(map).collect();
            return Operand::Stored { table: side.index, variable, data_type, maps };
        }
        unreachable!("every variable of the joined table is one of a side's")
    }
}

fn distinct(dimensions: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut seen = HashSet::new();
    dimensions.filter(|&dimension| seen.insert(dimension)).collect()
}
