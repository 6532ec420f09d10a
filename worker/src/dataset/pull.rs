//! Brings a block's bytes to the worker that is to hold it, a step at a time.

use std::collections::HashMap;
use std::ops::Range;

use arrayjob_protocol::execution_client::ExecutionClient;
use arrayjob_store::{Shelf, Writer};
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::oneshot;
use tonic::transport::Channel;
use xxhash_rust::xxh3::Xxh3;

use super::errand::{Errand, Stock, Transfer};
use crate::Failure;
use crate::messages::{FileKey, Peer, encode};
use crate::node::Files;

/// The most that one read takes.
pub(super) const LONGEST_STEP: usize = 4 << 20;

/// Connections to peers, by address.
pub(super) type Clients = Mutex<HashMap<String, ExecutionClient<Channel>>>;

/// All that a worker can read blocks from. Its calls block, on a thread of tokio's blocking pool.
pub(super) struct Puller<'a> {
    pub(super) files: &'a Files,
    pub(super) shelf: Option<&'a Shelf>,
    pub(super) clients: &'a Clients,
}

impl Puller<'_> {
    pub(super) fn copy(&self, transfer: &Transfer, step: usize, writer: &Writer) -> Result<(), Failure> {
        let Transfer { id, stock, bytes, peer } = transfer;
        let mut block = writer.create_block(*id).map_err(Failure::shelving)?;
        for start in bytes.clone().step_by(step) {
            let part = start..bytes.end.min(start + step as u64);
            let read = match peer {
                Some(peer) => self.ask(peer, stock, part)?,
                None => self.read(stock, part)?,
            };
            block.write(&read).map_err(Failure::shelving)?;
        }
        block.finish().map_err(Failure::shelving)
    }

    pub(super) fn checksum(&self, stock: &Stock, bytes: Range<u64>) -> Result<u128, Failure> {
        const STEP: usize = 256 << 10;
        let mut hasher = Xxh3::new();
        for start in bytes.clone().step_by(STEP) {
            hasher.update(&self.read(stock, start..bytes.end.min(start + STEP as u64))?);
        }
        Ok(hasher.digest128())
    }

    pub(super) fn read(&self, stock: &Stock, bytes: Range<u64>) -> Result<Bytes, Failure> {
        let len = bytes.end.checked_sub(bytes.start).filter(|&len| len <= LONGEST_STEP as u64);
        let mut buffer = vec![0; len.ok_or_else(|| Failure::interrupted("a read is too long"))? as usize];
        match stock {
            Stock::Source { file, check_at } => {
                let key = FileKey { table: 0, name: file.clone() };
                self.files.open(&key)?.read_at(bytes.start, &mut buffer).map_err(Failure::read)?;
                if *check_at == Some(bytes.end) {
                    self.files.check_file(&key)?;
                }
            }
            Stock::Replica(id) => {
                let shelf = self.shelf.ok_or_else(|| Failure::interrupted("no dataset is open on this node"))?;
                // It passed the audit, so the next attempt will find it damaged and go round it.
                shelf.read_block(*id, bytes.start, &mut buffer).map_err(Failure::interrupted)?;
            }
        }
        Ok(buffer.into())
    }

    fn ask(&self, peer: &Peer, stock: &Stock, bytes: Range<u64>) -> Result<Bytes, Failure> {
        let known = self.clients.lock().get(&peer.address).cloned();
        let mut client = known.map_or_else(|| self.files.peers.dialer.client(peer), Ok)?;
        self.clients.lock().entry(peer.address.clone()).or_insert_with(|| client.clone());
        let (request, (sender, reply)) = (encode(&Errand::Read(stock.clone(), bytes)), oneshot::channel());
        tokio::spawn(async move { _ = sender.send(client.tend(request).await) });
        let reply = reply.blocking_recv().map_err(|_| Failure::interrupted("the worker is stopping"))?;
        Ok(reply.map_err(|status| Failure::from_status(&peer.node, &status))?.into_inner().value)
    }
}
