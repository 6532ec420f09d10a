//! The threads on which requests to object stores and to other nodes run.

use std::sync::LazyLock;

use tokio::runtime::{Builder, Runtime};

/// Where all requests run, so that any thread that may block can make one: `RUNTIME.block_on(…)`.
pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread().thread_name("store").enable_all().build().expect("the system can start threads")
});
