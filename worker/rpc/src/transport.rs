//! What both services share: the settings of a server, and how packets and failures travel.

use arrayjob_grpc::Identity;
use arrayjob_protocol::{Failure, FailureKind, KEEP_ALIVE, Packet};
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Code, Status};

/// HTTP/2's default window of 64 KiB would cap a stream far below the speed of a network.
pub(crate) const WINDOW_BYTES: u32 = 2 << 20;

/// The window of a stream that may have so many bytes waiting to be read.
pub(crate) fn window(bytes: usize) -> u32 {
    bytes.clamp(64 << 10, WINDOW_BYTES as usize) as u32
}

pub(crate) fn server(identity: &Identity) -> Result<Server, Failure> {
    Ok(identity
        .server()
        .map_err(Failure::interrupted)?
        .http2_keepalive_interval(Some(KEEP_ALIVE))
        .http2_keepalive_timeout(Some(KEEP_ALIVE))
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(2 * WINDOW_BYTES)
        .max_frame_size(1 << 20))
}

pub(crate) fn incoming(listener: TcpListener) -> TcpIncoming {
    TcpIncoming::from(listener).with_nodelay(Some(true))
}

/// Serves until told to stop. Peers keep idle connections open, so there is no waiting for them to close, only
/// a moment for the answer to the call that stopped us.
pub(crate) async fn until_stopped(
    serving: impl Future<Output = Result<(), tonic::transport::Error>>,
    stop: impl Future<Output = ()>,
) -> Result<(), Failure> {
    let stopped = async {
        stop.await;
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    };
    tokio::select! {
        served = serving => served.map_err(|error| Failure::interrupted(format!("the server stopped: {error}"))),
        () = stopped => Ok(()),
    }
}

pub(crate) fn to_wire(Packet { header, body }: Packet) -> arrayjob_grpc::Packet {
    arrayjob_grpc::Packet { header, body }
}

pub(crate) fn from_wire(arrayjob_grpc::Packet { header, body }: arrayjob_grpc::Packet) -> Packet {
    Packet { header, body }
}

/// A worker's own failure, as its caller gets it.
pub(crate) fn to_status(Failure { kind, message }: Failure) -> Status {
    let code = match kind {
        FailureKind::Interrupted => Code::Aborted,
        FailureKind::InvalidQuery => Code::InvalidArgument,
        FailureKind::InvalidInput => Code::FailedPrecondition,
        FailureKind::OutputFailed => Code::DataLoss,
        // tonic itself gives `Internal` for a broken connection.
        FailureKind::Internal => Code::AlreadyExists,
    };
    // A status travels in a header, and HTTP/2 peers refuse long ones.
    Status::new(code, &message[..message.floor_char_boundary(2000)])
}

/// What a call to `node` failed with: that worker's own failure, or the loss of it.
pub(crate) fn from_status(node: &str, status: &Status) -> Failure {
    let kind = match status.code() {
        Code::InvalidArgument => return Failure::query(status.message()),
        Code::Aborted => FailureKind::Interrupted,
        Code::FailedPrecondition => FailureKind::InvalidInput,
        Code::DataLoss => FailureKind::OutputFailed,
        Code::AlreadyExists => FailureKind::Internal,
        _ => return Failure::interrupted(format!("lost the worker on {node}: {}", status.message())),
    };
    Failure::new(kind, format!("on {node}: {}", status.message()))
}
