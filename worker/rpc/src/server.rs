//! Serves a worker over gRPC.

use arrayjob_executor::files::{Roots, Secrets};
use arrayjob_grpc::execution_server::{Execution, ExecutionServer};
use arrayjob_grpc::{Empty, Identity, Packet, admit_only};
use arrayjob_planner::physical::Resources;
use arrayjob_protocol::{Connection, Dialer, Failure, MAX_MESSAGE_BYTES, decode};
use arrayjob_worker::Worker;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use tokio::net::TcpListener;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Response, Status, Streaming};

use crate::build_id::greeting;
use crate::client::GrpcNetwork;
use crate::transport::{from_wire, incoming, server, to_status, to_wire, until_stopped, window};

/// Serves a worker to those who have the same `identity`, until its coordinator stops it. It finds its inputs under
/// `roots`, and its credentials in `secrets`.
pub async fn serve_worker(
    listener: TcpListener,
    identity: Identity,
    roots: Roots,
    secrets: Secrets,
    resources: Resources,
) -> Result<(), Failure> {
    let worker = Worker::new(roots, secrets, resources, Dialer::new(GrpcNetwork::new(&identity)));
    let service = ExecutionServer::new(Service(worker.clone()));
    let service = service.max_decoding_message_size(MAX_MESSAGE_BYTES).max_encoding_message_size(MAX_MESSAGE_BYTES);
    let service =
        InterceptedService::new(InterceptedService::new(service, crate::build_id::admit), admit_only(identity.name()));
    // Each of the other workers may have this much waiting here.
    let server = server(&identity)?.initial_stream_window_size(window(resources.memory / 256));
    until_stopped(server.serve_with_incoming(service, incoming(listener)), worker.stopped()).await
}

struct Service(Worker);

#[tonic::async_trait]
impl Execution for Service {
    type RunStream = BoxStream<'static, Result<Packet, Status>>;

    async fn greet(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        Ok(greeting())
    }

    async fn call(&self, request: Request<Packet>) -> Result<Response<Packet>, Status> {
        let request = decode(&request.into_inner().header).map_err(to_status)?;
        Ok(Response::new(to_wire(self.0.call(request).await.map_err(to_status)?.into_packet())))
    }

    async fn run(&self, _: Request<Empty>) -> Result<Response<Self::RunStream>, Status> {
        let events = self.0.run(usize::MAX).await.map_err(to_status)?;
        Ok(Response::new(events.map_ok(|event| to_wire(event.into_packet())).map_err(to_status).boxed()))
    }

    async fn shuffle(&self, request: Request<Streaming<Packet>>) -> Result<Response<Empty>, Status> {
        let mut packets = request.into_inner();
        let (attempt, from) = decode(&packets.message().await?.unwrap_or_default().header).map_err(to_status)?;
        let packets = packets.map_ok(from_wire).map_err(|status| Failure::interrupted(status.message()));
        self.0.shuffle(attempt, from, packets.boxed()).await.map_err(to_status)?;
        Ok(Response::new(Empty {}))
    }
}
