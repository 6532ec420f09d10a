//! A query that has passed every check that needs no files.

use std::collections::BTreeSet;

use arrayjob_array::{ReadOptions, Table, path};
use serde::{Deserialize, Serialize};

use crate::error::Mistake;
use crate::syntax::{Select, TermKind};
use crate::{Apply, QueryError, Stage, bind, names, sql};

/// A well-formed query. Open its [sources](Self::sources), then [bind](Self::bind) it to them.
#[derive(Clone, Debug)]
pub struct Query {
    text: String,
    sources: Vec<Source>,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Sql(Select),
    Apply(Apply),
}

/// Where a table comes from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// `FROM name`: an input of the manifest.
    Input(String),
    /// `FROM 'glob'`: globs or URLs. `FROM read(…)` gives options too.
    Files(Vec<String>, ReadOptions),
}

/// The variables that a query may read. It errs towards too many, since names are not yet resolved.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wanted {
    folded_names: BTreeSet<String>,
    /// `SELECT *`
    all: bool,
}

impl Wanted {
    /// Whether the query may read the variable of that name.
    pub fn contains(&self, variable: &str) -> bool {
        self.all || self.spells(variable) || self.spells(path::leaf(variable))
    }

    /// Whether the query has this very name or path, but for case.
    pub fn spells(&self, name: &str) -> bool {
        self.folded_names.contains(&names::fold(name))
    }

    /// Adds a variable.
    pub fn insert(&mut self, variable: &str) {
        self.folded_names.insert(names::fold(variable));
    }
}

impl Query {
    /// Parses and checks SQL.
    pub fn parse(sql: &str) -> Result<Self, QueryError> {
        let (source, select) = sql::parse(sql).map_err(|error| error.quoting(sql))?;
        Ok(Self { text: sql.to_owned(), sources: vec![source], form: Form::Sql(select) })
    }

    /// Checks a query in the SciHadoop paper's form.
    pub fn apply(apply: Apply) -> Result<Self, QueryError> {
        apply.check()?;
        let sources = vec![Source::Input(apply.input.clone())];
        Ok(Self { text: apply.to_string(), sources, form: Form::Apply(apply) })
    }

    /// The tables that the query reads.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The query as text, for a result's history.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The variables whose mosaics the plan needs.
    pub fn wanted(&self, _source: usize) -> Wanted {
        let folded_names = match &self.form {
            Form::Apply(apply) => BTreeSet::from([names::fold(&apply.variable)]),
            Form::Sql(select) => select
                .terms()
                .flat_map(|term| term.descendants())
                .filter_map(|term| match &term.kind {
                    TermKind::Column(name) => Some(names::fold(&name.text)),
                    _ => None,
                })
                .collect(),
        };
        Wanted { folded_names, all: matches!(&self.form, Form::Sql(select) if !select.wildcards.is_empty()) }
    }

    /// How many passes the query takes. Sub-queries come first, and the last stage gives the result.
    pub fn stages(&self) -> usize {
        1
    }

    /// Finds the mistakes of every stage before any is run.
    pub fn check(&self, sources: &[Table]) -> Result<(), QueryError> {
        self.bind(0, sources).map(drop)
    }

    /// Resolves a stage against the [sources](Self::sources), followed by the result of each earlier stage.
    pub fn bind(&self, _stage: usize, tables: &[Table]) -> Result<Stage, QueryError> {
        let [table] = tables else {
            return Err(Mistake::TableCount { expected: self.sources.len(), found: tables.len() }.into());
        };
        match &self.form {
            Form::Sql(select) => bind::stage(select, table).map_err(|error| error.quoting(&self.text)),
            Form::Apply(apply) => bind::stage(&apply.to_select(table)?, table),
        }
    }
}
