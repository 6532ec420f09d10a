//! Which results a run may replace.
//!
//! A job's coordinator may be lost after it has published and before it has said so. The next attempt must then know
//! the result for the job's own, so a result bears the UID of its job.

use std::fs;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use arrayjob_io::StoreError;
use object_store::{Attribute, Attributes};
use rustix::fs::{XattrFlags, lgetxattr, lsetxattr};

use super::object::Object;
use super::work_directory::PREFIX;

const ON_DISK: &str = "user.arrayjob.job";
/// Azure takes neither dots nor hyphens in such a name.
const IN_STORE: Attribute = Attribute::Metadata(std::borrow::Cow::Borrowed("arrayjob"));

/// What a result may take the place of.
#[derive(Clone, Debug, Default)]
pub struct Replace {
    /// Any other result.
    pub any: bool,
    /// One that an earlier attempt of the job with this UID has written.
    pub job: Option<String>,
}

impl From<bool> for Replace {
    fn from(any: bool) -> Self {
        Self { any, job: None }
    }
}

impl Replace {
    /// Marks what is about to become `target`. With no extended attributes, a file beside that names its inode.
    pub(super) fn mark(&self, content: &Path, target: &Path) -> io::Result<()> {
        let Some(job) = &self.job else { return Ok(()) };
        lsetxattr(content, ON_DISK, job.as_bytes(), XattrFlags::empty()).or_else(|_| {
            let draft = content.with_extension("receipt");
            fs::write(&draft, receipt(job, content)?)?;
            fs::rename(draft, receipt_of(target))
        })
    }

    pub(super) fn allows_path(&self, path: &Path) -> bool {
        let is_own = |job: &String| {
            let mut mark = [0; 256];
            lgetxattr(path, ON_DISK, &mut mark[..]).is_ok_and(|len| mark[..len] == *job.as_bytes())
                || fs::read_to_string(receipt_of(path)).is_ok_and(|text| receipt(job, path).is_ok_and(|it| it == text))
        };
        self.any || self.job.as_ref().is_some_and(is_own)
    }

    /// The mark of an object.
    pub(super) fn attributes(&self) -> Attributes {
        self.job.iter().map(|job| (IN_STORE, job.clone())).collect()
    }

    pub(super) async fn allows_object(&self, object: &Object) -> Result<bool, StoreError> {
        let (false, Some(job)) = (self.any, &self.job) else { return Ok(self.any) };
        Ok(object.head().await?.is_some_and(|found| found.get(&IN_STORE).is_some_and(|mark| **mark == *job)))
    }
}

fn receipt(job: &str, path: &Path) -> io::Result<String> {
    fs::symlink_metadata(path).map(|found| format!("{job} {}\n", found.ino()))
}

fn receipt_of(target: &Path) -> PathBuf {
    let name = target.file_name().unwrap_or_default().as_encoded_bytes();
    target.with_file_name(format!("{PREFIX}{:016x}.job", xxhash_rust::xxh3::xxh3_64(name)))
}
