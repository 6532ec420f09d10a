//! From the syntax tree and its tables to a [`Stage`].
//!
//! ```text
//! a SELECT and its tables
//!    │ aliases        write out `*` and the aliases
//!    │ join, scope    make one table of those in FROM, and find the axes that the query spans
//!    │ selection      WHERE: positions along each axis, and masks for the rest
//!    │ groups, keys   GROUP BY: terms that divide an axis, and terms that go by value
//!    │ spans          refuse a grid that takes cells more often than is meant
//!    │ listing        which entries are the result's variables, and how rows are sorted
//!    │ group_columns  the aggregates, and through cell_columns the operands that they read
//!    │ windows        each is a column of a helper: a further stage over the same cells
//!    ▼ outputs        the result's variables; auxiliaries adds what describes their grid
//! Stage
//! ```
//!
//! Wherever a term stands, `typing` turns it into an expression with a type and attributes.

mod aggregates;
mod aliases;
mod area;
mod auxiliaries;
mod base;
mod cell_columns;
mod comparisons;
mod conversion;
mod coordinates;
mod coverage;
mod dates;
mod days;
mod extents;
mod frames;
mod group_columns;
mod groups;
mod helpers;
mod join;
mod keys;
mod layers;
mod listing;
mod longitudes;
mod members;
mod metadata;
mod naming;
mod order;
mod ordered;
mod outputs;
mod periods;
mod recurrences;
mod rounding;
mod scalars;
mod scope;
mod sector;
mod selection;
mod spans;
mod typing;
mod units;
mod windows;

use arrayjob_array::{Dimension, ResultSchema};

use self::auxiliaries::Carrier;
use self::cell_columns::CellColumns;
use self::group_columns::GroupColumns;
use self::groups::Groups;
pub(crate) use self::helpers::MOST_HELPERS;
use self::join::Joined;
pub(crate) use self::join::Side;
use self::keys::Keys;
use self::listing::Listing;
use self::outputs::Output;
pub(crate) use self::recurrences::check_definition;
use self::scope::Scope;
use crate::error::{Mistake, Place};
use crate::syntax::{Select, Term, TermKind};
use crate::{QueryError, Stage, names};

/// `sub_query` is the number of a stage that is one. Its result keeps its reals in float64, and its mask. The
/// tables from `first_helper` on are free for its helpers.
pub(crate) fn stage(
    select: &Select,
    sides: &[Side<'_>],
    sub_query: Option<usize>,
    first_helper: usize,
) -> Result<Stage, QueryError> {
    let mut select = aliases::written_out(select, sides)?;
    let joined = Joined::new(&select, sides)?;
    joined.write_out_fields(&mut select)?;
    let mut scope = Scope::new(&joined)?;
    longitudes::write_out_sectors(&mut select, &scope);
    groups::write_out_others(&mut select, &scope)?;
    let select = &select;
    let selection = selection::select(select.condition.as_ref(), &mut scope)?;
    let mut groups = Groups::new(select, &scope, &selection.positions)?;
    groups.take_aliases(select, &scope)?;
    spans::refuse_products(select, &scope)?;
    spans::refuse_repetitions(select, &scope, (&selection.positions, &selection.masks), &groups)?;
    let mut keys = Keys::new(select, &scope, CellColumns::new(&scope, &selection, first_helper)?)?;
    let quantile = layers::dimension(select, &scope, CellColumns::new(&scope, &selection, first_helper)?)?;
    let layers = quantile.as_ref().map(|quantile| quantile.len);
    let dimensions = result_dimensions(quantile, &keys, &groups, &scope)?;

    let carrier = Carrier { scope: &scope, positions: &selection.positions, groups: &groups };
    let mut listing = Listing { carrier: &carrier, keys: &mut keys, dimensions: &dimensions };
    let items = listing.variables(select)?;
    let mut names = naming::result_names(&items, &scope, &dimensions)?;
    let (rows, hidden) = select.rows.as_ref().map(|rows| listing.order(rows, &names)).transpose()?.unzip();
    let mut terms: Vec<&Term> = items.iter().map(|item| &item.term).chain(hidden.into_iter().flatten()).collect();
    // An aggregate's WHERE leaves its groups in place, as a year with no hot day is still a year.
    let is_masked = if select.aggregates() { select.having.is_some() } else { !selection.masks.is_empty() };
    let passed = TermKind::Truth(true).at(Place::default());
    if let Some(stage) = sub_query.filter(|_| is_masked) {
        names.push(names::mask(stage));
        terms.push(&passed);
    }

    let mut columns = GroupColumns::new(CellColumns::new(&scope, &selection, first_helper)?, &groups, keys);
    let values = if select.aggregates() {
        columns.reduce(&terms, select.having.as_ref(), layers.unwrap_or(1))?
    } else {
        columns.keep_cells(&terms)?
    };
    let (mut stage, types) = columns.finish()?;
    stage.checks.extend(joined.checks(&scope, &selection.positions));

    let mut names = names.into_iter();
    let is_layered = |term| select.having.iter().chain([term]).any(layers::has_list);
    let variables = values.into_iter().zip(terms).map(|(value, term)| Output {
        name: names.next(),
        layers: value,
        lacks_first_dimension: layers.is_some() && !is_layered(term),
    });
    let attributes = metadata::global(&scope.table.attributes);
    let mut schema = ResultSchema { dimensions, attributes, rows, ..ResultSchema::default() };
    let outputs = outputs::add(variables.collect(), &types, sub_query.is_some(), &mut schema);
    for (item, variable) in
        items.iter().zip(&mut schema.variables).filter(|_| sub_query.is_some() && !select.aggregates())
    {
        let axes = spans::repeated_along(&item.term, &scope, &selection.masks)?;
        variable
            .attributes
            .set_text(metadata::REPEATED, axes.iter().map(usize::to_string).collect::<Vec<_>>().join(" "));
    }
    let carried = carrier.carry(&items, &mut schema);
    if sub_query.is_none() {
        coordinates::unmark(&mut schema.dimensions);
    }
    let mut warnings = coverage::warnings(select.condition.as_ref(), &scope, &selection.positions, &groups);
    warnings.extend(joined.warnings.clone());
    let mut stage = Stage { outputs, layers, carried, schema, warnings, ..stage };
    stage.absorb_a_helper();
    Ok(stage)
}

/// `quantile`, the value keys as written, and then the axes' terms.
fn result_dimensions(
    quantile: Option<Dimension>,
    keys: &Keys<'_>,
    groups: &Groups,
    scope: &Scope<'_>,
) -> Result<Vec<Dimension>, QueryError> {
    let first_key = usize::from(quantile.is_some());
    let of_axes = groups.terms.iter().map(|term| term.dimension.clone());
    let mut dimensions: Vec<Dimension> = quantile.into_iter().chain(of_axes).collect();
    if let Some((first, rest)) = dimensions.split_first()
        && rest.iter().any(|other| other.name == first.name)
    {
        let (what, instead) = ("a list beside a dimension of the name that its own would have", "write one number");
        return Err(Mistake::UnsupportedForm { what, instead }.into());
    }
    let of_keys = keys.dimensions(scope, &dimensions)?;
    dimensions.splice(first_key..first_key, of_keys);
    let limit = isize::MAX as usize;
    if dimensions.iter().fold(1, |cells, dimension| dimension.len.max(1).saturating_mul(cells)) > limit {
        return Err(Mistake::TooLarge { limit, of: "cells in a result" }.into());
    }
    Ok(dimensions)
}
