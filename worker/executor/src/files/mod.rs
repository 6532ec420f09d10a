//! The files that a worker listed for the current job, and those in which it keeps the results of sub-queries.

mod dataset;
mod file;
mod indexes;
mod peers;
mod roots;
mod secrets;
mod staged;

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::Arc;

use arrayjob_array::url::is_url;
use arrayjob_array::{ResultBlock, Values, WarningKind, Warnings};
use arrayjob_formats::zarr_keys;
use arrayjob_io::{BlockCache, ByteSource, FindKeys, list_files, list_objects};
use arrayjob_planner::Node;
use arrayjob_protocol::{
    DatasetVersion, Dialer, Failure, FileKey, Found, Introduction, KeptBlock, ListRequest, Search,
};
use parking_lot::Mutex;

use self::dataset::LocalDataset;
pub use self::dataset::{look_up, pin};
use self::file::File;
pub use self::file::identity;
use self::indexes::stamp_of;
pub use self::indexes::{IndexHome, index_name};
pub(crate) use self::peers::Peers;
pub use self::roots::{Root, Roots};
pub use self::secrets::Secrets;
pub use self::staged::StagedFile;
use crate::scratch::{Disk, Segment};

/// What a worker can read.
#[derive(Default)]
pub struct Files {
    /// As they were when they were listed.
    listed: HashMap<FileKey, File>,
    staged: HashMap<FileKey, Arc<StagedFile>>,
    /// By table.
    datasets: BTreeMap<usize, Arc<LocalDataset>>,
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
    pub(crate) fn none(dialer: Dialer) -> Self {
        Self { peers: Arc::new(Peers::new(0, &[], dialer)), ..Self::default() }
    }

    /// Runs the searches, and returns what each found as well.
    pub(crate) fn list(
        roots: &Roots,
        secrets: &Secrets,
        dialer: Dialer,
        request: &ListRequest,
    ) -> Result<(Self, Vec<Vec<Found>>), Failure> {
        let peers = Arc::new(Peers::new(request.node, &request.peers, dialer));
        let (mut files, mut tables) = (
            Self { disk: Disk::new(request.spill_limit), peers, is_confined: roots.are_confined(), ..Self::default() },
            Vec::new(),
        );
        request.datasets.iter().for_each(|(table, stored)| files.add_dataset(roots, *table, stored));
        for (table, search) in request.searches.iter().enumerate() {
            let mut found = files.add_local(roots, table, search)?;
            found.extend(files.add_objects(secrets, table, search)?);
            tables.push(found);
        }
        Ok((files, tables))
    }

    fn add_dataset(&mut self, roots: &Roots, table: usize, stored: &Arc<DatasetVersion>) {
        let dataset = Arc::new(LocalDataset::new(roots, stored.clone(), self.peers.clone()));
        for (index, file) in stored.files.iter().enumerate() {
            let key = FileKey { table, name: file.name.clone() };
            self.staged.insert(key.clone(), Arc::new(StagedFile::new(dataset.clone(), key, index)));
        }
        self.datasets.insert(table, dataset);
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

    /// A listed file, a staged one, or this node's part of a result.
    pub fn open(&self, key: &FileKey) -> Result<Arc<dyn ByteSource>, Failure> {
        if let Some(result) = self.results.lock().get(&key.table) {
            return Ok(result.clone());
        }
        match self.staged(key) {
            Some(staged) => Ok(staged.clone()),
            None => self.get(key)?.open(&key.name),
        }
    }

    /// The file, if it is one of a staged dataset.
    pub fn staged(&self, key: &FileKey) -> Option<&Arc<StagedFile>> {
        self.staged.get(key)
    }

    /// Reads for another worker, and so never from a third.
    pub(crate) fn read_own(&self, key: &FileKey, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        match self.staged(key) {
            Some(staged) => staged.read_own(offset, into),
            None => self.open(key)?.read_at(offset, into).map_err(Failure::input),
        }
    }

    /// Takes in the addresses of the peers that were asked for last, and returns once more are wanted.
    pub async fn introduce(&self, peers: Introduction) -> Vec<Node> {
        self.peers.introduce(peers).await
    }

    /// The way to other workers.
    pub fn dialer(&self) -> &Dialer {
        &self.peers.dialer
    }

    /// The replicas and the indexes that could not be used.
    pub fn warnings(&self) -> Warnings {
        let of_replicas = self.datasets.values().flat_map(|dataset| dataset.warnings());
        of_replicas.chain(self.index_warnings.lock().clone()).collect()
    }

    /// None for a file that this node does not hold.
    pub fn index_home<'a>(&'a self, key: &'a FileKey) -> Option<IndexHome<'a>> {
        let listed = self.listed.get(key);
        let stamp = self.staged(key).map(|file| file.stamp()).or_else(|| Some(stamp_of(listed?)))?;
        let stored = self.datasets.get(&key.table).and_then(|dataset| Some((&*key.name, dataset.shelf.as_ref()?)));
        Some(IndexHome { stamp, stored, file: listed.filter(|_| !self.is_confined) })
    }

    /// Whether the file belongs to a dataset.
    pub fn is_of_dataset(&self, key: &FileKey) -> bool {
        self.datasets.contains_key(&key.table)
    }

    /// Takes note that an index cannot be trusted.
    pub fn warn_of_index(&self, key: &FileKey, variable: &str, cause: &dyn std::fmt::Display) {
        let remedy = if self.is_of_dataset(key) { "Refresh the dataset" } else { "Run arrayjob index again" };
        let message = format!("the index of {variable:?} in {} is not used, since {cause}. {remedy}", key.name);
        self.index_warnings.lock().add(WarningKind::StaleIndex, message);
    }

    /// Adds a block to this node's part of a sub-query's result.
    pub fn keep(&self, table: usize, block: &ResultBlock) -> Result<KeptBlock, Failure> {
        let file = match self.results.lock().entry(table) {
            Entry::Occupied(entry) => entry.get().clone(),
            Entry::Vacant(entry) => entry.insert(Arc::new(self.disk.file(FileKey::RESULT)?)).clone(),
        };
        let append = |column: &Values| Ok((column.data_type(), file.append(column.bytes())?));
        let columns = block.columns.iter().map(append).collect::<Result<_, Failure>>()?;
        Ok(KeptBlock { cells: block.cells.clone(), columns })
    }

    /// Frees this node's parts of some results.
    pub fn release(&self, tables: &[usize]) {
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
    pub fn check_unchanged(&self) -> Result<(), Failure> {
        self.listed.iter().try_for_each(|(key, file)| file.check_unchanged(&key.name))
    }

    /// The same for one file.
    pub fn check_file(&self, key: &FileKey) -> Result<(), Failure> {
        self.get(key)?.check_unchanged(&key.name)
    }

    fn get(&self, key: &FileKey) -> Result<&File, Failure> {
        self.listed.get(key).ok_or_else(|| Failure::interrupted(format!("{} was not listed on this node", key.name)))
    }
}
