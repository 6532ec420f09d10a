//! Faults that are caused from outside Kubernetes, in the containers that `e2e/cluster` made for its nodes.

use serde_json::Value;

use crate::command::docker;
use crate::{Namespace, Node, Tool, kubectl};

const CONTROL_PLANE: &str = "arrayjob-control-plane";

/// Ends the pod's process with SIGKILL. Deleting the pod would give it notice.
pub fn kill(pod: &Value) {
    signal(pod, "SIGKILL");
}

/// Stops the pod's process, so that it can act on no notice.
pub fn freeze(pod: &Value) {
    signal(pod, "SIGSTOP");
}

fn signal(pod: &Value, name: &str) {
    let node = pod["spec"]["nodeName"].as_str().expect("the pod was scheduled");
    let id = pod["status"]["containerStatuses"][0]["containerID"].as_str().expect("the pod runs");
    let id = id.trim_start_matches("containerd://");
    exec(node, &["ctr", "--namespace=k8s.io", "tasks", "kill", "--signal", name, id]).run();
}

/// Does `action` while the control plane is frozen, which it is for five seconds at least.
pub fn without_api_server(namespace: &Namespace, action: impl FnOnce()) {
    assert!(namespace.is_alone(), "a test that pauses the API server needs Namespace::alone");
    assert_ours(CONTROL_PLANE);
    docker(&["pause", CONTROL_PLANE]).run();
    let _thaw = Undo::new(vec![docker(&["unpause", CONTROL_PLANE])]);
    action();
    let answer = kubectl(&["get", "--raw=/readyz", "--request-timeout=5s"]).outcome();
    assert!(answer.is_err(), "the API server still answers");
}

/// Does `action` while that folder of the node's disk has room for 8 KiB. Returns the names that it leaves there.
pub fn with_small_disk(node: &Node, folder: &str, action: impl FnOnce()) -> Vec<String> {
    node.folder(folder);
    let path = format!("/data/{folder}");
    exec(&node.name, &["mount", "-t", "tmpfs", "-o", "size=8k", "tmpfs", &path]).run();
    let _unmount = Undo::new(vec![exec(&node.name, &["umount", "--lazy", &path])]);
    action();
    exec(&node.name, &["ls", "-A", &path]).run().lines().map(Into::into).collect()
}

pub(crate) fn exec(node: &str, command: &[&str]) -> Tool {
    assert_ours(node);
    docker(&["exec", node]).args(command)
}

pub(crate) fn assert_ours(node: &str) {
    let ours = docker(&["ps", "--filter=label=io.x-k8s.kind.cluster=arrayjob", "--format={{.Names}}"]).run();
    assert!(ours.lines().any(|name| name == node), "{node} was not made by e2e/cluster");
}

/// Commands that are run when this is dropped, even by a test that fails.
pub(crate) struct Undo(Vec<Tool>);

impl Undo {
    pub(crate) fn new(commands: Vec<Tool>) -> Self {
        Self(commands)
    }

    pub(crate) fn begin_with(&mut self, command: Tool) {
        self.0.insert(0, command);
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        match self.0.drain(..).try_for_each(|command| command.outcome().map(drop)) {
            Ok(()) => {}
            // A second panic would abort every test.
            Err(why) if std::thread::panicking() => eprintln!("{why}"),
            Err(why) => panic!("{why}"),
        }
    }
}
