//! Tells which files of a source still have the content that the last version catalogued.
//!
//! A file with another size, inode or time of modification has changed, and one that also keeps its change time has
//! not. If only the change time differs, as after `chmod` or `cp -p`, checksums decide.

use std::collections::HashMap;

use arrayjob_array::url::is_url;
use arrayjob_coordinator::{Link, SourceFile};
use arrayjob_crds::ArrayDatasetSpec;
use arrayjob_protocol::{Calls, Failure, FileKey, Found};
use arrayjob_store::{Block, Catalogue, CataloguedFile, Content, Identity};
use futures::future::try_join;
use futures::{StreamExt, TryStreamExt, stream};

use crate::membership::Membership;
use crate::request::{BlockSource, DatasetRequest};

/// To catalogue files in place must not cost a read of the whole archive, so a run takes the checksums of only so
/// many bytes of them. A file that has none counts as changed when its change time is.
const IN_PLACE_CHECKSUM_BYTES: u64 = 1 << 30;
const FILES_AT_ONCE: usize = 8;

/// What a refresh makes of one file.
#[derive(Clone, Copy)]
pub(crate) struct Verdict {
    /// If its content is unchanged, which of its copies was catalogued.
    pub(crate) unchanged_copy: Option<usize>,
    pub(crate) checksum: Option<u64>,
}

/// A verdict for each of the `files`.
pub(crate) async fn find(
    files: &[SourceFile],
    before: Option<&Catalogue>,
    spec: &ArrayDatasetSpec,
    membership: &Membership,
    links: &[Link],
) -> Result<Vec<Verdict>, Failure> {
    let earlier: HashMap<&str, &CataloguedFile> =
        before.iter().flat_map(|it| &it.files).map(|file| (&*file.name, file)).collect();
    let participants = before.map(|before| membership.members_of(before)).unwrap_or_default();
    let holders: Vec<Option<&Link>> =
        participants.iter().map(|&participant| Some(&links[membership.participants[participant].link?])).collect();
    let (mut room, mut verdicts) = (if spec.placement.is_none() { IN_PLACE_CHECKSUM_BYTES } else { 0 }, Vec::new());
    for file in files {
        let known = earlier.get(&*file.name).and_then(|&earlier| Some((earlier, catalogued_copy(earlier, file)?)));
        let (link, copy) = &file.copies[known.map_or(0, |(_, copy)| copy)];
        let is_untouched = known.is_some_and(|(earlier, _)| copy.change.is_known(earlier.seen.change));
        let recorded = known.and_then(|(earlier, _)| earlier.seen.checksum);
        let is_affordable = !is_url(&file.name) && copy.identity.size <= room;
        let wants_checksum = !is_untouched && (recorded.is_some() || is_affordable);
        room -= if wants_checksum { copy.identity.size.min(room) } else { 0 };
        let (source, holders) = (&links[*link], &holders);
        verdicts.push(async move {
            let checksum = if wants_checksum { checksum(source, &file.name).await? } else { recorded };
            let is_unchanged = match known.map(|(earlier, _)| (earlier, &earlier.content)) {
                _ if is_untouched => true,
                Some((earlier, Content::Blocks(_))) => matches_blocks(earlier, source, holders).await?,
                _ => recorded.is_some() && recorded == checksum,
            };
            Ok(Verdict { unchanged_copy: known.filter(|_| is_unchanged).map(|(_, copy)| copy), checksum })
        });
    }
    stream::iter(verdicts).buffered(FILES_AT_ONCE).try_collect().await
}

/// The copy that has the catalogued identity. The survey has compared the copies, so any one of them speaks for all.
fn catalogued_copy(earlier: &CataloguedFile, file: &SourceFile) -> Option<usize> {
    let is_same = |(_, copy): &(_, Found)| copy.identity.size == earlier.size && stored(copy) == earlier.identity;
    file.copies.iter().position(is_same).filter(|_| earlier.zarr_members == file.members)
}

pub(crate) fn stored(copy: &Found) -> Identity {
    Identity { inode: copy.identity.inode, modified: copy.identity.modified }
}

async fn checksum(source: &Link, name: &str) -> Result<Option<u64>, Failure> {
    let digests = source.digest(vec![FileKey { table: 0, name: name.to_owned() }]).await?;
    Ok(digests.first().map(|&digest| digest as u64))
}

/// Whether each block has the bytes that the `source` has now. Each side digests its own, so that none travel.
async fn matches_blocks(file: &CataloguedFile, source: &Link, holders: &[Option<&Link>]) -> Result<bool, Failure> {
    let blocks: Vec<Block> = file.blocks().collect();
    for Block { id, bytes, holders: members, .. } in blocks {
        let Some(holder) = members.iter().find_map(|&member| holders[member]) else { return Ok(false) };
        let stored = DatasetRequest::Checksum(BlockSource::Replica(id), 0..bytes.end - bytes.start);
        let current = DatasetRequest::Checksum(BlockSource::Source { file: file.name.clone(), check_at: None }, bytes);
        let (stored, current): (Option<u128>, Option<u128>) =
            try_join(stored.send(holder), current.send(source)).await?;
        if stored.is_none() || stored != current {
            return Ok(false);
        }
    }
    Ok(true)
}
