//! The tables of a FROM, and which of them a name belongs to.

use std::ops::Range;

use arrayjob_array::{Dimension, Table, path};

use crate::error::{JoinMistake, Mistake, Place};
use crate::syntax::{FromTable, Name, Relation};
use crate::{QueryError, names};

const COLUMN: &str = "variable or dimension";

/// One table of a FROM.
pub(crate) struct Side<'a> {
    pub from: &'a FromTable,
    /// An index into the query's tables.
    pub index: usize,
    pub table: &'a Table,
}

impl Side<'_> {
    pub(in crate::bind) fn is_result(&self) -> bool {
        matches!(self.from.relation, Relation::Block(_))
    }

    /// The variables that stand for the table where a SELECT names none of them: those that the rest of the query
    /// reads, since only their dimensions are merged over all of the files, or else all that hold data.
    pub(super) fn data_variables(&self) -> Vec<usize> {
        let (variables, descriptive) = (&self.table.variables, self.table.descriptive_names());
        let data: Vec<usize> = (0..variables.len()).filter(|&at| !descriptive.contains(&*variables[at].name)).collect();
        let read: Vec<usize> = data.iter().copied().filter(|&at| variables[at].mosaic.is_some()).collect();
        if read.is_empty() { data } else { read }
    }

    /// The dimensions of some variables, or all that there are if there is no variable.
    pub(super) fn dimensions_of(&self, variables: &[usize]) -> Vec<usize> {
        let has = |at: &usize| variables.iter().any(|&it| self.table.variables[it].dimensions.contains(at));
        (0..self.table.dimensions.len()).filter(|at| variables.is_empty() || has(at)).collect()
    }

    /// A variable hides a dimension of the same name, which `index`, `tile` and GROUP BY still reach.
    fn columns(&self) -> impl Iterator<Item = (&str, Option<usize>)> + Clone {
        let variables = self.table.variables.iter().enumerate().map(|(at, variable)| (&*variable.name, Some(at)));
        variables.chain(self.table.dimensions.iter().map(|dimension| (&*dimension.name, None)))
    }

    /// The variable of that name, or nothing if it is a dimension's. Which dimension it is can be told only once all of
    /// the query's variables are known.
    fn variable(&self, name: &Name) -> Result<Option<usize>, QueryError> {
        names::resolve(COLUMN, name, self.columns()).or_else(|error| {
            let is_dimension = self.table.dimensions.iter().any(|dimension| answers_to(dimension, &name.text));
            if is_dimension { Ok(None) } else { Err(error) }
        })
    }
}

/// Whether a name may stand for a dimension. Any time axis may be called `time`.
pub(super) fn answers_to(dimension: &Dimension, name: &str) -> bool {
    same_name(&dimension.name, name) || (dimension.is_time() && name.eq_ignore_ascii_case("time"))
}

pub(super) fn same_name(a: &str, b: &str) -> bool {
    names::fold(path::leaf(a)) == names::fold(path::leaf(b))
}

/// The indexes of the tables in which a name is to be sought.
pub(crate) fn in_sight(sides: &[Side<'_>], qualifier: Option<&str>, place: Place) -> Result<Range<usize>, QueryError> {
    let Some(qualifier) = qualifier else { return Ok(0..sides.len()) };
    let named = sides.iter().enumerate().filter_map(|(at, side)| Some((side.from.name.as_deref()?, at)));
    names::resolve("table", &Name::new(qualifier, place), named).map(|at| at..at + 1)
}

/// The table and the variable that a name stands for, or nothing if it is a dimension's.
pub(super) fn variable(sides: &[Side<'_>], name: &Name) -> Result<Option<(usize, usize)>, QueryError> {
    let in_sight = in_sight(sides, name.qualifier.as_deref(), name.place)?;
    let mut found = Vec::new();
    for at in in_sight.clone() {
        match sides[at].variable(name) {
            Ok(variable) => found.push((at, variable)),
            Err(error) if matches!(error.mistake(), Mistake::Unknown { .. }) => {}
            Err(error) => return Err(error),
        }
    }
    let variable = |&(at, variable): &(usize, Option<usize>)| variable.map(|it| &sides[at].table.variables[it]);
    // A field that does not change often has the scalar coordinate `time`, which must not hide another table's axis.
    if found.iter().any(|(_, variable)| variable.is_none()) {
        found.retain(|it| variable(it).is_none_or(|variable| !variable.dimensions.is_empty()));
    }
    let is_exact = |&(at, _): &(usize, _)| sides[at].columns().any(|(column, _)| column == name.text);
    if found.iter().any(is_exact) {
        found.retain(is_exact);
    }
    match (found.iter().position(|(_, variable)| variable.is_some()), &found[..]) {
        (_, []) => {
            let mut columns: Vec<&str> = Vec::new();
            for (column, _) in sides[in_sight].iter().flat_map(Side::columns) {
                if !columns.contains(&column) {
                    columns.push(column);
                }
            }
            names::resolve(COLUMN, name, columns.into_iter().map(|column| (column, None)))
        }
        (None, _) => Ok(None),
        (Some(_), &[(at, variable)]) => Ok(variable.map(|variable| (at, variable))),
        (Some(at), _) => Err(ambiguous(name, [0, at.max(1)].map(|at| sides[found[at].0].from))),
    }
}

fn ambiguous(name: &Name, [first, second]: [&FromTable; 2]) -> QueryError {
    let column = name.text.escape_debug();
    let remedy = match (&first.name, &second.name) {
        (Some(first), Some(second)) => {
            format!("write {}.{column} or {}.{column}", first.escape_debug(), second.escape_debug())
        }
        _ => format!("give the table an alias, as in FROM … AS a, and write a.{column}"),
    };
    let (first, second) = (first.label.clone(), second.label.clone());
    JoinMistake::AmbiguousColumn { name: name.text.clone(), first, second, remedy }.at(name.place)
}
