//! `kubectl arrayjob`, from the release archive that `scripts/package` has made.

use std::fs;
use std::path::{Path, PathBuf};

use arrayjob_e2e::{Cluster, Field, Namespace, Operator, kubectl, median, repository, shell, until, winds};
use serde_json::{Value, json};

use crate::claims::claimed_winds;
use crate::lifecycle::greedy;
use crate::medians::{SLAB, slab_spec, winds_in};

/// A user's own directory, far from the checkout, with the archive's programs.
struct Desk(PathBuf);

impl Desk {
    fn new(namespace: &Namespace) -> Self {
        let desk = Self(Cluster::get().nodes[0].folder(&format!("scratch/{}-desk/demo", namespace.name())));
        std::os::unix::fs::symlink(repository().join("dist"), desk.0.join("../dist")).unwrap();
        desk
    }

    /// Standard error is with standard output.
    fn run(&self, script: &str) -> Result<String, String> {
        let unpack = "[ -d ../bin ] || { mkdir ../bin; tar -C ../bin -xf ../dist/*.tar.gz; }; PATH=$PWD/../bin:$PATH";
        shell(&self.0, &format!("{unpack}\n{{ {script}\n}} >../said 2>&1 || {{ echo \"status $?\"; cat ../said; exit 1; }} >&2; cat ../said")).outcome()
    }

    fn write_job(&self, name: &str, spec: &Value) {
        let job =
            json!({"apiVersion": "arrayjob.io/v1alpha1", "kind": "ArrayJob", "metadata": {"name": name}, "spec": spec});
        fs::write(self.0.join("job.json"), job.to_string()).unwrap();
    }

    fn assert_fails(&self, script: &str, words: &[&str]) {
        let said = self.run(script).unwrap_err();
        let said = said.rsplit_once("failed: status").map_or("", |(_, said)| said);
        assert!(words.iter().all(|word| said.contains(word)), "{script}: {said}");
    }
}

fn assert_slab_medians(path: &Path) {
    assert_eq!(Field::read(path, "m").values, winds::zonal().reduce(&SLAB, median));
}

#[test]
fn the_tutorial_works_word_for_word_from_the_release() {
    let namespace = Namespace::alone("tutorial");
    let (desk, operator) = (Desk::new(&namespace), Operator::of(&namespace));
    operator.uninstall();
    let remove = || kubectl(&["delete", "namespace", "tutorial", "--ignore-not-found"]).patiently().run();
    remove();
    Cluster::get().nodes.iter().for_each(|node| fs::remove_dir_all(node.folder("tutorial")).unwrap());

    // The first block and the last are what scripts/test does around these tests.
    let page = fs::read_to_string(repository().join("docs/cluster/tutorial.md")).unwrap();
    let blocks: Vec<_> = page.split("```sh\n").skip(1).map(|block| block.split_once("```").unwrap().0).collect();
    let here = "arrayjob query \"$sql\" -o here.nc";
    let logs = shell(&desk.0, &(blocks[1..blocks.len() - 1].concat() + here)).run();
    remove();
    assert!(logs.contains("workers=3") && logs.contains("worker-2"), "{logs}");
    assert_eq!(Field::read(&desk.0.join("p95.nc"), "p95").values, Field::read(&desk.0.join("here.nc"), "p95").values);
    assert!(fs::read(desk.0.join("p95.png")).unwrap().starts_with(b"\x89PNG"));
    let digest = shell(&desk.0, "sha256sum ../dist/*.tar.gz").run();
    assert!(fs::read_to_string(desk.0.join("../dist/arrayjob.yaml")).unwrap().contains(&digest[..64]));
}

#[test]
fn an_author_with_no_right_to_make_pods_fetches_a_result_after_its_pods_are_gone() {
    let namespace = Namespace::new("fetch");
    let (desk, name) = (Desk::new(&namespace), namespace.name());
    namespace.kubectl(&["create", "rolebinding", "author", "--clusterrole=arrayjob-edit", "--user=author"]).run();
    let may_submit = || namespace.kubectl(&["auth", "can-i", "create", "arrayjobs", "--as=author"]).outcome().ok();
    until("the role to take effect", may_submit);
    // The context that is current leads nowhere.
    let contexts = format!(
        "kubectl config view --minify --flatten > config; export KUBECONFIG=config; admin=$(kubectl config current-context)
         kubectl config set users.$admin.act-as author; kubectl config rename-context $admin author
         kubectl config set-context author --namespace={name}; kubectl config unset current-context"
    );
    desk.run(&contexts).unwrap();
    let plugin = |arguments: &str| format!("kubectl arrayjob {arguments} --kubeconfig=config --context=author");
    let mut spec = slab_spec(&winds_in("archive"));
    spec["output"] = json!({"volume": "results", "path": "fetched $(HOME).nc"});
    desk.write_job("slabs", &spec);

    let said = desk.run(&plugin("submit job.json --watch")).unwrap();
    assert!(said.contains("m: [") && said.contains("on 3 workers"), "{said}");
    assert!(desk.run(&plugin("logs slabs")).unwrap().contains("the work succeeded"));
    namespace.kubectl(&["delete", "pods", "--all"]).patiently().run();
    desk.run(&plugin("fetch slabs -o here.nc")).unwrap();
    assert_slab_medians(&desk.0.join("here.nc"));
    until("the sender to go", || namespace.kubectl(&["get", "pods"]).items().is_empty().then_some(()));

    desk.assert_fails(&plugin("fetch slabs -o here.nc"), &["already exists"]);
    desk.assert_fails(&plugin("fetch slabs -n default"), &["Forbidden"]);
    fs::remove_file(Cluster::get().nodes[0].disk.join("results/fetched $(HOME).nc")).unwrap();
    desk.assert_fails(&plugin("fetch slabs -o here.nc --overwrite"), &["cannot be read"]);
    assert_slab_medians(&desk.0.join("here.nc"));
}

#[test]
fn a_zarr_store_is_fetched_from_a_claim_under_restricted_pod_security() {
    let namespace = Namespace::new("fetch-claim");
    let (desk, node, name) = (Desk::new(&namespace), &Cluster::get().nodes[1], namespace.name());
    namespace.kubectl(&["label", "namespace", name, "pod-security.kubernetes.io/enforce=restricted"]).run();
    let folder = node.folder("results/fetched");
    namespace.local_claim("results", node, "results/fetched");
    let mut spec = slab_spec(&claimed_winds(&namespace));
    spec["output"] = json!({"claim": "results", "path": "slabs.zarr"});
    namespace.submit("slabs", spec).complete();

    desk.run(&format!(
        "kubectl arrayjob fetch slabs -n {name} && diff -r slabs.zarr '{}/slabs.zarr'",
        folder.display()
    ))
    .unwrap();
    namespace.kubectl(&["create", "quota", "none", "--hard=pods=0"]).run();
    namespace.kubectl(&["wait", "quota/none", "--for=jsonpath={.status.hard.pods}=0"]).patiently().run();
    desk.assert_fails(&format!("kubectl arrayjob fetch slabs -n {name} -o again.zarr"), &["exceeded quota"]);
}

#[test]
fn watch_says_what_a_job_waits_for_and_ends_as_the_job_does() {
    let namespace = Namespace::new("watch");
    let desk = Desk::new(&namespace);
    let plugin = |arguments: &str| format!("kubectl arrayjob {arguments} -n {}", namespace.name());
    desk.write_job("greedy", &greedy());
    // The job gets its deadline only once the watcher has told of the wait.
    let script = format!(
        "{} &
         until grep -q '^Unschedulable: ' ../said; do sleep 0.2; done
         kubectl patch arrayjob greedy -n {} --type=merge --patch '{}' > /dev/null
         wait $!",
        plugin("submit job.json -w"),
        namespace.name(),
        json!({"spec": {"startDeadlineSeconds": 1}}),
    );
    desk.assert_fails(&script, &[" 1\n", "\nUnschedulable: ", "greedy failed (DeadlineExceeded)"]);
    desk.assert_fails(&plugin("fetch greedy"), &["its phase is Failed"]);

    desk.write_job(
        "wrong",
        &json!({"inputs": [winds_in("archive")], "query": {"sql": "SELECT mediann(UWND) FROM winds"}}),
    );
    desk.assert_fails(&plugin("submit job.json -w"), &[" 2\n", "mediann"]);
    desk.assert_fails(&plugin("watch other"), &["there is no ArrayJob other"]);
}
