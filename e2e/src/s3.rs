//! An S3 server in a test's namespace. It checks signatures, and holds the winds in the bucket `archive`.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::cluster::setting;
use crate::{Cluster, Namespace};

/// The server, whose program is `s3/server.py`. It ends with its namespace.
pub struct S3<'a> {
    namespace: &'a Namespace,
    /// What the server sees at `/exchange`.
    folder: PathBuf,
}

impl<'a> S3<'a> {
    /// Starts it, and waits until it has its objects.
    pub fn start(namespace: &'a Namespace) -> Self {
        let nodes = &Cluster::get().nodes;
        let name = format!("results/{}", namespace.name());
        let (folder, inputs) = (nodes[0].folder(&name), nodes[0].folder(&format!("{name}/in")));
        for file in nodes.iter().flat_map(|node| fs::read_dir(node.folder("archive/winds")).expect("it was made")) {
            let file = file.expect("the disk can be read");
            fs::copy(file.path(), inputs.join(file.file_name())).expect("the disk is writable");
        }
        let has_key = json!({"command": ["/python", "-c", "open('/exchange/key.json')"]});
        let pod = json!({
            "apiVersion": "v1", "kind": "Pod",
            "metadata": {"name": "store", "labels": {"app": "store"}},
            "spec": {
                "nodeName": nodes[0].name, "terminationGracePeriodSeconds": 0,
                "containers": [{
                    "name": "store", "image": setting("ARRAYJOB_E2E_S3_IMAGE"),
                    "command": ["/python", "/server.py", "serve", "/exchange"],
                    "startupProbe": {"exec": has_key, "periodSeconds": 1, "timeoutSeconds": 10, "failureThreshold": 180},
                    "volumeMounts": [{"name": "exchange", "mountPath": "/exchange"}],
                }],
                "volumes": [{"name": "exchange", "hostPath": {"path": format!("/data/{name}")}}],
            },
        });
        let service = json!({
            "apiVersion": "v1", "kind": "Service",
            "metadata": {"name": "store"},
            "spec": {"selector": {"app": "store"}, "ports": [{"port": 9000}]},
        });
        namespace.apply(&pod).run();
        namespace.apply(&service).run();
        namespace.kubectl(&["wait", "pod/store", "--for=condition=Ready"]).patiently().run();
        Self { namespace, folder }
    }

    /// The variables with which a job reaches it, as a Secret's `stringData`.
    pub fn variables(&self) -> Value {
        let key = fs::read(self.folder.join("key.json")).expect("the server is ready");
        let mut variables: Value = serde_json::from_slice(&key).expect("the key is JSON");
        variables["AWS_ENDPOINT_URL"] = json!("http://store:9000");
        variables
    }

    /// A copy of that object of the bucket `results`.
    pub fn result(&self, key: &str) -> PathBuf {
        self.namespace.kubectl(&["exec", "store", "--", "/python", "/server.py", "fetch", "/exchange", key]).run();
        self.folder.join(key)
    }
}
