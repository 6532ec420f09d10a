//! Some inputs as a query would see them, for work that runs none: indexing them, or describing them.

use arrayjob_array::{Table, Warnings};
use arrayjob_crds::ArrayJobStatus;
use arrayjob_query::Wanted;
use tokio::sync::watch;

use super::catalogue::Catalogue;
use super::crew::Crew;
use super::inputs::Inputs;
use super::library::Library;
use super::spec;
use crate::messages::{DatasetName, PlacedFile, Survey};
use crate::{Failure, Link};

/// Where one table is.
pub(crate) enum Place {
    Files(Vec<String>),
    /// That version of a dataset, whose source the workers know as that input.
    Dataset(DatasetName, u64, &'static str),
}

/// The tables and their files, which every worker has listed.
pub(crate) struct Outline {
    pub(crate) tables: Vec<Table>,
    pub(crate) files: Vec<Vec<PlacedFile>>,
    pub(crate) warnings: Warnings,
}

impl Outline {
    pub(crate) async fn of(places: Vec<Place>, wanted: &Wanted, links: &[Link]) -> Result<Self, Failure> {
        let (mut status, mut namespace) = (ArrayJobStatus::default(), String::new());
        let table = |place| match place {
            Place::Files(patterns) => spec::Table { patterns, ..spec::Table::default() },
            Place::Dataset(dataset, version, input) => {
                status.datasets.insert(dataset.name.clone(), version);
                namespace = dataset.namespace;
                spec::Table { input: input.into(), dataset: Some(dataset.name), ..spec::Table::default() }
            }
        };
        let tables = places.into_iter().map(table).collect();
        let library = Library { own: None, links, namespace: &namespace };
        let inputs = Inputs::open(tables, |_| wanted.clone(), &library, &watch::Sender::new(status)).await?;
        let crew =
            Crew::new(links, Survey { searches: inputs.searches.clone(), ..Survey::default() }, &inputs.datasets);
        let Catalogue { tables, files, warnings, .. } =
            Catalogue::survey(&crew, &inputs, None, |_| wanted.clone()).await?;
        Ok(Self { tables, files, warnings })
    }
}
