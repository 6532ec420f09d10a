//! The installed operator, for a test that looks at it or replaces it.

use std::cell::OnceCell;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::cluster::OPERATOR_NAMESPACE;
use crate::command::setting;
use crate::release::{self, SELECTOR};
use crate::strike::{Undo, exec};
use crate::{Cluster, Namespace, Tool, kubectl, repository};

/// The operator, in the hands of one test. The usual release is back once this is dropped, even by a test that fails.
pub struct Operator<'a> {
    /// Keeps the other tests out.
    namespace: &'a Namespace,
    restoration: OnceCell<Undo>,
}

impl<'a> Operator<'a> {
    /// Where it usually runs.
    pub const NAMESPACE: &'static str = OPERATOR_NAMESPACE;

    /// `kubectl` in that namespace.
    pub fn kubectl(arguments: &[&str]) -> Tool {
        kubectl(&["--namespace", OPERATOR_NAMESPACE]).args(arguments)
    }

    /// Its pods, but for those that are ending.
    pub fn pods() -> Vec<Value> {
        let mut pods = Self::kubectl(&["get", "pods", SELECTOR]).items();
        pods.retain(|pod| pod["metadata"]["deletionTimestamp"].is_null());
        pods
    }

    /// For a test that runs alone.
    pub fn of(namespace: &'a Namespace) -> Self {
        assert!(namespace.is_alone(), "a test that disturbs the operator needs Namespace::alone");
        Self { namespace, restoration: OnceCell::new() }
    }

    /// Deletes its pods, and waits for new ones.
    pub fn delete_pods(&self) {
        replace_pods(Self::kubectl(&["delete", "pods", SELECTOR]).patiently());
    }

    /// `helm upgrade --set VALUES`, for values that replace its pods.
    pub fn upgrade(&self, values: &str) {
        self.upgrade_to(&release::chart(), values);
    }

    /// The same, to another tag of the image.
    pub fn upgrade_image(&self) {
        let image = setting("ARRAYJOB_E2E_IMAGE");
        let tag = r#"name=$(ctr -n k8s.io images list -q | grep "/$0\$") && ctr -n k8s.io images tag --force "$name" "$name-next""#;
        Cluster::get().nodes.iter().for_each(|node| drop(exec(&node.name, &["sh", "-c", tag, &image]).run()));
        self.upgrade(&format!("image.tag={}-next", image.rsplit_once(':').expect("it has a tag").1));
    }

    /// The same, to another chart.
    pub fn upgrade_to(&self, chart: &Path, values: &str) {
        self.restore_after(Vec::new());
        replace_pods(release::install(chart, OPERATOR_NAMESPACE).args(&["--set", values]));
    }

    /// `helm uninstall`.
    pub fn uninstall(&self) {
        self.restore_after([release::uninstall(self.namespace.name())].into_iter().chain(release::removal()).collect());
        release::uninstall(OPERATOR_NAMESPACE).run();
        Self::kubectl(&["wait", "pods", SELECTOR, "--for=delete"]).patiently().run();
    }

    /// After [`Self::uninstall`]: `helm install --set VALUES` in the test's own namespace.
    pub fn install_here(&self, values: &str) {
        release::install(&release::chart(), self.namespace.name()).args(&["--set", values]).run();
    }

    /// After [`Self::uninstall`]: applies the plain YAML, as the manual says.
    pub fn install_without_helm(&self) {
        let text = fs::read_to_string(repository().join("manifests/install/arrayjob.yaml")).expect("it is there");
        let usual = text.split('"').find(|quoted| quoted.starts_with("arrayjob:")).expect("it names an image");
        kubectl(&["apply", "--filename", "-"]).text(text.replace(usual, &setting("ARRAYJOB_E2E_IMAGE"))).run();
        Self::kubectl(&["rollout", "status", "deployment"]).patiently().run();
    }

    fn restore_after(&self, mut commands: Vec<Tool>) {
        commands.push(release::install(&release::chart(), OPERATOR_NAMESPACE));
        // The next test must not meet a leader that has this one's settings.
        commands.push(Self::kubectl(&["delete", "pods", SELECTOR]).patiently());
        commands.push(Self::kubectl(&["rollout", "status", "deployment"]).patiently());
        self.restoration.get_or_init(|| Undo::new(commands));
    }
}

fn replace_pods(command: Tool) {
    let old = Operator::kubectl(&["get", "pods", SELECTOR, "--output=name"]).run();
    command.run();
    Operator::kubectl(&["wait", "--for=delete"]).args(&old.lines().collect::<Vec<_>>()).patiently().run();
    Operator::kubectl(&["rollout", "status", "deployment"]).patiently().run();
}
