//! Carries a decision out. Every step may be repeated without harm.

use arrayjob_crds::{ArrayJob, ArrayJobStatus};
use arrayjob_grpc::Identity;
use futures::future::join_all;
use k8s_openapi::api::core::v1::Pod;
use kube::api::{DeleteParams, Patch, PatchParams, PostParams, Preconditions};
use kube::runtime::events::{Event, Recorder};
use kube::{Api, Client, Resource, ResourceExt};

use crate::conditions::Refusal;
use crate::coordinator::Caller;
use crate::decide::Decision;
use crate::error::Error;
use crate::events;

const CREATES_AT_ONCE: usize = 16;

/// Stops at the first batch in which a pod is refused.
pub(crate) async fn create_pods(client: &Client, namespace: &str, wanted: &[Pod]) -> Result<Option<Refusal>, Error> {
    let pods = Api::<Pod>::namespaced(client.clone(), namespace);
    let params = PostParams::default();
    for batch in wanted.chunks(CREATES_AT_ONCE) {
        for outcome in join_all(batch.iter().map(|pod| pods.create(&params, pod))).await {
            match outcome {
                Ok(_) => {}
                Err(kube::Error::Api(status)) if status.is_already_exists() => {}
                Err(kube::Error::Api(status)) if status.is_forbidden() => {
                    return Ok(Some(Refusal::Forbidden(status.message)));
                }
                Err(kube::Error::Api(status)) if status.is_invalid() || status.code == 400 => {
                    return Ok(Some(Refusal::Invalid(status.message)));
                }
                Err(error) => return Err(Error::during("create a pod")(error)),
            }
        }
    }
    Ok(None)
}

pub(crate) async fn delete_pods(client: &Client, namespace: &str, names: &[String]) -> Result<(), Error> {
    let pods = Api::<Pod>::namespaced(client.clone(), namespace);
    for name in names {
        unless_gone(pods.delete(name, &DeleteParams::default()).await).map_err(Error::during("delete a pod"))?;
    }
    Ok(())
}

/// Does all of `decision` but create its pods.
pub(crate) async fn apply(
    client: &Client,
    recorder: &Recorder,
    identity: &Identity,
    job: &ArrayJob,
    decision: &Decision,
) -> Result<(), Error> {
    let namespace = job.namespace().unwrap_or_default();
    delete_pods(client, &namespace, &decision.delete).await?;
    let pods = Api::<Pod>::namespaced(client.clone(), &namespace);
    // A deadline that has passed makes the kubelet end the containers and keep their logs.
    let deadline = Patch::Merge(serde_json::json!({"spec": {"activeDeadlineSeconds": 1}}));
    for name in &decision.stop {
        unless_gone(pods.patch(name, &PatchParams::default(), &deadline).await).map_err(Error::during("stop a pod"))?;
    }
    if let Some(address) = decision.dismiss
        && let Err(error) = Caller::new(identity, job).dismiss(address).await
    {
        // Most often it has already exited. If not, it is stopped when its grace runs out.
        tracing::debug!(job = job.name_any(), error, "the coordinator was not dismissed");
    }
    if job.status.as_ref() != Some(&decision.status) {
        store(client, job, &decision.status).await?;
        announce(recorder, job, events::for_change(job.status.as_ref(), &decision.status)).await;
    }
    if decision.is_expired {
        expire(client, job).await?;
    }
    Ok(())
}

/// Spares a new job of the same name, and this one if its TTL has been raised since it was read.
async fn expire(client: &Client, job: &ArrayJob) -> Result<(), Error> {
    let jobs = Api::<ArrayJob>::namespaced(client.clone(), &job.namespace().unwrap_or_default());
    let unchanged = Preconditions { uid: job.uid(), resource_version: job.resource_version() };
    let outcome = jobs.delete(&job.name_any(), &DeleteParams::background().preconditions(unchanged)).await;
    unless_gone(outcome).map_err(Error::during("delete the expired job"))
}

/// A replacement, not a patch: it fails if the job has changed since it was read, and it keeps the
/// nulls of a result, which a merge patch would take for deletions.
async fn store(client: &Client, job: &ArrayJob, status: &ArrayJobStatus) -> Result<(), Error> {
    let jobs = Api::<ArrayJob>::namespaced(client.clone(), &job.namespace().unwrap_or_default());
    let updated = ArrayJob { status: Some(status.clone()), ..job.clone() };
    let outcome = jobs.replace_status(&job.name_any(), &PostParams::default(), &updated).await;
    unless_gone(outcome).map_err(Error::during("store the status"))
}

/// The status is the record, so an event that cannot be sent is only logged.
pub(crate) async fn announce(recorder: &Recorder, object: &impl Resource<DynamicType = ()>, event: Option<Event>) {
    let Some(event) = event else { return };
    let about = object.object_ref(&());
    tracing::info!(
        namespace = about.namespace,
        kind = about.kind,
        name = about.name,
        reason = event.reason,
        note = event.note
    );
    if let Err(error) = recorder.publish(&event, &about).await {
        tracing::warn!(kind = about.kind, name = about.name, %error, "an event was not sent");
    }
}

pub(crate) fn unless_gone<T>(outcome: kube::Result<T>) -> kube::Result<()> {
    match outcome {
        Err(kube::Error::Api(status)) if status.is_not_found() => Ok(()),
        outcome => outcome.map(drop),
    }
}
