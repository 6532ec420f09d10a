//! What a pod's status comes to. A pod is judged by our container, whatever sidecars it was given.

use std::net::SocketAddr;

use arrayjob_grpc::PORT;
use k8s_openapi::api::core::v1::{ContainerState, Pod, PodStatus};
use kube::ResourceExt;

use crate::conditions::Wait;
use crate::pod::CONTAINER;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum PodState {
    /// On its way, with nothing known to be wrong.
    Starting,
    Stuck(Wait),
    Running(SocketAddr),
    OutOfMemory,
    /// Ended, for the reason given.
    Ended(String),
    Deleted,
}

impl PodState {
    pub(crate) fn of(pod: &Pod) -> Self {
        if pod.metadata.deletion_timestamp.is_some() {
            return Self::Deleted;
        }
        let Some(status) = &pod.status else { return Self::Starting };
        let ours = status.container_statuses.iter().flatten().find(|container| container.name == CONTAINER);
        let state = ours.and_then(|container| container.state.clone()).unwrap_or_default();

        if state.terminated.as_ref().is_some_and(|end| end.reason.as_deref() == Some("OOMKilled")) {
            return Self::OutOfMemory;
        }
        if state.terminated.is_some() || has_stopped(pod) {
            return Self::Ended(cause_of_end(status, &state));
        }
        if let (Some(_), Some(ip)) = (&state.running, status.pod_ip.as_ref().and_then(|ip| ip.parse().ok())) {
            return Self::Running(SocketAddr::new(ip, PORT));
        }
        let is_routine = |reason: Option<&str>| matches!(reason, None | Some("ContainerCreating" | "PodInitializing"));
        if let Some(waiting) = state.waiting.filter(|waiting| !is_routine(waiting.reason.as_deref())) {
            return Self::Stuck(Wait::of_pod(pod, waiting.reason.as_deref(), waiting.message.as_deref()));
        }
        let mut conditions = status.conditions.iter().flatten();
        match conditions.find(|condition| condition.type_ == "PodScheduled" && condition.status == "False") {
            Some(unmet) => Self::Stuck(Wait::of_pod(pod, unmet.reason.as_deref(), unmet.message.as_deref())),
            None => Self::Starting,
        }
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        if let Self::Running(address) = self { Some(*address) } else { None }
    }

    /// What the pod waits for, if it is stuck.
    pub(crate) fn into_wait(self) -> Option<Wait> {
        if let Self::Stuck(wait) = self { Some(wait) } else { None }
    }
}

/// Whether nothing at all runs in the pod any more.
pub(crate) fn has_stopped(pod: &Pod) -> bool {
    matches!(pod.status.as_ref().and_then(|status| status.phase.as_deref()), Some("Succeeded" | "Failed"))
}

/// Whether the kubelet has been told to end it.
pub(crate) fn is_stopping(pod: &Pod) -> bool {
    pod.spec.as_ref().is_some_and(|spec| spec.active_deadline_seconds == Some(1))
}

/// The names of those that have not been deleted yet.
pub(crate) fn undeleted<'a>(pods: impl IntoIterator<Item = &'a Pod>) -> Vec<String> {
    pods.into_iter().filter(|pod| PodState::of(pod) != PodState::Deleted).map(Pod::name_any).collect()
}

/// The pod's own message, such as an eviction's, explains more than the exit status that it caused.
fn cause_of_end(status: &PodStatus, state: &ContainerState) -> String {
    match (&status.message, &state.terminated) {
        (Some(message), _) => message.clone(),
        (None, Some(end)) => match &end.message {
            Some(last_words) => format!("exit status {}: {}", end.exit_code, last_words.trim_end()),
            None => format!("exit status {}", end.exit_code),
        },
        (None, None) => "no reason was given".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::parse;

    #[test]
    fn a_pod_is_judged_by_our_container() {
        let stuck = |reason: &str| PodState::Stuck(Wait::new(reason, "Pod p: why".into()));
        let ours = |state: &str| format!("containerStatuses: [{{name: arrayjob, state: {{{state}}}}}]");
        let sidecar = "{name: mesh, state: {running: {}}}";
        for (status, expected) in [
            ("phase: Pending".into(), PodState::Starting),
            (ours("waiting: {reason: ContainerCreating}"), PodState::Starting),
            (ours("running: {}"), PodState::Starting),
            (format!("podIP: 10.0.0.1, containerStatuses: [{sidecar}]"), PodState::Starting),
            (ours("running: {}") + ", podIP: 'fd00::1'", PodState::Running("[fd00::1]:7070".parse().unwrap())),
            (ours("waiting: {reason: ErrImagePull, message: why}"), stuck("ErrImagePull")),
            (
                "conditions: [{type: PodScheduled, status: 'False', reason: Unschedulable, message: why}]".into(),
                stuck("Unschedulable"),
            ),
            (ours("terminated: {exitCode: 137, reason: OOMKilled}"), PodState::OutOfMemory),
            (ours("terminated: {exitCode: 1}") + ", phase: Running", PodState::Ended("exit status 1".into())),
            ("phase: Failed, message: evicted".into(), PodState::Ended("evicted".into())),
        ] {
            let pod = parse(&format!("{{metadata: {{name: p}}, status: {{{status}}}}}"));
            assert_eq!(PodState::of(&pod), expected, "{status}");
        }
    }
}
