//! Words for the nodes whose pods do not run yet, and for what they hold. The scheduler names neither.

use arrayjob_array::url::public_name;
use k8s_openapi::api::core::v1::Pod;

use crate::observe::Observation;
use crate::placement::{Placement, Root, Store, WorkerSite};
use crate::pod;
use crate::pod_state::PodState;

/// Of nodes, of a node's holdings and of an input's patterns.
const MAX_NAMED: usize = 4;

/// A sentence and a space, or nothing if no such pod is tied to a node.
pub(super) fn nodes(seen: &Observation, placement: &Placement) -> String {
    let is_late = |pod: &&Pod| PodState::of(pod).address().is_none() && !seen.is_lost(pod);
    let mut late: Vec<_> = seen.current_pods().filter(is_late).collect();
    late.sort_by_key(|pod| PodState::of(pod) == PodState::Starting);
    let nodes: Vec<_> = late.into_iter().filter_map(|pod| node(seen, placement, pod)).collect();
    if nodes.is_empty() { String::new() } else { format!("The job waits for {}. ", first_few(&nodes, "; ")) }
}

fn node(seen: &Observation, placement: &Placement, pod: &Pod) -> Option<String> {
    if pod::is_coordinator(pod) {
        return Some(format!("node {}, where its coordinator must run", placement.coordinator.node.as_ref()?));
    }
    let node = pod::worker_identity(pod)?;
    let site = placement.workers.iter().find(|site| site.node.as_deref() == Some(node))?;
    Some(holder(seen, node, Some(site)))
}

/// Names a node and what it holds. One that is gone, or down with nothing but blocks, has no `site` any more.
pub(super) fn holder(seen: &Observation, node: &str, site: Option<&WorkerSite>) -> String {
    let of_any_input = || {
        let inputs = seen.job.spec.inputs.iter();
        inputs.map(|input| format!("a part of {:?}", input.dataset.as_ref().unwrap_or(&input.name))).collect()
    };
    format!(
        "node {node}, which holds {}",
        first_few(&site.map_or_else(of_any_input, |site| holdings(seen, site)), " and ")
    )
}

fn holdings(seen: &Observation, site: &WorkerSite) -> Vec<String> {
    let files = |Root { input, store, .. }: &Root| {
        let patterns = seen.job.spec.inputs.iter().find(|own| own.name == *input && !own.files.is_empty());
        let patterns = patterns.map_or_else(
            || format!("files of {input:?}"),
            |input| first_few(&input.files.iter().map(|it| public_name(it)).collect::<Vec<_>>(), ", "),
        );
        match store {
            Store::Volume { name, .. } => format!("{patterns} in volume {name:?}"),
            Store::Claim(name) => format!("{patterns} in claim {name:?}"),
        }
    };
    let blocks = site.stores.keys().map(|dataset| format!("blocks of dataset {dataset:?}"));
    site.roots.iter().map(files).chain(blocks).collect()
}

fn first_few(items: &[String], separator: &str) -> String {
    match items.split_at_checked(MAX_NAMED) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(separator), rest.len()),
        _ => items.join(separator),
    }
}
