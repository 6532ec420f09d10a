//! What a job tells of itself as it goes, and what is left when it is deleted.

use arrayjob_e2e::{Job, Namespace};
use serde_json::json;

use crate::medians::{slab_spec, winds_in};

fn assert_columns(namespace: &Namespace, expected: &[&str]) {
    let row = namespace.kubectl(&["get", "arrayjobs", "--no-headers"]).run();
    assert!(expected.iter().all(|word| row.split_whitespace().any(|column| column == *word)), "{row}");
}

fn assert_deletion_leaves_nothing(namespace: &Namespace, job: &Job) {
    assert_eq!((job.pods("coordinator").len(), job.pods("worker").len()), (1, 3));
    job.delete();
    namespace.kubectl(&["wait", "pods", "--all", "--for=delete"]).patiently().run();
    let left = namespace.kubectl(&["get", "all,arrayjobs,secrets,persistentvolumeclaims", "--output=name"]).run();
    assert_eq!(left, "");
}

#[test]
fn a_job_reports_each_step_and_its_pods_end_well() {
    let namespace = Namespace::new("finished");
    let job = namespace.submit("slabs", slab_spec(&winds_in("archive")));
    job.complete();

    assert_columns(&namespace, &["Succeeded", "100", "Completed", "3"]);
    assert_eq!(job.events_until("Completed"), ["Normal Starting", "Normal Running", "Normal Completed"]);
    namespace.kubectl(&["wait", "pods", "--all", "--for=jsonpath={.status.phase}=Succeeded"]).patiently().run();
    assert_deletion_leaves_nothing(&namespace, &job);
}

#[test]
fn a_job_that_cannot_be_scheduled_says_why() {
    let namespace = Namespace::new("unschedulable");
    let mut spec = slab_spec(&winds_in("archive"));
    spec["workers"] = json!({"resources": {"requests": {"cpu": "4000"}}});
    let job = namespace.submit("greedy", spec);

    assert!(job.events_until("Unschedulable").contains(&"Warning Unschedulable".into()));
    assert_columns(&namespace, &["Pending", "Unschedulable"]);
    let conditions = job.status()["conditions"].to_string();
    assert!(conditions.contains("Insufficient cpu"), "{conditions}");
    assert_deletion_leaves_nothing(&namespace, &job);
}
