//! Which nodes hold each of a table's files, whether their copies agree, and how to ask one of them about each.

use std::collections::{BTreeMap, HashMap};

use arrayjob_array::url::{is_url, public_name};
use arrayjob_planner::{BlockLocations, Node};
use arrayjob_protocol::{Calls, Failure, FileKey, Found, Listing, PlacedFile, Search};
use futures::future::try_join_all;

use crate::workers::{Link, WorkerSet};

/// Files that are asked about in one call, to keep messages small.
const FILES_PER_CALL: usize = 256;

/// The nodes that found one file.
pub(crate) type Copies<'a> = Vec<(Node, &'a Found)>;

/// A table's files by name. Every pattern must match somewhere, or a misspelt one would shorten the data unseen.
pub(crate) fn copies<'a>(
    links: &[Link],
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
    for copies in copies.values() {
        if let [(node, Found { shared: false, .. })] = copies[..] {
            links[node].sole_inputs.lock().insert(search.input.clone());
        }
    }
    let Some(unmatched) = matched.iter().position(|matched| !matched) else { return Ok(copies) };
    let place = if listings.len() > 1 { format!(" on any of the {} nodes", listings.len()) } else { String::new() };
    Err(Failure::input(format!("no file matches '{}'{place}", public_name(&search.patterns[unmatched]))))
}

pub(crate) fn place(table: usize, copies: &BTreeMap<&str, Copies>) -> Vec<PlacedFile> {
    let place = |(name, copies): (&&str, &Copies)| PlacedFile {
        key: FileKey { table, name: (*name).to_owned() },
        size: copies[0].1.identity.size,
        holders: BlockLocations::Whole(copies.iter().map(|(node, _)| *node).collect()),
    };
    copies.iter().map(place).collect()
}

/// Files of one name on several nodes must be the same, byte for byte: the answer must not depend on which is read.
pub(crate) async fn compare_replicas(
    links: &[Link],
    table: usize,
    files: &BTreeMap<&str, Copies<'_>>,
) -> Result<(), Failure> {
    let differ = |copies: &Copies| copies.iter().any(|(_, found)| found.identity != copies[0].1.identity);
    if let Some((name, _)) = files.iter().find(|(name, copies)| is_url(name) && differ(copies)) {
        return Err(Failure::changed(name));
    }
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

/// An answer about each of `files`, from a holder of the byte at that offset. `call` asks one worker about those at
/// some indexes.
pub(crate) async fn ask_holders<A, F: Future<Output = Result<Vec<A>, Failure>>>(
    workers: &WorkerSet<'_>,
    files: &[(&PlacedFile, u64)],
    call: impl Fn(Link, &[usize]) -> F,
) -> Result<Vec<A>, Failure> {
    let call = &call;
    let mut asked: BTreeMap<Node, Vec<usize>> = BTreeMap::new();
    for (at, (file, offset)) in files.iter().enumerate() {
        asked.entry(workers.choose(file.holders.holders_at(*offset), at)).or_default().push(at);
    }
    let by_node = asked.into_iter().map(|(node, mine)| async move {
        let link = workers.register(node).await?;
        let mut answers = Vec::new();
        for batch in mine.chunks(FILES_PER_CALL) {
            answers.extend(batch.iter().copied().zip(call(link.clone(), batch).await?));
        }
        Ok::<_, Failure>(answers)
    });
    let mut answers: Vec<(usize, A)> = try_join_all(by_node).await?.into_iter().flatten().collect();
    answers.sort_unstable_by_key(|(file, _)| *file);
    Ok(answers.into_iter().map(|(_, answer)| answer).collect())
}
