//! Lowers the clauses of a SELECT.
//!
//! Every struct is taken apart field by field, so a clause that `sqlparser` gains breaks the build and is never
//! ignored.

use arrayjob_array::ReadOptions;
use sqlparser::ast::{self, Spanned};

use super::rows::Tail;
use super::terms::{Lowering, require_condition};
use super::{Keywords, excerpt, groups, items, read};
use crate::error::Mistake;
use crate::syntax::Select;
use crate::{QueryError, Source};

pub(super) fn query(query: &ast::Query, outer: Tail<'_>, keywords: &Keywords) -> Result<(Source, Select), QueryError> {
    let ast::Query {
        with,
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
        (with.is_some(), "WITH"),
        (fetch.is_some(), "FETCH"),
        (!locks.is_empty(), "FOR UPDATE or FOR SHARE"),
        (for_clause.is_some(), "FOR XML, JSON or BROWSE"),
        (settings.is_some(), "SETTINGS"),
        (format_clause.is_some(), "FORMAT"),
        (!pipe_operators.is_empty(), "the pipe operator |>"),
    ])?;
    let tail = Tail { order_by: order_by.as_ref(), limit: limit_clause.as_ref() }.within(outer, keywords)?;
    match &**body {
        ast::SetExpr::Select(body) => select(body, tail, keywords),
        ast::SetExpr::Query(inner) => self::query(inner, tail, keywords),
        ast::SetExpr::SetOperation { op, .. } => Err(keywords.refusal(&op.to_string())),
        other => Err(keywords.refusal(&excerpt(other))),
    }
}

fn select(select: &ast::Select, tail: Tail<'_>, keywords: &Keywords) -> Result<(Source, Select), QueryError> {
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

    let (source, table) = source(from, keywords)?;
    let mut lowering = Lowering::new(table);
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
    Ok((source, select))
}

/// The table, and the name with which its columns may be qualified.
fn source(from: &[ast::TableWithJoins], keywords: &Keywords) -> Result<(Source, String), QueryError> {
    let ast::TableWithJoins { relation, joins } = from.first().ok_or(Mistake::NoSource)?;
    keywords.refuse(&[(from.len() > 1, "FROM with several tables"), (!joins.is_empty(), "JOIN")])?;
    let unsupported = |what: String| Mistake::Unsupported(what).at(relation.span().start.into());
    let ast::TableFactor::Table {
        name,
        alias,
        args,
        with_hints,
        version,
        with_ordinality,
        partitions,
        json_path,
        sample,
        index_directives,
        inheritance,
    } = relation
    else {
        return Err(unsupported(match relation {
            ast::TableFactor::Derived { .. } => "a sub-select".to_owned(),
            other => format!("FROM {}", excerpt(other)),
        }));
    };
    keywords.refuse(&[
        (!with_hints.is_empty(), "WITH after a table"),
        (version.is_some(), "a table's version"),
        (*with_ordinality, "WITH ORDINALITY"),
        (!partitions.is_empty(), "PARTITION"),
        (json_path.is_some(), "a JSON path"),
        (sample.is_some(), "TABLESAMPLE"),
        (!index_directives.is_empty(), "an index hint"),
        (inheritance.is_some(), "ONLY or * on a table"),
    ])?;
    let [ast::ObjectNamePart::Identifier(ident)] = &name.0[..] else {
        let (what, instead) = ("a table's name with a dot", "put a file's name in single quotes");
        return Err(Mistake::UnsupportedForm { what, instead }.at(name.span().start.into()));
    };
    let qualifier = match alias {
        Some(ast::TableAlias { explicit: _, name, columns, at }) => {
            keywords.refuse(&[(!columns.is_empty(), "renaming a table's columns"), (at.is_some(), "AT")])?;
            name
        }
        None => ident,
    };
    let source = match (args, ident.quote_style) {
        (Some(arguments), _) => read::source(&ident.into(), arguments)?,
        (None, Some('\'')) => Source::Files(vec![ident.value.clone()], ReadOptions::default()),
        (None, _) => Source::Input(ident.value.clone()),
    };
    Ok((source, qualifier.value.clone()))
}
