//! Shares out the work of an attempt: a pass's own schedule, or what is left of a broken attempt's.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrayjob_planner::physical::{Inputs, Operator, PhysicalPlan};
use arrayjob_planner::{Adoption, Departure, Node, Schedule, Share, hand_over};
use arrayjob_protocol::{Adopted, AttemptPlan, Orders, PartitionSet, Retention};

use super::state::{Handover, Start};

/// Who does what in an attempt.
pub(super) struct Assignment {
    /// With the tasks that have changed hands.
    pub(super) schedule: Schedule,
    pub(super) parts: BTreeMap<Node, Part>,
}

/// One worker's [`Orders`], but for the plan.
#[derive(Default)]
pub(super) struct Part {
    share: Share,
    adopted: Vec<Adopted>,
    retention: Option<Retention>,
}

impl Assignment {
    /// Takes the work of the lost workers out of `schedule` if the survivors keep theirs, and otherwise that of the
    /// nodes that are `avoided`.
    pub(super) fn new(
        (plan, inputs): (&PhysicalPlan, &Inputs),
        mut schedule: Schedule,
        finished: &PartitionSet,
        avoided: &BTreeSet<Node>,
        Start { survivors, handover }: Start,
    ) -> Self {
        let leaving = handover.as_ref().map_or(avoided, |handover| &handover.retention.loss.lost);
        let departure = Departure { leaving, avoided, is_wanted: &|partition| !finished.contains(partition as u64) };
        let adoptions = hand_over(&plan.problem(inputs), &mut schedule, departure);

        let own_share = |node: Node| (node, Part { share: schedule.shares[node].clone(), ..Part::default() });
        let mut parts: BTreeMap<Node, Part> = schedule.working_nodes().into_iter().map(own_share).collect();
        if let Some(Handover { retention, .. }) = &handover {
            let retained = |node| (node, Part { retention: Some(retention.clone()), ..Part::default() });
            parts.extend(survivors.into_iter().flatten().map(retained));
        }
        for Adoption { from, to, tasks } in adoptions.into_iter().filter(|adoption| !adoption.tasks.is_empty()) {
            let settled =
                handover.as_ref().and_then(|handover| handover.settled.get(&from)).cloned().unwrap_or_default();
            schedule.shares[to].tasks.extend(tasks.iter().cloned());
            parts.entry(to).or_default().adopted.push(Adopted { tasks, settled });
        }
        if plan.operator == Operator::Hash && handover.is_none() {
            schedule.senders = parts.keys().copied().collect();
            schedule.owners = plan.buckets(&schedule.senders);
        }
        Self { schedule, parts }
    }
}

impl Part {
    pub(super) fn into_orders(self, plan: Arc<AttemptPlan>, node: Node) -> Orders {
        Orders { plan, node, share: self.share, adopted: self.adopted, retention: self.retention }
    }
}
