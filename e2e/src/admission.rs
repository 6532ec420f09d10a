//! Changes a namespace's pods as they are created, as a mesh's webhook would.

use serde_json::json;

use crate::cluster::TEST_LABEL;
use crate::command::setting;
use crate::{Namespace, until};

/// Gives the first container of each new pod that image.
pub fn replace_image(namespace: &Namespace, image: &str) {
    patch_pods(namespace, &format!("JSONPatch{{op: 'replace', path: '/spec/containers/0/image', value: '{image}'}}"));
}

/// Puts a container first in each new pod, which runs until it is told to stop.
pub fn inject_sidecar(namespace: &Namespace) {
    let program = "import signal, sys; signal.signal(signal.SIGTERM, lambda *_: sys.exit()); signal.pause()";
    let image = setting("ARRAYJOB_E2E_S3_IMAGE");
    let sidecar =
        format!("Object.spec.containers{{name: 'mesh', image: '{image}', command: ['/python', '-c', '{program}']}}");
    patch_pods(namespace, &format!("JSONPatch{{op: 'add', path: '/spec/containers/0', value: {sidecar}}}"));
}

fn patch_pods(namespace: &Namespace, patch: &str) {
    let name = namespace.name();
    let probe = || namespace.kubectl(&["run", "probe", "--image=none", "--dry-run=server"]).json()["spec"].take();
    let containers =
        || probe()["containers"].as_array().map(|all| Vec::from_iter(all.iter().map(|it| it["image"].clone())));
    let before = containers();
    let policy = json!({
        "matchConstraints": {
            "namespaceSelector": {"matchLabels": {TEST_LABEL: name}},
            "resourceRules": [{"apiGroups": [""], "apiVersions": ["v1"], "resources": ["pods"], "operations": ["CREATE"]}],
        },
        "reinvocationPolicy": "Never",
        "mutations": [{"patchType": "JSONPatch", "jsonPatch": {"expression": format!("[{patch}]")}}],
    });
    for (kind, spec) in
        [("MutatingAdmissionPolicy", policy), ("MutatingAdmissionPolicyBinding", json!({"policyName": name}))]
    {
        let metadata = json!({"name": name, "labels": {TEST_LABEL: name}});
        let version = "admissionregistration.k8s.io/v1";
        namespace.apply(&json!({"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec})).run();
    }
    until("the policy to take effect", || (containers() != before).then_some(()));
}
