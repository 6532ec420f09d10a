//! A file that appears whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::Path;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use rustix::fs::FallocateFlags;
use rustix::io::Errno;
use tempfile::NamedTempFile;

use super::Destination;
use super::error::Fault;

/// How much may be written before the disk is asked to catch up.
const WRITE_BACK_BYTES: usize = 8 << 20;

/// A hidden file beside its destination. It is removed unless it is published.
pub(super) struct Staged {
    destination: Destination,
    file: NamedTempFile,
    write_back: Option<WriteBack>,
    unsynced: usize,
}

impl Staged {
    pub(super) fn new(destination: &Destination) -> io::Result<Self> {
        fs::create_dir_all(directory_of(destination))?;
        Ok(Self { file: hidden_file(destination)?, destination: destination.clone(), write_back: None, unsynced: 0 })
    }

    /// The name under which it will be published.
    pub(super) fn target(&self) -> &Path {
        &self.destination.path
    }

    /// Another hidden file in the same directory, which may be the only one that can be written.
    pub(super) fn scratch(&self) -> io::Result<NamedTempFile> {
        hidden_file(&self.destination)
    }

    /// Sets the length and, where the file system can, claims the space, so that a full disk shows before the work.
    pub(super) fn reserve(&self, len: u64) -> io::Result<()> {
        match rustix::fs::fallocate(self.file.as_file(), FallocateFlags::empty(), 0, len) {
            Err(errno @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(errno.into()),
            _ => self.file.as_file().set_len(len),
        }
    }

    pub(super) fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.as_file().read_exact_at(bytes, offset)
    }

    pub(super) fn write_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.as_file().write_all_at(bytes, offset)?;
        self.unsynced += bytes.len();
        if self.unsynced >= WRITE_BACK_BYTES {
            self.unsynced = 0;
            let write_back = match &mut self.write_back {
                Some(running) => running,
                idle => idle.insert(WriteBack::start(self.file.as_file().try_clone()?)?),
            };
            write_back.request();
        }
        Ok(())
    }

    /// Syncs the file, gives it its name, and returns its size.
    pub(super) fn publish(self) -> Result<u64, Fault> {
        self.write_back.map(WriteBack::stop).transpose()?;
        self.file.as_file().sync_all()?;
        let size = self.file.as_file().metadata()?.len();
        let Destination { path, overwrite } = &self.destination;
        match if *overwrite { self.file.persist(path) } else { self.file.persist_noclobber(path) } {
            Err(failed) if failed.error.kind() == ErrorKind::AlreadyExists => return Err(Fault::Exists),
            Err(failed) => return Err(failed.error.into()),
            Ok(_) => {}
        }
        // The result is whole and in place by now, and not every file system can sync a directory.
        let _ = File::open(directory_of(&self.destination)).and_then(|directory| directory.sync_all());
        Ok(size)
    }
}

fn directory_of(destination: &Destination) -> &Path {
    destination.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn hidden_file(destination: &Destination) -> io::Result<NamedTempFile> {
    // The umask applies, as it does to any other new file.
    let permissions = Permissions::from_mode(0o666);
    tempfile::Builder::new()
        .prefix(".arrayjob-")
        .suffix(".tmp")
        .permissions(permissions)
        .tempfile_in(directory_of(destination))
}

/// A thread that syncs while blocks still arrive, so that the last sync is short. It ends when this is dropped.
struct WriteBack {
    requests: SyncSender<()>,
    thread: JoinHandle<io::Result<()>>,
}

impl WriteBack {
    fn start(file: File) -> io::Result<Self> {
        let (requests, pending) = mpsc::sync_channel(1);
        let sync = move || pending.iter().try_for_each(|()| file.sync_data());
        Ok(Self { requests, thread: thread::Builder::new().name("write-back".into()).spawn(sync)? })
    }

    fn request(&self) {
        // Either a request is already waiting, or the thread has failed and `stop` will say why.
        let _ = self.requests.try_send(());
    }

    /// The kernel reports a failed write-back only once, so the thread's error must not be lost.
    fn stop(self) -> io::Result<()> {
        drop(self.requests);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
