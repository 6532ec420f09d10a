//! How a command ends: its exit status, and the signals that end it early.

use std::process::ExitCode;
use std::{fmt, io};

use arrayjob_sdk::{Failure, FailureKind};
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

/// The command was stopped by this signal.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signalled(SignalKind);

impl fmt::Display for Signalled {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("stopped by a signal")
    }
}

impl std::error::Error for Signalled {}

/// Runs `work` until it ends or the process is asked to. It is then dropped, which makes it clean up.
pub(crate) async fn unless_signalled<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    survive_file_size_limit()?;
    tokio::select! {
        biased;
        outcome = work => outcome,
        _ = interrupt.recv() => Err(Signalled(SignalKind::interrupt()).into()),
        _ = terminate.recv() => Err(Signalled(SignalKind::terminate()).into()),
    }
}

/// From now on a write past `ulimit -f` fails with an error that can be explained, and kills nothing.
pub(crate) fn survive_file_size_limit() -> io::Result<()> {
    // The handler stays for the life of the process.
    signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map(drop)
}

/// 2 if the user must change what they typed, a shell's 128 + N for a signal, and 1 for the rest.
pub(crate) fn code(error: &anyhow::Error) -> ExitCode {
    match (error.downcast_ref::<Failure>(), error.downcast_ref::<Signalled>()) {
        (Some(Failure { kind: FailureKind::InvalidQuery, .. }), _) => 2,
        (_, Some(Signalled(signal))) => 128 + signal.as_raw_value() as u8,
        _ => 1,
    }
    .into()
}
