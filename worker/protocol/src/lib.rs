//! The gRPC services between the operator, a coordinator and its workers.
//!
//! ```text
//! operator ──Supervision──▶ coordinator ──Execution──▶ worker ◀──Execution──▶ worker
//! ```

#[expect(missing_docs, clippy::allow_attributes_without_reason, reason = "generated from proto/")]
mod generated {
    tonic::include_proto!("arrayjob.v1");
}

pub use generated::*;

/// The port on which a job's pods listen.
pub const PORT: u16 = 7070;
