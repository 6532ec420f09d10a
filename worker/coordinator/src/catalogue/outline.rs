//! Some inputs as a query would see them, for work that runs none: indexing them, or describing them.

use std::sync::Arc;

use arrayjob_array::{Table, Warnings};
use arrayjob_crds::ArrayJobStatus;
use arrayjob_protocol::{DatasetName, Failure, ListRequest, PlacedFile};
use arrayjob_query::Wanted;
use tokio::sync::watch;

use super::Catalogue;
use super::inputs::JobInputs;
use super::resolver::DatasetResolver;
use crate::spec::TableSpec;
use crate::workers::{Link, WorkerSet};

/// Where one table is.
pub enum Location {
    /// The files that these patterns match.
    Files(Vec<String>),
    /// That version of a dataset, whose source the workers know as that input.
    Dataset(DatasetName, u64, &'static str),
}

/// The tables and their files, which every worker has listed.
pub struct Outline {
    /// One for each location.
    pub tables: Vec<Table>,
    /// For each table, the files that its pieces refer to.
    pub files: Vec<Vec<PlacedFile>>,
    /// What was odd about them.
    pub warnings: Warnings,
}

impl Outline {
    /// Lists the files, and maps the variables that are `wanted`.
    pub async fn of(locations: Vec<Location>, wanted: &Wanted, links: &[Link]) -> Result<Self, Failure> {
        let (mut status, mut namespace) = (ArrayJobStatus::default(), String::new());
        let table = |location| match location {
            Location::Files(patterns) => TableSpec { patterns, ..TableSpec::default() },
            Location::Dataset(dataset, version, input) => {
                status.datasets.insert(dataset.name.clone(), version);
                namespace = dataset.namespace;
                TableSpec { input: input.into(), dataset: Some(dataset.name), ..TableSpec::default() }
            }
        };
        let tables = locations.into_iter().map(table).collect();
        let resolver = DatasetResolver { own: None, links, namespace: &namespace };
        let inputs = JobInputs::open(tables, |_| wanted.clone(), &resolver, &watch::Sender::new(status)).await?;
        let workers = WorkerSet::new(
            links,
            ListRequest { searches: inputs.searches.clone(), ..ListRequest::default() },
            &inputs.datasets,
        );
        let Catalogue { tables, files, warnings, .. } =
            Catalogue::survey(&workers, &inputs, None, |_| wanted.clone()).await?;
        Ok(Self { tables: Arc::unwrap_or_clone(tables), files, warnings })
    }
}
