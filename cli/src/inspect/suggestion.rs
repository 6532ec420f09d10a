//! A first query of some files, ready to paste.

use arrayjob_array::Table;
use arrayjob_array::url::public_name;
use arrayjob_query::Query;

use crate::quote;

/// The median of the variable with the most dimensions, for each cell of its last two.
pub(super) fn command(table: &Table, files: &[String]) -> Option<String> {
    let variable = table.data_variables().into_iter().rev().max_by_key(|variable| variable.dimensions.len())?;
    let files: Vec<String> = files.iter().map(|file| public_name(file)).collect();
    let long: Vec<_> = variable.dimensions.iter().map(|&at| &table.dimensions[at]).filter(|it| it.len > 1).collect();
    let (name, from) = (plainly(&variable.name), quote::table(&files));
    let sql = match &long[..] {
        [_, .., y, x] => {
            format!("SELECT median({name}) FROM {from} GROUP BY {}, {}", plainly(&y.name), plainly(&x.name))
        }
        _ => format!("SELECT {name} FROM {from}"),
    };
    Some(format!("arrayjob query {}{}", quote::word(&sql), if long.is_empty() { "" } else { " -o first.png" }))
}

/// With quotes only if it needs them.
fn plainly(name: &str) -> String {
    let is_word = name.starts_with(|it: char| it.is_ascii_alphabetic())
        && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_');
    let is_read_as_name = |query: Query| query.wanted(0).spells(name);
    let is_plain = is_word && Query::parse(&format!("SELECT {name} FROM t")).is_ok_and(is_read_as_name);
    if is_plain { name.into() } else { quote::name(name) }
}
