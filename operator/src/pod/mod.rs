//! The pods of one attempt, and the marks by which they are known again. Pure.

mod identity;
mod kueue;
mod mounts;
mod owner;
mod sender;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use arrayjob_crds::Workers;
use arrayjob_grpc::PORT;
use k8s_openapi::api::core::v1::{
    Affinity, Capabilities, Container, ContainerPort, EnvVar, EnvVarSource, NodeAffinity, NodeSelector,
    NodeSelectorRequirement, NodeSelectorTerm, ObjectFieldSelector, Pod, PodAffinity, PodAffinityTerm, PodSpec,
    ResourceRequirements, SecurityContext,
};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{LabelSelector, ObjectMeta};
use kube::ResourceExt;
use serde::Serialize;

pub(crate) use self::identity::{IDENTITY_KEY, with_identity};
pub(crate) use self::kueue::is_queued;
use self::mounts::Mounts;
pub(crate) use self::owner::Owner;
pub(crate) use self::sender::is_sender;
use crate::Settings;
use crate::placement::{Placement, Store, WorkerSite};

pub(crate) const CONTAINER: &str = "arrayjob";
pub(crate) const JOB_LABEL: &str = "arrayjob.io/job";
pub(crate) const DATASET_LABEL: &str = "arrayjob.io/dataset";
const ROLE_LABEL: &str = "arrayjob.io/role";
const ATTEMPT_LABEL: &str = "arrayjob.io/attempt";
/// The pod's own name, since pod affinity can select by label only.
const POD_LABEL: &str = "arrayjob.io/pod";
/// The pod's part of the placement, as JSON.
const SITE_ANNOTATION: &str = "arrayjob.io/site";
/// The image and how it is pulled, as JSON. The pod's own fields do not tell, since a webhook may rewrite them.
const IMAGE_ANNOTATION: &str = "arrayjob.io/image";
/// The name by which the coordinator knows a worker.
const IDENTITY_ANNOTATION: &str = "arrayjob.io/identity";

const COORDINATOR: &str = "coordinator";
const WORKER: &str = "worker";
/// What is left of 63 characters beside the longest suffix, `-12345678-101-worker-12345`.
const NAME_PREFIX_CHARS: usize = 37;

pub(crate) fn attempt(pod: &Pod) -> Option<u32> {
    pod.labels().get(ATTEMPT_LABEL)?.parse().ok()
}

pub(crate) fn is_coordinator(pod: &Pod) -> bool {
    pod.labels().get(ROLE_LABEL).is_some_and(|role| role == COORDINATOR)
}

pub(crate) fn worker_identity(pod: &Pod) -> Option<&str> {
    pod.annotations().get(IDENTITY_ANNOTATION).filter(|_| !is_coordinator(pod)).map(String::as_str)
}

/// The node to which the scheduler has bound the pod.
pub(crate) fn node(pod: &Pod) -> Option<&str> {
    pod.spec.as_ref()?.node_name.as_deref()
}

/// Whether `existing` is the pod that `wanted` describes: the same name, place, mounts, image and size of group.
pub(crate) fn fulfils(existing: &Pod, wanted: &Pod) -> bool {
    let agree = |key: &str| existing.annotations().get(key) == wanted.annotations().get(key);
    existing.metadata.name == wanted.metadata.name
        && [SITE_ANNOTATION, IMAGE_ANNOTATION, kueue::SIZE_ANNOTATION].into_iter().all(agree)
}

/// The settings with the image that a pod was made with, whatever the operator has been upgraded to since.
pub(crate) fn pinned(settings: &Settings, pod: &Pod) -> Option<Settings> {
    let (image, image_pull_policy, image_pull_secrets) =
        serde_json::from_str(pod.annotations().get(IMAGE_ANNOTATION)?).ok()?;
    Some(Settings { image, image_pull_policy, image_pull_secrets, ..settings.clone() })
}

pub(crate) struct Attempt<'a> {
    pub(crate) owner: &'a Owner,
    pub(crate) number: u32,
    pub(crate) settings: &'a Settings,
}

impl Attempt<'_> {
    /// The coordinator, then the workers.
    pub(crate) fn pods(&self, placement: &Placement) -> Vec<Pod> {
        let workers = (0..placement.workers.len()).map(|index| self.worker(index, index, placement));
        let mut pods: Vec<_> = std::iter::once(self.coordinator(placement)).chain(workers).collect();
        if is_queued(&self.owner.workers) {
            kueue::group(&mut pods, &self.name("group"));
        }
        pods
    }

    pub(crate) fn coordinator(&self, placement: &Placement) -> Pod {
        let site = &placement.coordinator;
        let mut mounts = Mounts::new();
        let mut args = arguments(COORDINATOR, "$(NODE_NAME)");
        if let Some(store) = &site.output {
            args.extend(["--output-root".into(), mounts.add_output(store)]);
        }
        args.extend(store_arguments(&site.stores, false, &mut mounts));
        args.extend(output_credentials(placement, &mut mounts));
        let node_name = ObjectFieldSelector { field_path: "spec.nodeName".into(), ..Default::default() };
        let node_name = EnvVarSource { field_ref: Some(node_name), ..Default::default() };
        let container = Container {
            env: Some(vec![EnvVar { name: "NODE_NAME".into(), value_from: Some(node_name), ..Default::default() }]),
            resources: self.settings.coordinator_resources.clone(),
            ..self.container(args)
        };
        let affinity = site.node.as_deref().map(on_node).or_else(|| Some(beside(self.worker_name(site.beside?))));
        Pod {
            metadata: self.metadata(self.name(COORDINATOR), COORDINATOR, site),
            spec: Some(self.spec(container, mounts, affinity)),
            status: None,
        }
    }

    /// The name by which the coordinator knows the worker of the site at that index, and any that replaces it.
    pub(crate) fn identity(&self, index: usize, site: &WorkerSite) -> String {
        // A catalogue records by this name where each file came from, so it must be the same in every run.
        let claim = || site.source_claim().map(|claim| format!("claim-{claim}"));
        site.node.clone().or_else(claim).unwrap_or_else(|| self.worker_name(index))
    }

    /// A worker for the placement's site at the index `seat`, with the name for `index`.
    pub(crate) fn worker(&self, index: usize, seat: usize, placement: &Placement) -> Pod {
        let (name, site) = (self.worker_name(index), &placement.workers[seat]);
        let identity = self.identity(seat, site);
        let mut mounts = Mounts::new();
        let mut args = arguments(WORKER, &identity);
        // The stores come first, since one that shares its disk with a source must still be writable.
        args.extend(store_arguments(&site.stores, site.writes_stores, &mut mounts));
        let output = placement.coordinator.output.as_ref();
        for root in &site.roots {
            let flag = if root.shared { "--shared-root" } else { "--root" };
            let directory = mounts.add_input(&root.store, output == Some(&root.store));
            args.extend([flag.into(), format!("{}={directory}", root.input)]);
            if let (Store::Volume { .. }, Some(namespace)) = (&root.store, &self.owner.namespace) {
                args.extend(["--tenant".into(), format!("{namespace}={directory}")]);
            }
        }
        for (input, secret) in &placement.secrets.inputs {
            args.extend(["--credentials".into(), format!("{input}={}", mounts.add_secret(secret))]);
        }
        if placement.secrets.workers_write {
            args.extend(output_credentials(placement, &mut mounts));
        }
        let resources = self.owner.workers.resources.clone().map(|resources| ResourceRequirements {
            requests: Some(resources.requests),
            limits: Some(resources.limits),
            ..Default::default()
        });
        let container = Container { resources, ..self.container(args) };
        let mut metadata = self.metadata(name, WORKER, site);
        metadata.annotations.get_or_insert_default().insert(IDENTITY_ANNOTATION.into(), identity);
        Pod { metadata, spec: Some(self.spec(container, mounts, site.node.as_deref().map(on_node))), status: None }
    }

    pub(crate) fn worker_name(&self, index: usize) -> String {
        self.name(&format!("{WORKER}-{index}"))
    }

    /// The same on every pass, so that a repeated create is harmless.
    fn name(&self, suffix: &str) -> String {
        let prefix: String = self.owner.name.replace('.', "-").chars().take(NAME_PREFIX_CHARS).collect();
        format!("{prefix}-{:.8}-{}-{suffix}", self.owner.uid, self.number)
    }

    fn metadata(&self, name: String, role: &str, site: &impl Serialize) -> ObjectMeta {
        let Workers { mut labels, mut annotations, .. } = self.owner.workers.clone();
        labels.extend([
            (self.owner.label.into(), self.owner.name.clone()),
            (ROLE_LABEL.into(), role.into()),
            (ATTEMPT_LABEL.into(), self.number.to_string()),
            (POD_LABEL.into(), name.clone()),
        ]);
        annotations.insert(SITE_ANNOTATION.into(), serde_json::json!(site).to_string());
        let Settings { image, image_pull_policy, image_pull_secrets, .. } = self.settings;
        annotations.insert(
            IMAGE_ANNOTATION.into(),
            serde_json::json!([image, image_pull_policy, image_pull_secrets]).to_string(),
        );
        ObjectMeta {
            name: Some(name),
            namespace: self.owner.namespace.clone(),
            labels: Some(labels),
            annotations: Some(annotations),
            owner_references: Some(self.owner.reference.iter().cloned().collect()),
            ..Default::default()
        }
    }

    fn container(&self, args: Vec<String>) -> Container {
        Container {
            name: CONTAINER.into(),
            image: Some(self.settings.image.clone()),
            image_pull_policy: self.settings.image_pull_policy.clone(),
            command: Some(vec!["/arrayjob".into()]),
            args: Some(args),
            ports: Some(vec![ContainerPort {
                name: Some("grpc".into()),
                container_port: PORT.into(),
                ..Default::default()
            }]),
            termination_message_policy: Some("FallbackToLogsOnError".into()),
            security_context: Some(SecurityContext {
                allow_privilege_escalation: Some(false),
                read_only_root_filesystem: Some(true),
                capabilities: Some(Capabilities { drop: Some(vec!["ALL".into()]), add: None }),
                ..Default::default()
            }),
            ..Default::default()
        }
    }

    fn spec(&self, container: Container, mounts: Mounts, affinity: Option<Affinity>) -> PodSpec {
        let workers = self.owner.workers.clone();
        PodSpec {
            containers: vec![Container { volume_mounts: Some(mounts.mounts), ..container }],
            volumes: Some(mounts.volumes),
            affinity,
            restart_policy: Some("Never".into()),
            automount_service_account_token: Some(false),
            enable_service_links: Some(false),
            security_context: self.settings.pod_security_context.clone(),
            image_pull_secrets: self.settings.image_pull_secrets.clone(),
            node_selector: Some(workers.node_selector),
            tolerations: Some(workers.tolerations),
            service_account_name: workers.service_account_name,
            priority_class_name: workers.priority_class_name,
            ..Default::default()
        }
    }
}

fn store_arguments(stores: &BTreeMap<String, Store>, is_writable: bool, mounts: &mut Mounts) -> Vec<String> {
    let flag = |(dataset, store)| ["--store".into(), format!("{dataset}={}", mounts.add_store(store, is_writable))];
    stores.iter().flat_map(flag).collect()
}

fn output_credentials(placement: &Placement, mounts: &mut Mounts) -> Vec<String> {
    let secret = placement.secrets.output.iter();
    secret.flat_map(|secret| ["--output-credentials".into(), mounts.add_secret(secret)]).collect()
}

fn arguments(role: &str, node: &str) -> Vec<String> {
    [role, "--listen", &format!("0.0.0.0:{PORT}"), "--node", node, "--scratch", mounts::SCRATCH].map(Into::into).into()
}

/// Affinity, because `spec.nodeName` would bypass the scheduler and any queue in front of it.
fn on_node(node: &str) -> Affinity {
    let name =
        NodeSelectorRequirement { key: "metadata.name".into(), operator: "In".into(), values: Some(vec![node.into()]) };
    let term = NodeSelectorTerm { match_fields: Some(vec![name]), match_expressions: None };
    let affinity = NodeAffinity {
        required_during_scheduling_ignored_during_execution: Some(NodeSelector { node_selector_terms: vec![term] }),
        ..Default::default()
    };
    Affinity { node_affinity: Some(affinity), ..Default::default() }
}

fn beside(pod: String) -> Affinity {
    let selector =
        LabelSelector { match_labels: Some(BTreeMap::from([(POD_LABEL.into(), pod)])), ..Default::default() };
    let term = PodAffinityTerm {
        label_selector: Some(selector),
        topology_key: "kubernetes.io/hostname".into(),
        ..Default::default()
    };
    let affinity =
        PodAffinity { required_during_scheduling_ignored_during_execution: Some(vec![term]), ..Default::default() };
    Affinity { pod_affinity: Some(affinity), ..Default::default() }
}
