//! Refuses a grid that takes cells more often than the query can have meant.

use arrayjob_array::{Dimension, Positions, Variable, path};

use super::groups::{Groups, on_axis};
use super::join::Kind;
use super::scope::{Column, Scope};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::syntax::{Call, GroupRule, Select, Term, TermKind};

/// What has cells of its own: a variable, or the areas.
pub(super) struct Span {
    pub name: String,
    pub axes: Vec<usize>,
}

/// Two axes that nothing spans together are multiplied out only if that is plainly meant.
pub(super) fn refuse_products(select: &Select, scope: &Scope<'_>) -> Result<(), QueryError> {
    let (spans, mut grouped) = (scope.spans(), Vec::new());
    for term in &select.groups {
        grouped.extend(on_axis(term, scope)?.map(|(axis, ..)| axis));
    }
    let long: Vec<usize> = (0..scope.dimensions().len()).filter(|&axis| scope.dimension(axis).len > 1).collect();
    let is_meant = |a: usize, b: usize| {
        let kinds = Kind::of(scope.dimension(a)).zip(Kind::of(scope.dimension(b)));
        let is_grouped = grouped.contains(&a) || grouped.contains(&b);
        spans.iter().any(|span| span.axes.contains(&a) && span.axes.contains(&b))
            || kinds.is_some_and(|(a, b)| a != b)
            || (is_grouped
                && kinds != Some((Kind::Vertical, Kind::Vertical))
                && !are_kin(scope, a, b)
                && !are_kin(scope, b, a))
            || scope.are_crossed(a, b)
    };
    let pairs = long.iter().flat_map(|&a| long.iter().map(move |&b| [a, b])).filter(|[a, b]| a < b);
    let owner = |axis: usize| spans.iter().find(|span| span.axes.contains(&axis));
    let mut unmeant = pairs.filter(|&[a, b]| !is_meant(a, b));
    let Some((first, second)) = unmeant.find_map(|[a, b]| owner(a).zip(owner(b))) else { return Ok(()) };
    let only = |span: &Span, other: &Span| {
        span.axes.iter().filter(|axis| !other.axes.contains(axis)).map(|&axis| name(scope.dimension(axis))).collect()
    };
    let (first_only, second_only) = (only(first, second), only(second, first));
    Err(Mistake::Product { first: first.name.clone(), first_only, second: second.name.clone(), second_only }.into())
}

/// Whether one axis is known to be another view of a second: its staggered twin, or the observations of its stations.
/// Those are no factors of a matrix product.
fn are_kin(scope: &Scope<'_>, own: usize, other: usize) -> bool {
    let (own_name, other_name) = (name(scope.dimension(own)), name(scope.dimension(other)));
    let links = |variable: &Variable| {
        let mut named =
            ["sample_dimension", "instance_dimension"].into_iter().filter_map(|key| variable.attributes.text(key));
        variable.dimensions.iter().any(|&at| scope.axis_along(at) == Some(own)) && named.any(|name| name == other_name)
    };
    own_name.strip_suffix("_stag") == Some(&other_name) || scope.table.variables.iter().any(links)
}

/// The axes along which a column of a query with no aggregate is only repeated.
pub(super) fn repeated_along(term: &Term, scope: &Scope<'_>, masks: &[&Term]) -> Result<Vec<usize>, QueryError> {
    let mut own = Vec::new();
    for term in masks.iter().copied().chain([term]) {
        own.extend(spans_of(term, scope)?.into_iter().flat_map(|(span, _)| span.axes));
    }
    let has_cells = spans_of(term, scope)?.iter().any(|(_, has_cells)| *has_cells);
    Ok((0..scope.dimensions().len()).filter(|axis| has_cells && !own.contains(axis)).collect())
}

/// A sum or a count must be what it would be without the other columns. WHERE and GROUP BY belong to all of them.
pub(super) fn refuse_repetitions(
    select: &Select,
    scope: &Scope<'_>,
    (positions, masks): (&[Positions], &[&Term]),
    groups: &Groups,
) -> Result<(), QueryError> {
    let mut common = masks.to_vec();
    for term in &select.groups {
        common.extend(on_axis(term, scope)?.is_none().then_some(term));
    }
    let varies =
        |&axis: &usize| positions[axis].len() > 1 && groups.find(axis, |rule| rule == GroupRule::Each).is_none();
    let varying = Vec::from_iter((0..positions.len()).filter(varies));
    for term in select.results() {
        if let Some((call, place)) = term.calls().find(|(call, _)| counts_repeats(call)) {
            refuse_repetition((call, place), &[term], &common, &varying, scope)?;
        }
    }
    Ok(())
}

pub(super) fn counts_repeats(call: &Call) -> bool {
    call.arguments.iter().any(|term| !term.is_constant()) && (call.in_layer(0).0.counts_repeats || call.list.is_some())
}

/// Refuses a call in some `own` terms if one of the axes that are `varying` in its groups is none of theirs, nor of the
/// `common` ones.
pub(super) fn refuse_repetition(
    (call, place): (&Call, Place),
    own: &[&Term],
    common: &[&Term],
    varying: &[usize],
    scope: &Scope<'_>,
) -> Result<(), QueryError> {
    let spans = |terms: &[&Term]| terms.iter().map(|term| spans_of(term, scope)).collect::<Result<Vec<_>, _>>();
    let (own, common) = (Vec::from_iter(spans(own)?.into_iter().flatten()), spans(common)?);
    let is_added = |axis: &&usize| own.iter().chain(common.iter().flatten()).all(|(span, _)| !span.axes.contains(axis));
    let Some(((repeated, _), &axis)) = own.iter().find(|(_, has_cells)| *has_cells).zip(varying.iter().find(is_added))
    else {
        return Ok(());
    };
    let other = scope.spans().into_iter().find(|span| span.axes.contains(&axis));
    let other = other.map_or_else(|| "another column of its sub-query".to_owned(), |span| format!("{:?}", span.name));
    let (function, repeated, dimension) = (call.name.clone(), repeated.name.clone(), name(scope.dimension(axis)));
    Err(Mistake::Repetition { function, repeated, dimension, other }.at(place))
}

/// What a term reads, each with whether it has cells. If not, it is a dimension.
fn spans_of(term: &Term, scope: &Scope<'_>) -> Result<Vec<(Span, bool)>, QueryError> {
    let mut spans = Vec::new();
    for term in term.descendants() {
        let column = match &term.kind {
            TermKind::Column(name) => scope.column(name)?,
            TermKind::Index(name) | TermKind::Field(_, name) | TermKind::Edge(_, name) => {
                Column::Axis(scope.axis(name)?)
            }
            TermKind::CellArea => {
                spans.extend(scope.area_span().map(|span| (span, true)));
                continue;
            }
            _ => continue,
        };
        spans.push(match column {
            Column::Variable(variable) => (scope.span(variable), true),
            Column::Axis(axis) => (Span { name: name(scope.dimension(axis)), axes: vec![axis] }, false),
        });
    }
    Ok(spans)
}

fn name(dimension: &Dimension) -> String {
    path::leaf(&dimension.name).to_owned()
}
