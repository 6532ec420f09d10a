//! A table whose files a dataset has catalogued, so that they need be neither listed nor described.
//!
//! In-place files are checked by the workers that run, before they read. A job reads the files' own headers, and not
//! the remembered ones, after an upgrade until the next refresh, for files with text labels, and to say why a variable
//! cannot be read.

mod headers;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrayjob_array::ReadOptions;
use arrayjob_array::url::is_url;
use arrayjob_planner::{BlockLocations, Node};
use arrayjob_protocol::{
    DatasetName, DatasetVersion, Failure, FileIdentity, FileKey, Found, PlacedFile, VersionBlock, VersionFile, decode,
};
use arrayjob_store::{self as store, Catalogue, CataloguedFile, Change, Content, Pin};
use parking_lot::Mutex;

pub(crate) use self::headers::{HeaderCache, SharedCache};

/// One version of a dataset, in terms of a job's workers.
pub(crate) struct Dataset {
    pub(crate) stored: Arc<DatasetVersion>,
    pub(crate) options: ReadOptions,
    pub(crate) cache: SharedCache,
    /// Of the source's files.
    pub(crate) identities: Vec<FileIdentity>,
    in_place: Vec<Original>,
    _pin: Option<Pin>,
}

/// A file that is read where it is.
struct Original {
    name: String,
    size: u64,
    members: Vec<usize>,
    /// What each worker that has it should find.
    copies: Vec<(Node, (FileIdentity, Change))>,
}

impl Dataset {
    /// `nodes` has each member's worker, of which the job has so many `links`.
    pub(crate) fn new(
        dataset: DatasetName,
        catalogue: Catalogue,
        headers: Option<Vec<u8>>,
        nodes: &[Option<Node>],
        links: usize,
        pin: Option<Pin>,
    ) -> Self {
        let Catalogue { version, options, members, files, .. } = catalogue;
        let identities = files.iter().map(|file| identity(file, file.identity)).collect();
        let in_place = files.iter().filter_map(|file| Original::of(file, nodes, links)).collect();
        let members = members.into_iter().map(|member| member.name).zip(nodes.iter().copied()).collect();
        let stored =
            DatasetVersion { dataset, version, members, files: files.into_iter().filter_map(staged).collect() };
        let cache = Arc::new(Mutex::new(headers.and_then(|bytes| decode(&bytes).ok()).unwrap_or_default()));
        Self { stored: Arc::new(stored), options, cache, identities, in_place, _pin: pin }
    }

    /// Its files as those of a table. A block may have no holder, since the query may not need it.
    pub(crate) fn place(&self, table: usize) -> Result<Vec<PlacedFile>, Failure> {
        let stored = &self.stored;
        let placed =
            |name: &str, size, holders| PlacedFile { key: FileKey { table, name: name.into() }, size, holders };
        let staged = stored.files.iter().map(|file| {
            let holders = file.blocks.iter().map(|block| stored.nodes(&block.holders).collect()).collect();
            Ok(placed(&file.name, file.size(), BlockLocations::Blocks { edges: file.edges.clone(), holders }))
        });
        let in_place = self.in_place.iter().map(|Original { name, size, members, copies }| {
            if copies.is_empty() {
                return Err(Failure::input(format!(
                    "the dataset {:?} has {name} only on {}. Bring a node back or, to do without the file, delete the \
                     dataset and make it again.",
                    stored.dataset.name,
                    stored.describe(members)
                )));
            }
            Ok(placed(name, *size, BlockLocations::Whole(copies.iter().map(|(node, _)| *node).collect())))
        });
        staged.chain(in_place).collect()
    }

    /// The files that stay in place.
    pub(crate) fn names(&self) -> Vec<String> {
        self.in_place.iter().map(|file| file.name.clone()).collect()
    }

    /// Those of them that a worker has.
    pub(crate) fn names_on(&self, node: Node) -> Vec<String> {
        self.expected_on(node).map(|(name, _)| name.to_owned()).collect()
    }

    /// A file that a worker did not find as it was catalogued, if there is one.
    pub(crate) fn changed_on(&self, node: Node, found: &[Found]) -> Option<&str> {
        let found: HashMap<&str, &Found> = found.iter().map(|found| (&*found.name, found)).collect();
        let is_unchanged = |name: &str, &(identity, change): &(FileIdentity, Change)| {
            found.get(name).is_some_and(|found| found.identity == identity && found.change.is_known(change))
        };
        self.expected_on(node).find(|(name, expected)| !is_unchanged(name, expected)).map(|(name, _)| name)
    }

    /// Says that a file has changed.
    pub(crate) fn staleness(&self, file: &str) -> String {
        format!("{file} has changed since {} was made", self.title())
    }

    pub(crate) fn title(&self) -> String {
        format!("version {} of the dataset {:?}", self.stored.version, self.stored.dataset.name)
    }

    pub(crate) fn blocks(&self) -> usize {
        self.stored.files.iter().map(|file| file.blocks.len()).sum()
    }

    fn expected_on(&self, node: Node) -> impl Iterator<Item = (&str, &(FileIdentity, Change))> {
        self.in_place.iter().filter_map(move |file| {
            file.copies.iter().find(|(holder, _)| *holder == node).map(|(_, identity)| (&*file.name, identity))
        })
    }
}

impl Original {
    fn of(file: &CataloguedFile, nodes: &[Option<Node>], links: usize) -> Option<Self> {
        let Content::InPlace(originals) = &file.content else { return None };
        let copies = if is_url(&file.name) || Path::new(&file.name).is_absolute() {
            (0..links).map(|node| (node, (identity(file, file.identity), file.seen.change))).collect()
        } else {
            originals
                .iter()
                .filter_map(|it| Some((nodes[it.member]?, (identity(file, it.identity), it.change))))
                .collect()
        };
        let members = originals.iter().map(|original| original.member).collect();
        Some(Self { name: file.name.clone(), size: file.size, members, copies })
    }
}

fn staged(file: CataloguedFile) -> Option<VersionFile> {
    let blocks = file.blocks().map(|block| VersionBlock { id: block.id, holders: block.holders.to_vec() }).collect();
    let Content::Blocks(store::Blocks { edges, .. }) = file.content else { return None };
    Some(VersionFile { name: file.name, members: file.zarr_members, edges, blocks })
}

fn identity(file: &CataloguedFile, store::Identity { inode, modified }: store::Identity) -> FileIdentity {
    FileIdentity { inode, size: file.size, modified }
}
