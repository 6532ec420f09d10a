//! What became of a job.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::{Condition, Time};
use k8s_openapi::jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{conditions, schema};

/// The job's progress and outcome.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ArrayJobStatus {
    /// Pending until all pods run, then Running; Suspended while the spec says so. Succeeded and Failed are final.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<Phase>,
    /// `Admitted` and `PodsReady` give the reason for any wait, and `Interrupted` that for a new attempt.
    /// `Suspended`, and at the end `Complete` or `Failed`, are as in a Job.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
    /// How much of the work is done, in per cent: a third each for the cells shuffled, the cells combined or
    /// reduced, and the result written. Only a job that has succeeded reaches 100.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub progress: Option<u8>,
    /// The current attempt, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attempt: Option<u32>,
    /// How many times the job has carried on after losing workers, with no new attempt. Each counts towards
    /// `backoffLimit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recoveries: Option<u32>,
    /// How many pods the attempt has had, the coordinator included.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pods: Option<u32>,
    /// The version of each dataset that the job reads.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub datasets: BTreeMap<String, u64>,
    /// How many files the inputs have. A later attempt that finds fewer fails, as a node may have left the cluster.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub files: Option<u64>,
    /// When the job was taken up, or last resumed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start_time: Option<Time>,
    /// Since when the job has waited for pods to start. `startDeadlineSeconds` counts from here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waiting_since: Option<Time>,
    /// When the job succeeded or failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub completion_time: Option<Time>,
    /// The file that was written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<OutputStatus>,
    /// A result of up to 64 values: a number, or a flat list, for each variable. A missing value is null.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "schema::verbatim_object")]
    pub result: Option<BTreeMap<String, serde_json::Value>>,
    /// An early answer, from the cells read so far. It is not the result, and is gone when the job ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partial: Option<PartialResult>,
    /// What was odd but did not stop the job: one entry for each kind of warning.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Counted where the bytes move, never estimated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stats: Option<Stats>,
}

/// Where a job is in its life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Phase {
    /// Not all of its pods run yet.
    #[default]
    Pending,
    /// The query is being computed.
    Running,
    /// It has no pods, because `spec.suspend` is set.
    Suspended,
    /// The result is stored.
    Succeeded,
    /// There will be no result.
    Failed,
}

/// The answer over a part of the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PartialResult {
    /// What `result` would be if there were no other cells.
    #[serde(default)]
    #[schemars(schema_with = "schema::verbatim_object")]
    pub result: BTreeMap<String, serde_json::Value>,
    /// The share of the selected cells that it covers, from 0 to 1.
    pub coverage: f64,
    /// If its quantiles, modes and distinct counts come from a sample, the share of the selected cells in that sample.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sampled: Option<f64>,
}

/// A result file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct OutputStatus {
    /// The path, as the spec gave it.
    pub path: String,
    /// The node on which it was written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// Its size.
    pub bytes: u64,
}

/// What a job read, moved and held.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Stats {
    /// The workers that were given work.
    pub workers: u64,
    /// The stored size of the variables that the query names.
    pub input_bytes: u64,
    /// The stored bytes of them that were read, every pass counted.
    pub read_bytes: u64,
    /// The part of `readBytes` that came from another node or an object store.
    pub remote_read_bytes: u64,
    /// Values and partial states sent between workers. Finished results are not counted.
    pub shuffled_bytes: u64,
    /// Bytes put on disk to stay within the memory budget.
    pub spilled_bytes: u64,
    /// The groups of the result, and of each sub-query.
    pub groups: u64,
    /// The groups that were finished on the node that read them.
    pub combined_groups: u64,
    /// The cells of the result, or 0 until its shape is known.
    pub result_cells: u64,
    /// The cells of the result that have been written.
    pub written_cells: u64,
    /// The cells that were read and taken as missing because they lie outside their variable's valid range.
    pub out_of_range_cells: u64,
    /// The tasks that were given out again, because a worker was lost or slow.
    pub retried_tasks: u64,
    /// The peak memory of the largest worker.
    pub peak_memory_bytes: u64,
}

/// The reason of a `Failed` condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureReason {
    /// The spec breaks a rule, or asks for what this cluster does not allow.
    InvalidSpec,
    /// The query is wrong.
    InvalidQuery,
    /// An input is absent, damaged or inconsistent.
    InvalidInput,
    /// The result could not be written.
    OutputFailed,
    /// ArrayJob itself is at fault.
    InternalError,
    /// A pod ran past its memory limit.
    OutOfMemory,
    /// The last attempt that was allowed lost a worker.
    BackoffLimitExceeded,
    /// The job ran past `activeDeadlineSeconds`, or waited for its pods past `startDeadlineSeconds`.
    DeadlineExceeded,
}

impl FailureReason {
    /// The word that stands in the condition.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::InvalidSpec => "InvalidSpec",
            Self::InvalidQuery => "InvalidQuery",
            Self::InvalidInput => "InvalidInput",
            Self::OutputFailed => "OutputFailed",
            Self::InternalError => "InternalError",
            Self::OutOfMemory => "OutOfMemory",
            Self::BackoffLimitExceeded => "BackoffLimitExceeded",
            Self::DeadlineExceeded => "DeadlineExceeded",
        }
    }
}

impl ArrayJobStatus {
    /// The status of a job that is taken up at `now`.
    pub fn started(now: Timestamp) -> Self {
        Self { phase: Some(Phase::Pending), attempt: Some(1), start_time: Some(Time(now)), ..Self::default() }
    }

    /// Whether the job has succeeded or failed.
    pub fn is_finished(&self) -> bool {
        matches!(self.phase, Some(Phase::Succeeded | Phase::Failed))
    }

    /// Takes from `report` the fields that a coordinator knows, within the status's limits.
    pub fn absorb(&mut self, report: Self) {
        self.progress = report.progress.map(|percent| percent.min(100));
        self.recoveries = self.recoveries.max(report.recoveries);
        self.files = self.files.max(report.files);
        self.datasets.extend(report.datasets);
        self.output = report.output;
        self.result = report.result;
        self.partial = report.partial;
        self.stats = report.stats;
        self.warnings = conditions::bounded(&report.warnings);
    }

    /// Ends the job with the condition `Complete`.
    pub fn succeed(&mut self, now: Timestamp) {
        self.progress = Some(100);
        self.finish(Phase::Succeeded, now);
        self.set_condition("Complete", true, "Completed", "The query finished.", now);
    }

    /// Ends the job with the condition `Failed`.
    pub fn fail(&mut self, reason: FailureReason, message: &str, now: Timestamp) {
        self.progress = self.progress.map(|percent| percent.min(99));
        self.finish(Phase::Failed, now);
        self.set_condition("Failed", true, reason.as_str(), message, now);
    }

    fn finish(&mut self, phase: Phase, now: Timestamp) {
        self.phase = Some(phase);
        self.partial = None;
        self.waiting_since = None;
        self.start_time.get_or_insert(Time(now));
        self.completion_time = Some(Time(now));
    }

    /// The condition of that type.
    pub fn condition(&self, kind: &str) -> Option<&Condition> {
        self.conditions.iter().find(|condition| condition.type_ == kind)
    }

    /// Sets a condition and puts it last, where `kubectl get` looks for the reason to show. Its
    /// transition time moves only when its truth does.
    pub fn set_condition(&mut self, kind: &str, holds: bool, reason: &str, message: &str, now: Timestamp) {
        conditions::set(&mut self.conditions, kind, holds, reason, message, now);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::conditions::{MAX_MESSAGE_BYTES, MAX_WARNINGS};

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    #[test]
    fn a_condition_keeps_its_time_until_its_truth_changes() {
        let mut status = ArrayJobStatus::default();
        status.set_condition("PodsReady", false, "Starting", "", at(1));
        status.set_condition("PodsReady", false, "Unschedulable", "", at(2));
        assert_eq!(status.conditions[0].last_transition_time, Time(at(1)));
        status.set_condition("PodsReady", true, "Running", "", at(3));
        assert_eq!(status.conditions.len(), 1);
        assert_eq!(status.conditions[0].last_transition_time, Time(at(3)));
    }

    #[test]
    fn a_failure_reads_as_a_jobs_does() {
        let mut status = ArrayJobStatus::started(at(0));
        status.fail(FailureReason::InvalidQuery, "no such function", at(60));
        let expected = json!({
            "phase": "Failed",
            "attempt": 1,
            "startTime": "1970-01-01T00:00:00Z",
            "completionTime": "1970-01-01T00:01:00Z",
            "conditions": [{
                "type": "Failed",
                "status": "True",
                "reason": "InvalidQuery",
                "message": "no such function",
                "lastTransitionTime": "1970-01-01T00:01:00Z",
            }],
        });
        assert_eq!(serde_json::to_value(status).unwrap(), expected);
    }

    #[test]
    fn an_early_answer_is_taken_from_a_report_and_lasts_until_either_end() {
        let partial = Some(PartialResult { result: [("m".into(), json!(1.5))].into(), coverage: 0.25, sampled: None });
        let mut running = ArrayJobStatus::started(at(0));
        running.absorb(ArrayJobStatus { partial: partial.clone(), ..ArrayJobStatus::default() });
        assert_eq!((&running.partial, &running.result), (&partial, &None));
        let (mut succeeded, mut failed) = (running.clone(), running);
        succeeded.succeed(at(1));
        failed.fail(FailureReason::InvalidInput, "damaged", at(1));
        assert_eq!((succeeded.partial, failed.partial), (None, None));
    }

    #[test]
    fn a_report_cannot_grow_the_status_without_bound() {
        let mut status = ArrayJobStatus::default();
        status.absorb(ArrayJobStatus { warnings: vec!["€".repeat(5000); 50], ..ArrayJobStatus::default() });
        assert_eq!(status.warnings.len(), MAX_WARNINGS);
        assert!(status.warnings[0].len() <= MAX_MESSAGE_BYTES + '…'.len_utf8());
    }

    #[test]
    fn a_result_keeps_its_nulls_and_its_last_bits() {
        let text = r#"{"result":{"a":null,"b":[1.0000000000000002,null,2.2250738585072014e-308]}}"#;
        let status: ArrayJobStatus = serde_json::from_str(text).unwrap();
        assert_eq!(serde_json::to_string(&status).unwrap(), text);
    }
}
