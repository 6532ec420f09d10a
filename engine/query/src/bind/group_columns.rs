//! Gathers the columns that a stage needs for its groups, each once: its aggregates, labels and keys.

use arrayjob_array::{DataType, Dimension, Expr, Positions, Values};

use super::aggregates::{self, Bound};
use super::cell_columns::{CellColumns, Content};
use super::dates::Reading;
use super::groups::Groups;
use super::keys::{self, Keys};
use super::metadata;
use super::ordered;
use super::typing::{Leaves, Typed};

use crate::error::{Mistake, Place, SeriesMistake};
use crate::intern::intern;
use crate::plan::LoneBound;
use crate::syntax::{Call, GroupRule, Name, Term, TermKind};
use crate::{Aggregate, Operand, QueryError, Stage, WindowOrder};

/// The columns with a row for each group.
pub(super) struct GroupColumns<'a> {
    cells: CellColumns<'a>,
    groups: &'a Groups,
    keys: Keys<'a>,
    aggregates: Vec<Aggregate>,
    /// Those of them that are sequential, each with its order and its place.
    sequential: Vec<(Aggregate, WindowOrder, Place)>,
    labels: Vec<Label>,
    /// Which of a list of quantiles is being bound.
    layer: usize,
}

/// A value for each group of one of the [`Groups::terms`].
#[derive(Clone, Copy, PartialEq)]
struct Label {
    term: usize,
    /// What is asked of each position, where each has a group. Otherwise it is the result's coordinate.
    content: Option<Content>,
}

impl<'a> GroupColumns<'a> {
    pub(super) fn new(cells: CellColumns<'a>, groups: &'a Groups, keys: Keys<'a>) -> Self {
        Self { cells, groups, keys, sequential: Vec::new(), aggregates: Vec::new(), labels: Vec::new(), layer: 0 }
    }

    /// The values of a query that does not aggregate, each in its one layer.
    pub(super) fn keep_cells(&mut self, terms: &[&Term]) -> Result<Vec<Vec<Typed>>, QueryError> {
        let values = terms.iter().map(|term| self.cells.bind(term)).collect::<Result<Vec<_>, _>>()?;
        let keep = |value: Typed| {
            let input = intern(&mut self.aggregates, Aggregate::cell(self.cells.masked(value.expr, None)));
            vec![Typed { expr: Expr::Input(input), ..value }]
        };
        Ok(values.into_iter().map(keep).collect())
    }

    /// The values of a query that does, each in every layer, and missing where `having` does not hold.
    pub(super) fn reduce(
        &mut self,
        terms: &[&Term],
        having: Option<&Term>,
        layers: usize,
    ) -> Result<Vec<Vec<Typed>>, QueryError> {
        let mut bind_all = || {
            let mut values = vec![Vec::new(); terms.len()];
            for layer in 0..layers {
                self.layer = layer;
                for (term, values) in terms.iter().zip(&mut values) {
                    let mut value = self.bind(term)?;
                    if let Some(having) = having {
                        value.expr = value.expr.mask(self.bind(having)?.expr);
                    }
                    values.push(value);
                }
            }
            Ok(values)
        };
        // Labels are numbered after the aggregates, and keys after both, so the first round only finds them all.
        bind_all()?;
        bind_all()
    }

    /// The stage, as far as it has been gathered here, and the type of each input of its outputs.
    pub(super) fn finish(mut self) -> Result<(Stage, Vec<DataType>), QueryError> {
        let keys = self.keys.keys.iter().map(|key| self.cells.bind(key.term)).collect::<Result<Vec<_>, _>>()?;
        let key_types: Vec<DataType> = keys.iter().map(|key| key.element.data_type()).collect();
        let operands = self.cells.operands();
        let operand_types = Vec::from_iter(operands.iter().map(Operand::data_type));
        let mut keys: Vec<Expr> =
            keys.into_iter().map(|key| in_type(key.expr, key.element.data_type(), &operand_types)).collect();
        if let Some(first) = keys.first_mut() {
            *first = self.cells.masked(first.clone(), None);
        }
        let labels: Vec<_> = self.labels.iter().map(|&label| self.values(label)).collect();
        let types = (self.aggregates.iter().map(|aggregate| aggregate.data_type(&operand_types)))
            .chain(labels.iter().map(|(_, values)| values.data_type()))
            .chain(key_types)
            .collect();
        let (axes, aggregates) = (self.groups.axes.clone(), self.aggregates);
        let mut stage = Stage { axes, operands: operands.clone(), keys, aggregates, labels, ..Stage::default() };
        if !self.sequential.is_empty() {
            ordered::hand_over(&mut stage, &mut self.cells, &self.sequential)?;
        }
        (stage.helpers, stage.checks) = (self.cells.helpers.into_stages(&stage.axes, &operands), self.cells.checks);
        if !stage.helpers.is_empty() {
            stage.prune();
        }
        Ok((stage, types))
    }

    fn values(&self, Label { term, content }: Label) -> (usize, Values) {
        let (axis, dimension) = (self.groups.terms[term].axis, &self.groups.terms[term].dimension);
        let values = match (content, &dimension.coordinate) {
            (Some(content), _) => self.cells.along(axis, content),
            (None, Some(coordinate)) => coordinate.values.clone(),
            (None, None) => Values::I64((0..dimension.len as i64).collect()).into(),
        };
        (axis, self.groups.spread(term, &values))
    }

    fn input(&mut self, label: Label) -> usize {
        self.aggregates.len() + intern(&mut self.labels, label)
    }

    fn key(&mut self, term: &Term) -> Option<Typed> {
        let key = self.keys.repeated_by(term)?;
        let input = self.aggregates.len() + self.labels.len() + key;
        Some(Typed { expr: Expr::Input(input), ..self.keys.keys[key].value.clone() })
    }

    /// A column of the cells, which must be the same in all of a group. For a window it is that of the centre.
    fn label(&mut self, content: Content, name: &Name) -> Result<Typed, QueryError> {
        let (Content::Coordinate(axis) | Content::Index(axis) | Content::Calendar(axis, _)) = content else {
            let ungrouped = || Mistake::UngroupedVariable(name.text.clone()).at(name.place);
            return self.key(&keys::column(name)).ok_or_else(ungrouped);
        };
        let Some(term) = self.groups.keeping(axis) else {
            let mistake = match self.groups.find(axis, |_| true) {
                Some(_) => Mistake::CoarselyGrouped(name.text.clone()),
                None => Mistake::UngroupedDimension(name.text.clone()),
            };
            return Err(mistake.at(name.place));
        };
        let input = self.input(Label { term, content: Some(content) });
        self.cells.typed(content, input, name)
    }
}

impl Leaves for GroupColumns<'_> {
    fn grouped(&mut self, term: &Term) -> Result<Option<Typed>, QueryError> {
        if matches!(term.kind, TermKind::Group(..) | TermKind::Field(..))
            && let Some(term) = self.groups.repeated_by(term, self.cells.scope)?
        {
            let input = self.input(Label { term, content: None });
            return Ok(Some(Typed::coordinate(input, &self.groups.terms[term].dimension)));
        }
        Ok(self.key(term))
    }

    fn column(&mut self, name: &Name) -> Result<Typed, QueryError> {
        self.label(self.cells.content(name)?, name)
    }

    fn axis(&self, name: &Name) -> Option<(&Dimension, &Positions)> {
        self.cells.axis(name)
    }

    fn check(&mut self, name: &Name, bound: LoneBound) {
        self.cells.check(name, bound);
    }

    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError> {
        self.label(Content::Index(self.cells.scope.axis(dimension)?), dimension)
    }

    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError> {
        self.label(self.cells.calendar_content(time, reading)?, time)
    }

    fn aggregate(&mut self, call: &Call, place: Place) -> Result<Typed, QueryError> {
        let varies = |&axis: &usize| self.groups.find(axis, |rule| rule == GroupRule::Each).is_none();
        let over: Vec<usize> = (0..self.cells.scope.dimensions().len()).filter(varies).collect();
        let Bound { mut aggregate, mut typed, order } =
            aggregates::bind(&mut self.cells, (call, place), self.layer, &over, None)?;
        if let Some(order) = order.filter(|_| aggregate.is_sequential()) {
            if !self.keys.keys.is_empty() {
                return Err(SeriesMistake::KeyedSeries(call.name.clone()).at(place));
            }
            if self.groups.find(order.axis, |rule| rule.window().is_some()).is_some() {
                return Err(SeriesMistake::NotFromAnEnd(call.name.clone()).at(place));
            }
            // No kernel reads these. They keep two calls apart that differ only in their order.
            aggregate.constants.resize(aggregate.constants.len().max(1), 1.0);
            aggregate.constants.extend([order.axis as f64, order.is_reversed.into()]);
            self.sequential.push((aggregate.clone(), order, place));
        }
        if call.list.is_some() && call.function.cell_method.is_some() && !over.is_empty() {
            metadata::name_any_quantile(&mut typed.attributes);
        }
        let mut column = |aggregate| Expr::Input(intern(&mut self.aggregates, aggregate));
        let totals = call.definition.as_ref().and_then(|it| super::recurrences::in_totals(it, &aggregate, &mut column));
        Ok(Typed { expr: totals.unwrap_or_else(|| column(aggregate)), ..typed })
    }
}

/// An expression over inputs in those `types`, with a cast if it needs one.
pub(super) fn in_type(expr: Expr, data_type: DataType, types: &[DataType]) -> Expr {
    if expr.data_type(types) == data_type { expr } else { expr.cast(data_type) }
}
