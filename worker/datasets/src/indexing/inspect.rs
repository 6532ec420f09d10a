//! SDQuery's three-part schema of some files: where they lie, their logical layout, and how their values are distributed.

use arrayjob_array::Table;
use arrayjob_coordinator::{Link, Location, Outline};
use arrayjob_executor::files::Files;
use arrayjob_index::{Distribution, Index, IndexError, Subject};
use arrayjob_protocol::{Calls, Failure};
use arrayjob_query::Wanted;

use super::targets;
use crate::request::{DatasetRequest, IndexTarget};

/// Some files, as the one table that a query would make of them.
#[derive(Debug)]
pub struct Inspected {
    /// The name and the size of each. The table's pieces refer to them by their places here.
    pub files: Vec<(String, u64)>,
    /// Their dimensions and variables.
    pub table: Table,
    /// For each variable, what its sound indexes say.
    pub distributions: Vec<Distribution>,
    /// What was odd about the files and their indexes.
    pub warnings: Vec<String>,
}

/// Reads headers and indexes, as that one worker finds them.
pub async fn inspect_files(patterns: &[String], link: &Link) -> Result<Inspected, Failure> {
    let wanted = Wanted::everything();
    let outline = Outline::of(vec![Location::Files(patterns.to_vec())], &wanted, std::slice::from_ref(link));
    let Outline { mut tables, mut files, mut warnings } = outline.await?;
    let (table, files, mut distributions) = (tables.remove(0), files.remove(0), Vec::new());
    for variable in &table.variables {
        let targets = targets(variable, &files).map(|(target, _)| target).collect();
        distributions.push(DatasetRequest::Distribution(targets).send(link).await?);
    }
    warnings.extend(link.warnings().await?);
    Ok(Inspected {
        files: files.into_iter().map(|file| (file.key.name, file.size)).collect(),
        table,
        distributions,
        warnings: warnings.lines(),
    })
}

/// A worker's side, for the pieces of one variable.
pub(crate) fn distribution(targets: &[IndexTarget], files: &Files) -> Distribution {
    let mut distribution = Distribution::default();
    for IndexTarget { file, variable, piece, data_type } in targets {
        let Some(home) = files.index_home(file) else { continue };
        let mut add = |found| {
            distribution
                .add(&Index::open(found, Subject { stamp: home.stamp, piece, data_type: *data_type })?, targets.len())
        };
        if let Err(error) =
            home.open(variable).map_err(IndexError::Unreadable).and_then(|found| found.map_or(Ok(()), &mut add))
        {
            files.warn_of_index(file, variable, &error);
        }
    }
    distribution
}
