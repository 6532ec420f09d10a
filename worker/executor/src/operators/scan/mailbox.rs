//! Rows that wait for the read that needs them: in memory while the pool has room, and otherwise on the scratch disk.

use std::collections::HashMap;
use std::sync::Arc;

use arrayjob_protocol::Failure;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::attempt::Attempt;
use crate::memory::Reservation;
use crate::scratch::Segment;

/// Whom some rows are for.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Address {
    pub(super) window: usize,
    pub(super) partition: usize,
    /// The first position that takes them.
    pub(super) target: usize,
}

#[derive(Default)]
pub(super) struct Mailbox(Mutex<HashMap<Address, Parcel>>);

enum Parcel {
    Held { words: Vec<u64>, _room: Reservation },
    Spilled { segment: Arc<Segment>, offset: u64, len: usize },
}

impl Mailbox {
    pub(super) fn put(&self, attempt: &Attempt, address: Address, words: Vec<u64>) -> Result<(), Failure> {
        let bytes: &[u8] = bytemuck::cast_slice(&words);
        let parcel = match attempt.memory.try_reserve(bytes.len() + 2 * size_of::<(Address, Parcel)>()) {
            Some(room) => Parcel::Held { words, _room: room },
            None => {
                let segment = attempt.disk.segment()?;
                Parcel::Spilled { offset: segment.append(bytes)?, segment, len: words.len() }
            }
        };
        self.0.lock().insert(address, parcel);
        attempt.queue.announce();
        Ok(())
    }

    /// Waits for some rows. None if the attempt stops first.
    pub(super) fn take(&self, attempt: &Attempt, address: Address) -> Result<Option<Vec<u64>>, Failure> {
        match attempt.queue.wait_for(|| self.0.lock().remove(&address)) {
            None => Ok(None),
            Some(Parcel::Held { words, .. }) => Ok(Some(words)),
            Some(Parcel::Spilled { segment, offset, len }) => {
                let mut words = vec![0; len];
                segment.read(offset, bytemuck::cast_slice_mut(&mut words))?;
                Ok(Some(words))
            }
        }
    }
}
