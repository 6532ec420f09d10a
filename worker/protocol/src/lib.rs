//! What a coordinator and its workers say to each other, whatever carries it.
//!
//! ```text
//! coordinator ── Request ──▶ worker ── Request, Packet ──▶ worker
//!             ◀─ Response, Event ─┘
//! ```
//!
//! A [`Connection`] is a plain call if the worker is in the caller's process, and gRPC if it is not. The types have no
//! version, because the processes of a job check that they are one build.

mod connection;
mod dataset;
mod event;
mod failure;
mod files;
pub mod footprint;
mod metrics;
mod network;
mod orders;
mod preview;
mod recovery;
mod threads;
mod wire;

pub use self::connection::{Bulk, Calls, Connection, EventStream, PacketStream, Request, Response};
pub use self::dataset::{DatasetContents, DatasetLookup, DatasetName, DatasetVersion, VersionBlock, VersionFile};
pub use self::event::{Event, Finished, Progress};
pub use self::failure::{Failure, FailureKind};
pub use self::files::{
    Describe, Description, Fetch, FileIdentity, FileKey, Found, InodeChange, Inspection, Introduction, ListRequest,
    Listing, Peer, PlacedFile, Search,
};
pub use self::metrics::Metrics;
pub use self::network::{Dialer, KEEP_ALIVE, Network};
pub use self::orders::{AttemptPlan, KeptBlock, Orders, SinkPlan};
pub use self::preview::{Added, PreviewPlan, Sample, Seen, Snapshot};
pub use self::recovery::{Adopted, AttemptId, Loss, PartitionSet, RecoveryReport, Retention};
pub use self::threads::{blocking, catching, detached};
pub use self::wire::{MAX_MESSAGE_BYTES, Packet, decode, encode, take};
