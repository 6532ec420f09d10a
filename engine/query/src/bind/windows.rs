//! Binds the columns of a query with no aggregate, which may call window functions.

use arrayjob_array::{DataType, Dimension, Expr, Grouping, Positions, UnaryOp, with_values};
use arrayjob_kernels::functions::AggregateFunction;

use super::cell_columns::{CellColumns, Content};
use super::dates::Reading;
use super::groups::{Groups, on_axis};
use super::typing::{Leaves, Origin, Typed};
use super::{aggregates, conversion, scalars};
use crate::error::{Mistake, Place};
use crate::intern::intern;
use crate::plan::LoneBound;
use crate::syntax::{Call, GroupRule, Name, Over};
use crate::{QueryError, Window, WindowFunction, WindowOrder};

/// The columns of the cells, and the windows over them. Windows are numbered after the operands that there are so far.
pub(super) struct WindowColumns<'c, 'a> {
    pub cells: &'c mut CellColumns<'a>,
    pub windows: &'c mut Vec<Window>,
}

fn refusal(what: &'static str, instead: &'static str, place: Place) -> QueryError {
    Mistake::UnsupportedForm { what, instead }.at(place)
}

impl WindowColumns<'_, '_> {
    fn order(&self, over: &Over) -> Result<WindowOrder, QueryError> {
        let (scope, place) = (self.cells.scope, over.order.place);
        let Some((axis, GroupRule::Each, _)) = on_axis(&over.order, scope)? else {
            return Err(refusal("a window's ORDER BY anything but a dimension", "write OVER (ORDER BY time)", place));
        };
        let values = self.cells.along(axis, Content::Coordinate(axis));
        let [rises, falls] =
            with_values!(&*values, it => [it.is_sorted_by(|a, b| a < b), it.is_sorted_by(|a, b| a > b)]);
        let has_labels = scope.dimension(axis).coordinate.as_ref().is_some_and(|it| it.labels.is_some());
        if has_labels || !(rises || falls) {
            let what = "a window along a coordinate that has labels, or that neither only rises nor only falls,";
            return Err(refusal(what, "select a part of it that does", place));
        }
        let order = WindowOrder { axis, is_reversed: rises == over.descending };
        if self.windows.iter().any(|other| other.order != order) {
            let what = "a second dimension or direction among the windows of one SELECT";
            return Err(refusal(what, "compute one of them in a WITH query", place));
        }
        Ok(order)
    }

    /// A window is apart for every position of the other dimensions, whether or not PARTITION BY names them.
    fn partitions(&self, over: &Over, axis: usize) -> Result<Grouping, QueryError> {
        let mut written: Vec<(GroupRule, &Name)> = Vec::new();
        for term in &over.partitions {
            match on_axis(term, self.cells.scope)? {
                Some((other, GroupRule::Each, _)) if other != axis => {}
                Some((own, rule, name)) if own == axis && rule.window().is_none() => {
                    written.extend(written.iter().all(|(known, _)| *known != rule).then_some((rule, name)));
                }
                _ => {
                    let instead = "name dimensions, or periods or tiles of the one in ORDER BY, such as year(time)";
                    return Err(refusal("this term of PARTITION BY", instead, term.place));
                }
            }
        }
        Groups::of_axis(self.cells.scope, (axis, &self.cells.positions[axis]), &written)
    }
}

impl Leaves for WindowColumns<'_, '_> {
    fn window(&mut self, over: &Over, place: Place) -> Result<Typed, QueryError> {
        let order = self.order(over)?;
        let partitions = self.partitions(over, order.axis)?;
        let mut column = |cells: &CellColumns<'_>, function, argument| {
            let window = Window { function, argument, order, partitions: partitions.clone() };
            Expr::Input(cells.count() + intern(self.windows, window))
        };
        let Some(offset) = over.lag else {
            let (function, arguments) =
                (AggregateFunction::named("sum").expect("it is built in"), over.arguments.clone());
            let call =
                Call { name: "sum".into(), function, arguments, constants: vec![], quantiles: None, filter: None };
            let mut argument = Expr::Input(0);
            let sum = aggregates::bind(self.cells, &call, 0, &[], |mut sum| {
                argument = sum.arguments.remove(0);
                0
            })?;
            let argument = if sum.element.is_integer() { argument } else { argument.cast(DataType::F64) };
            return Ok(Typed { expr: column(self.cells, WindowFunction::Sum, argument), ..sum });
        };
        let value = self.cells.bind(&over.arguments[0])?;
        let origin = if value.is_constant() { Origin::Computed } else { value.origin };
        let expr = column(self.cells, WindowFunction::Lag(offset), self.cells.masked(value.expr, None));
        let lagged = Typed { expr, origin, ..value };
        let Some(default) = over.arguments.get(1) else { return Ok(lagged) };
        let mut choices = [self.cells.bind(default)?, lagged];
        conversion::reconcile(&mut choices).map_err(|mistake| mistake.at(place))?;
        // The default is for where there is no earlier position, and not for where its value is missing.
        let earlier =
            Typed { expr: column(self.cells, WindowFunction::Lag(offset), Expr::Integer(1)), ..Typed::index(0) };
        Ok(scalars::case([earlier.unary(UnaryOp::IsNull)].into_iter().chain(choices).collect()))
    }

    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        self.cells.column(name)
    }

    fn axis(&self, name: &Name) -> Option<(&Dimension, &Positions)> {
        self.cells.axis(name)
    }

    fn check(&mut self, name: &Name, bound: LoneBound) {
        self.cells.check(name, bound);
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        self.cells.index(dimension)
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        self.cells.calendar(time, reading)
    }

    fn cell_area(&mut self, place: Place) -> Result<Typed, QueryError> {
        self.cells.cell_area(place)
    }

    fn aggregate(&mut self, call: &Call, place: Place) -> Result<Typed, QueryError> {
        self.cells.aggregate(call, place)
    }
}
