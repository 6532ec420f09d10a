//! A dataset on the paper cluster, for the unit tests.

use std::time::Duration;

use arrayjob_crds::{ArrayDataset, ArrayDatasetStatus, DatasetWork, Timestamp};
use arrayjob_grpc::failure::Kind;
use arrayjob_grpc::report::State;
use arrayjob_grpc::{Failure, Report};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::ResourceExt;
use serde_json::{Value, json};

use super::FINALIZER;
use super::decide::{Decision, Finalizer, decide};
use super::observe::Observation;
use crate::fixtures::{parse, run_pods, settings, storage};

/// Its store is on the nodes `a` and `b`.
const SPEC: &str =
    "{source: {files: ['s3://b/*'], secretName: key}, store: {volume: results}, placement: {replicas: 2}}";

impl Observation {
    /// A new dataset, with `change` made to its spec.
    pub(super) fn created(change: &str) -> Self {
        let metadata = parse("{name: winds, namespace: science, uid: 0123abcd-ef, generation: 0}");
        let dataset = ArrayDataset { metadata, spec: parse(SPEC), status: None };
        let mut seen = Self { storage: storage(), ..Self::new(dataset, Timestamp::UNIX_EPOCH) };
        seen.edit(change);
        seen
    }

    /// The same, at rest with version 1.
    pub(super) fn staged(change: &str) -> Self {
        let mut seen = Self::created(change);
        seen.finish(1);
        seen
    }

    /// Puts the top-level fields of `change` in place of the spec's own.
    pub(super) fn edit(&mut self, change: &str) {
        let mut spec: serde_json::Map<String, Value> = serde_json::from_value(json!(self.dataset.spec)).unwrap();
        spec.extend(parse::<serde_json::Map<_, _>>(change));
        self.dataset.spec = serde_json::from_value(spec.into()).unwrap();
        self.dataset.metadata.generation = Some(self.generation() + 1);
    }

    pub(super) fn delete(&mut self) {
        self.dataset.metadata.deletion_timestamp = Some(Time(self.now));
    }

    pub(super) fn status(&self) -> &ArrayDatasetStatus {
        self.dataset.status.as_ref().unwrap()
    }

    /// The phase and the reason, as `kubectl get` shows them.
    pub(super) fn shown(&self) -> String {
        format!("{:?} {}", self.status().phase.unwrap(), self.status().conditions.last().unwrap().reason)
    }

    pub(super) fn is_held(&self) -> bool {
        !self.dataset.finalizers().is_empty()
    }

    /// Lets time pass, then makes passes until one changes nothing, as the watches would. Returns that one.
    pub(super) fn after(&mut self, seconds: u64) -> Decision {
        self.now += Duration::from_secs(seconds);
        for _ in 0..10 {
            let before = (self.dataset.clone(), self.pods.clone());
            let decision = decide(self, &settings());
            match decision.finalizer {
                Some(Finalizer::Add) => self.dataset.finalizers_mut().push(FINALIZER.into()),
                Some(Finalizer::Remove) => self.dataset.finalizers_mut().clear(),
                None => self.dataset.status = Some(decision.status.clone()),
            }
            self.pods.retain(|pod| !decision.delete.contains(&pod.name_any()));
            self.pods.extend(decision.create.iter().filter(|_| self.refusal.is_none()).cloned());
            if self.assignment().is_none() {
                self.answer = None;
            }
            if (&self.dataset, &self.pods) == (&before.0, &before.1) {
                return decision;
            }
        }
        panic!("the passes never end: {:#?}", self.dataset.status);
    }

    /// Starts the pods of the run that is due, and returns the work that they are given.
    pub(super) fn start(&mut self) -> DatasetWork {
        self.after(0);
        run_pods(&mut self.pods);
        self.report(State::Running, json!({}));
        self.work()
    }

    pub(super) fn work(&self) -> DatasetWork {
        serde_json::from_str(&self.assignment().expect("a run is at work").1.dataset_work_json).unwrap()
    }

    /// Sees the run that is due through to that version.
    pub(super) fn finish(&mut self, version: u64) -> DatasetWork {
        let work = self.start();
        self.report(State::Succeeded, json!({"version": version, "files": 3}));
        work
    }

    pub(super) fn report(&mut self, state: State, status: Value) {
        self.answer = Some(Ok(Report { state: state.into(), status_json: status.to_string(), ..Report::default() }));
        self.after(0);
    }

    pub(super) fn report_failure(&mut self, kind: Kind) {
        let failure = Some(Failure { kind: kind.into(), message: "why".into() });
        self.answer = Some(Ok(Report { state: State::Failed.into(), failure, ..Report::default() }));
        self.after(0);
    }
}
