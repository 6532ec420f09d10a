//! Lowers the clauses of a SELECT.
//!
//! Every struct is taken apart field by field, so a clause that `sqlparser` gains breaks the build and is never
//! ignored.

use sqlparser::ast;

use super::from::Tables;
use super::rows::Tail;
use super::terms::{Lowering, require_condition};
use super::{excerpt, groups, items};
use crate::QueryError;
use crate::syntax::Block;

/// All of a query but its WITH, which `tables` has taken in.
pub(super) fn query(query: &ast::Query, outer: Tail<'_>, tables: &mut Tables<'_>) -> Result<Block, QueryError> {
    let keywords = tables.keywords;
    let ast::Query {
        with: _,
        body,
        order_by,
        limit_clause,
        fetch,
        locks,
        for_clause,
        settings,
        format_clause,
        pipe_operators,
    } = query;
    keywords.refuse(&[
        (fetch.is_some(), "FETCH"),
        (!locks.is_empty(), "FOR UPDATE or FOR SHARE"),
        (for_clause.is_some(), "FOR XML, JSON or BROWSE"),
        (settings.is_some(), "SETTINGS"),
        (format_clause.is_some(), "FORMAT"),
        (!pipe_operators.is_empty(), "the pipe operator |>"),
    ])?;
    let tail = Tail { order_by: order_by.as_ref(), limit: limit_clause.as_ref() }.within(outer, keywords)?;
    match &**body {
        ast::SetExpr::Select(body) => select(body, tail, tables),
        ast::SetExpr::Query(inner) => tables.query(inner, tail),
        ast::SetExpr::SetOperation { op, .. } => Err(keywords.refusal(&op.to_string())),
        other => Err(keywords.refusal(&excerpt(other))),
    }
}

fn select(select: &ast::Select, tail: Tail<'_>, tables: &mut Tables<'_>) -> Result<Block, QueryError> {
    let keywords = tables.keywords;
    let ast::Select {
        select_token: _,
        optimizer_hints,
        distinct,
        select_modifiers,
        top,
        top_before_distinct: _,
        projection,
        exclude,
        into,
        from,
        lateral_views,
        prewhere,
        selection,
        connect_by,
        group_by,
        cluster_by,
        distribute_by,
        sort_by,
        having,
        named_window,
        qualify,
        window_before_qualify: _,
        value_table_mode,
        flavor: _,
    } = select;
    keywords.refuse(&[
        (!optimizer_hints.is_empty(), "an optimizer hint"),
        (!matches!(distinct, None | Some(ast::Distinct::All)), "DISTINCT"),
        (select_modifiers.is_some(), "a modifier of SELECT"),
        (top.is_some(), "TOP"),
        (projection.is_empty(), "SELECT with an empty list"),
        (exclude.is_some(), "EXCLUDE"),
        (into.is_some(), "INTO"),
        (!lateral_views.is_empty(), "LATERAL VIEW"),
        (prewhere.is_some(), "PREWHERE"),
        (!connect_by.is_empty(), "CONNECT BY"),
        (!cluster_by.is_empty(), "CLUSTER BY"),
        (!distribute_by.is_empty(), "DISTRIBUTE BY"),
        (!sort_by.is_empty(), "SORT BY"),
        (!named_window.is_empty(), "WINDOW"),
        (qualify.is_some(), "QUALIFY"),
        (value_table_mode.is_some(), "SELECT AS STRUCT or VALUE"),
    ])?;

    let from = tables.lower_from(from)?;
    let mut lowering = Lowering::new(&tables.definitions);
    let mut select = items::list(projection, &mut lowering, keywords)?;
    select.groups = groups::terms(group_by, &select, &mut lowering, keywords)?;
    select.rows = tail.lower(&select, &mut lowering, keywords)?;
    if let Some(having) = having {
        let outputs = select.results().count();
        select.having = Some(require_condition(lowering.repeated(having, outputs)?, "HAVING")?);
    }
    let values = select.results().map(|term| term.calls().count().max(1)).sum();
    select.condition = selection.as_ref().map(|condition| lowering.selection(condition, values)).transpose()?;
    select.operations = lowering.operations * lowering.layers;
    groups::check(&select)?;
    Ok(Block { from, select })
}
