//! A coordinator pod's gRPC face: the operator hands it the job and asks how it goes.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use arrayjob_coordinator::{Job, Link, Output, Target, WorkerProvisioner, run_job};
use arrayjob_crds::{ArrayDatasetStatus, ArrayJobSpec, ArrayJobStatus};
use arrayjob_datasets::run_dataset;
use arrayjob_executor::files::{Roots, Secrets};
use arrayjob_grpc::supervision_server::{Supervision, SupervisionServer};
use arrayjob_grpc::{
    self as grpc, Assignment, DismissRequest, DismissResponse, Identity, MAX_SUPERVISION_BYTES, OPERATOR, Report,
    SoleHolder, WorkerAddress, admit_only, failure, report,
};
use arrayjob_output::Tenant;
use arrayjob_planner::Site;
use arrayjob_protocol::{Failure, FailureKind};
use futures::future::{join_all, try_join_all};
use tokio::net::TcpListener;
use tokio::sync::{Notify, watch};
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Response, Status};

use crate::client::GrpcNetwork;
use crate::transport::{incoming, server, until_stopped};

/// Runs the one job, or work on a dataset, that the operator assigns, and serves its state until dismissed. A result
/// goes under `output_root`, which lies on `node`, or into a store with the output's credentials in `secrets`. With
/// `stores`, the datasets' catalogues are read there, and no worker need start for them. Only the operator may call, and
/// the workers must have the same `identity`.
pub async fn serve_coordinator(
    listener: TcpListener,
    identity: Identity,
    node: String,
    output_root: Option<PathBuf>,
    stores: Option<Roots>,
    secrets: Secrets,
) -> Result<(), Failure> {
    let server = server(&identity)?;
    let coordinator = Arc::new(Coordinator {
        node,
        output_root,
        stores,
        secrets,
        links: OnceLock::new(),
        provisioner: WorkerProvisioner::new(GrpcNetwork::new(&identity)),
        status: watch::Sender::default(),
        dataset_status: OnceLock::new(),
        end: watch::Sender::new(None),
        dismissed: Notify::new(),
    });
    let service = SupervisionServer::new(Service(coordinator.clone()))
        .max_decoding_message_size(MAX_SUPERVISION_BYTES)
        .max_encoding_message_size(MAX_SUPERVISION_BYTES);
    let serving =
        server.serve_with_incoming(InterceptedService::new(service, admit_only(OPERATOR)), incoming(listener));
    until_stopped(serving, coordinator.dismissed.notified()).await
}

struct Coordinator {
    node: String,
    output_root: Option<PathBuf>,
    stores: Option<Roots>,
    secrets: Secrets,
    /// Set by the first assignment.
    links: OnceLock<Vec<Link>>,
    provisioner: WorkerProvisioner,
    status: watch::Sender<ArrayJobStatus>,
    /// Set if the assignment is work on a dataset, and then reported instead.
    dataset_status: OnceLock<watch::Sender<ArrayDatasetStatus>>,
    end: watch::Sender<Option<Result<(), Failure>>>,
    dismissed: Notify,
}

impl Coordinator {
    /// A worker that already runs has been announced, so its link only connects.
    fn links_to(&self, workers: &[WorkerAddress]) -> Vec<Link> {
        let label = |value: &String| Some(value.clone()).filter(|value| !value.is_empty());
        let site = |worker: &WorkerAddress| Site { zone: label(&worker.zone), region: label(&worker.region) };
        workers.iter().map(|worker| Link::provisioned(&worker.node, site(worker), &self.provisioner)).collect()
    }

    async fn run(self: Arc<Self>, assignment: Assignment) -> Result<(), Failure> {
        let links = self.links.get().expect("the assignment has set them");
        // Workers call each other without patience, so all that have a pod must listen first.
        try_join_all(links.iter().filter(|link| link.is_started()).map(Link::start)).await?;
        let unreadable = |error| Failure::query(format!("the spec cannot be read: {error}"));
        if !assignment.dataset_work_json.is_empty() {
            let work = serde_json::from_str(&assignment.dataset_work_json).map_err(unreadable)?;
            return run_dataset(work, links, self.dataset_status.get_or_init(Default::default)).await;
        }
        let spec: ArrayJobSpec = serde_json::from_str(&assignment.spec_json).map_err(unreadable)?;
        let output = spec.output.as_ref().map(|output| Output {
            tenant: output
                .volume
                .is_some()
                .then(|| Tenant::new(&assignment.namespace).alone(assignment.has_output_alone)),
            job: Some(assignment.job_uid.clone()).filter(|uid| !uid.is_empty()),
            secrets: self.secrets.clone(),
            root: self.output_root.clone(),
            path: output.path.clone(),
            node: Some(self.node.clone()),
            overwrite: output.overwrite,
        });
        let target = output.map_or(Target::Status, Target::Output);
        let versions = assignment.dataset_versions.into_iter().collect();
        let recoveries = Some(assignment.recoveries).filter(|&count| count > 0);
        let files = Some(assignment.files).filter(|&count| count > 0);
        self.status
            .send_modify(|status| (status.datasets, status.recoveries, status.files) = (versions, recoveries, files));
        let Assignment { namespace, most_recoveries, .. } = assignment;
        let job = Job { spec, target, namespace, stores: self.stores.clone(), most_recoveries };
        run_job(job, links, &self.status).await
    }

    fn report(&self) -> Report {
        // The end is read first: the status is complete by the time that there is one.
        let end = self.end.borrow().clone();
        let status_json = match self.dataset_status.get() {
            Some(status) => serde_json::to_string(&*status.borrow()),
            None => serde_json::to_string(&*self.status.borrow()),
        };
        let status_json = status_json.expect("a status is plain data");
        let (state, failure) = match end {
            None => (report::State::Running, None),
            Some(Ok(())) => (report::State::Succeeded, None),
            Some(Err(Failure { kind, message })) => {
                let kind = match kind {
                    FailureKind::Interrupted => failure::Kind::Interrupted,
                    FailureKind::InvalidQuery => failure::Kind::InvalidQuery,
                    FailureKind::InvalidInput => failure::Kind::InvalidInput,
                    FailureKind::OutputFailed => failure::Kind::OutputFailed,
                    FailureKind::Internal => failure::Kind::Internal,
                };
                (report::State::Failed, Some(grpc::Failure { kind: kind.into(), message }))
            }
        };
        // In this order, a node that is wanted again is never reported without its loss.
        let wanted = self.provisioner.wanted();
        let lost = self.provisioner.lost().into_iter();
        let lost = lost.map(|(node, instance)| WorkerAddress { node, instance, ..WorkerAddress::default() }).collect();
        let sole = |link: &Link| {
            Vec::from_iter(
                link.sole_inputs().into_iter().map(|input| SoleHolder { node: link.node().to_owned(), input }),
            )
        };
        let sole_holders = self.links.get().into_iter().flatten().flat_map(sole).collect();
        Report { state: state.into(), status_json, failure, wanted, lost, sole_holders }
    }
}

struct Service(Arc<Coordinator>);

#[tonic::async_trait]
impl Supervision for Service {
    async fn sync(&self, request: Request<Assignment>) -> Result<Response<Report>, Status> {
        let assignment = request.into_inner();
        let wait = Duration::from_millis(assignment.wait_millis.into());
        for worker in assignment.workers.iter().filter(|worker| !worker.address.is_empty()) {
            self.0.provisioner.announce(&worker.node, &worker.instance, &worker.address);
        }
        if self.0.links.get().is_none() && self.0.links.set(self.0.links_to(&assignment.workers)).is_ok() {
            let coordinator = self.0.clone();
            tokio::spawn(async move {
                let end = tokio::spawn(coordinator.clone().run(assignment)).await;
                let end = end.unwrap_or_else(|error| Err(Failure::internal(error)));
                match &end {
                    Ok(()) => tracing::info!("the work succeeded"),
                    Err(failure) => tracing::error!(%failure, "the work failed"),
                }
                coordinator.end.send_replace(Some(end));
            });
        }
        let mut end = self.0.end.subscribe();
        tokio::select! {
            _ = end.wait_for(Option::is_some) => {}
            () = self.0.provisioner.until_wanted() => {}
            () = tokio::time::sleep(wait) => {}
        }
        Ok(Response::new(self.0.report()))
    }

    async fn dismiss(&self, _: Request<DismissRequest>) -> Result<Response<DismissResponse>, Status> {
        join_all(self.0.links.get().into_iter().flatten().map(Link::shut_down)).await;
        self.0.dismissed.notify_one();
        Ok(Response::new(DismissResponse {}))
    }
}
