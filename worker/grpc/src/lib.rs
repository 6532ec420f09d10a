//! The gRPC services between the operator, a coordinator and its workers.
//!
//! ```text
//! operator ──Supervision──▶ coordinator ──Execution──▶ worker ◀──Execution──▶ worker
//! ```
//!
//! Every link is mutual TLS between two [`Identity`]s of one [`Authority`].

mod authority;
mod identity;

#[expect(missing_docs, clippy::allow_attributes_without_reason, reason = "generated from proto/")]
mod generated {
    tonic::include_proto!("arrayjob.v1");
}

pub use authority::Authority;
pub use generated::*;
pub use identity::{Identity, IdentityError, OPERATOR, admit_only};

/// The port on which a job's pods listen.
pub const PORT: u16 = 7070;
/// The largest message of Supervision. It carries a spec or a status, and the API server stores none of this size.
pub const MAX_SUPERVISION_BYTES: usize = 16 << 20;
