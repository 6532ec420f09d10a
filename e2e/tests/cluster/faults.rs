//! Jobs that are struck as they run. Each ends with the right answer or a clear failure, and never a part of a file.

use std::fs;
use std::path::{Path, PathBuf};

use arrayjob_e2e::{Cluster, Gate, Job, Namespace, Operator, median, noise, strike, until, winds};
use serde_json::{Value, json};

use crate::lifecycle::held_spec;
use crate::medians::{SLAB, result, slab_spec, winds_in};

/// Every worker has values for every cell, so one that is lost takes others' values with it.
const SQL: &str = "SELECT median(v) AS m, count(v) AS n FROM winds GROUP BY y, x";
const STEPS: usize = 24;

/// Submits a job that reads through the gate. Returns it, and the empty folder in which it is to write `cells.nc`.
fn submit<'a>(namespace: &'a Namespace, gate: &Gate) -> (Job<'a>, PathBuf) {
    let (node, folder) = (&Cluster::get().nodes[0], format!("results/{}-output", namespace.name()));
    let path = node.folder(&folder);
    namespace.local_claim("output", node, &folder);
    let spec = json!({
        "inputs": [gate.input()], "query": {"sql": SQL},
        "output": {"claim": "output", "path": "cells.nc"}, "workers": {"count": 3},
        // Left to itself, each worker would read just the cells of its own groups.
        "tuning": {"speculation": false, "holisticCombiner": false},
    });
    (namespace.submit("cells", spec), path)
}

fn names_in(folder: &Path) -> Vec<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

fn assert_right_answer(folder: &Path) {
    assert_eq!(names_in(folder), ["cells.nc"]);
    let path = folder.join("cells.nc");
    noise::assert_cells(&path, STEPS, median);
    let counts = netcdf::open(&path).unwrap().variable("n").unwrap().get_values::<f32, _>(..).unwrap();
    assert!(counts.into_iter().all(|count| count == STEPS as f32), "the counts differ");
}

/// Kills a job's first worker to be lost, and waits until another has taken its place.
fn kill_and_await_replacement(job: &Job, pod: &Value) {
    let (uid, before) = (&pod["metadata"]["uid"], job.pods("worker").len());
    strike::kill(pod);
    job.until("a worker to be replaced", |status| {
        let mut running = job.pods("worker");
        running.retain(|pod| pod["status"]["phase"] == "Running");
        status["recoveries"] == 1 && running.len() == before && running.iter().all(|pod| pod["metadata"]["uid"] != *uid)
    });
}

#[test]
fn only_the_work_of_a_worker_that_is_killed_while_it_reads_is_done_again() {
    let namespace = Namespace::new("killed-reading");
    let gate = Gate::with_noise(&namespace, STEPS);
    let mut spec = held_spec(&gate);
    spec["workers"]["count"] = json!(3);
    spec["query"]["sql"] = json!("SELECT max(v) AS m, count(v) AS n FROM winds GROUP BY tile(time, 2)");
    let job = namespace.submit("slabs", spec);
    job.until("the others to finish", |status| status["stats"]["groups"].as_u64() >= Some(8));

    kill_and_await_replacement(&job, &gate.hold(&job, 1));
    gate.open();
    let status = job.complete();
    let maxima: Vec<_> = (0..STEPS).step_by(2).map(|step| Some(noise::maximum(step..step + 2))).collect();
    assert_eq!((result(&status, "m"), result(&status, "n")), (maxima, vec![Some(2.0 * 512.0 * 512.0); 12]));
    let count = |name: &str| status["stats"][name].as_u64().unwrap();
    assert_eq!([&status["attempt"], &status["stats"]["groups"]], [1, 12], "{status:#}");
    assert!(count("retriedTasks") > 0 && count("readBytes") <= count("inputBytes") * 4 / 3, "{status:#}");
    assert_eq!(job.pods("worker").len(), 4);
}

#[test]
fn a_job_outlives_workers_that_are_killed_while_they_shuffle() {
    let namespace = Namespace::new("killed-shuffling");
    let gate = Gate::with_noise(&namespace, STEPS);
    let (job, folder) = submit(&namespace, &gate);
    job.until("cells to be shuffled", |status| status["stats"]["shuffledBytes"].as_u64() > Some(0));

    // Only the one that is held is sure to have work left: first that one, and then the one that takes its task.
    kill_and_await_replacement(&job, &gate.hold(&job, 1));
    strike::kill(&gate.hold(&job, 1));
    assert_eq!(names_in(&folder), [""; 0]);

    gate.open();
    let status = job.complete();
    assert_eq!([&status["attempt"], &status["recoveries"]], [1, 2], "{status:#}");
    assert_right_answer(&folder);
}

#[test]
fn a_job_outlives_a_killed_coordinator() {
    let namespace = Namespace::new("killed-coordinator");
    let gate = Gate::with_noise(&namespace, STEPS);
    let (job, folder) = submit(&namespace, &gate);

    gate.hold(&job, 1);
    strike::kill(&job.pods("coordinator")[0]);
    gate.hold(&job, 2);
    assert_eq!(names_in(&folder), [""; 0]);

    gate.open();
    assert_eq!(job.complete()["attempt"], 2);
    assert_right_answer(&folder);
}

#[test]
fn a_job_loses_nothing_to_a_new_operator_an_upgrade_or_an_absent_api_server() {
    let namespace = Namespace::alone("control-plane");
    let gate = Gate::with_noise(&namespace, STEPS);
    let (job, folder) = submit(&namespace, &gate);
    gate.hold(&job, 1);
    let uids = || job.pods("worker").iter().map(|pod| pod["metadata"]["uid"].clone()).collect::<Vec<_>>();
    let workers = uids();

    let operator = Operator::of(&namespace);
    operator.delete_pods();
    operator.upgrade("jobs.maxActive=17");
    assert_eq!(job.status()["phase"], "Running");
    strike::without_api_server(&namespace, || {
        gate.open();
        until("the output", || folder.join("cells.nc").exists().then_some(()));
    });

    assert_eq!(job.complete()["attempt"], 1);
    assert_eq!(uids(), workers);
    assert_right_answer(&folder);
}

#[test]
fn an_attempt_keeps_its_image_through_an_upgrade_and_its_result_through_a_lost_coordinator() {
    let namespace = Namespace::alone("new-image");
    let gate = Gate::with_noise(&namespace, STEPS);
    let (job, folder) = submit(&namespace, &gate);
    let is_new = |pod: &Value| pod["spec"]["containers"][0]["image"].as_str().unwrap().ends_with("-next");
    gate.hold(&job, 1);

    let operator = Operator::of(&namespace);
    operator.upgrade_image();
    assert!(Operator::pods().iter().all(is_new));
    kill_and_await_replacement(&job, &gate.hold(&job, 1));
    assert!(!job.pods("worker").iter().any(is_new));
    gate.hold(&job, 1);

    let coordinator = job.pods("coordinator").remove(0);
    strike::without_api_server(&namespace, || {
        // The operator's last call to the coordinator ends meanwhile, so it does not hear of the result.
        std::thread::sleep(std::time::Duration::from_secs(4));
        gate.open();
        until("the output", || folder.join("cells.nc").exists().then_some(()));
        strike::kill(&coordinator);
    });
    assert_eq!(job.complete()["attempt"], 2);
    assert!(job.pods("worker").iter().all(is_new));
    assert_right_answer(&folder);
}

#[test]
fn an_input_that_changes_mid_run_is_named() {
    let namespace = Namespace::new("changed-input");
    let gate = Gate::with_noise(&namespace, STEPS);
    let (job, folder) = submit(&namespace, &gate);
    gate.hold(&job, 1);

    let mut bytes = fs::read(gate.last_file()).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(gate.last_file(), bytes).unwrap();
    gate.open();

    let message = job.fail("InvalidInput");
    assert!(message.contains("late.nc changed while the job ran"), "{message}");
    assert_eq!(names_in(&folder), [""; 0]);
}

#[test]
fn a_full_output_disk_is_left_empty() {
    let namespace = Namespace::new("full-disk");
    let (node, folder) = (&Cluster::get().nodes[1], "results/small");
    let left = strike::with_small_disk(node, folder, || {
        namespace.local_claim("small", node, folder);
        let output = json!({"claim": "small", "path": "cells.nc"});
        let sql = "SELECT median(UWND) AS m FROM winds GROUP BY FNOCY, FNOCX";
        let spec = json!({"inputs": [winds_in("archive")], "query": {"sql": sql}, "output": output});
        let message = namespace.submit("cells", spec).fail("OutputFailed");
        assert!(message.contains("cells.nc") && message.contains("space"), "{message}");
    });
    assert_eq!(left, [""; 0]);
}

#[test]
fn a_job_that_passes_its_spill_limit_says_so() {
    let namespace = Namespace::new("spill-limit");
    let sql = "SELECT median(a) AS m FROM (SELECT mean(UWND) AS a FROM winds GROUP BY FNOCY, FNOCX)";
    let spec = json!({"inputs": [winds_in("archive")], "query": {"sql": sql}, "workers": {"spillLimit": "4Ki"}});
    let job = namespace.submit("cramped", spec);

    let message = job.fail("OutputFailed");
    assert!(message.contains("4096 bytes of workers.spillLimit"), "{message}");
    assert_eq!(job.status()["result"], Value::Null);
}

#[test]
fn a_job_whose_pods_are_refused_goes_on_once_they_are_allowed() {
    let namespace = Namespace::new("forbidden");
    let enforce = |level: &str| {
        let label = format!("pod-security.kubernetes.io/enforce={level}");
        namespace.kubectl(&["label", "--overwrite", "namespace", namespace.name(), &label]).run();
    };
    enforce("restricted");
    // Room for some of the pods, which must not answer without the rest.
    namespace.kubectl(&["create", "quota", "few", "--hard=pods=2"]).run();
    namespace.kubectl(&["wait", "quota/few", "--for=jsonpath={.status.used.pods}=0"]).patiently().run();
    let job = namespace.submit("slabs", slab_spec(&winds_in("archive")));

    job.until_reason("PodForbidden", "violates PodSecurity");
    enforce("privileged");
    job.until_reason("PodForbidden", "exceeded quota: few");
    namespace.kubectl(&["delete", "quota/few"]).run();

    let status = job.complete();
    assert_eq!(result(&status, "m"), winds::zonal().reduce(&SLAB, median));
    assert_eq!(status["attempt"], 1);
}
