//! A dataset on one node's disk: catalogues and checksummed blocks.
//!
//! ```text
//! Shelf::open ┬ versions ─ pin ─ load ─ headers ─ read_block, open_index          any number of jobs
//!             └ lock ─ Writer ┬ create_block … ─ put_headers ─ commit ─ collect   one writer
//!                             └ create_index
//! ```
//!
//! Every call blocks. Every file appears whole, by a rename, and is never changed afterwards.
//!
//! # The stored format
//!
//! This is format 2, and format 1 is the same without the fields that are marked ². A later release opens both. A
//! release that meets a newer format names both formats in its error, and neither commits to that dataset nor collects
//! from it; it can still delete it.
//!
//! ## Directory
//!
//! ROOT is the store's volume or claim, a `--node` directory, or the current directory.
//!
//! ```text
//! ROOT/.arrayjob/datasets/NAMESPACE/NAME/
//!   member                   the name by which catalogues know this disk
//!   versions/7.catalogue     one for each version, the same on every node
//!   versions/7.headers       a cache, safe to delete
//!   blocks/3f/3f9c…          named by id, under its first two digits
//!   index/                   a file for each indexed variable of each file
//!   tmp/                     files that are being written
//!   lock
//! ```
//!
//! Nothing below ROOT is reached through a symbolic link, and nothing outside `.arrayjob` is touched. No pattern or
//! link makes a file under `.arrayjob/datasets` the input of a job. The file system must support `flock`.
//!
//! Indexes have a format of their own, which `arrayjob-index` describes. Below, XXH3 is unseeded, and binary numbers
//! are little-endian. The checksums detect damage, not tampering.
//!
//! ## Catalogue
//!
//! The catalogue, the cache and `member` each begin with one line. It gives the format, and the XXH3-64 of all that
//! follows it:
//!
//! ```json
//! {"format":2,"checksum":"0123456789abcdef"}
//! ```
//!
//! The rest of a catalogue is one JSON object, so `tail -n +2 7.catalogue | jq .` shows it.
//!
//! | field | meaning |
//! |---|---|
//! | `version` | the number in the file's name |
//! | `uid` | the `ArrayDataset`'s UID, or null without a cluster. It tells a dataset from an earlier one of the same name |
//! | `specDigest` | differs between specs that give different versions |
//! | `places` ² | the source's volume or claims |
//! | `isPublic` ² | whether every user could read all of the source. If so the store's files follow the umask; if not their mode is 0600 |
//! | `options` | the source's `overlap`, `calendar`, `concatDim` and `validRange`; ² `statesValidRange`, whether the user gave that, and `fillIsMissing` |
//! | `placement` | `policy`, `recordSteps`, `blockSize` in bytes and `replicas`; null if the files stay in place |
//! | `members` | the `name`, `zone` and `region` of each disk or claim. Holders are indexes into this list |
//! | `files[].name`, `size` | as the source was listed. A Zarr store's bytes are its members, end to end |
//! | `files[].identity` | `inode`, and `modified` as seconds and nanoseconds. For an object, hashes of its name and version |
//! | `files[].seen` ² | what the last refresh saw, which it may update within a version: `change`, a digest of the inode's change time or of each Zarr member's identity; `origins`, the members whose own disks had the file; and for a file in place its `checksum` |
//! | `files[].salt` ² | the digest that `change` had when this content was first catalogued, or null |
//! | `files[].zarrMembers` | the `key` and `size` of each, or null |
//! | `files[].content.inPlace` | the `member`, `identity` and ² `change` of each copy of a file that stays in the source |
//! | `files[].content.blocks` | for n blocks: n + 1 `edges` that rise from 0 to the size, n lists of `holders` with the primary first, and n `records` |
//!
//! A file of format 1 is taken to be unchanged if its change time is not later than the catalogue's time of
//! modification.
//!
//! A member's name lies on its own disk, so a claim is known again under another node or pod.
//!
//! The cache holds parsed headers and the answers to probes, and ends with 16 bytes that tie it to the build, the files
//! and the options. Its content is not part of the format: if it is absent, damaged or tied to others, headers are
//! parsed again.
//!
//! ## Blocks
//!
//! | bytes | content |
//! |---|---|
//! | n | a range of the source file, unchanged |
//! | 8 for each page | a page is 65,536 bytes, or fewer at the end. Its XXH3-64 plus its number from 0, modulo 2⁶⁴ |
//! | 16 | the block's id |
//! | 8 | n |
//! | 4 | the format of blocks, which is 1 |
//! | 4 | `AJBK` |
//!
//! A read checks only the pages that it touches. Opening a block checks its length and its id, which catches one that
//! is cut short or misnamed. A reader keeps up to 32 blocks of a dataset open, and each thread keeps the last page that
//! it read in part.
//!
//! An id is computed from the catalogue. So an unchanged file keeps its blocks from one version to the next, and
//! staging that was killed finds those that it had finished. Each number takes 8 bytes, and each XXH3-128 is
//! big-endian:
//!
//! 1. A file's key is the XXH3-128 of its name's length, name and size; the same three for each Zarr member; its inode, seconds and nanoseconds; and its salt, if it has one.
//! 2. A block's id is the XXH3-128 of the key, the block's start and its end.
//!
//! ## Writing and collecting
//!
//! | step | guarantee |
//! |---|---|
//! | lock | The one writer holds an exclusive `flock` on `lock`, and starts by emptying `tmp`. A second is refused at once. |
//! | write | Every file is written in `tmp`, synced and renamed, so a kill or a full disk leaves none in part. |
//! | commit | The blocks' directories are synced before the catalogue is renamed. Only then does the version exist. |
//! | pin | A running job holds a shared `flock` on its catalogue. This works on a read-only mount, and ends with the process. |
//! | collect | The newest version stays, with any that is pinned or that an unfinished job names. The other catalogues go, and then the blocks that no remaining one gives to this member. If a remaining one is unreadable, no block goes. |
//! | remove | Deleting the dataset removes its directory, catalogues first, whatever is pinned. |

mod block;
mod catalogue;
mod collect;
mod directory;
mod error;
mod index;
mod seal;
mod shelf;
mod temporary;
#[cfg(test)]
mod tests;
mod writer;

pub use block::PAGE_BYTES;
pub use catalogue::{
    Block, BlockId, Blocks, Catalogue, CataloguedFile, Change, Content, Identity, Member, Original, Placement,
    Sighting, SourceKey,
};
pub use collect::Collected;
pub use error::ShelfError;
pub use index::IndexFile;
pub use shelf::{Pin, Shelf};
pub use writer::{BlockWriter, Writer};

/// The format that this release writes, and the newest that it reads.
pub const FORMAT: u32 = 2;
