//! `arrayjob plot`: a query that selects variables as they are, with a picture for its output.

use anyhow::Context;
use arrayjob_sdk::Failure;

use super::in_process;
use crate::arguments::{JobOptions, Limits, PlotOptions};
use crate::exit::unless_signalled;
use crate::quote;

pub(crate) async fn plot(options: PlotOptions) -> anyhow::Result<()> {
    let PlotOptions { files, output, overwrite, mut variables, condition } = options;
    if !output.to_ascii_lowercase().ends_with(".png") {
        return Err(Failure::query(format!("a picture's name must end in .png, and {output:?} does not")).into());
    }
    if variables.is_empty() {
        let session = in_process(Limits::default());
        let table = unless_signalled(async { Ok(session.inspect(&files).await?) }).await?.table;
        let data = table.data_variables();
        let first = data.iter().rev().max_by_key(|variable| variable.dimensions.len());
        let first = first.context("the files have no variable to draw")?;
        // A map shows one variable. Lines can share a picture.
        let is_line = first.dimensions.iter().filter(|&&at| table.dimensions[at].len > 1).count() < 2;
        let alike = data.iter().filter(|variable| variable.dimensions == first.dimensions);
        variables = alike.take(if is_line { usize::MAX } else { 1 }).map(|variable| variable.name.clone()).collect();
    }
    let names: Vec<_> = variables.iter().map(|name| quote::name(name)).collect();
    let condition = condition.map(|condition| format!(" WHERE {condition}")).unwrap_or_default();
    let sql = format!("SELECT {} FROM {}{condition}", names.join(", "), quote::table(&files));
    super::query(sql, &JobOptions { output: Some(output), overwrite, ..JobOptions::default() }).await
}
