//! A job's tables: where each is looked for, and which of them are datasets.

use arrayjob_array::{ReadOptions, Warning, WarningKind};
use arrayjob_crds::ArrayJobStatus;
use arrayjob_protocol::{Failure, Search};
use arrayjob_query::Wanted;
use tokio::sync::watch;

use super::resolver::DatasetResolver;
use crate::dataset::Dataset;
use crate::spec::TableSpec;

/// Each list has an entry for each of the query's sources.
#[derive(Default)]
pub(crate) struct JobInputs {
    pub(crate) searches: Vec<Search>,
    pub(crate) options: Vec<ReadOptions>,
    pub(crate) datasets: Vec<Option<Dataset>>,
    /// What a result's history says of the datasets.
    notes: Vec<String>,
}

impl JobInputs {
    /// Keeps to the versions that `status` has, and puts there those that it chooses.
    pub(crate) async fn open(
        tables: Vec<TableSpec>,
        wanted: impl Fn(usize) -> Wanted,
        resolver: &DatasetResolver<'_>,
        status: &watch::Sender<ArrayJobStatus>,
    ) -> Result<Self, Failure> {
        let mut inputs = Self::default();
        for (table, TableSpec { input, patterns, mut options, dataset }) in tables.into_iter().enumerate() {
            let dataset = match dataset {
                None => None,
                Some(name) => {
                    let version = status.borrow().datasets.get(&name).copied();
                    let dataset = resolver.open(&name, version).await?;
                    status.send_modify(|status| _ = status.datasets.insert(name, dataset.stored.version));
                    options.clone_from(&dataset.options);
                    inputs.notes.push(dataset.title());
                    Some(dataset)
                }
            };
            let mut wanted = wanted(table);
            options.concat_dim.iter().for_each(|name| wanted.insert(name));
            inputs.searches.push(Search { input, patterns, wanted });
            inputs.options.push(options);
            inputs.datasets.push(dataset);
        }
        Ok(inputs)
    }

    /// Reads a dataset's files like any others from now on, since `file` has changed. Returns a warning of that.
    pub(crate) fn distrust(&mut self, table: usize, file: &str) -> Option<Warning> {
        let dataset = self.datasets[table].take()?;
        let staleness = dataset.staleness(file);
        self.searches[table].patterns = dataset.names();
        let warning = format!("{staleness}, so its files were read afresh. Refresh the dataset");
        self.notes.push(staleness);
        Some(WarningKind::StaleDataset.says(warning))
    }

    /// The end of a result's history.
    pub(crate) fn provenance(&self) -> String {
        self.notes.iter().flat_map(|note| ["; ", note]).collect()
    }
}
