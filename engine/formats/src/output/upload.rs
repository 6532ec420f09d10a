//! An object that is sent in parts as its bytes come, and appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, Write};

use object_store::{MultipartUpload, ObjectStoreExt};
use tokio::task::JoinHandle;

use super::error::Fault;
use super::object::{Object, clean_up};
use super::stream::Stream;
use crate::StoreError;
use crate::store::RUNTIME;

/// S3 takes 10,000 parts. They grow by this much after every `GROWTH_PARTS`, which makes room for 820 GiB.
const PART_BYTES: usize = 8 << 20;
const GROWTH_PARTS: usize = 500;
/// Parts are sent side by side, up to this much of them.
const SENDING_BYTES: usize = 32 << 20;

/// Dropping it aborts the upload.
pub(super) struct Upload {
    object: Object,
    overwrite: bool,
    /// There is none until there is more than one part.
    multipart: Option<Box<dyn MultipartUpload>>,
    sending: VecDeque<JoinHandle<object_store::Result<()>>>,
    part: Vec<u8>,
    parts: usize,
    bytes: u64,
}

impl Upload {
    pub(super) fn new(object: Object, overwrite: bool) -> Self {
        Self { object, overwrite, multipart: None, sending: VecDeque::new(), part: Vec::new(), parts: 0, bytes: 0 }
    }

    fn part_bytes(&self) -> usize {
        PART_BYTES * (1 + self.parts / GROWTH_PARTS)
    }

    fn send_part(&mut self) -> Result<(), StoreError> {
        self.wait_for((SENDING_BYTES / self.part_bytes()).saturating_sub(1))?;
        let multipart = match &mut self.multipart {
            Some(multipart) => multipart,
            none => {
                let started = RUNTIME.block_on(self.object.store.client().put_multipart(&self.object.path));
                none.insert(started.map_err(|error| self.object.explain(&error))?)
            }
        };
        self.sending.push_back(RUNTIME.spawn(multipart.put_part(std::mem::take(&mut self.part).into())));
        self.parts += 1;
        Ok(())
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
    fn publish(mut self: Box<Self>) -> Result<u64, Fault> {
        if self.multipart.is_none() {
            self.object.put(std::mem::take(&mut self.part).into(), self.overwrite)?;
            return Ok(self.bytes);
        }
        self.send_part()?;
        self.wait_for(0)?;
        // The client cannot make the completion conditional, so this looks as late as it can.
        if !self.overwrite && self.object.exists()? {
            return Err(Fault::Exists);
        }
        if let Some(multipart) = &mut self.multipart {
            RUNTIME.block_on(multipart.complete()).map_err(|error| self.object.explain(&error))?;
        }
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
