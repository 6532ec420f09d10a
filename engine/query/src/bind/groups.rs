//! What GROUP BY makes of each axis.

use arrayjob_array::{Dimension, Grouping, Positions, Values};

use super::coordinates::TERM;
use super::members::{self, Division};
use super::scope::{Column, Scope};
use super::{coordinates, periods};
use crate::error::{Mistake, Place};
use crate::syntax::{GroupRule, Name, Select, Term, TermKind, Window};
use crate::{Axis, QueryError};

/// The terms of GROUP BY that divide one dimension. An axis that has none is reduced away.
pub(super) struct Groups {
    pub axes: Vec<Axis>,
    /// By axis, and then as written. They are the last dimensions of the result.
    pub terms: Vec<AxisTerm>,
}

pub(super) struct AxisTerm {
    pub axis: usize,
    pub rule: GroupRule,
    /// What it is in the result.
    pub dimension: Dimension,
}

impl Groups {
    pub(super) fn new(select: &Select, scope: &Scope<'_>, positions: &[Positions]) -> Result<Self, QueryError> {
        let mut written = vec![Vec::new(); positions.len()];
        for term in &select.groups {
            if let Some((axis, rule, name)) = on_axis(term, scope)?
                && written[axis].iter().all(|&(earlier, _)| earlier != rule)
            {
                written[axis].push((rule, name));
            }
        }
        let mut groups = Self { axes: Vec::new(), terms: Vec::new() };
        let keeps_cells = !select.aggregates();
        for (axis, written) in written.iter().enumerate() {
            let name = Name::new(&scope.dimension(axis).name, Place::default());
            let each = [(GroupRule::Each, &name)];
            groups.add_axis(scope, (axis, &positions[axis]), if keeps_cells { &each } else { written })?;
        }
        Ok(groups)
    }

    /// Gives each term the first alias that it has in the SELECT list.
    pub(super) fn take_aliases(&mut self, select: &Select, scope: &Scope<'_>) -> Result<(), QueryError> {
        let mut aliases = vec![None; self.terms.len()];
        for item in select.items.iter().filter(|item| select.aggregates() && item.alias.is_some()) {
            self.named_by(&item.term, scope)?.inspect(|&term| aliases[term] = aliases[term].or(item.alias.as_ref()));
        }
        for (AxisTerm { dimension, .. }, alias) in self.terms.iter_mut().zip(&aliases) {
            if let Some(alias) = alias.filter(|alias| alias.text != dimension.name) {
                let coordinate =
                    dimension.coordinate.get_or_insert_with(|| coordinates::of_positions(&(0..dimension.len).into()));
                let term = coordinate.attributes.text(TERM).unwrap_or(&dimension.name).to_owned();
                coordinate.attributes.set_text(TERM, term);
                dimension.name.clone_from(&alias.text);
            }
        }
        let is_shared = |alias: &&Name| self.terms.iter().filter(|term| term.dimension.name == alias.text).count() > 1;
        aliases
            .into_iter()
            .flatten()
            .find(is_shared)
            .map_or(Ok(()), |alias| Err(Mistake::NameTaken(alias.text.clone()).at(alias.place)))
    }

    /// The groups that some terms make of one axis, which is left whole if there are none.
    pub(super) fn of_axis(
        scope: &Scope<'_>,
        (axis, positions): (usize, &Positions),
        written: &[(GroupRule, &Name)],
    ) -> Result<Grouping, QueryError> {
        let mut groups = Self { axes: Vec::new(), terms: Vec::new() };
        groups.add_axis(scope, (axis, positions), written)?;
        Ok(groups.axes.remove(0).grouping)
    }

    fn add_axis(
        &mut self,
        scope: &Scope<'_>,
        (axis, positions): (usize, &Positions),
        written: &[(GroupRule, &Name)],
    ) -> Result<(), QueryError> {
        let (input, len) = (scope.dimension(axis), positions.len());
        let mut divisions = Vec::new();
        for &(rule, name) in written {
            let (division, coordinate) = match rule {
                GroupRule::Each | GroupRule::Rolling(_) => {
                    (Division::Tiles { len, size: 1 }, coordinates::of_cells(input, positions))
                }
                GroupRule::Tile(size) => {
                    let size = size.min(len);
                    (Division::Tiles { len, size }, coordinates::of_tiles(input, positions, size))
                }
                GroupRule::Others => return Err(Mistake::MisplacedGroup.at(name.place)),
                GroupRule::Truncate(interval) => periods::truncate(interval, input, positions, name)?,
                GroupRule::Field(field, _) => periods::by_field(field, input, positions, name)?,
            };
            let result_name = match rule {
                GroupRule::Field(field, _) => field.name().to_owned(),
                _ => scope.result_name(axis),
            };
            if self.terms.iter().any(|term| term.dimension.name == result_name) {
                return Err(Mistake::GroupedTwice(result_name).at(name.place));
            }
            let dimension = Dimension { name: result_name, len: division.groups(), coordinate };
            self.terms.push(AxisTerm { axis, rule, dimension });
            divisions.push((division, rule.window()));
        }
        let grouping = match written.last() {
            None => Grouping::all(len),
            Some((_, name)) => members::grouping(&divisions, len).map_err(|mistake| mistake.at(name.place))?,
        };
        let result_shape = divisions.iter().map(|(division, _)| division.groups()).collect();
        self.axes.push(Axis { name: input.name.clone(), grouping, result_shape });
        Ok(())
    }

    /// The first of the terms on an axis whose rule passes a test.
    pub(super) fn find(&self, axis: usize, test: impl Fn(GroupRule) -> bool) -> Option<usize> {
        self.terms.iter().position(|term| term.axis == axis && test(term.rule))
    }

    /// The term that has a group for each position of an axis, with that position's coordinate.
    pub(super) fn keeping(&self, axis: usize) -> Option<usize> {
        self.find(axis, GroupRule::keeps_grid)
    }

    /// The term that another repeats.
    pub(super) fn repeated_by(&self, term: &Term, scope: &Scope<'_>) -> Result<Option<usize>, QueryError> {
        Ok(on_axis(term, scope)?.and_then(|(axis, rule, _)| self.find(axis, |known| known == rule)))
    }

    /// The term whose dimension is meant where another stands alone. A dimension's name means the result's dimension
    /// of that name, be it one of tiles or of periods.
    pub(super) fn named_by(&self, term: &Term, scope: &Scope<'_>) -> Result<Option<usize>, QueryError> {
        let Some((axis, rule, _)) = on_axis(term, scope)? else { return Ok(None) };
        let keeps_name = |known| rule == GroupRule::Each && !matches!(known, GroupRule::Field(..));
        Ok(self.find(axis, |known| known == rule || keeps_name(known)))
    }

    /// From a value for each group of a term, one for each group of its axis.
    pub(super) fn spread(&self, term: usize, values: &Values) -> Values {
        let AxisTerm { axis, dimension, .. } = &self.terms[term];
        let later = self.terms[term + 1..].iter().filter(|later| later.axis == *axis);
        let stride: usize = later.map(|later| later.dimension.len).product();
        values.take((0..self.axes[*axis].grouping.groups()).map(|group| group / stride % dimension.len))
    }
}

/// Writes the other dimensions in the place of each `dimensions_except`, in GROUP BY and in any PARTITION BY.
pub(super) fn write_out_others(select: &mut Select, scope: &Scope<'_>) -> Result<(), QueryError> {
    let write_out = |terms: &mut Vec<Term>| {
        for term in std::mem::take(terms) {
            let TermKind::Group(GroupRule::Others, name) = &term.kind else {
                terms.push(term);
                continue;
            };
            let own = scope.axis(name)?;
            let others = scope.dimensions().enumerate().filter(|&(axis, _)| axis != own);
            terms.extend(
                others.map(|(_, it)| TermKind::Group(GroupRule::Each, Name::new(&it.name, name.place)).at(term.place)),
            );
        }
        Ok::<_, QueryError>(())
    };
    write_out(&mut select.groups)?;
    let mut pending: Vec<&mut Term> = select.terms_mut().collect();
    while let Some(term) = pending.pop() {
        if let TermKind::Over(over) = &mut term.kind {
            write_out(&mut over.partitions)?;
        }
        pending.extend(term.operands_mut());
    }
    Ok(())
}

/// The axis that a term would divide, and how. Any other term of GROUP BY is a value key.
pub(super) fn on_axis<'a>(
    term: &'a Term,
    scope: &Scope<'_>,
) -> Result<Option<(usize, GroupRule, &'a Name)>, QueryError> {
    const ALONE: Window = Window { before: 0, after: 0 };
    let (rule, name) = match &term.kind {
        TermKind::Column(name) => match scope.column(name)? {
            Column::Axis(axis) => return Ok(Some((axis, GroupRule::Each, name))),
            _ => return Ok(None),
        },
        TermKind::Group(GroupRule::Tile(1) | GroupRule::Rolling(ALONE), name) => (GroupRule::Each, name),
        TermKind::Field(field, name) | TermKind::Group(GroupRule::Field(field, Some(ALONE)), name) => {
            (GroupRule::Field(*field, None), name)
        }
        TermKind::Group(rule, name) => (*rule, name),
        _ => return Ok(None),
    };
    Ok(Some((scope.axis(name)?, rule, name)))
}
