//! Gathers the columns that a stage needs for its groups, each once: its aggregates, labels and keys.

use arrayjob_array::{DataType, Dimension, Expr, Positions, Values};

use super::aggregates;
use super::cell_columns::{CellColumns, Content};
use super::dates::Reading;
use super::groups::Groups;
use super::keys::{self, Keys};
use super::metadata;
use super::typing::{Leaves, Typed};
use super::windows::WindowColumns;
use crate::error::{Mistake, Place};
use crate::intern::intern;
use crate::plan::{LoneBound, column_types};
use crate::syntax::{Call, GroupRule, Name, Term, TermKind};
use crate::{Aggregate, Check, Operand, QueryError, Window};

/// The columns with a row for each group.
pub(super) struct GroupColumns<'a> {
    cells: CellColumns<'a>,
    groups: &'a Groups,
    keys: Keys<'a>,
    windows: Vec<Window>,
    aggregates: Vec<Aggregate>,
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

/// What was gathered. All but `types` become fields of the stage.
pub(super) struct Columns {
    pub operands: Vec<Operand>,
    pub windows: Vec<Window>,
    pub keys: Vec<Expr>,
    pub aggregates: Vec<Aggregate>,
    pub labels: Vec<(usize, Values)>,
    pub checks: Vec<Check>,
    /// The type of each input of the outputs.
    pub types: Vec<DataType>,
}

impl<'a> GroupColumns<'a> {
    pub(super) fn new(cells: CellColumns<'a>, groups: &'a Groups, keys: Keys<'a>) -> Self {
        Self { cells, groups, keys, windows: Vec::new(), aggregates: Vec::new(), labels: Vec::new(), layer: 0 }
    }

    /// The values of a query that does not aggregate, each in its one layer.
    pub(super) fn keep_cells(&mut self, terms: &[&Term]) -> Result<Vec<Vec<Typed>>, QueryError> {
        let mut bind_all = || {
            self.windows.clear();
            let mut columns = WindowColumns { cells: &mut self.cells, windows: &mut self.windows };
            terms.iter().map(|term| columns.bind(term)).collect::<Result<Vec<_>, _>>()
        };
        // Windows are numbered after the operands, so a first round finds all of those.
        if terms.iter().any(|term| term.window().is_some()) {
            bind_all()?;
        }
        let values = bind_all()?;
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

    pub(super) fn finish(mut self) -> Result<Columns, QueryError> {
        let keys = self.keys.keys.iter().map(|key| self.cells.bind(key.term)).collect::<Result<Vec<_>, _>>()?;
        let key_types: Vec<DataType> = keys.iter().map(|key| key.element.data_type()).collect();
        let operands = self.cells.operands();
        let operand_types = column_types(&operands, &self.windows);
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
        Ok(Columns {
            operands,
            windows: self.windows,
            keys,
            aggregates: self.aggregates,
            labels,
            checks: self.cells.checks,
            types,
        })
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

    fn aggregate(&mut self, call: &Call, _: Place) -> Result<Typed, QueryError> {
        let varies = |&axis: &usize| self.groups.find(axis, |rule| rule == GroupRule::Each).is_none();
        let over: Vec<usize> = (0..self.cells.scope.dimensions().len()).filter(varies).collect();
        let input = |aggregate| intern(&mut self.aggregates, aggregate);
        let mut value = aggregates::bind(&mut self.cells, call, self.layer, &over, input)?;
        if call.quantiles.is_some() && !over.is_empty() {
            metadata::name_any_quantile(&mut value.attributes);
        }
        Ok(value)
    }
}

/// An expression over inputs in those `types`, with a cast if it needs one.
pub(super) fn in_type(expr: Expr, data_type: DataType, types: &[DataType]) -> Expr {
    if expr.data_type(types) == data_type { expr } else { expr.cast(data_type) }
}
