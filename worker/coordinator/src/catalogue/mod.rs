//! Finds out what the workers hold, and merges it into the query's tables.

mod auxiliaries;
mod checks;
mod described;
mod doubts;
mod holders;
mod inputs;
mod outline;
mod probes;
mod resolver;
mod source;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_array::{Attributes, Table, Variable, WarningKind, Warnings};
use arrayjob_executor::Disk;
use arrayjob_executor::machine::container_limit;
use arrayjob_formats::Repeat;
use arrayjob_planner::physical::{Budget, Resources};
use arrayjob_protocol::{Failure, FileIdentity, PlacedFile, encode, footprint};
use arrayjob_query::{Operand, Stage, Wanted};
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::auxiliaries::read_auxiliaries;
pub(crate) use self::checks::run_check;
use self::described::{Described, cost, with_areas};
use self::doubts::Doubts;
use self::holders::{compare_replicas, copies, place};
pub(crate) use self::inputs::JobInputs;
pub use self::outline::{Location, Outline};
use self::probes::Prober;
pub(crate) use self::resolver::DatasetResolver;
pub use self::source::{SourceFile, SourceSurvey, survey_source};
use crate::dataset::{Dataset, SharedCache};
use crate::workers::WorkerSet;

/// Stands in while no worker has been started. It refuses little, and serves only to find which of them to start.
const UNKNOWN_RESOURCES: Resources = Resources { threads: 1, memory: 16 << 30 };

/// The query's tables, and where their files are.
pub(crate) struct Catalogue {
    /// The user's, and then the result of each stage that has run.
    pub(crate) tables: Arc<Vec<Table>>,
    /// How many are the user's.
    pub(crate) sources: usize,
    pub(crate) files: Vec<Vec<PlacedFile>>,
    /// For each table, the cells that several of its files hold.
    repeats: Vec<Vec<Repeat>>,
    /// For each of the user's tables.
    pub(crate) doubts: Vec<Doubts>,
    /// For each table that is a dataset.
    caches: Vec<Option<SharedCache>>,
    /// Of every copy of every file.
    pub(crate) identities: Vec<FileIdentity>,
    /// The least that any worker has, less what is reserved.
    pub(crate) resources: Resources,
    /// What the catalogue costs in memory, and how much of that comes off each budget.
    bytes: usize,
    pub(crate) reserved_bytes: usize,
    /// The size of the largest encoded chunk of the query's variables.
    chunk_bytes: usize,
    /// The smallest of the budgets, the coordinator's among them.
    memory: usize,
    /// For all else that the coordinator keeps: an eighth of a worker's memory, or of its own limit if that is less.
    pub(crate) own_bytes: usize,
    /// The coordinator's own scratch disk.
    pub(crate) disk: Disk,
    pub(crate) warnings: Warnings,
}

impl Catalogue {
    /// Lists each input's files, reads their headers and merges those into a table, within the memory that there is.
    pub(crate) async fn survey(
        workers: &WorkerSet<'_>,
        JobInputs { searches, options, datasets, .. }: &JobInputs,
        spill_limit: Option<u64>,
        wanted: impl Fn(usize) -> Wanted,
    ) -> Result<Self, Failure> {
        let listings = workers.register_first().await?;
        let found = listings.iter().flat_map(|listing| listing.tables.iter().flatten()).map(|found| found.identity);
        let mut catalogue = Self {
            tables: Arc::default(),
            sources: searches.len(),
            files: Vec::new(),
            repeats: Vec::new(),
            doubts: Vec::new(),
            caches: Vec::new(),
            identities: found.chain(datasets.iter().flatten().flat_map(|it| it.identities.iter().copied())).collect(),
            resources: UNKNOWN_RESOURCES,
            bytes: 0,
            chunk_bytes: 0,
            memory: 0,
            reserved_bytes: 0,
            own_bytes: 0,
            disk: Disk::new(spill_limit),
            warnings: Warnings::default(),
        };
        catalogue.fit(workers.resources().unwrap_or(UNKNOWN_RESOURCES))?;
        catalogue.grow(footprint::of_blocks(datasets.iter().flatten().map(Dataset::blocks).sum()))?;
        let (mut described, room) = (Vec::new(), footprint::room(catalogue.memory).saturating_sub(catalogue.bytes));
        for (table, ((search, options), dataset)) in searches.iter().zip(options).zip(datasets).enumerate() {
            let files = if let Some(dataset) = dataset {
                dataset.place(table)?
            } else {
                let copies = copies(workers.links, &listings, table, search)?;
                compare_replicas(workers.links, table, &copies).await?;
                place(table, &copies)
            };
            let cache = dataset.as_ref().map(|dataset| dataset.cache.clone());
            let left = room.saturating_sub(cost(&described));
            described.push(Described::read(workers, files, cache, options.clone(), wanted(table), left).await?);
        }
        drop(listings);
        catalogue.chunk_bytes = described.iter().map(|table| table.chunk_bytes).max().unwrap_or(0);
        // Each check comes before the headers are used, as some are left out when it fails.
        catalogue.reserved_with(cost(&described))?;
        let described = with_areas(workers, described, room).await?;
        catalogue.grow(cost(&described))?;
        for table in described {
            catalogue.add_table(workers, table).await?;
        }
        Ok(catalogue)
    }

    /// Takes note of the least that any worker has, and returns whether that is news.
    pub(crate) fn fit(&mut self, least: Resources) -> Result<bool, Failure> {
        let before = self.resources;
        self.memory = least.memory.min(container_limit().unwrap_or(usize::MAX));
        (self.resources, self.reserved_bytes) = (least, 0);
        self.grow(0).map(|()| self.resources != before)
    }

    /// What would come off each budget if the catalogue had so many more bytes. Fails if they do not fit.
    pub(crate) fn reserved_with(&self, bytes: usize) -> Result<usize, Failure> {
        footprint::reserve(self.bytes + bytes, self.memory, self.chunk_bytes)
    }

    /// Counts so many more bytes, for the rest of the job.
    pub(crate) fn grow(&mut self, bytes: usize) -> Result<(), Failure> {
        let reserved = self.reserved_with(bytes)?;
        self.resources.memory -= reserved - self.reserved_bytes;
        (self.bytes, self.reserved_bytes) = (self.bytes + bytes, reserved);
        self.own_bytes = Budget::coordinator_bytes(self.memory - reserved);
        Ok(())
    }

    async fn add_table(&mut self, workers: &WorkerSet<'_>, table: Described) -> Result<(), Failure> {
        let Described { files, options, wanted, headers, cache, .. } = table;
        let prober = Prober { workers, files: &files, cache: cache.as_deref() };
        cache.iter().for_each(|cache| cache.lock().forget_headers());
        let unread_labels =
            headers.iter().flat_map(|it| it.warnings.of(WarningKind::UnreadLabels)).next().map(str::to_owned);
        let mut tables = Vec::new();
        for header in headers {
            self.warnings.extend(header.warnings);
            tables.push(header.table);
        }
        let merged = prober.merge(tables, options, wanted.clone()).await?;
        self.warnings.extend(merged.warnings);
        self.repeats.push(merged.repeats);
        self.doubts.push(Doubts { conflicts: merged.conflicts, unread_labels });
        for (index, variable) in merged.table.variables.iter().enumerate().filter(|(_, v)| wanted.contains(&v.name)) {
            prober.require_agreement(variable, &self.repeats(self.tables.len(), index)).await?;
        }
        Arc::make_mut(&mut self.tables).push(merged.table);
        self.files.push(files);
        self.caches.push(cache);
        Ok(())
    }

    /// Adds the result of a stage as the table of that number, or puts it in the place of the one that it was before.
    pub(crate) fn set_result(&mut self, number: usize, table: Table, files: Vec<PlacedFile>) {
        // The helpers of a stage are numbered after all stages.
        let (len, tables) = (self.tables.len().max(number + 1), Arc::make_mut(&mut self.tables));
        tables.resize_with(len, Table::default);
        self.files.resize_with(len, Vec::new);
        self.repeats.resize_with(len, Vec::new);
        self.caches.resize_with(len, || None);
        (tables[number], self.files[number]) = (table, files);
    }

    pub(crate) fn prober<'a>(&'a self, workers: &'a WorkerSet<'a>, table: usize) -> Prober<'a> {
        Prober { workers, files: &self.files[table], cache: self.caches[table].as_deref() }
    }

    /// The tables and their files, with only the mosaics that a stage reads.
    pub(crate) fn read_by(&self, stage: &Stage) -> (Vec<Table>, Vec<Vec<PlacedFile>>) {
        let mut tables = vec![Table::default(); self.tables.len()];
        let mut files = vec![Vec::new(); self.tables.len()];
        for (table, variable) in stored(stage) {
            let variables = &self.tables[table].variables;
            if tables[table].variables.is_empty() {
                let bare = |Variable { name, dimensions, element, .. }: &Variable| Variable {
                    name: name.clone(),
                    dimensions: dimensions.clone(),
                    element: *element,
                    attributes: Attributes::default(),
                    mosaic: None,
                };
                tables[table].variables = variables.iter().map(bare).collect();
                files[table].clone_from(&self.files[table]);
            }
            tables[table].variables[variable].mosaic.clone_from(&variables[variable].mosaic);
        }
        (tables, files)
    }

    /// The stored size of each of the user's variables that a stage reads, by table and variable.
    pub(crate) fn stored_sizes(&self, stage: &Stage) -> BTreeMap<(usize, usize), u64> {
        let size = |(table, variable): (usize, usize)| {
            Some(((table, variable), self.tables[table].variables[variable].mosaic.as_ref()?.stored_bytes()))
        };
        stored(stage).filter(|&(table, _)| table < self.sources).filter_map(size).collect()
    }

    /// The cells of one variable that several files hold.
    pub(crate) fn repeats(&self, table: usize, variable: usize) -> Vec<&Repeat> {
        self.repeats[table].iter().filter(|repeat| repeat.variable == variable).collect()
    }

    /// Takes note that the copies of these variables agree.
    pub(crate) fn forget_repeats(&mut self, table: usize, variables: &[usize]) {
        self.repeats[table].retain(|repeat| !variables.contains(&repeat.variable));
    }

    /// Changes when an input's names, sizes or times of modification do.
    pub(crate) fn fingerprint(&self) -> u64 {
        let names: Vec<&str> = self.files.iter().flatten().map(|file| file.key.name.as_str()).collect();
        let versions: BTreeSet<_> = self.identities.iter().map(|identity| (identity.size, identity.modified)).collect();
        xxh3_64(&encode(&(names, versions)))
    }
}

/// The tables that a stage reads.
pub(crate) fn tables_of(stage: &Stage) -> BTreeSet<usize> {
    stored(stage).map(|(table, _)| table).collect()
}

/// The variables that a stage reads, by table and variable.
fn stored(stage: &Stage) -> impl Iterator<Item = (usize, usize)> {
    stage.operands.iter().filter_map(|operand| match operand {
        Operand::Stored { table, variable, .. } => Some((*table, *variable)),
        _ => None,
    })
}
