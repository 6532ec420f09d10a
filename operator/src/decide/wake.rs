//! A running job whose coordinator asks for workers, new or in the place of lost ones: make their pods, and say what
//! they wait for.

use std::time::Duration;

use arrayjob_crds::FailureReason;
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;

use super::{Decision, RECHECK, awaited, hindrance, remaining, retry};
use crate::Settings;
use crate::conditions::{PODS_READY, WAKING, Wait};
use crate::observe::Observation;
use crate::placement::Obstacle;
use crate::pod::{Attempt, Owner, is_coordinator, pinned, worker_identity};
use crate::pod_state::{PodState, is_stopping};

/// A running job cannot give up its turn. After this long it becomes a pending one, which can.
const PATIENCE: Duration = Duration::from_secs(300);

pub(super) fn decide(seen: &Observation, settings: &Settings, decision: &mut Decision) {
    decision.status.pods = decision.status.pods.max(u32::try_from(seen.current_pods().count()).ok());
    // One that was only cut off may come back, and would hold its resources to the end.
    let is_astray = |pod: &&Pod| seen.is_lost(pod) && PodState::of(pod).address().is_some() && !is_stopping(pod);
    decision.stop = seen.current_pods().filter(is_astray).map(Pod::name_any).collect();
    let wanted = seen.wanted();
    if wanted.is_empty() {
        return decision.ready(seen.now);
    }
    let Needs { pods, down, awaited } = match needs(seen, settings) {
        Ok(needs) => needs,
        Err(cause) => return retry::decide(seen, &cause, decision),
    };
    let waking = || Wait::new(WAKING, format!("The query needs the workers on {}.", wanted.join(", ")));
    let wait = match hindrance(seen, seen.current_pods()) {
        Ok(wait) => down.unwrap_or_else(|| {
            let mut wait = wait.unwrap_or_else(waking);
            wait.message.insert_str(0, &awaited);
            wait
        }),
        Err(why) => return decision.fail(FailureReason::InvalidSpec, why, seen.now),
    };
    decision.wait(&wait, seen.now);
    let since = decision.status.condition(PODS_READY).map_or(seen.now, |wait| wait.last_transition_time.0);
    if remaining(PATIENCE, since, seen.now).is_none() {
        return retry::decide(seen, &format!("A worker did not start. {}", wait.message), decision);
    }
    decision.create = pods;
    decision.look_again = Some(RECHECK);
}

#[derive(Default)]
struct Needs {
    /// For the wanted workers that have none yet.
    pods: Vec<Pod>,
    /// A node that has lost its worker and can take no other.
    down: Option<Wait>,
    /// The nodes whose pods do not run yet, in words.
    awaited: String,
}

/// An error says why the attempt cannot have all that it wants.
fn needs(seen: &Observation, settings: &Settings) -> Result<Needs, String> {
    let placement = seen.place(settings).map_err(|obstacle| match obstacle {
        Obstacle::Denied(why) => why,
        Obstacle::Missing(wait) => wait.message,
    })?;
    // The pods of one attempt must be one build.
    let pinned = seen.current_pods().find(|pod| is_coordinator(pod)).and_then(|pod| pinned(settings, pod));
    let settings = pinned.as_ref().unwrap_or(settings);
    let attempt = Attempt { owner: &Owner::job(&seen.job), number: seen.attempt(), settings };
    // A node's place in the list may change while the job runs, so its pod takes the first name that is free.
    let is_taken = |name: String| seen.current_pods().any(|pod| pod.metadata.name.as_ref() == Some(&name));
    let first = if seen.lost().is_empty() { 0 } else { placement.workers.len() };
    let mut free = (first..).filter(|&index| !is_taken(attempt.worker_name(index)));
    let mut needs = Needs { awaited: awaited::nodes(seen, &placement), ..Needs::default() };
    for node in seen.wanted() {
        let seat = (0..placement.workers.len()).find(|&at| attempt.identity(at, &placement.workers[at]) == *node);
        let pod = seen.current_pods().find(|pod| worker_identity(pod) == Some(node.as_str()) && !seen.is_lost(pod));
        match (seat.filter(|_| !seen.storage.down.contains(node)), pod) {
            // The coordinator goes on without it after a while, if there are replicas.
            (None, _) if seen.lost().iter().any(|lost| lost.node == *node) => {
                let awaited = awaited::holder(seen, node, seat.map(|seat| &placement.workers[seat]));
                let message = format!("The job waits for {awaited}. That node is down, cordoned or gone.");
                needs.down.get_or_insert(Wait::new("NodeDown", message));
            }
            (None, _) => return Err(format!("Node {node}, which the query needs, is down, cordoned or gone.")),
            // The coordinator cannot count a worker that ends before it has heard of it.
            (Some(_), Some(pod)) => retry::end(pod).map_or(Ok(()), Err)?,
            (Some(seat), None) => needs.pods.extend(free.next().map(|index| attempt.worker(index, seat, &placement))),
        }
    }
    Ok(needs)
}
