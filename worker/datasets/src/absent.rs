//! What becomes of the catalogued files that a refresh does not find.
//!
//! The store may have the only copy of such a file. So it is dropped only if the spec no longer asks for it, or if
//! every disk that had it was listed and still has other files.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use arrayjob_array::url::is_url;
use arrayjob_coordinator::SourceFile;
use arrayjob_crds::Source;
use arrayjob_io::may_match;
use arrayjob_protocol::Failure;
use arrayjob_store::{Catalogue, CataloguedFile, Content};

use crate::membership::Membership;

/// Where a source's paths start, as a catalogue records it.
pub(crate) fn places(source: &Source) -> Vec<String> {
    source.volume.iter().chain(&source.claims).cloned().collect()
}

/// Those of the `missing` files that stay, because they may still be where the refresh could not look. Their holders
/// are participants. Fails if a disk that had one of them has become empty.
pub(crate) fn unreachable(
    missing: Vec<CataloguedFile>,
    before: &Catalogue,
    source: &Source,
    found: &[SourceFile],
    membership: &Membership,
) -> Result<Vec<CataloguedFile>, Failure> {
    let now = places(source);
    if !before.places.iter().all(|place| now.contains(place)) {
        return Ok(Vec::new());
    }
    let copies = found.iter().flat_map(|file| &file.copies);
    let matched: HashSet<(usize, usize)> =
        copies.flat_map(|(link, copy)| copy.patterns.iter().map(|&pattern| (*link, pattern))).collect();

    let mut kept = Vec::new();
    for mut file in missing.into_iter().filter(|file| !is_common(file)) {
        let patterns: Vec<usize> =
            (0..source.files.len()).filter(|&at| may_match(&source.files[at], &file.name)).collect();
        let Some(&pattern) = patterns.first() else { continue };
        let is_empty = |member: &&String| {
            membership.link_of(member).is_some_and(|link| patterns.iter().all(|&at| !matched.contains(&(link, at))))
        };
        file.seen.origins = file.seen.origins.take().or_else(|| match &file.content {
            Content::InPlace(originals) => Some(
                originals.iter().map(|original| membership.participants[original.member].member.name.clone()).collect(),
            ),
            Content::Blocks(_) => origins_by_absence(&file, before, membership),
        });
        let stays = match &file.seen.origins {
            // Format 1 does not say which member had it, so any that shows no files may have.
            None => before.members.iter().any(|member| is_empty(&&member.name)),
            Some(origins) if origins.iter().any(|member| membership.link_of(member).is_none()) => true,
            Some(origins) => match origins.iter().find(is_empty) {
                Some(member) => return Err(emptied(&source.files[pattern], member, &file.name)),
                None => false,
            },
        };
        kept.extend(stays.then_some(file));
    }
    Ok(kept)
}

/// For a staged file of format 1, which recorded no origins: the members that are away, if any are.
pub(crate) fn origins_by_absence(
    file: &CataloguedFile,
    before: &Catalogue,
    membership: &Membership,
) -> Option<Vec<String>> {
    let names = before.members.iter().map(|member| &member.name);
    let away: Vec<String> = names.filter(|name| membership.link_of(name).is_none()).cloned().collect();
    (!away.is_empty() && !is_common(file) && matches!(file.content, Content::Blocks(_))).then_some(away)
}

/// Says which files stay, and where they were, if there are any.
pub(crate) fn describe(kept: &[CataloguedFile]) -> Option<String> {
    let (first, others) = kept.split_first()?;
    let others = if others.is_empty() { String::new() } else { format!(" and {} more files", others.len()) };
    let origins: BTreeSet<&str> = kept.iter().flat_map(|it| it.seen.origins.iter().flatten()).map(|it| &**it).collect();
    let place =
        if origins.is_empty() { "a node that now shows no files".into() } else { Vec::from_iter(origins).join(", ") };
    Some(format!("the source of {}{others} cannot be reached on {place}", first.name))
}

/// Whether every worker looks for it in the same place.
fn is_common(file: &CataloguedFile) -> bool {
    is_url(&file.name) || Path::new(&file.name).is_absolute()
}

fn emptied(pattern: &str, member: &str, file: &str) -> Failure {
    Failure::input(format!(
        "no file matches '{pattern}' on {member}, which had {file}, so the dataset is left as it was. If a disk is \
         not mounted there, mount it. To do without those files, leave them out of source.files, or delete the \
         dataset and make it again."
    ))
}
