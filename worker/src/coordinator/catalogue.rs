//! Finds out what the workers hold, and merges it into the query's tables.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use arrayjob_array::Table;
use arrayjob_formats::{Header, merge};
use arrayjob_planner::Node;
use arrayjob_query::Wanted;
use futures::future::try_join_all;
use xxhash_rust::xxh3::xxh3_64;

use crate::failure::blocking;
use crate::messages::{Describe, FileKey, Found, Identity, Listing, PlacedFile, Search, encode};
use crate::{Failure, Link, Resources};

/// Headers that are asked for in one call, to keep messages small.
const HEADERS_PER_CALL: usize = 256;

/// The query's tables, and where their files are.
pub(super) struct Catalogue {
    pub(super) tables: Vec<Table>,
    pub(super) files: Vec<Vec<PlacedFile>>,
    /// Of every copy of every file.
    pub(super) identities: Vec<Identity>,
    /// The least that any worker has.
    pub(super) resources: Resources,
    pub(super) warnings: Vec<String>,
}

/// The nodes that found one file.
type Copies<'a> = Vec<(Node, &'a Found)>;

impl Catalogue {
    pub(super) async fn survey(links: &[Link], searches: Vec<Search>, wanted: Wanted) -> Result<Self, Failure> {
        let listings = try_join_all(links.iter().map(|link| link.list(searches.clone()))).await?;
        let least =
            |of: fn(&Resources) -> usize| listings.iter().map(|listing| of(&listing.resources)).min().unwrap_or(1);
        let mut catalogue = Self {
            tables: Vec::new(),
            files: Vec::new(),
            identities: listings.iter().flat_map(|l| l.tables.iter().flatten()).map(|found| found.identity).collect(),
            resources: Resources { threads: least(|r| r.threads), memory: least(|r| r.memory) },
            warnings: Vec::new(),
        };
        for (table, search) in searches.iter().enumerate() {
            let copies = copies(&listings, table, search)?;
            compare_replicas(links, table, &copies).await?;
            let place = |(name, copies): (&&str, &Copies)| PlacedFile {
                key: FileKey { table, name: (*name).to_owned() },
                size: copies[0].1.identity.size,
                holders: copies.iter().map(|(node, _)| *node).collect(),
            };
            let files: Vec<PlacedFile> = copies.iter().map(place).collect();
            let mut tables = Vec::new();
            for (file, header) in files.iter().zip(headers(links, &files, &wanted).await?) {
                catalogue.warnings.extend(header.warnings);
                tables.push((file.key.name.clone(), header.table));
            }
            let merged = blocking(move || merge(tables).map_err(Failure::input)).await?;
            catalogue.warnings.extend(merged.warnings);
            catalogue.tables.push(merged.table);
            catalogue.files.push(files);
        }
        Ok(catalogue)
    }

    /// Changes when an input's names, sizes or times of modification do.
    pub(super) fn fingerprint(&self) -> u64 {
        let names: Vec<&str> = self.files.iter().flatten().map(|file| file.key.name.as_str()).collect();
        let versions: BTreeSet<_> = self.identities.iter().map(|identity| (identity.size, identity.modified)).collect();
        xxh3_64(&encode(&(names, versions)).value)
    }
}

/// A table's files by name. Every pattern must match somewhere, or a misspelt one would shorten the data unseen.
fn copies<'a>(
    listings: &'a [Listing],
    table: usize,
    search: &Search,
) -> Result<BTreeMap<&'a str, Copies<'a>>, Failure> {
    let mut copies: BTreeMap<&str, Copies> = BTreeMap::new();
    let mut matched = vec![false; search.patterns.len()];
    for (node, listing) in listings.iter().enumerate() {
        for found in &listing.tables[table] {
            copies.entry(&found.name).or_default().push((node, found));
            found.patterns.iter().for_each(|&pattern| matched[pattern] = true);
        }
    }
    let Some(unmatched) = matched.iter().position(|matched| !matched) else { return Ok(copies) };
    let place = if listings.len() > 1 { format!(" on any of the {} nodes", listings.len()) } else { String::new() };
    Err(Failure::input(format!("no file matches '{}'{place}", search.patterns[unmatched])))
}

/// Files of one name on several nodes must be the same, byte for byte: the answer must not depend on which is read.
async fn compare_replicas(links: &[Link], table: usize, files: &BTreeMap<&str, Copies<'_>>) -> Result<(), Failure> {
    let mut asked: Vec<Vec<FileKey>> = vec![Vec::new(); links.len()];
    for (name, copies) in files.iter().filter(|(_, copies)| copies.len() > 1 && !copies.iter().all(|(_, f)| f.shared)) {
        copies.iter().for_each(|(node, _)| asked[*node].push(FileKey { table, name: (*name).to_owned() }));
    }
    let digests = try_join_all(links.iter().zip(&asked).map(|(link, files)| link.digest(files.clone()))).await?;
    let mut first: HashMap<&str, (&str, u128)> = HashMap::new();
    for ((link, files), digests) in links.iter().zip(&asked).zip(digests) {
        for (FileKey { name, .. }, digest) in files.iter().zip(digests) {
            let node = &link.peer.node;
            let (other, expected) = *first.entry(name).or_insert((node, digest));
            if digest != expected {
                return Err(Failure::input(format!(
                    "{name} differs between {other} and {node}. The same path on two nodes is taken as one file with \
                     replicas: give different files different names."
                )));
            }
        }
    }
    Ok(())
}

/// Each file's header, read by one of its holders.
async fn headers(links: &[Link], files: &[PlacedFile], wanted: &Wanted) -> Result<Vec<Header>, Failure> {
    let by_node = links.iter().enumerate().map(|(node, link)| async move {
        let is_mine = |&file: &usize| files[file].holders[file % files[file].holders.len()] == node;
        let mine: Vec<usize> = (0..files.len()).filter(is_mine).collect();
        let mut headers = Vec::new();
        for batch in mine.chunks(HEADERS_PER_CALL) {
            let request =
                Describe { files: batch.iter().map(|&file| files[file].key.clone()).collect(), wanted: wanted.clone() };
            headers.extend(batch.iter().copied().zip(link.describe(request).await?));
        }
        Ok::<_, Failure>(headers)
    });
    let mut headers: Vec<(usize, Header)> = try_join_all(by_node).await?.into_iter().flatten().collect();
    headers.sort_unstable_by_key(|(file, _)| *file);
    Ok(headers.into_iter().map(|(_, header)| header).collect())
}
