//! A worker's gRPC face, and the settings of a server that a coordinator's face shares.

use std::sync::Arc;

use arrayjob_protocol::execution_server::{Execution, ExecutionServer};
use arrayjob_protocol::{Empty, Encoded, Identity, KeepRequest, Packet, admit_only};
use futures::StreamExt;
use futures::stream::BoxStream;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use crate::dialer::{KEEP_ALIVE, WINDOW_BYTES, window};
use crate::executor::Inbox;
use crate::failure::blocking;
use crate::messages::{FileKey, Loss, MAX_MESSAGE_BYTES, Survey, block_from_packet, decode, encode};
use crate::{Failure, Worker, build_id};

/// Serves `worker` to those who have the same `identity`, until its coordinator stops it.
pub async fn serve_worker(worker: Worker, listener: TcpListener, identity: Identity) -> Result<(), Failure> {
    // Each of the other workers may have this much waiting here.
    let window = window(worker.resources.memory / 256);
    let stop = Arc::new(Notify::new());
    let service = ExecutionServer::new(Service { worker: Arc::new(worker.known_as(&identity)), stop: stop.clone() });
    let service = service.max_decoding_message_size(MAX_MESSAGE_BYTES).max_encoding_message_size(MAX_MESSAGE_BYTES);
    let service =
        InterceptedService::new(InterceptedService::new(service, build_id::admit), admit_only(identity.name()));
    let server = server(&identity)?.initial_stream_window_size(window);
    until_stopped(server.serve_with_incoming(service, incoming(listener)), &stop).await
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
    stop: &Notify,
) -> Result<(), Failure> {
    let stopped = async {
        stop.notified().await;
        tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    };
    tokio::select! {
        served = serving => served.map_err(|error| Failure::interrupted(format!("the server stopped: {error}"))),
        () = stopped => Ok(()),
    }
}

struct Service {
    worker: Arc<Worker>,
    stop: Arc<Notify>,
}

impl Service {
    async fn answer<Q: DeserializeOwned + 'static, A: Serialize + 'static>(
        &self,
        request: Request<Encoded>,
        work: fn(&Worker, Q) -> Result<A, Failure>,
    ) -> Result<Response<Encoded>, Status> {
        let (worker, request) = (self.worker.clone(), request.into_inner());
        Ok(Response::new(blocking(move || Ok(encode(&work(&worker, decode(&request.value)?)?))).await?))
    }
}

#[tonic::async_trait]
impl Execution for Service {
    type RunStream = BoxStream<'static, Result<Packet, Status>>;

    async fn consult(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, consult| worker.consult(&consult)).await
    }

    async fn introduce(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        Ok(Response::new(encode(&self.worker.introduce(decode(&request.get_ref().value)?).await)))
    }

    async fn warnings(&self, _: Request<Empty>) -> Result<Response<Encoded>, Status> {
        Ok(Response::new(encode(&self.worker.warnings())))
    }

    async fn list(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, survey: Survey| worker.list(&survey)).await
    }

    async fn describe(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, describe| worker.describe(&describe)).await
    }

    async fn inspect(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, files: Vec<FileKey>| worker.inspect(&files)).await
    }

    async fn digest(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, files: Vec<FileKey>| worker.digest(&files)).await
    }

    async fn probe(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, probes: Vec<_>| worker.probe(&probes)).await
    }

    async fn weigh(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        self.answer(request, |worker, orders| Ok(worker.weigh(&orders))).await
    }

    async fn prepare(&self, request: Request<Encoded>) -> Result<Response<Empty>, Status> {
        self.answer(request, Worker::prepare).await?;
        Ok(Response::new(Empty {}))
    }

    async fn run(&self, _: Request<Empty>) -> Result<Response<Self::RunStream>, Status> {
        Ok(Response::new(self.worker.run()?.map(|event| Ok(event?.into_packet())).boxed()))
    }

    async fn halt(&self, request: Request<Encoded>) -> Result<Response<Empty>, Status> {
        let loss: Loss = decode(&request.get_ref().value)?;
        self.worker.round(loss.round)?.halt(&loss);
        Ok(Response::new(Empty {}))
    }

    async fn account(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        let loss: Loss = decode(&request.get_ref().value)?;
        Ok(Response::new(encode(&self.worker.round(loss.round)?.account(&loss).await?)))
    }

    async fn ping(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        Ok(build_id::pong())
    }

    async fn verify(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        let worker = self.worker.clone();
        blocking(move || worker.verify()).await?;
        Ok(Response::new(Empty {}))
    }

    async fn shuffle(&self, request: Request<Streaming<Packet>>) -> Result<Response<Empty>, Status> {
        let mut packets = request.into_inner();
        let (round, from) = decode(&packets.message().await?.unwrap_or_default().header)?;
        let inbox: Inbox = self.worker.round(round)?.inbox;
        while let Some(packet) = packets.message().await? {
            inbox.put(from, packet).await;
        }
        Ok(Response::new(Empty {}))
    }

    async fn fetch(&self, request: Request<Encoded>) -> Result<Response<Packet>, Status> {
        let (worker, fetch) = (self.worker.clone(), decode(&request.get_ref().value)?);
        let body = blocking(move || worker.fetch(&fetch)).await?;
        Ok(Response::new(Packet { header: bytes::Bytes::new(), body: body.into() }))
    }

    async fn keep(&self, request: Request<KeepRequest>) -> Result<Response<Encoded>, Status> {
        let (worker, KeepRequest { table, block }) = (self.worker.clone(), request.into_inner());
        let block = block_from_packet(&block.unwrap_or_default())?;
        Ok(Response::new(encode(&blocking(move || worker.keep(table as usize, &block)).await?)))
    }

    async fn release(&self, request: Request<Encoded>) -> Result<Response<Empty>, Status> {
        self.answer(request, |worker, tables: Vec<usize>| worker.release(&tables)).await?;
        Ok(Response::new(Empty {}))
    }

    async fn tend(&self, request: Request<Encoded>) -> Result<Response<Encoded>, Status> {
        let worker = self.worker.clone();
        Ok(Response::new(blocking(move || worker.tend(request.get_ref())).await?))
    }

    async fn stop(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        self.stop.notify_one();
        Ok(Response::new(Empty {}))
    }
}
