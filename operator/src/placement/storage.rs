//! Which nodes can mount a volume or a claim.
//!
//! A node counts even when it is down or cordoned. Leaving it out would leave out its files, and give
//! a wrong answer where there should be a wait.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_crds::ArrayDataset;
use k8s_openapi::api::core::v1::{NodeSelector, NodeSelectorRequirement};

use crate::conditions::Wait;
use crate::holders::Holders;
use crate::settings::HostVolume;

type Labels = BTreeMap<String, String>;

/// The cluster's nodes, and those of a job's claims and datasets that exist.
#[derive(Debug, Default)]
pub(crate) struct Storage {
    pub(crate) nodes: BTreeMap<String, Labels>,
    /// The nodes of the control plane, each with whether it takes ordinary pods, as it does in small clusters.
    pub(crate) control_plane: BTreeMap<String, bool>,
    pub(crate) holders: Holders,
    /// The nodes that take no new pod. They are looked up only where a dataset or a shared volume may be involved.
    pub(crate) down: BTreeSet<String>,
    pub(crate) claims: BTreeMap<String, Claim>,
    pub(crate) datasets: BTreeMap<String, ArrayDataset>,
    /// Whether the job already reads its datasets. One that is deleted keeps its blocks a while for such a job.
    pub(crate) is_reading: bool,
}

/// What a claim's PersistentVolume allows. The default describes a claim that is not yet bound.
#[derive(Debug, Default)]
pub(crate) struct Claim {
    pub(crate) is_shareable: bool,
    pub(crate) affinity: Option<NodeSelector>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Reach<'a> {
    /// A local disk.
    Node(&'a str),
    /// A disk that is attached to one node at a time. An unbound claim is taken for one too, since it
    /// may be waiting for its first pod; the job is placed anew once it is bound.
    AnyOneNode,
    /// A network file system.
    AllNodes,
}

impl Storage {
    /// At least one node, in the order of their names. A shared volume does without those that are down.
    pub(super) fn nodes_of(&self, name: &str, volume: &HostVolume) -> Result<Vec<&str>, Wait> {
        let nodes = if volume.node_selector.is_empty() {
            self.nodes_where(|node, _| self.control_plane.get(node) != Some(&false))
        } else {
            self.nodes_where(|node, _| self.has_labels(node, &volume.node_selector))
        };
        let is_up = |node: &&str| !self.down.contains(*node);
        let nodes =
            if volume.shared && nodes.iter().any(is_up) { nodes.into_iter().filter(is_up).collect() } else { nodes };
        if nodes.is_empty() {
            let message = format!(
                "No node has volume {name:?}. Label those that hold it as the chart's volumes.{name}.nodeSelector says."
            );
            return Err(Wait::new("NoNodes", message));
        }
        Ok(nodes)
    }

    pub(super) fn reach(&self, name: &str) -> Result<Reach<'_>, Wait> {
        let missing = || Wait::new("ClaimNotFound", format!("The namespace has no claim {name:?}."));
        let claim = self.claims.get(name).ok_or_else(missing)?;
        let selected =
            claim.affinity.as_ref().map(|terms| self.nodes_where(|node, labels| selects(terms, node, labels)));
        match selected.as_deref() {
            Some([]) => Err(Wait::new("NoNodes", format!("No node can mount the volume of claim {name:?}."))),
            Some([node]) => Ok(Reach::Node(node)),
            _ if claim.is_shareable => Ok(Reach::AllNodes),
            _ => Ok(Reach::AnyOneNode),
        }
    }

    pub(super) fn has_labels(&self, node: &str, wanted: &Labels) -> bool {
        self.nodes.get(node).is_some_and(|labels| wanted.iter().all(|(key, value)| labels.get(key) == Some(value)))
    }

    fn nodes_where(&self, keep: impl Fn(&str, &Labels) -> bool) -> Vec<&str> {
        self.nodes.iter().filter(|(node, labels)| keep(node, labels)).map(|(node, _)| node.as_str()).collect()
    }
}

/// As the scheduler has it: any one term, all of that term's requirements, and never an empty term.
fn selects(selector: &NodeSelector, node: &str, labels: &Labels) -> bool {
    selector.node_selector_terms.iter().any(|term| {
        let on_labels =
            term.match_expressions.iter().flatten().map(|rule| meets(rule, labels.get(&rule.key).map(String::as_str)));
        // The name is the only field that a selector may mention.
        let on_name = term.match_fields.iter().flatten().map(|rule| meets(rule, Some(node)));
        on_labels.chain(on_name).reduce(|all, next| all && next).unwrap_or(false)
    })
}

fn meets(rule: &NodeSelectorRequirement, value: Option<&str>) -> bool {
    let values = rule.values.as_deref().unwrap_or_default();
    let is_listed = values.iter().any(|listed| Some(listed.as_str()) == value);
    let numbers = || Some((value?.parse::<i64>().ok()?, values.first()?.parse::<i64>().ok()?));
    match rule.operator.as_str() {
        "In" => is_listed,
        "NotIn" => !is_listed,
        "Exists" => value.is_some(),
        "DoesNotExist" => value.is_none(),
        "Gt" => numbers().is_some_and(|(value, bound)| value > bound),
        "Lt" => numbers().is_some_and(|(value, bound)| value < bound),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::parse;

    #[test]
    fn selectors_mean_what_they_mean_to_the_scheduler() {
        let labels = parse("{zone: east, disks: '4'}");
        for (terms, expected) in [
            ("{matchExpressions: [{key: zone, operator: In, values: [west, east]}]}", true),
            ("{matchExpressions: [{key: zone, operator: NotIn, values: [east]}]}", false),
            ("{matchExpressions: [{key: rack, operator: NotIn, values: [east]}]}", true),
            ("{matchExpressions: [{key: zone, operator: Exists}, {key: rack, operator: Exists}]}", false),
            ("{matchExpressions: [{key: rack, operator: DoesNotExist}]}", true),
            ("{matchExpressions: [{key: disks, operator: Gt, values: ['3']}]}", true),
            ("{matchExpressions: [{key: disks, operator: Lt, values: ['4']}]}", false),
            ("{}, {matchFields: [{key: metadata.name, operator: In, values: [a]}]}", true),
            ("{}", false),
        ] {
            assert_eq!(selects(&parse(&format!("nodeSelectorTerms: [{terms}]")), "a", &labels), expected, "{terms}");
        }
    }
}
