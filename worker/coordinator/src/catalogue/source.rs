//! Lists and describes the source of a dataset, once for all the jobs that will read it.

use std::collections::BTreeSet;

use arrayjob_array::{CellBox, Piece, ReadOptions, Table, Warnings};
use arrayjob_formats::{Header, Probe, Question};
use arrayjob_io::Member;
use arrayjob_planner::Node;
use arrayjob_protocol::{Calls, Failure, Found, ListRequest, Search, encode};
use arrayjob_query::Wanted;
use parking_lot::Mutex;

use super::holders::{ask_holders, compare_replicas, copies, place};
use super::probes::Prober;
use crate::dataset::HeaderCache;
use crate::workers::{Link, WorkerSet};

/// The most cells of auxiliary coordinates that a cache holds.
const MOST_AUXILIARY_CELLS: usize = 1 << 22;

/// A source as it is now. The workers have listed it as table 0.
pub struct SourceSurvey {
    /// By name.
    pub files: Vec<SourceFile>,
    /// To be kept under [`BUILD_TAG`](crate::BUILD_TAG).
    pub cache: Vec<u8>,
    /// What was odd about the files.
    pub warnings: Warnings,
}

/// A file or a Zarr store of a source.
pub struct SourceFile {
    /// Its path or URL.
    pub name: String,
    /// The links that found it, each with its own copy. There is at least one.
    pub copies: Vec<(Node, Found)>,
    /// Any worker that finds it finds the very same file, as in an object store.
    pub shared: bool,
    /// If it is a Zarr store.
    pub members: Option<Vec<Member>>,
    /// With a map of every variable that can be read.
    pub header: Header,
}

/// Finds a source's files and reads their headers. Every variable is wanted, whatever the search says.
pub async fn survey_source(links: &[Link], search: Search, options: ReadOptions) -> Result<SourceSurvey, Failure> {
    let search = Search { wanted: Wanted::everything(), ..search };
    let survey = ListRequest { searches: vec![search.clone()], ..ListRequest::default() };
    let workers = WorkerSet::new(links, survey, &[None]);
    let listings = workers.register_first().await?;
    let copies = copies(links, &listings, 0, &search)?;
    compare_replicas(links, 0, &copies).await?;
    let placed = place(0, &copies);
    let call = |link: Link, batch: &[usize]| {
        let files = batch.iter().map(|&file| placed[file].key.clone()).collect();
        async move { link.inspect(files).await }
    };
    let inspected = ask_holders(&workers, &placed.iter().map(|file| (file, 0)).collect::<Vec<_>>(), call).await?;
    let files: Vec<SourceFile> = (copies.into_iter().zip(inspected))
        .map(|((name, copies), (header, members))| SourceFile {
            name: name.to_owned(),
            shared: copies.iter().all(|(_, found)| found.shared),
            copies: copies.into_iter().map(|(node, found)| (node, found.clone())).collect(),
            members,
            header,
        })
        .collect();

    let cache = Mutex::new(HeaderCache::recording());
    files.iter().for_each(|file| cache.lock().add_header(&file.name, &file.header));
    let tables = files.iter().map(|file| file.header.table.clone()).collect();
    // Files that disagree about one variable still serve queries of the others, which then make their own probes.
    if let Err(failure) =
        rehearse(Prober { workers: &workers, files: &placed, cache: Some(&cache) }, tables, options).await
    {
        tracing::info!(%failure, "not every probe is cached");
    }
    let warnings = files.iter().flat_map(|file| file.header.warnings.clone()).collect();
    Ok(SourceSurvey { files, cache: encode(&*cache.lock()), warnings })
}

/// Makes the probes that a job would.
async fn rehearse(prober: Prober<'_>, tables: Vec<Table>, options: ReadOptions) -> Result<(), Failure> {
    let merged = prober.merge(tables, options, Wanted::everything()).await?;
    let variables = &merged.table.variables;
    let auxiliaries: BTreeSet<&str> = merged.table.descriptive_names().into_iter().collect();
    let mut room = MOST_AUXILIARY_CELLS;
    for (index, variable) in variables.iter().enumerate() {
        let repeats: Vec<_> = merged.repeats.iter().filter(|repeat| repeat.variable == index).collect();
        prober.compare(variable, &repeats).await?;
        // The verdict is for a job that reads the variable.
        _ = prober.check_valid_range(variable).await;
        let whole = |piece: &Piece| {
            let (cells, data_type) = (CellBox::whole(&piece.layout.shape), variable.element.data_type());
            room = room.checked_sub(cells.cells())?;
            Some(Probe { piece: piece.clone(), cells, data_type, question: Question::Cells })
        };
        let mosaic = variable.mosaic.iter().filter(|_| auxiliaries.contains(&*variable.name));
        let probes = mosaic.flat_map(|mosaic| &mosaic.pieces).filter_map(whole).collect();
        prober.ask(probes).await?;
    }
    Ok(())
}
