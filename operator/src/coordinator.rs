//! Talks to the coordinator of a job or of a dataset's run.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use arrayjob_grpc::supervision_client::SupervisionClient;
use arrayjob_grpc::{Assignment, DismissRequest, Identity, MAX_SUPERVISION_BYTES, Report, WorkerAddress};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;

use crate::placement::Storage;
use crate::pod;
use crate::pod_state::PodState;

const ZONE_LABEL: &str = "topology.kubernetes.io/zone";
const REGION_LABEL: &str = "topology.kubernetes.io/region";

/// How long a running job's coordinator holds its answer back, and so how often progress is stored.
pub(crate) const LONG_POLL_MILLIS: u32 = 2000;
const CALL_TIMEOUT: Duration = Duration::from_secs(10);
/// A container is reported as running a moment before it listens.
const CONNECT_PAUSE: Duration = Duration::from_millis(25);
const CONNECT_TRIES: u32 = 80;

type CallError = Box<dyn Error + Send + Sync>;

/// A report, or why there was none.
pub(crate) type Answer = Result<Report, String>;

/// The workers among `pods` that have an address.
pub(crate) fn running_workers<'a>(pods: impl IntoIterator<Item = &'a Pod>, storage: &Storage) -> Vec<WorkerAddress> {
    let worker = |pod: &Pod| {
        let (identity, address) = (pod::worker_identity(pod)?, PodState::of(pod).address()?.to_string());
        let instance = pod.uid().unwrap_or_default();
        Some(WorkerAddress { address, instance, ..located(identity, pod::node(pod).unwrap_or(identity), storage) })
    };
    pods.into_iter().filter_map(worker).collect()
}

/// A worker with its node's topology, and no address.
pub(crate) fn located(identity: &str, node: &str, storage: &Storage) -> WorkerAddress {
    let label = |key: &str| storage.nodes.get(node).and_then(|labels| labels.get(key)).cloned().unwrap_or_default();
    WorkerAddress {
        node: identity.into(),
        zone: label(ZONE_LABEL),
        region: label(REGION_LABEL),
        ..WorkerAddress::default()
    }
}

/// The operator as the caller of one job's or dataset's coordinator, which must prove that it is of that UID.
pub(crate) struct Caller<'a> {
    identity: &'a Identity,
    uid: String,
}

impl<'a> Caller<'a> {
    pub(crate) fn new(identity: &'a Identity, object: &impl ResourceExt) -> Self {
        Self { identity, uid: object.uid().unwrap_or_default() }
    }

    pub(crate) async fn sync(&self, address: SocketAddr, assignment: Assignment) -> Answer {
        bounded(async { Ok(self.connect(address, CONNECT_TRIES).await?.sync(assignment).await?.into_inner()) }).await
    }

    pub(crate) async fn dismiss(&self, address: SocketAddr) -> Result<(), String> {
        bounded(async { Ok(self.connect(address, 1).await?.dismiss(DismissRequest {}).await.map(drop)?) }).await
    }

    async fn connect(&self, address: SocketAddr, tries: u32) -> Result<SupervisionClient<Channel>, CallError> {
        let endpoint = self.identity.endpoint(&address.to_string(), &self.uid)?;
        let mut channel = endpoint.connect().await;
        for _ in 1..tries {
            if channel.is_ok() {
                break;
            }
            sleep(CONNECT_PAUSE).await;
            channel = endpoint.connect().await;
        }
        let client = SupervisionClient::new(channel?);
        Ok(client.max_decoding_message_size(MAX_SUPERVISION_BYTES).max_encoding_message_size(MAX_SUPERVISION_BYTES))
    }
}

/// Gives a call a time limit, and words its error by the innermost cause.
async fn bounded<T>(call: impl Future<Output = Result<T, CallError>>) -> Result<T, String> {
    let outcome = timeout(CALL_TIMEOUT, call).await.map_err(|_| format!("no answer in {CALL_TIMEOUT:?}"))?;
    outcome.map_err(|error| {
        let mut cause: &dyn Error = &*error;
        while let Some(source) = cause.source() {
            cause = source;
        }
        cause.to_string()
    })
}
