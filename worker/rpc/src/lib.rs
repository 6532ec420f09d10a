//! The protocol over gRPC with mutual TLS, and a coordinator's link to the operator.
//!
//! ```text
//! operator ──Supervision──▶ coordinator ──Execution──▶ worker ◀──Execution──▶ worker
//! ```

mod build_id;
mod client;
mod server;
mod supervision;
mod transport;

pub use self::client::GrpcNetwork;
pub use self::server::serve_worker;
pub use self::supervision::serve_coordinator;
