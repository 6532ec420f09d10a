//! A file that appears whole or not at all.

use std::fs::File;
use std::io::{self, BufReader};
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use rustix::fs::{AtFlags, CWD, FallocateFlags};
use rustix::io::Errno;

use super::destination::{Destination, Location};
use super::stream::Stream;
use super::upload::Upload;
use super::work_directory::WorkDirectory;
use crate::error::WriteFailure;

/// How much may be written before the disk is asked to catch up.
const WRITE_BACK_BYTES: usize = 8 << 20;

/// A file that has yet to be given its name, or to be uploaded. It is removed unless it is published.
pub(crate) struct Staged {
    destination: Destination,
    file: File,
    /// Where it lies, if the file system has no unnamed files.
    hidden: Option<WorkDirectory>,
    write_back: Option<WriteBack>,
    unsynced: usize,
}

impl Staged {
    pub(crate) fn new(destination: &Destination) -> io::Result<Self> {
        let (file, hidden) = match unnamed_file(&destination.scratch()) {
            Some(file) => (file, None),
            None => {
                let hidden = destination.work_directory()?;
                (File::create_new(hidden.content())?, Some(hidden))
            }
        };
        Ok(Self { destination: destination.clone(), file, hidden, write_back: None, unsynced: 0 })
    }

    /// A place for another file in the same directory, which may be the only one that can be written.
    pub(crate) fn scratch(&self) -> io::Result<WorkDirectory> {
        self.destination.work_directory()
    }

    /// A file of so many zeros beside this one, for notes. They take no room until they are written over.
    pub(crate) fn notes(&self, len: u64) -> io::Result<Self> {
        let notes = Self::new(&self.destination)?;
        notes.file.set_len(len)?;
        Ok(notes)
    }

    /// Sets the length and, where the file system can, claims the space, so that a full disk shows before the work.
    pub(crate) fn reserve(&self, len: u64) -> io::Result<()> {
        match rustix::fs::fallocate(&self.file, FallocateFlags::empty(), 0, len) {
            Err(errno @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) => Err(errno.into()),
            _ => self.file.set_len(len),
        }
    }

    pub(crate) fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        self.file.read_exact_at(bytes, offset)
    }

    pub(crate) fn write_at(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.write_all_at(bytes, offset)?;
        self.unsynced += bytes.len();
        if self.unsynced >= WRITE_BACK_BYTES { self.write_back() } else { Ok(()) }
    }

    /// Has the disk start on what has been written, if that is much.
    pub(super) fn write_back(&mut self) -> io::Result<()> {
        if self.unsynced >= WRITE_BACK_BYTES / 8 && matches!(self.destination.location, Location::Disk(_)) {
            self.unsynced = 0;
            let write_back = match &mut self.write_back {
                Some(running) => running,
                idle => idle.insert(WriteBack::start(self.file.try_clone()?)?),
            };
            write_back.request();
        }
        Ok(())
    }

    /// Makes the file durable under its name, and returns its size.
    pub(crate) fn publish(self) -> Result<u64, WriteFailure> {
        let Self { destination, file, hidden, write_back, .. } = self;
        let path = match &destination.location {
            Location::Disk(path) => path,
            Location::Store(object) => {
                let mut upload = Box::new(Upload::new(object.clone(), &destination));
                io::copy(&mut BufReader::with_capacity(1 << 20, file), &mut upload)?;
                return upload.publish();
            }
        };
        write_back.map(WriteBack::stop).transpose()?;
        file.sync_all()?;
        let (size, is_unnamed) = (file.metadata()?.len(), hidden.is_none());
        let hidden = hidden.map_or_else(|| destination.work_directory(), Ok)?;
        if is_unnamed {
            let linked =
                rustix::fs::linkat(CWD, descriptor_path(&file), CWD, hidden.content(), AtFlags::SYMLINK_FOLLOW);
            linked.map_err(io::Error::from)?;
        }
        hidden.publish(path, &destination.replace)?;
        Ok(size)
    }
}

/// A file that vanishes with the process unless it is linked, which takes /proc.
#[cfg(target_os = "linux")]
fn unnamed_file(directory: &Path) -> Option<File> {
    use rustix::fs::{Mode, OFlags};
    // The umask applies, as it does to any other new file.
    let opened = rustix::fs::open(directory, OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC, Mode::from(0o666));
    opened.ok().map(File::from).filter(|file| descriptor_path(file).exists())
}

#[cfg(not(target_os = "linux"))]
fn unnamed_file(_: &Path) -> Option<File> {
    None
}

fn descriptor_path(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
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
