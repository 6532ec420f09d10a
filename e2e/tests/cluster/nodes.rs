//! Nodes that are slow, cut off, drained or deleted while jobs shuffle.
//! A slow link keeps the jobs mid-run until then.

use std::fs;

use arrayjob_e2e::{Cluster, Dataset, Job, Namespace, Outage, median, noise, repository, shell};
use serde_json::{Value, json};

const STEPS_ON_A_NODE: usize = 24;
const STEPS: usize = 3 * STEPS_ON_A_NODE;

/// Gives each node a file in `NAMESPACE/once`. In `NAMESPACE/twice` the next node has it too.
fn spread(namespace: &Namespace) {
    let nodes = &Cluster::get().nodes;
    let path = |node: usize, copies: &str, file: usize| {
        nodes[node % 3].folder(&format!("archive/{}/{copies}", namespace.name())).join(format!("{file}.nc"))
    };
    for file in 0..3 {
        noise::write(&path(file, "once", file), file * STEPS_ON_A_NODE..(file + 1) * STEPS_ON_A_NODE);
        for node in [file, file + 1] {
            fs::copy(path(file, "once", file), path(node, "twice", file)).unwrap();
        }
    }
}

fn files(namespace: &Namespace, copies: &str) -> Value {
    json!({"files": [format!("{}/{copies}/*.nc", namespace.name())], "volume": "archive"})
}

/// A job in which every node sends two thirds of its cells to the others.
struct Medians<'a> {
    job: Job<'a>,
    output: String,
}

impl<'a> Medians<'a> {
    fn submit(namespace: &'a Namespace, name: &str, mut input: Value, tuning: &Value) -> Self {
        let output = format!("{}-{name}.nc", namespace.name());
        input["name"] = json!("noise");
        let spec = json!({
            "inputs": [input], "query": {"sql": "SELECT median(v) AS m FROM noise GROUP BY y, x"},
            "output": {"volume": "results", "path": output}, "tuning": tuning,
        });
        Self { job: namespace.submit(name, spec), output }
    }

    fn path(&self) -> std::path::PathBuf {
        Cluster::get().nodes[0].disk.join("results").join(&self.output)
    }

    /// Returns the warnings.
    fn assert_right_in_one_attempt(&self) -> String {
        let status = self.job.complete();
        noise::assert_cells(&self.path(), STEPS, median);
        assert!(status["attempt"] == 1 && status["stats"]["retriedTasks"].as_u64() > Some(0), "{status:#}");
        status["warnings"].to_string()
    }
}

#[test]
fn the_tasks_of_a_node_with_a_slow_link_go_to_its_replicas() {
    let namespace = Namespace::alone("slow-node");
    spread(&namespace);
    let slow = Outage::slow_link(&namespace, "2mbit");
    let medians = Medians::submit(&namespace, "replicated", files(&namespace, "twice"), &json!({}));

    let warnings = medians.assert_right_in_one_attempt();
    assert!(warnings.contains(&format!("{} was slow", slow.node.name)), "{warnings}");
}

#[test]
fn replicas_take_over_from_a_node_that_is_cut_off_and_a_job_with_none_waits_for_it() {
    lose_a_node(&Namespace::alone("cut-off"), Outage::cut_off);
}

#[test]
fn replicas_take_over_from_a_node_that_is_drained_and_a_job_with_none_waits_for_it() {
    lose_a_node(&Namespace::alone("drained"), Outage::drain);
}

#[test]
fn a_deleted_node_loses_a_dataset_no_file_and_is_waited_for_until_it_is_forgotten() {
    let namespace = Namespace::alone("deleted-node");
    spread(&namespace);
    let spec = json!({
        "source": files(&namespace, "once"), "store": {"volume": "scratch"},
        "placement": {"blockSize": "4Mi", "replicas": 2}, "repairAfterSeconds": 3600,
    });
    let dataset = Dataset::apply(&namespace, "noise", &spec);
    dataset.version(1);
    let outage = Outage::leave(&namespace);
    let node = &outage.node.name;

    let mut input = files(&namespace, "once");
    input["name"] = json!("noise");
    let plain = namespace.submit("plain", json!({"inputs": [input], "query": {"sql": "SELECT max(v) FROM noise"}}));
    plain.until_reason("NodeGone", &format!("Node {node} held files of volume \"archive\""));

    dataset.refresh("without-a-node");
    let status = dataset.version(2);
    assert!(status["files"] == 3 && status["warnings"].to_string().contains(node), "{status:#}");
    let staged = Medians::submit(&namespace, "staged", json!({"dataset": "noise"}), &json!({}));
    staged.job.complete();
    noise::assert_cells(&staged.path(), STEPS, median);

    let conditions = plain.until("nothing", |_| true)["conditions"].take();
    let mut messages = conditions.as_array().unwrap().iter().filter_map(|it| it["message"].as_str());
    let (_, command) = messages.find_map(|message| message.split_once("runs: ")).unwrap();
    shell(repository(), command).run();
    assert_eq!(plain.complete()["files"], 2);
}

fn lose_a_node<'a>(namespace: &'a Namespace, strike: fn(&'a Namespace) -> Outage<'a>) {
    spread(namespace);
    let dataset = json!({
        "source": files(namespace, "once"), "store": {"volume": "scratch"},
        "placement": {"blockSize": "4Mi", "replicas": 2}, "repairAfterSeconds": 3600,
    });
    Dataset::apply(namespace, "noise", &dataset).version(1);
    let slow = Outage::slow_link(namespace, "8mbit");
    // Set cover would read so small a dataset on two nodes.
    let tuning = json!({"speculation": false, "scheduling": "Random"});
    let [staged, replicated, patient, hasty] = [
        ("staged", json!({"dataset": "noise"})),
        ("replicated", files(namespace, "twice")),
        ("patient", files(namespace, "once")),
        ("hasty", files(namespace, "once")),
    ]
    .map(|(name, input)| Medians::submit(namespace, name, input, &tuning));
    for Medians { job, .. } in [&staged, &replicated, &patient, &hasty] {
        job.until("cells to be shuffled", |status| status["stats"]["shuffledBytes"].as_u64() > Some(0));
    }

    let outage = strike(namespace);
    drop(slow);
    let node = &outage.node.name;
    for medians in [staged, replicated] {
        let warnings = medians.assert_right_in_one_attempt();
        assert!(warnings.contains(&format!("the worker on {node} was lost")), "{warnings}");
    }
    let awaited = format!("waits for node {node}, which holds {}/once/*.nc", namespace.name());
    for Medians { job, .. } in [&patient, &hasty] {
        job.until("the node to be named", |status| status["conditions"].to_string().contains(&awaited));
    }
    hasty.job.change(&json!({"activeDeadlineSeconds": 1}));
    let message = hasty.job.fail("DeadlineExceeded");
    assert!(message.contains(&awaited), "{message}");

    drop(outage);
    patient.assert_right_in_one_attempt();
    assert!(!hasty.path().exists());
}
