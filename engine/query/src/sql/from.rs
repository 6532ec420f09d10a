//! Lowers WITH and FROM, and gathers the sources and sub-queries that they name.

use std::sync::Arc;

use arrayjob_array::ReadOptions;
use sqlparser::ast::{self, Spanned};

use super::rows::Tail;
use super::{Keywords, Secrets, clauses, excerpt, joins, limits, over_groups, read};
use crate::error::{JoinMistake, Mistake, Place};
use crate::intern::intern;
use crate::syntax::{Block, Definition, FromTable, Join, Name, Relation, Statement};
use crate::{QueryError, Source, names};

/// The tables of a statement, so far.
pub(super) struct Tables<'a> {
    pub keywords: &'a Keywords,
    pub definitions: Vec<Arc<Definition>>,
    secrets: &'a Secrets,
    sources: Vec<Source>,
    blocks: Vec<Block>,
    /// The names that WITH has given to blocks and that are in sight, innermost last.
    named: Vec<(String, usize)>,
}

pub(super) fn statement(
    query: &ast::Query,
    keywords: &Keywords,
    secrets: &Secrets,
    definitions: Vec<Arc<Definition>>,
) -> Result<Statement, QueryError> {
    let mut tables =
        Tables { keywords, definitions, secrets, sources: Vec::new(), blocks: Vec::new(), named: Vec::new() };
    let last = tables.query(query, Tail::default())?;
    Ok(Statement::new(tables.sources, tables.blocks, last, tables.definitions))
}

impl Tables<'_> {
    /// Lowers a query. The names that its WITH gives are in sight only inside it.
    pub(super) fn query(&mut self, query: &ast::Query, tail: Tail<'_>) -> Result<Block, QueryError> {
        let outer = self.named.len();
        if let Some(ast::With { with_token: _, recursive, cte_tables }) = &query.with {
            self.keywords.refuse(&[(*recursive, "WITH RECURSIVE")])?;
            // Every sub-query is materialized, and that changes no answer.
            for ast::Cte { alias, query, from, materialized: _, closing_paren_token: _ } in cte_tables {
                self.keywords.refuse(&[(from.is_some(), "FROM after a WITH query")])?;
                let name = self.alias(alias)?;
                if self.named[outer..].iter().any(|(taken, _)| *taken == name.text) {
                    return Err(JoinMistake::WithTwice(name.text).at(name.place));
                }
                let block = self.sub_query(query, name.place)?;
                self.named.push((name.text, block));
            }
        }
        let block = clauses::query(query, tail, self)?;
        self.named.truncate(outer);
        joins::check_qualifiers(&block)?;
        let Some((place, [groups, select])) = over_groups::split(&block.select) else { return Ok(block) };
        let groups = self.add(Block { from: block.from, select: groups }, place)?;
        Ok(Block { from: vec![FromTable::new(Relation::Block(groups), "the groups".to_owned(), place)], select })
    }

    pub(super) fn lower_from(&mut self, from: &[ast::TableWithJoins]) -> Result<Vec<FromTable>, QueryError> {
        let mut tables: Vec<FromTable> = Vec::new();
        for ast::TableWithJoins { relation, joins } in from {
            let table = self.table(relation)?;
            let join = if tables.is_empty() { Join::Natural } else { Join::Scalar };
            joins::push(&mut tables, FromTable { join, ..table }, "a comma between tables")?;
            for ast::Join { relation, global, join_operator } in joins {
                self.keywords.refuse(&[(*global, "GLOBAL JOIN")])?;
                let table = self.table(relation)?;
                let (join, written) = joins::lower(join_operator, table.place)?;
                joins::push(&mut tables, FromTable { join, ..table }, written)?;
            }
        }
        if tables.is_empty() { Err(Mistake::NoSource.into()) } else { Ok(tables) }
    }

    fn sub_query(&mut self, query: &ast::Query, place: Place) -> Result<usize, QueryError> {
        let block = self.query(query, Tail::default())?;
        if let Some(rows) = &block.select.rows {
            let what = "ORDER BY, LIMIT or OFFSET in a sub-query";
            let instead = "its result is an array, which has no rows; use WHERE or HAVING, or sort in the last SELECT";
            return Err(Mistake::UnsupportedForm { what, instead }.at(rows.place));
        }
        self.add(block, place)
    }

    fn add(&mut self, block: Block, place: Place) -> Result<usize, QueryError> {
        self.blocks.push(block);
        limits::SUB_QUERIES.check(self.blocks.len(), place)?;
        Ok(self.blocks.len() - 1)
    }

    fn table(&mut self, factor: &ast::TableFactor) -> Result<FromTable, QueryError> {
        let place = factor.span().start.into();
        let (table, alias) = match factor {
            ast::TableFactor::Table {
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
            } => {
                self.keywords.refuse(&[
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
                    return Err(Mistake::UnsupportedForm { what, instead }.at(place));
                };
                (self.named_table(ident, args.as_ref(), place)?, alias)
            }
            ast::TableFactor::Derived { lateral, subquery, alias, sample } => {
                self.keywords.refuse(&[(*lateral, "LATERAL"), (sample.is_some(), "TABLESAMPLE")])?;
                let block = self.sub_query(subquery, place)?;
                (FromTable::new(Relation::Block(block), "the sub-select".to_owned(), place), alias)
            }
            ast::TableFactor::NestedJoin { .. } => {
                let (what, instead) = ("a join in brackets", "leave them out, or put a SELECT inside them");
                return Err(Mistake::UnsupportedForm { what, instead }.at(place));
            }
            other => return Err(Mistake::Unsupported(format!("FROM {}", excerpt(other))).at(place)),
        };
        Ok(match alias {
            Some(alias) => called(table, &self.alias(alias)?.text),
            None => table,
        })
    }

    /// Files, a WITH query or, if there is none of that name, an input.
    fn named_table(
        &mut self,
        ident: &ast::Ident,
        arguments: Option<&ast::TableFunctionArgs>,
        place: Place,
    ) -> Result<FromTable, QueryError> {
        let text = &ident.value;
        let (source, label) = match (arguments, ident.quote_style) {
            (Some(arguments), _) => (read::source(&ident.into(), arguments, self.secrets)?, "read(…)".to_owned()),
            (None, Some('\'')) => {
                let pattern = self.secrets.written(text, ident.span.start.into());
                (Source::Files(vec![pattern], ReadOptions::default()), format!("'{}'", excerpt(text)))
            }
            (None, _) => {
                let exact = self.named.iter().rfind(|(name, _)| name == text);
                let found =
                    exact.or_else(|| self.named.iter().rfind(|(name, _)| names::fold(name) == names::fold(text)));
                let relation = match found {
                    Some(&(_, block)) => Relation::Block(block),
                    None => self.source(Source::Input(text.clone()), place)?,
                };
                return Ok(called(FromTable::new(relation, String::new(), place), text));
            }
        };
        Ok(FromTable::new(self.source(source, place)?, label, place))
    }

    fn source(&mut self, source: Source, place: Place) -> Result<Relation, QueryError> {
        let index = intern(&mut self.sources, source);
        limits::TABLES.check(self.sources.len(), place)?;
        Ok(Relation::Source(index))
    }

    fn alias(&self, alias: &ast::TableAlias) -> Result<Name, QueryError> {
        let ast::TableAlias { explicit: _, name, columns, at } = alias;
        self.keywords.refuse(&[(at.is_some(), "AT")])?;
        if !columns.is_empty() {
            let (what, instead) = ("renaming a table's columns", "name them with AS in a SELECT list");
            return Err(Mistake::UnsupportedForm { what, instead }.at(name.span.start.into()));
        }
        Ok(name.into())
    }
}

fn called(table: FromTable, name: &str) -> FromTable {
    FromTable { name: Some(name.to_owned()), label: format!("{name:?}"), ..table }
}
