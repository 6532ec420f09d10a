//! Runs blocking work off tokio's threads, and turns a panic in it into a failure.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use tokio::sync::oneshot;

use crate::Failure;

/// The binder walks the deepest expression that a query may have by recursion.
const STACK_BYTES: usize = 16 << 20;

/// Does `work`, and turns a panic in it into a failure.
pub fn catching<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(Failure::of_panic(&*panic)))
}

/// For work that leaves files to clean up. A process that is told to stop waits for it.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(|| catching(work)).await.map_err(Failure::interrupted)?
}

/// For work that only reads and computes, and may be long. A process that is told to stop does not wait for it.
pub async fn detached<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let (sender, outcome) = oneshot::channel();
    let started = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || _ = sender.send(catching(work)));
    started.map_err(|error| Failure::interrupted(format!("cannot start a thread: {error}")))?;
    outcome.await.map_err(Failure::internal)?
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::FailureKind;

    #[tokio::test]
    async fn a_panic_is_our_fault_and_keeps_its_words() {
        for failure in [blocking::<()>(|| panic!("at {}", 7)).await, detached(|| panic!("at 7")).await] {
            let Failure { kind, message } = failure.unwrap_err();
            assert!(kind == FailureKind::Internal && message.contains("at 7"), "{message}");
        }
    }
}
