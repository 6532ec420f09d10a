//! The files that a worker listed for the current job, and those in which it keeps the results of sub-queries.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use arrayjob_array::url::is_url;
use arrayjob_array::{ResultBlock, Values, WarningKind, Warnings};
use arrayjob_formats::zarr_keys;
use arrayjob_io::{BlockCache, ByteSource, FindKeys, list_files, list_objects};
use parking_lot::Mutex;

use super::file::File;
use super::holding::Holding;
use super::indexes::{self, IndexHome};
use super::peers::Peers;
use super::scratch::{Disk, Segment};
use super::staged::StagedFile;
use crate::dialer::Dialer;
use crate::messages::{FileKey, Found, KeptBlock, Search, Shelved, Survey};
use crate::{Failure, Roots, Secrets};

/// What a worker can read.
#[derive(Default)]
pub(crate) struct Files {
    /// As they were when they were listed.
    listed: HashMap<FileKey, File>,
    staged: HashMap<FileKey, Arc<StagedFile>>,
    /// By table.
    datasets: BTreeMap<usize, Arc<Holding>>,
    is_confined: bool,
    /// Of the indexes that could not be trusted.
    index_warnings: Mutex<Warnings>,
    pub(crate) peers: Arc<Peers>,
    /// By table.
    results: Mutex<HashMap<usize, Arc<Segment>>>,
    /// The account of all that the job puts on this worker's scratch disk.
    pub(crate) disk: Disk,
}

/// Some of a search's patterns, and where each stands among all of them.
struct Patterns {
    indexes: Vec<usize>,
    texts: Vec<String>,
}

impl Patterns {
    fn of(search: &Search, are_urls: bool) -> Self {
        let (indexes, texts) =
            search.patterns.iter().cloned().enumerate().filter(|(_, pattern)| is_url(pattern) == are_urls).unzip();
        Self { indexes, texts }
    }

    fn among_all(&self, matched: &[usize]) -> Vec<usize> {
        matched.iter().map(|&at| self.indexes[at]).collect()
    }
}

impl Files {
    /// No files, but a way to other workers, which is all that the repair of a dataset needs.
    pub(super) fn none(dialer: Dialer) -> Self {
        Self { peers: Arc::new(Peers::new(0, &[], dialer)), ..Self::default() }
    }

    /// Runs the searches, and returns what each found as well.
    pub(crate) fn list(
        roots: &Roots,
        secrets: &Secrets,
        dialer: Dialer,
        survey: &Survey,
    ) -> Result<(Self, Vec<Vec<Found>>), Failure> {
        let peers = Arc::new(Peers::new(survey.node, &survey.peers, dialer));
        let (mut files, mut tables) = (
            Self { disk: Disk::new(survey.spill_limit), peers, is_confined: roots.are_confined(), ..Self::default() },
            Vec::new(),
        );
        survey.datasets.iter().for_each(|(table, shelved)| files.add_dataset(roots, *table, shelved));
        for (table, search) in survey.searches.iter().enumerate() {
            let mut found = files.add_local(roots, table, search)?;
            found.extend(files.add_objects(secrets, table, search)?);
            tables.push(found);
        }
        Ok((files, tables))
    }

    fn add_dataset(&mut self, roots: &Roots, table: usize, shelved: &Arc<Shelved>) {
        let holding = Arc::new(Holding::new(roots, shelved.clone(), self.peers.clone()));
        for (index, file) in shelved.files.iter().enumerate() {
            let key = FileKey { table, name: file.name.clone() };
            self.staged.insert(key.clone(), Arc::new(StagedFile::new(holding.clone(), key, index)));
        }
        self.datasets.insert(table, holding);
    }

    fn add_local(&mut self, roots: &Roots, table: usize, search: &Search) -> Result<Vec<Found>, Failure> {
        let (patterns, mut found) = (Patterns::of(search, false), Vec::new());
        for root in roots.of(&search.input) {
            for listed in list_files(&root.directory, &patterns.texts, roots.are_confined()).map_err(Failure::input)? {
                let file = File::local(&root, &listed, roots.are_confined())?;
                let (name, identity, change, is_public) = (listed.name, file.identity, file.change, file.is_public());
                match self.listed.entry(FileKey { table, name: name.clone() }) {
                    Entry::Vacant(entry) => _ = entry.insert(file),
                    Entry::Occupied(other) if other.get().digest(&name)? == file.digest(&name)? => continue,
                    Entry::Occupied(_) => {
                        return Err(Failure::input(format!(
                            "{name} is in two claims, with different content. Rename or remove one."
                        )));
                    }
                }
                let shared = root.shared || Path::new(&name).is_absolute();
                let patterns = patterns.among_all(&listed.patterns);
                found.push(Found { name, identity, change, is_public, patterns, shared });
            }
        }
        Ok(found)
    }

    fn add_objects(&mut self, secrets: &Secrets, table: usize, search: &Search) -> Result<Vec<Found>, Failure> {
        let patterns = Patterns::of(search, true);
        if patterns.texts.is_empty() {
            return Ok(Vec::new());
        }
        let urls: Vec<&str> = patterns.texts.iter().map(String::as_str).collect();
        let mut found = Vec::new();
        let variables = search.wanted.clone();
        let find_keys: FindKeys = Arc::new(move |root| zarr_keys(root, &|name| variables.contains(name)));
        for listed in list_objects(&urls, &secrets.of_input(&search.input)?, &find_keys).map_err(Failure::store)? {
            let file = File::object(&listed);
            let (name, identity, change, is_public) = (listed.name, file.identity, file.change, file.is_public());
            self.listed.insert(FileKey { table, name: name.clone() }, file);
            let patterns = patterns.among_all(&listed.patterns);
            found.push(Found { name, identity, change, is_public, patterns, shared: true });
        }
        Ok(found)
    }

    pub(crate) fn open(&self, key: &FileKey) -> Result<Arc<dyn ByteSource>, Failure> {
        if let Some(result) = self.results.lock().get(&key.table) {
            return Ok(result.clone());
        }
        match self.staged(key) {
            Some(staged) => Ok(staged.clone()),
            None => self.get(key)?.open(&key.name),
        }
    }

    pub(crate) fn staged(&self, key: &FileKey) -> Option<&Arc<StagedFile>> {
        self.staged.get(key)
    }

    /// Reads for another worker, and so never from a third.
    pub(crate) fn read_own(&self, key: &FileKey, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        match self.staged(key) {
            Some(staged) => staged.read_own(offset, into),
            None => self.open(key)?.read_at(offset, into).map_err(Failure::input),
        }
    }

    pub(crate) fn warnings(&self) -> Warnings {
        let of_replicas = self.datasets.values().flat_map(|holding| holding.warnings());
        of_replicas.chain(self.index_warnings.lock().clone()).collect()
    }

    /// None for a file that this node does not hold.
    pub(crate) fn index_home<'a>(&'a self, key: &'a FileKey) -> Option<IndexHome<'a>> {
        let listed = self.listed.get(key);
        let stamp = self.staged(key).map(|file| file.stamp()).or_else(|| Some(indexes::stamp(listed?)))?;
        let shelved = self.datasets.get(&key.table).and_then(|holding| Some((&*key.name, holding.shelf.as_ref()?)));
        Some(IndexHome { stamp, shelved, file: listed.filter(|_| !self.is_confined) })
    }

    pub(crate) fn is_of_dataset(&self, key: &FileKey) -> bool {
        self.datasets.contains_key(&key.table)
    }

    pub(crate) fn warn_of_index(&self, key: &FileKey, variable: &str, cause: &dyn std::fmt::Display) {
        let remedy = if self.is_of_dataset(key) { "Refresh the dataset" } else { "Run arrayjob index again" };
        let message = format!("the index of {variable:?} in {} is not used, since {cause}. {remedy}", key.name);
        self.index_warnings.lock().add(WarningKind::StaleIndex, message);
    }

    /// Adds a block to this node's part of a sub-query's result.
    pub(crate) fn keep(&self, table: usize, block: &ResultBlock) -> Result<KeptBlock, Failure> {
        let file = match self.results.lock().entry(table) {
            Entry::Occupied(entry) => entry.get().clone(),
            Entry::Vacant(entry) => entry.insert(Arc::new(self.disk.file(FileKey::RESULT)?)).clone(),
        };
        let append = |column: &Values| Ok((column.lane(), file.append(column.bytes())?));
        let columns = block.columns.iter().map(append).collect::<Result<_, Failure>>()?;
        Ok(KeptBlock { cells: block.cells.clone(), columns })
    }

    pub(crate) fn release(&self, tables: &[usize]) {
        self.results.lock().retain(|table, _| !tables.contains(table));
    }

    /// Opens a file for the many small reads that its metadata takes.
    pub(crate) fn open_for_header(&self, key: &FileKey) -> Result<Arc<dyn ByteSource>, Failure> {
        if let Some(staged) = self.staged(key) {
            return Ok(Arc::new(BlockCache::new(staged.for_header())));
        }
        let source = self.open(key)?;
        Ok(if source.is_distant() { Arc::new(BlockCache::new(source)) } else { source })
    }

    pub(crate) fn digest(&self, key: &FileKey) -> Result<u128, Failure> {
        self.get(key)?.digest(&key.name)
    }

    /// Fails if any file has changed since it was listed, as what was read from it may then be a mixture.
    pub(crate) fn check_unchanged(&self) -> Result<(), Failure> {
        self.listed.iter().try_for_each(|(key, file)| file.check_unchanged(&key.name))
    }

    /// The same for one file.
    pub(crate) fn check_file(&self, key: &FileKey) -> Result<(), Failure> {
        self.get(key)?.check_unchanged(&key.name)
    }

    fn get(&self, key: &FileKey) -> Result<&File, Failure> {
        self.listed.get(key).ok_or_else(|| Failure::interrupted(format!("{} was not listed on this node", key.name)))
    }
}
