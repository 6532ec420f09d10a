//! An object that is sent in parts as its bytes come, and appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, Write};

use arrayjob_io::{RUNTIME, StoreError};
use object_store::MultipartUpload;
use tokio::task::JoinHandle;

use super::claim::Claim;
use super::destination::Destination;
use super::object::{Object, clean_up};
use super::replace::Replace;
use super::stream::Stream;
use super::work_directory::PREFIX;
use crate::error::WriteFailure;

/// S3 takes 10,000 parts. They grow by this much after every `GROWTH_PARTS`, as far as the memory allows.
const PART_BYTES: usize = 8 << 20;
const GROWTH_PARTS: usize = 500;
/// More of them in memory at once would be no faster.
const SENDING_BYTES: usize = 40 << 20;
/// S3 takes no smaller part, but for the last.
const LEAST_PART_BYTES: usize = 5 << 20;
/// So many parts are kept small enough for the memory. The rest must make room for whatever is left.
const FRUGAL_PARTS: usize = 8000;

/// Dropping it aborts the upload.
pub(super) struct Upload {
    object: Object,
    replace: Replace,
    /// For the part that is being filled and those that are being sent.
    memory: usize,
    /// There is none until there is more than one part.
    multipart: Option<Box<dyn MultipartUpload>>,
    sending: VecDeque<JoinHandle<object_store::Result<()>>>,
    part: Vec<u8>,
    parts: usize,
    bytes: u64,
}

impl Upload {
    pub(super) fn new(object: Object, destination: &Destination) -> Self {
        let (replace, memory) = (destination.replace.clone(), destination.budget.sending());
        Self {
            object,
            replace,
            memory,
            multipart: None,
            sending: VecDeque::new(),
            part: Vec::new(),
            parts: 0,
            bytes: 0,
        }
    }

    fn part_bytes(&self) -> usize {
        part_bytes(self.parts, self.memory)
    }

    fn send_part(&mut self) -> Result<(), StoreError> {
        let multipart = match &mut self.multipart {
            Some(multipart) => multipart,
            none => {
                let options = self.replace.attributes().into();
                let started =
                    RUNTIME.block_on(self.object.store.client().put_multipart_opts(&self.object.path, options));
                none.insert(started.map_err(|error| self.object.explain(&error))?)
            }
        };
        self.sending.push_back(RUNTIME.spawn(multipart.put_part(std::mem::take(&mut self.part).into())));
        self.parts += 1;
        self.wait_for((self.memory.min(SENDING_BYTES.max(2 * self.part_bytes())) / self.part_bytes()).saturating_sub(1))
    }

    /// Waits until at most so many parts are on their way.
    fn wait_for(&mut self, most: usize) -> Result<(), StoreError> {
        while self.sending.len() > most
            && let Some(part) = self.sending.pop_front()
        {
            let sent = RUNTIME.block_on(part).unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
            sent.map_err(|error| self.object.explain(&error))?;
        }
        Ok(())
    }
}

/// The size of the part that follows so many.
fn part_bytes(parts: usize, memory: usize) -> usize {
    let grown = PART_BYTES * (1 + parts / GROWTH_PARTS);
    if parts < FRUGAL_PARTS { grown.min(memory / 2).max(LEAST_PART_BYTES) } else { grown }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.part.len() == self.part_bytes() && !bytes.is_empty() {
            self.send_part().map_err(io::Error::other)?;
        }
        let len = bytes.len().min(self.part_bytes() - self.part.len());
        self.part.extend_from_slice(&bytes[..len]);
        self.bytes += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Upload {
    fn publish(mut self: Box<Self>) -> Result<u64, WriteFailure> {
        if self.multipart.is_none() {
            RUNTIME.block_on(self.object.put(std::mem::take(&mut self.part).into(), &self.replace))?;
            return Ok(self.bytes);
        }
        self.send_part()?;
        self.wait_for(0)?;
        let Self { object, replace, multipart, .. } = &mut *self;
        let completing = async {
            object.check_vacant(replace).await?;
            if let Some(multipart) = multipart {
                multipart.complete().await.map_err(|error| object.explain(&error))?;
            }
            Ok(())
        };
        RUNTIME.block_on(async {
            if replace.any {
                return completing.await;
            }
            // The client cannot make the completion conditional, so a claim keeps other runs out after the last look.
            let name = format!("{}{PREFIX}claim", object.path);
            let path = object_store::path::Path::parse(name).expect("a path with a plain suffix is a path");
            Claim::take(Object { path, ..object.clone() }).await?.during(completing).await
        })?;
        self.multipart = None;
        Ok(self.bytes)
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.sending.iter().for_each(JoinHandle::abort);
        if let Some(mut multipart) = self.multipart.take() {
            clean_up(async move { _ = multipart.abort().await });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_keep_to_the_memory_and_leave_room_for_a_large_object() {
        let gibibytes = |parts: usize, memory| (0..parts).map(|part| part_bytes(part, memory)).sum::<usize>() >> 30;
        assert_eq!([part_bytes(0, 0), part_bytes(7999, 12 << 20)], [5 << 20, 6 << 20]);
        assert_eq!([gibibytes(8000, 0), gibibytes(10_000, 0), gibibytes(10_000, 1 << 30)], [39, 328, 820]);
    }
}
