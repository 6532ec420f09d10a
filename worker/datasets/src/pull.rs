//! Brings a block's bytes to the worker that is to hold it, a step at a time.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrayjob_executor::files::Files;
use arrayjob_protocol::{Calls, Connection, Failure, FileKey, Peer, encode};
use arrayjob_store::{Shelf, Writer};
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::oneshot;
use xxhash_rust::xxh3::Xxh3;

use crate::request::{BlockSource, DatasetRequest, Transfer};

/// The most that one read takes.
pub(crate) const LONGEST_STEP: usize = 4 << 20;

/// Connections to peers, by address.
pub(crate) type Clients = Mutex<HashMap<String, Arc<dyn Connection>>>;

/// All that a worker can read blocks from. Its calls block, on a thread of tokio's blocking pool.
pub(crate) struct Puller<'a> {
    pub(crate) files: &'a Files,
    pub(crate) shelf: Option<&'a Shelf>,
    pub(crate) clients: &'a Clients,
}

impl Puller<'_> {
    pub(crate) fn copy(&self, transfer: &Transfer, step: usize, writer: &Writer) -> Result<(), Failure> {
        let Transfer { id, origin, bytes, peer } = transfer;
        let mut block = writer.create_block(*id).map_err(Failure::storing)?;
        for start in bytes.clone().step_by(step) {
            let part = start..bytes.end.min(start + step as u64);
            let read = match peer {
                Some(peer) => self.ask(peer, origin, part)?,
                None => self.read(origin, part)?,
            };
            block.write(&read).map_err(Failure::storing)?;
        }
        block.finish().map_err(Failure::storing)
    }

    pub(crate) fn checksum(&self, origin: &BlockSource, bytes: Range<u64>) -> Result<u128, Failure> {
        const STEP: usize = 256 << 10;
        let mut hasher = Xxh3::new();
        for start in bytes.clone().step_by(STEP) {
            hasher.update(&self.read(origin, start..bytes.end.min(start + STEP as u64))?);
        }
        Ok(hasher.digest128())
    }

    pub(crate) fn read(&self, origin: &BlockSource, bytes: Range<u64>) -> Result<Bytes, Failure> {
        let len = bytes.end.checked_sub(bytes.start).filter(|&len| len <= LONGEST_STEP as u64);
        let mut buffer = vec![0; len.ok_or_else(|| Failure::interrupted("a read is too long"))? as usize];
        match origin {
            BlockSource::Source { file, check_at } => {
                let key = FileKey { table: 0, name: file.clone() };
                self.files.open(&key)?.read_at(bytes.start, &mut buffer).map_err(Failure::read)?;
                if *check_at == Some(bytes.end) {
                    self.files.check_file(&key)?;
                }
            }
            BlockSource::Replica(id) => {
                let shelf = self.shelf.ok_or_else(|| Failure::interrupted("no dataset is open on this node"))?;
                // It passed the audit, so the next attempt will find it damaged and go round it.
                shelf.read_block(*id, bytes.start, &mut buffer).map_err(Failure::interrupted)?;
            }
        }
        Ok(buffer.into())
    }

    fn ask(&self, peer: &Peer, origin: &BlockSource, bytes: Range<u64>) -> Result<Bytes, Failure> {
        let known = self.clients.lock().get(&peer.address).cloned();
        let client = known.map_or_else(|| self.files.dialer().connect(peer), Ok)?;
        self.clients.lock().entry(peer.address.clone()).or_insert_with(|| client.clone());
        let (request, (sender, reply)) = (encode(&DatasetRequest::Read(origin.clone(), bytes)), oneshot::channel());
        tokio::spawn(async move { _ = sender.send(client.dataset(request.into()).await) });
        Ok(reply.blocking_recv().map_err(|_| Failure::interrupted("the worker is stopping"))??.bytes)
    }
}
