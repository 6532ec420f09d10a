//! How messages become bytes.

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Failure;

/// The largest message. Plans grow with the number of chunks, and a packet may carry a whole decoded one.
pub const MAX_MESSAGE_BYTES: usize = 1 << 30;

/// A message on its way between two processes.
#[derive(Clone, Debug, Default)]
pub struct Packet {
    /// A small encoded value, which says what the body is.
    pub header: Bytes,
    /// Cells or states, which no serializer walks.
    pub body: Bytes,
}

impl Packet {
    /// A packet with this header and this body.
    pub fn new(header: &impl Serialize, body: impl Into<Bytes>) -> Self {
        Self { header: encode(header).into(), body: body.into() }
    }
}

/// The bytes of a message.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(message).expect("messages are plain data of known length")
}

/// The message that [`encode`] made these bytes of.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Failure> {
    postcard::from_bytes(bytes).map_err(|error| Failure::interrupted(format!("a message cannot be decoded: {error}")))
}

/// Splits the next `len` bytes off a packet's body.
pub fn take<'a>(body: &mut &'a [u8], len: usize) -> Result<&'a [u8], Failure> {
    body.split_off(..len).ok_or_else(|| Failure::interrupted("a message is shorter than its header says"))
}
