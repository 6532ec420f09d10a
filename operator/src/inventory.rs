//! Reads from the live API what a placement rests on: nodes, claims and datasets.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::{ArrayDataset, ArrayJob, Phase};
use k8s_openapi::api::core::v1::{Node, PersistentVolume, PersistentVolumeClaim};
use kube::api::ListParams;
use kube::{Api, Client, ResourceExt};

use crate::Settings;
use crate::error::Error;
use crate::holders::Holders;
use crate::placement::{Claim, Storage};

const CONTROL_PLANE_LABEL: &str = "node-role.kubernetes.io/control-plane";

pub(crate) async fn of_job(
    client: &Client,
    settings: &Settings,
    namespace: &str,
    job: &ArrayJob,
) -> Result<Storage, Error> {
    let spec = &job.spec;
    let api = Api::<ArrayDataset>::namespaced(client.clone(), namespace);
    let mut datasets = BTreeMap::new();
    for name in spec.inputs.iter().flat_map(|input| &input.dataset) {
        if let Some(dataset) = api.get_opt(name).await.map_err(Error::during("read a dataset"))? {
            datasets.insert(name.clone(), dataset);
        }
    }
    let read = spec.inputs.iter().flat_map(|input| &input.claims);
    let written = spec.output.iter().flat_map(|output| &output.claim);
    let claims = read.chain(written).chain(datasets.values().flat_map(claims_of)).collect();
    let storage = storage(client, namespace, claims).await?;
    // Whole nodes are far larger than their metadata, and only a store or a shared volume can do without one that is down.
    let can_choose = !datasets.is_empty() || settings.volumes.values().any(|volume| volume.shared);
    let down = if can_choose { down(&nodes(client).await?) } else { BTreeSet::new() };
    let is_reading = job.status.as_ref().is_some_and(|status| status.phase == Some(Phase::Running));
    Ok(Storage { down, datasets, is_reading, ..storage })
}

pub(crate) fn claims_of(dataset: &ArrayDataset) -> impl Iterator<Item = &String> {
    dataset.spec.store.claims.iter().chain(&dataset.spec.source.claims)
}

/// The nodes' labels and these claims, with no node taken for down.
pub(crate) async fn storage(client: &Client, namespace: &str, names: BTreeSet<&String>) -> Result<Storage, Error> {
    let api = Api::<Node>::all(client.clone());
    let control_plane = api.list(&ListParams::default().labels(CONTROL_PLANE_LABEL)).await;
    let control_plane = control_plane.map_err(Error::during("list the nodes"))?;
    let control_plane = control_plane.iter().map(|node| (node.name_any(), takes_pods(node))).collect();
    let nodes = api.list_metadata(&ListParams::default()).await.map_err(Error::during("list the nodes"))?;
    let nodes = nodes.into_iter().map(|node| (node.name_any(), node.metadata.labels.unwrap_or_default())).collect();
    let mut claims = BTreeMap::new();
    for name in names {
        if let Some(claim) = claim(client, namespace, name).await? {
            claims.insert(name.clone(), claim);
        }
    }
    Ok(Storage { nodes, control_plane, holders: Holders::read(client).await?, claims, ..Storage::default() })
}

/// Whether it does when it is well. The taints of a node that is down or cordoned pass.
fn takes_pods(node: &Node) -> bool {
    let mut taints = node.spec.iter().flat_map(|spec| spec.taints.iter().flatten());
    taints.all(|taint| taint.effect == "PreferNoSchedule" || taint.key.starts_with("node.kubernetes.io/"))
}

pub(crate) async fn nodes(client: &Client) -> Result<Vec<Node>, Error> {
    let nodes = Api::<Node>::all(client.clone()).list(&ListParams::default()).await;
    Ok(nodes.map_err(Error::during("list the nodes"))?.items)
}

/// Those that take no new pod: not Ready, or cordoned.
pub(crate) fn down(nodes: &[Node]) -> BTreeSet<String> {
    let is_up = |node: &Node| {
        let mut conditions = node.status.iter().flat_map(|status| status.conditions.iter().flatten());
        conditions.any(|condition| condition.type_ == "Ready" && condition.status == "True")
            && node.spec.as_ref().is_none_or(|spec| spec.unschedulable != Some(true))
    };
    nodes.iter().filter(|node| !is_up(node)).map(Node::name_any).collect()
}

async fn claim(client: &Client, namespace: &str, name: &str) -> Result<Option<Claim>, Error> {
    let claims = Api::<PersistentVolumeClaim>::namespaced(client.clone(), namespace);
    let Some(claim) = claims.get_opt(name).await.map_err(Error::during("read a claim"))? else { return Ok(None) };
    let Some(volume) = claim.spec.and_then(|spec| spec.volume_name).filter(|volume| !volume.is_empty()) else {
        return Ok(Some(Claim::default()));
    };
    let volumes = Api::<PersistentVolume>::all(client.clone());
    let volume = volumes.get_opt(&volume).await.map_err(Error::during("read a claim's volume"))?;
    let volume = volume.and_then(|volume| volume.spec).unwrap_or_default();
    Ok(Some(Claim {
        is_shareable: volume.access_modes.iter().flatten().any(|mode| mode.ends_with("Many")),
        affinity: volume.node_affinity.and_then(|affinity| affinity.required),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::parse;

    #[test]
    fn a_control_plane_takes_pods_unless_it_is_tainted_for_good() {
        for (taints, expected) in [
            ("", true),
            ("{key: node.kubernetes.io/unreachable, effect: NoExecute}, {key: k, effect: PreferNoSchedule}", true),
            ("{key: node-role.kubernetes.io/control-plane, effect: NoSchedule}", false),
            ("{key: CriticalAddonsOnly, effect: NoExecute}", false),
        ] {
            assert_eq!(takes_pods(&parse(&format!("spec: {{taints: [{taints}]}}"))), expected, "{taints}");
        }
    }

    #[test]
    fn a_node_is_up_only_if_it_is_ready_and_not_cordoned() {
        let ready = |status: &str| format!("status: {{conditions: [{{type: Ready, status: '{status}'}}]}}");
        for (rest, is_down) in [
            (ready("True"), false),
            (ready("False"), true),
            (ready("Unknown"), true),
            (ready("True") + ", spec: {unschedulable: true}", true),
            (String::new(), true),
        ] {
            assert_eq!(down(&[parse(&format!("{{metadata: {{name: a}}, {rest}}}"))]).contains("a"), is_down, "{rest}");
        }
    }
}
