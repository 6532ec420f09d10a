//! Lowers the SELECT list.

use sqlparser::ast::{self, Spanned};

use super::calls::macro_name;
use super::terms::Lowering;
use super::{Keywords, excerpt};
use crate::QueryError;
use crate::error::Mistake;
use crate::syntax::{Item, Name, Select, Term, TermKind, Wildcard};

/// A SELECT that has this list, and no other clause yet.
pub(super) fn list(
    entries: &[ast::SelectItem],
    lowering: &mut Lowering,
    keywords: &Keywords,
) -> Result<Select, QueryError> {
    let mut select = Select::default();
    for entry in entries {
        let place = entry.span().start.into();
        let (table, options) = match entry {
            ast::SelectItem::UnnamedExpr(expr) => {
                select.items.push(item(expr, None, lowering)?);
                continue;
            }
            ast::SelectItem::ExprWithAlias { expr, alias } => {
                select.items.push(item(expr, Some(result_name(alias.into())?), lowering)?);
                continue;
            }
            ast::SelectItem::ExprWithAliases { .. } => {
                let (what, instead) = ("a list of aliases", "give one name after AS");
                return Err(Mistake::UnsupportedForm { what, instead }.at(place));
            }
            ast::SelectItem::Wildcard(options) => (None, options),
            ast::SelectItem::QualifiedWildcard(ast::SelectItemQualifiedWildcardKind::ObjectName(name), options)
                if let [ast::ObjectNamePart::Identifier(table)] = &name.0[..] =>
            {
                (Some(table.into()), options)
            }
            ast::SelectItem::QualifiedWildcard(..) => return Err(Mistake::Unsupported(excerpt(entry)).at(place)),
        };
        refuse_options(options, keywords)?;
        select.wildcards.push(Wildcard { after: select.items.len(), table, place });
    }
    Ok(select)
}

fn item(expr: &ast::Expr, alias: Option<Name>, lowering: &mut Lowering) -> Result<Item, QueryError> {
    let before = lowering.operations;
    let stem = if let ast::Expr::Function(call) = expr { macro_name(call).filter(|_| alias.is_none()) } else { None };
    Ok(Item { term: lowering.term(expr)?, alias, stem, operations: lowering.operations - before })
}

fn refuse_options(options: &ast::WildcardAdditionalOptions, keywords: &Keywords) -> Result<(), QueryError> {
    let ast::WildcardAdditionalOptions {
        wildcard_token: _,
        opt_ilike,
        opt_exclude,
        opt_except,
        opt_replace,
        opt_rename,
        opt_alias,
    } = options;
    keywords.refuse(&[
        (opt_ilike.is_some(), "ILIKE after *"),
        (opt_exclude.is_some(), "EXCLUDE after *"),
        (opt_except.is_some(), "EXCEPT after *"),
        (opt_replace.is_some(), "REPLACE after *"),
        (opt_rename.is_some(), "RENAME after *"),
        (opt_alias.is_some(), "AS after *"),
    ])
}

/// In GROUP BY and ORDER BY a whole number stands for that entry of the SELECT list, from 1. No other term does.
pub(super) fn at_position(term: &Term, select: &Select, lowering: &mut Lowering) -> Result<Option<Term>, QueryError> {
    let TermKind::Integer(position) = term.kind else { return Ok(None) };
    let index = usize::try_from(position).ok().and_then(|position| position.checked_sub(1));
    if select.wildcards.iter().any(|wildcard| Some(wildcard.after) <= index) {
        let (what, instead) = ("a position at or after * in the SELECT list", "write the name");
        return Err(Mistake::UnsupportedForm { what, instead }.at(term.place));
    }
    let Some(item) = index.and_then(|index| select.items.get(index)) else {
        return Err(Mistake::NoSuchPosition { position, entries: select.items.len() }.at(term.place));
    };
    lowering.spend(item.operations, term.place)?;
    Ok(Some(item.term.clone()))
}

/// NetCDF's rule for names, applied before any work is done.
pub(super) fn result_name(name: Name) -> Result<Name, QueryError> {
    let text = &name.text;
    let valid = text.len() < 256
        && text.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii())
        && !text.ends_with(' ')
        && !text.contains(|c: char| c == '/' || c.is_control());
    if valid { Ok(name) } else { Err(Mistake::BadName(name.text).at(name.place)) }
}
