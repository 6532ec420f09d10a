//! A read of a distant file that is under way.

use bytes::Bytes;
use tokio::task::JoinHandle;

use crate::{ByteSource, RUNTIME, ReadError};

/// Bytes that have been asked for. Dropping it gives them up.
#[derive(Debug)]
pub struct Request(JoinHandle<Result<Bytes, ReadError>>);

impl Request {
    /// Runs `fetch` in the background. It must give just as many bytes as were asked for, or fail.
    pub fn start(fetch: impl Future<Output = Result<Bytes, ReadError>> + Send + 'static) -> Self {
        Self(RUNTIME.spawn(fetch))
    }

    /// Blocks until the bytes are there.
    pub fn wait(mut self) -> Result<Bytes, ReadError> {
        RUNTIME.block_on(&mut self.0).unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
    }

    /// [`ByteSource::read_at`], for a source whose [`ByteSource::request`] always gives a request.
    pub fn read(source: &dyn ByteSource, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        let request = source.request(offset..offset.saturating_add(into.len() as u64));
        into.copy_from_slice(&request.expect("the source is distant").wait()?);
        Ok(())
    }
}

impl Drop for Request {
    fn drop(&mut self) {
        self.0.abort();
    }
}
