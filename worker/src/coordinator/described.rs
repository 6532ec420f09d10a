//! Reads the headers of a query's tables, with a map of each variable that the query may read.

use std::collections::BTreeSet;

use arrayjob_array::{ReadOptions, Variable};
use arrayjob_formats::Header;
use arrayjob_query::Wanted;

use super::catalogue::ask_holders;
use crate::messages::{Describe, PlacedFile};
use crate::{Failure, Link};

/// One table's files, before they are merged.
pub(super) struct Described {
    pub(super) files: Vec<PlacedFile>,
    pub(super) options: ReadOptions,
    pub(super) wanted: Wanted,
    pub(super) headers: Vec<Header>,
}

impl Described {
    /// Each file's header is read by one of its holders.
    pub(super) async fn read(
        links: &[Link],
        files: Vec<PlacedFile>,
        options: ReadOptions,
        wanted: Wanted,
    ) -> Result<Self, Failure> {
        let mut mapped = wanted.clone();
        options.concat_dim.iter().for_each(|name| mapped.insert(name));
        let call = |link: Link, batch: &[usize]| {
            let files = batch.iter().map(|&file| files[file].key.clone()).collect();
            let request = Describe { files, wanted: mapped.clone() };
            async move { link.describe(request).await }
        };
        let headers = ask_holders(links, &files.iter().collect::<Vec<_>>(), call).await?;
        Ok(Self { files, options, wanted, headers })
    }

    fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.headers.iter().flat_map(|header| &header.table.variables)
    }
}

/// Maps the variables that `cell_area()` stands for. Only the headers name them, and one table's may name another's,
/// so a table that turns out to hold one is read again.
pub(super) async fn with_areas(links: &[Link], tables: Vec<Described>) -> Result<Vec<Described>, Failure> {
    let measured = tables.iter().filter(|table| table.wanted.has_areas()).flat_map(Described::variables);
    let measures: BTreeSet<String> = measured.filter_map(Variable::area_measure).map(str::to_owned).collect();
    let mut mapped = Vec::new();
    for mut table in tables {
        let mut wanted = table.wanted.clone();
        let held = table.variables().filter(|variable| table.wanted.has_areas() && measures.contains(&variable.name));
        held.for_each(|variable| wanted.insert(&variable.name));
        if wanted != table.wanted {
            table = Described::read(links, table.files, table.options, wanted).await?;
        }
        mapped.push(table);
    }
    Ok(mapped)
}
