//! Binds a call of a window function to a column of a [helper](super::helpers).
//!
//! | window | helper |
//! |---|---|
//! | `lag`, `lead`, and an aggregate whose frame starts at an end | a scan |
//! | an aggregate with any other frame, or with none | its groups are the frames, or the partitions |
//! | a rank, `exceeds`, and an aggregate that is partitioned by a value | it holds each group, and gives each cell a value |

use arrayjob_array::{BinaryOp, DataType, ElementType, Expr, Grouping, Positions, UnaryOp};
use arrayjob_kernels::Recurrence;
use arrayjob_kernels::functions::{AggregateFunction, Detail, Returns};

use super::aggregates::{self, Bound};
use super::cell_columns::CellColumns;
use super::groups::{Groups, on_axis};
use super::helpers::{HelperColumn, Shape, Work, partial_map};
use super::typing::{Leaves, Origin, Typed};
use super::{base, conversion, frames, order, ordered, scalars, spans, units};
use crate::error::{Mistake, Place, SeriesMistake};
use crate::syntax::{Call, GroupRule, Name, Order, Over, Shift, Term, Windowed};
use crate::{Aggregate, Extent, QueryError, WindowFunction, WindowOrder};

/// The partitions of one window.
pub(super) struct Partitioned<'c, 'a> {
    pub cells: &'c mut CellColumns<'a>,
    /// Those along each axis. None is empty.
    pub groupings: Vec<Grouping>,
    /// The terms that go by value.
    keys: Vec<&'c Term>,
    /// If the window runs along a dimension.
    order: Option<WindowOrder>,
    pub place: Place,
}

pub(super) fn bind(cells: &mut CellColumns<'_>, over: &Over, place: Place) -> Result<Typed, QueryError> {
    let order = match (&over.function, &over.order) {
        (Windowed::Exceeds(exceedance), _) => return base::exceedances(cells, &over.name, exceedance, place),
        (_, None) => None,
        (Windowed::Rank(_), Some(by)) => order::along(by, cells.scope, cells.positions)?,
        (_, Some(by)) => Some(order::required(by, cells.scope, cells.positions)?),
    };
    let mut window = Partitioned::new(cells, &over.partitions, order, place)?;
    if let (Windowed::Rank(function), Some(by)) = (&over.function, &over.order) {
        return window.rank(function, by);
    }
    if let Some(key) = window.keys.first().filter(|_| order.is_some()) {
        return Err(SeriesMistake::KeyedSeries(over.name.clone()).at(key.place));
    }
    match (&over.function, order) {
        (Windowed::Shift(shift), Some(order)) => window.shift(shift, order),
        (Windowed::RunLength(condition), Some(order)) => window.run_length(condition, order),
        (Windowed::Aggregate(call), _) => {
            let bound = window.bound(call)?;
            let expr = match order {
                Some(order) => frames::bind(&mut window, (&over.name, &bound), order, over.frame)?,
                None => window.of_group(&over.name, &bound)?,
            };
            Ok(Typed { expr, ..bound.typed })
        }
        // The value at that end is found with a stand-in for the missing ones, and then whether it was one of those.
        (Windowed::End(call), Some(order)) => {
            let mut bound = window.bound(call)?;
            let value = bound.aggregate.arguments[0].clone();
            let (is_missing, zero) =
                (value.clone().unary(UnaryOp::IsNull), Expr::Integer(0).cast(value.data_type(&window.cells.types())));
            let mut at_the_end = |value| {
                bound.aggregate.arguments[0] = value;
                frames::bind(&mut window, (&over.name, &bound), order, over.frame)
            };
            let expr =
                at_the_end(is_missing.clone().choose(zero, value))?.mask(at_the_end(is_missing)?.unary(UnaryOp::Not));
            Ok(Typed { expr, ..bound.typed })
        }
        _ => unreachable!("the parser has seen to the order"),
    }
}

impl<'c, 'a> Partitioned<'c, 'a> {
    /// A window along a dimension is apart for every position of the others, whether or not its terms name them.
    fn new(
        cells: &'c mut CellColumns<'a>,
        terms: &'c [Term],
        order: Option<WindowOrder>,
        place: Place,
    ) -> Result<Self, QueryError> {
        let (mut written, mut keys) = (vec![Vec::<(GroupRule, &Name)>::new(); cells.positions.len()], Vec::new());
        for term in terms {
            match on_axis(term, cells.scope)? {
                Some((_, rule, _)) if rule.window().is_some() => {
                    let (what, instead) =
                        ("rolling in PARTITION BY", "write ORDER BY with a frame, such as ROWS 4 PRECEDING");
                    return Err(Mistake::UnsupportedForm { what, instead }.at(term.place));
                }
                Some((axis, rule, name)) if written[axis].iter().all(|(known, _)| *known != rule) => {
                    written[axis].push((rule, name))
                }
                Some(_) => {}
                None => keys.push(term),
            }
        }
        let along = |(axis, positions): (usize, &Positions)| match order {
            Some(order) if order.axis != axis => Ok(Grouping::each(positions.len())),
            _ => Groups::of_axis(cells.scope, (axis, positions), &written[axis]).map(|grouping| match grouping {
                Grouping::Listed { len, members } => {
                    Grouping::Listed { len, members: members.iter().filter(|it| !it.is_empty()).cloned().collect() }
                }
                other => other,
            }),
        };
        let groupings = cells.positions.iter().enumerate().map(along).collect::<Result<_, _>>()?;
        Ok(Self { cells, groupings, keys, order, place })
    }

    fn bound(&mut self, call: &Call) -> Result<Bound, QueryError> {
        let varying = Vec::from_iter(
            (0..self.groupings.len()).filter(|&axis| self.groupings[axis].groups() < self.groupings[axis].positions()),
        );
        if spans::counts_repeats(call) {
            let common = [self.cells.masks, &self.keys].concat();
            let varying = Vec::from_iter(varying.iter().copied().filter(|_| self.order.is_none()));
            spans::refuse_repetition(
                (call, self.place),
                &Vec::from_iter(call.arguments.iter().chain(&call.filter)),
                &common,
                &varying,
                self.cells.scope,
            )?;
        }
        aggregates::bind(self.cells, (call, self.place), 0, &varying, self.order)
    }

    pub(super) fn add(&mut self, shape: Shape, work: Work) -> Result<HelperColumn, QueryError> {
        let operands = self.cells.operands();
        self.cells.helpers.add(shape, work, &operands, self.place)
    }

    /// A helper's column at each cell. `map` gives the position in it of each position along an axis, unless that is the
    /// same. Where there is none, the value is that of no cells: missing, or 0 if it `is_a_count`.
    pub(super) fn read(
        &mut self,
        column: &HelperColumn,
        is_a_count: bool,
        map: impl Fn(usize) -> Option<Vec<Option<usize>>>,
    ) -> Expr {
        let along = |(axis, positions): (usize, &Positions)| {
            map(axis).map_or(((0..positions.len()).into(), None), |map| partial_map(axis, &map))
        };
        let (maps, flags): (Vec<_>, Vec<_>) = self.cells.positions.iter().enumerate().map(along).unzip();
        let value = self.cells.further(column.operand(|axis| maps[axis].clone()));
        flags
            .into_iter()
            .flatten()
            .fold(value, |value, flags| ordered::where_there_are_cells(value, self.cells.further(flags), is_a_count))
    }

    /// The column of a window that a scan computes.
    pub(super) fn scan(&mut self, function: WindowFunction, order: WindowOrder) -> Result<HelperColumn, QueryError> {
        let window = ordered::window(self.cells, function, order, self.groupings[order.axis].clone());
        self.add(Shape::of_scan(self.cells.positions, order, Extent::Groups), Work::Window(window))
    }

    /// Its value at each cell.
    fn scanned(&mut self, function: WindowFunction, order: WindowOrder) -> Result<Expr, QueryError> {
        let column = self.scan(function, order)?;
        Ok(self.read(&column, false, |_| None))
    }

    /// An aggregate of each cell's whole partition.
    pub(super) fn of_group(&mut self, name: &str, Bound { aggregate, order, .. }: &Bound) -> Result<Expr, QueryError> {
        let (groupings, mut ends) = (self.groupings.clone(), None);
        let column = match order.filter(|_| aggregate.is_sequential()) {
            Some(_) if let Some(key) = self.keys.first() => {
                return Err(SeriesMistake::KeyedSeries(name.to_owned()).at(key.place));
            }
            Some(order) => {
                let (column, of_groups) =
                    ordered::at_ends(self.cells, aggregate.clone(), order, &groupings[order.axis], self.place)?;
                ends = Some((order.axis, of_groups));
                column
            }
            None if self.keys.is_empty() => {
                self.add(Shape::of_groups(groupings.clone()), Work::Aggregate(aggregate.clone()))?
            }
            None => {
                let inner = Aggregate {
                    arguments: (0..aggregate.arguments.len()).map(Expr::Input).collect(),
                    ..aggregate.clone()
                };
                return self.cellwise(Aggregate {
                    detail: Some(Detail::Keyed(inner).into()),
                    ..Aggregate::of("(keyed)", aggregate.arguments.clone())
                });
            }
        };
        Ok(self.read(&column, false, |axis| match (&groupings[axis], &ends) {
            (grouping, Some((along, ends))) if *along == axis => {
                Some(grouping.groups_of_positions().into_iter().map(|group| ends[group?]).collect())
            }
            (_, Some(_)) => None,
            (&Grouping::Tiles { len, size }, _) if size == 1 || size >= len => None,
            (grouping, _) => Some(grouping.groups_of_positions()),
        }))
    }

    /// The value that a function of whole groups gives each cell. The keys follow its arguments.
    fn cellwise(&mut self, mut function: Aggregate) -> Result<Expr, QueryError> {
        for key in &self.keys {
            function.arguments.push(self.cells.bind(key)?.expr);
        }
        let groupings = self.groupings.clone();
        let column = self
            .add(Shape { extent: Extent::Members, ..Shape::of_groups(groupings.clone()) }, Work::Aggregate(function))?;
        Ok(self.read(&column, false, |axis| {
            let Grouping::Listed { len, .. } = groupings[axis] else { return None };
            let mut places = vec![None; len];
            groupings[axis].in_order().iter().zip(0..).for_each(|(position, place)| places[position] = Some(place));
            Some(places)
        }))
    }

    fn rank(&mut self, function: &'static AggregateFunction, by: &Order) -> Result<Typed, QueryError> {
        let value = self.cells.bind(&by.term)?.expr;
        let (arguments, constants) = (vec![self.cells.masked(value, None)], vec![f64::from(by.descending)]);
        let expr = self.cellwise(Aggregate { function, arguments, constants, detail: None })?;
        Ok(number(expr, if function.returns == Returns::Integer { ElementType::I64 } else { ElementType::F64 }))
    }

    fn shift(&mut self, shift: &Shift, order: WindowOrder) -> Result<Typed, QueryError> {
        let (order, value) =
            (WindowOrder { is_reversed: order.is_reversed != shift.is_lead, ..order }, self.cells.bind(&shift.value)?);
        let (origin, masked) =
            (if value.is_constant() { Origin::Computed } else { value.origin }, self.cells.masked(value.expr, None));
        let expr = match shift.ignores_nulls {
            true => {
                let (data_type, offset) = (masked.data_type(&self.cells.types()), shift.offset);
                self.scanned(
                    WindowFunction::Running(Aggregate::defined(earlier_value(offset, data_type), vec![masked])),
                    order,
                )?
            }
            false => self.scanned(WindowFunction::Lag(shift.offset, masked), order)?,
        };
        let shifted = Typed { expr, origin, ..value };
        let Some(default) = &shift.default else { return Ok(shifted) };
        // The default is for where there is no earlier position, and not for where its value is missing.
        let found = match shift.ignores_nulls {
            true => shifted.expr.clone(),
            false => {
                let mut flags = vec![None; self.groupings[order.axis].positions()];
                frames::for_each_position(&self.groupings[order.axis], order, |members, at| {
                    flags[members[at]] = at.checked_sub(shift.offset)
                });
                partial_map(order.axis, &flags)
                    .1
                    .map_or(Expr::Integer(1), |flags| Expr::Integer(1).mask(self.cells.further(flags)))
            }
        };
        let mut choices = [self.cells.bind(default)?, shifted];
        conversion::reconcile(&mut choices).map_err(|mistake| mistake.at(self.place))?;
        Ok(scalars::case(
            [Typed { expr: found, ..Typed::index(0) }.unary(UnaryOp::IsNull)].into_iter().chain(choices).collect(),
        ))
    }

    /// One scan counts along each run, and one in the other direction hands its last count back.
    fn run_length(&mut self, condition: &Term, order: WindowOrder) -> Result<Typed, QueryError> {
        let condition = self.cells.bind(condition)?.expr;
        let counts = self.scanned(
            WindowFunction::Running(Aggregate::of("(run so far)", [self.cells.masked(condition, None)])),
            order,
        )?;
        let [length, later, count] = [0, 1, 2].map(Expr::Input);
        let goes_on = later
            .binary(BinaryOp::Greater, count.clone())
            .binary(BinaryOp::And, count.clone().binary(BinaryOp::Greater, Expr::Integer(0)));
        let step = vec![goes_on.choose(length.clone(), count.clone()), count];
        let back = Aggregate::defined(
            Recurrence { initial: vec![Expr::Integer(0); 2], step, merge: None, result: length },
            vec![counts],
        );
        let expr =
            self.scanned(WindowFunction::Running(back), WindowOrder { is_reversed: !order.is_reversed, ..order })?;
        Ok(number(expr, ElementType::I64))
    }
}

/// A computed value that has no units.
pub(super) fn number(expr: Expr, element: ElementType) -> Typed {
    Typed { expr, element, origin: Origin::Computed, attributes: units::only(Some("1".to_owned())) }
}

/// The value that is so many before a cell among those that are not missing. The state is the result, and then the
/// latest values, the last first.
fn earlier_value(offset: usize, data_type: DataType) -> Recurrence {
    let kept = if data_type == DataType::I64 { data_type } else { DataType::F64 };
    let (missing, cell) = (Expr::Integer(i64::MIN), Expr::Input(offset + 1).cast(kept));
    let moved = |at: usize| {
        cell.clone()
            .unary(UnaryOp::IsNull)
            .choose(Expr::Input(at), if at == 1 { cell.clone() } else { Expr::Input(at - 1) })
    };
    let step = [Expr::Input(offset)].into_iter().chain((1..=offset).map(moved)).collect();
    let initial = vec![if kept == DataType::I64 { missing } else { missing.cast(kept) }; offset + 1];
    Recurrence { initial, step, merge: None, result: Expr::Input(0).cast(data_type) }
}
