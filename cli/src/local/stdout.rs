//! Standard output, which remembers that its reader has gone.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A closed pipe stops the job as any failure to write does. Its clones tell that from the others.
#[derive(Clone, Default)]
pub(super) struct Stdout {
    is_closed: Arc<AtomicBool>,
}

impl Stdout {
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Acquire)
    }

    fn note(&self, error: &io::Error) {
        self.is_closed.fetch_or(error.kind() == ErrorKind::BrokenPipe, Ordering::Release);
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).inspect_err(|error| self.note(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().inspect_err(|error| self.note(error))
    }
}
