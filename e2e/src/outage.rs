//! A node that is down, gone, cut off, drained or slow for a part of a test.

use serde_json::json;

use crate::command::docker;
use crate::strike::{Undo, assert_ours, exec};
use crate::{Cluster, Namespace, Node, Operator, Tool, kubectl};

/// A node's trouble. It is mended when this is dropped, even by a test that fails.
pub struct Outage<'a> {
    /// The node. It runs neither the operator nor the S3 server, and no result is written there.
    pub node: &'static Node,
    mending: Undo,
    /// Keeps the other tests out until the node is back.
    _namespace: &'a Namespace,
}

impl<'a> Outage<'a> {
    /// Stops the node, and waits until Kubernetes has noticed.
    pub fn begin(namespace: &'a Namespace) -> Self {
        let outage = Self::stop(namespace);
        kubectl(&["wait", "node", &outage.node.name, "--for=condition=Ready=Unknown"]).patiently().run();
        outage
    }

    /// Stops the node, and deletes its Node. That comes back with the labels and the addresses that it had.
    pub fn leave(namespace: &'a Namespace) -> Self {
        let mut outage = Self::stop(namespace);
        let name = &outage.node.name;
        let node = kubectl(&["get", "node", name]).json();
        let metadata = json!({"name": name, "labels": node["metadata"]["labels"]});
        let again = json!({"apiVersion": "v1", "kind": "Node", "metadata": metadata, "spec": node["spec"]});
        kubectl(&["delete", "node", name]).run();
        outage.mending.begin_with(kubectl(&["create", "--filename", "-"]).input(&again));
        outage
    }

    /// Drops every packet that comes to the node, so that its connections hang.
    pub fn cut_off(namespace: &'a Namespace) -> Self {
        let rule =
            |node: &str, verb| exec(node, &["iptables", "-t", "raw", verb, "PREROUTING", "-i", "eth0", "-j", "DROP"]);
        Self::of(namespace, |node| (rule(node, "-I"), rule(node, "-D")))
    }

    /// Cordons the node, and evicts the jobs' pods.
    pub fn drain(namespace: &'a Namespace) -> Self {
        let drain = ["drain", "--pod-selector=arrayjob.io/job", "--delete-emptydir-data"];
        Self::of(namespace, |node| (kubectl(&drain).args(&[node]).patiently(), kubectl(&["uncordon", node])))
    }

    /// Holds what the node sends to a rate, such as `2mbit`.
    pub fn slow_link(namespace: &'a Namespace, rate: &str) -> Self {
        let queue = |node: &str, verb| exec(node, &["tc", "qdisc", verb, "dev", "eth0", "root"]);
        // The queue holds a burst too. A long one would delay the node's acknowledgements, and so slow the other nodes.
        let bucket = ["tbf", "rate", rate, "burst", "8kb", "latency", "50ms"];
        Self::of(namespace, |node| (queue(node, "add").args(&bucket), queue(node, "del")))
    }

    fn stop(namespace: &'a Namespace) -> Self {
        Self::of(namespace, |node| (docker(&["stop", node]), docker(&["start", node])))
    }

    /// `commands` gives, for a node's name, what causes the trouble and what mends it.
    fn of(namespace: &'a Namespace, commands: impl FnOnce(&str) -> (Tool, Tool)) -> Self {
        assert!(namespace.is_alone(), "a test that troubles a node needs Namespace::alone");
        let operators = Operator::pods();
        let is_spare = |node: &&Node| operators.iter().all(|pod| pod["spec"]["nodeName"] != node.name.as_str());
        let node = Cluster::get().nodes[1..].iter().find(is_spare).expect("there is one operator");
        assert_ours(&node.name);

        let (cause, mend) = commands(&node.name);
        let mending =
            Undo::new(vec![mend, kubectl(&["wait", "node", &node.name, "--for=condition=Ready"]).patiently()]);
        cause.run();
        Self { node, mending, _namespace: namespace }
    }
}
