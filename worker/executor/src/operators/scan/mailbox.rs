//! Rows that wait for the read that needs them: in memory while the pool has room, and otherwise on the scratch disk.

use std::collections::HashMap;
use std::sync::Arc;

use arrayjob_array::{DataType, Values};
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
    Held { bytes: Vec<u8>, _room: Reservation },
    Spilled { segment: Arc<Segment>, offset: u64, len: usize },
}

impl Mailbox {
    pub(super) fn put(&self, attempt: &Attempt, address: Address, bytes: &[u8]) -> Result<(), Failure> {
        let parcel = match attempt.memory.try_reserve(bytes.len() + 2 * size_of::<(Address, Parcel)>()) {
            Some(room) => Parcel::Held { bytes: bytes.to_vec(), _room: room },
            None => {
                let segment = attempt.disk.segment()?;
                Parcel::Spilled { offset: segment.append(bytes)?, segment, len: bytes.len() }
            }
        };
        self.0.lock().insert(address, parcel);
        attempt.queue.announce();
        Ok(())
    }

    /// Waits for some rows. None if the attempt stops first.
    pub(super) fn take(
        &self,
        attempt: &Attempt,
        address: Address,
        data_type: DataType,
    ) -> Result<Option<Values>, Failure> {
        let Some(parcel) = attempt.queue.wait_for(|| self.0.lock().remove(&address)) else { return Ok(None) };
        let mut values;
        match parcel {
            Parcel::Held { bytes, .. } => {
                values = Values::zeros(data_type, bytes.len() / data_type.size());
                values.bytes_mut().copy_from_slice(&bytes);
            }
            Parcel::Spilled { segment, offset, len } => {
                values = Values::zeros(data_type, len / data_type.size());
                segment.read(offset, values.bytes_mut())?;
            }
        }
        Ok(Some(values))
    }
}
