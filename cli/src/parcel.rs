//! A result on its way from a pod to a user: a tar stream of `result`, a file or a directory, and then an empty `end`.

use std::fs::{self, File, Permissions};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, bail, ensure};
use arrayjob_output::inherit_access;
use tar::{Archive, Builder, EntryType, Header};

const RESULT: &str = "result";
/// Without it, a stream that was cut between two files would look whole.
const END: &str = "end";
const BUFFER_BYTES: usize = 256 << 10;

/// Writes a file or a directory as a parcel. No link below `path` is followed.
pub(crate) fn send(path: &Path, stream: impl Write) -> io::Result<()> {
    let mut parcel = Builder::new(BufWriter::with_capacity(BUFFER_BYTES, stream));
    parcel.follow_symlinks(false);
    parcel.sparse(false);
    if path.is_dir() { parcel.append_dir_all(RESULT, path) } else { parcel.append_path_with_name(path, RESULT) }?;
    let mut end = Header::new_gnu();
    end.set_size(0);
    parcel.append_data(&mut end, END, io::empty())?;
    parcel.into_inner()?.flush()
}

/// Where a result is to appear, whole or not at all.
#[derive(Clone)]
pub(crate) struct Inbox {
    path: PathBuf,
    overwrite: bool,
}

impl Inbox {
    pub(crate) fn new(path: PathBuf, overwrite: bool) -> anyhow::Result<Self> {
        let inbox = Self { path, overwrite };
        inbox.check_vacant().map(|()| inbox)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Counts the bytes of its files in `received` as they come.
    pub(crate) fn receive(&self, stream: impl Read, received: &AtomicU64) -> anyhow::Result<()> {
        let copy = || {
            let path = std::path::absolute(&self.path)?;
            let directory = path.parent().unwrap_or(&path);
            fs::create_dir_all(directory)?;
            let draft = tempfile::Builder::new()
                .prefix(".arrayjob-fetch-")
                .permissions(Permissions::from_mode(0o700))
                .tempdir_in(directory)?;
            unpack(stream, draft.path(), received)?;
            self.publish(&draft.path().join(RESULT))
        };
        copy().with_context(|| format!("cannot fetch {:?}", self.path))
    }

    fn check_vacant(&self) -> anyhow::Result<()> {
        let path = &self.path;
        match path.symlink_metadata() {
            Ok(found) if found.is_dir() => bail!("{path:?} is a directory, which is never replaced. Remove it first."),
            Ok(_) if !self.overwrite => bail!("{path:?} already exists. Choose another name, or give --overwrite."),
            _ => Ok(()),
        }
    }

    fn publish(&self, draft: &Path) -> anyhow::Result<()> {
        // A link never replaces a file, but not everything can be linked.
        if self.overwrite || fs::hard_link(draft, &self.path).is_err() {
            self.check_vacant()?;
            inherit_access(draft, &self.path)?;
            fs::rename(draft, &self.path)?;
        }
        Ok(())
    }
}

fn unpack(stream: impl Read, directory: &Path, received: &AtomicU64) -> anyhow::Result<()> {
    let mut buffer = vec![0; BUFFER_BYTES];
    for entry in Archive::new(BufReader::with_capacity(BUFFER_BYTES, stream)).entries()? {
        let mut entry = entry?;
        let name = entry.path()?.into_owned();
        if name == Path::new(END) {
            return Ok(());
        }
        let is_within = name.starts_with(RESULT) && name.components().all(|part| matches!(part, Component::Normal(_)));
        ensure!(is_within, "{name:?} is no part of a result");
        match entry.header().entry_type() {
            EntryType::Directory => fs::create_dir_all(directory.join(name))?,
            EntryType::Regular => {
                let mut file = File::create_new(directory.join(name))?;
                while let len @ 1.. = entry.read(&mut buffer)? {
                    file.write_all(&buffer[..len])?;
                    received.fetch_add(len as u64, Ordering::Relaxed);
                }
                file.sync_data()?;
            }
            _ => bail!("{name:?} is neither a file nor a directory"),
        }
    }
    Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection ended early").into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_appears_whole_or_not_at_all() {
        let (source, target) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        fs::create_dir(source.path().join("m")).unwrap();
        fs::write(source.path().join("m/0"), [7; 700]).unwrap();
        let parcel = || {
            let mut bytes = Vec::new();
            send(source.path(), &mut bytes).unwrap();
            bytes
        };
        let (inbox, bytes) = (Inbox::new(target.path().join("r.zarr"), true).unwrap(), parcel());
        let receive = |bytes: &[u8]| inbox.receive(bytes, &AtomicU64::new(0));
        // The stream ends with `end` and two empty blocks.
        for cut in (0..bytes.len() - 1024).step_by(128) {
            assert!(receive(&bytes[..cut]).is_err() && fs::read_dir(target.path()).unwrap().count() == 0, "{cut}");
        }
        std::os::unix::fs::symlink("m/0", source.path().join("link")).unwrap();
        assert!(format!("{:#}", receive(&parcel()).unwrap_err()).contains("neither a file nor"));

        receive(&bytes).unwrap();
        assert_eq!(fs::read(inbox.path().join("m/0")).unwrap(), [7; 700]);
        assert!(format!("{:#}", receive(&bytes).unwrap_err()).contains("never replaced"));
    }
}
