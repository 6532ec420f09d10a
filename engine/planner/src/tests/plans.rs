//! The physical plans of some queries, held to a snapshot. `ARRAYJOB_UPDATE=1` writes it anew.

use std::fmt::Write;
use std::sync::Arc;

use arrayjob_array::{Dimension, Grouping, Table};
use arrayjob_kernels::Technique;
use arrayjob_query::Query;

use super::Case;
use crate::physical::{Budget, Inputs, PhysicalPlan, Resources, Settings};
use crate::{BlockLocations, Site, Switches};

const SNAPSHOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/tests/plans.txt");
/// Twelve files of 120 steps, dealt out to three nodes.
const SHAPE: [usize; 3] = [1440, 180, 360];
const QUERIES: [&str; 9] = [
    "SELECT 2 * v FROM t",
    "SELECT v FROM t WHERE v > 40",
    "SELECT mean(v) FROM t GROUP BY tile(time, 30), y, x",
    "SELECT mean(v) FROM t GROUP BY rolling(time, 5), y, x",
    "SELECT median(v) FROM t GROUP BY y, x",
    "SELECT quantile(v, 0.99) FROM t GROUP BY y, x",
    "SELECT median(v), mean(v) FROM t",
    "SELECT count(v) FROM t GROUP BY bin(v, 5)",
    "SELECT v - lag(v) OVER (ORDER BY time) FROM t",
];

fn plan(sql: &str) -> PhysicalPlan {
    let axes = SHAPE.map(|len| ((0..len).into(), Grouping::each(len)));
    let dimension = |(name, len): (&str, usize)| Dimension { name: name.into(), len, coordinate: None };
    let dimensions = ["time", "y", "x"].into_iter().zip(SHAPE).map(dimension).collect();
    let tables = vec![Table { dimensions, ..Case::new(&SHAPE, 120, None, 3, axes.into()).table }];
    let stage = Arc::new(Query::parse(sql).unwrap().bind(0, &tables).unwrap());
    let holders = vec![(0..12).map(|file| BlockLocations::Whole(vec![file % 3])).collect()];
    let (switches, resources) = (Switches::default(), Resources { threads: 4, memory: 512 << 20 });
    let settings = Settings { switches, narrowing: true, hashing: Technique::Dynamic, index_reads: None };
    let inputs = Inputs { tables, holders, sites: vec![Site::default(); 3] };
    PhysicalPlan::new(stage, &inputs, settings, resources, Budget::coordinator_bytes(resources.memory)).unwrap()
}

fn describe(plan: &PhysicalPlan) -> String {
    let PhysicalPlan { operator, schedule, budget, .. } = plan;
    let partitions: Vec<usize> = schedule.grid.axes.iter().map(|axis| axis.partitions()).collect();
    let mut text = format!("  {operator:?}\n  {:?} on {} threads\n", plan.methods(), budget.resources.threads);
    writeln!(text, "  {partitions:?} partitions").unwrap();
    for (node, share) in schedule.shares.iter().enumerate() {
        let (tasks, owned) = (share.tasks.len(), schedule.owners.owned_by(node).count());
        let sent = schedule.sent_cells(node);
        writeln!(text, "  node {node} has {tasks} tasks, owns {owned} partitions, reads {sent} cells for others")
            .unwrap();
    }
    text
}

#[test]
fn the_plans_are_those_of_the_snapshot() {
    let all = QUERIES.map(|sql| format!("{sql}\n{}", describe(&plan(sql)))).join("\n");
    if std::env::var_os("ARRAYJOB_UPDATE").is_some() {
        std::fs::write(SNAPSHOT, &all).unwrap();
    }
    assert_eq!(std::fs::read_to_string(SNAPSHOT).unwrap(), all);
}

#[test]
fn a_plan_is_the_same_once_it_has_been_sent() {
    for sent in QUERIES.map(plan) {
        let received: PhysicalPlan = serde_json::from_str(&serde_json::to_string(&sent).unwrap()).unwrap();
        assert!(received.stage == sent.stage && received.schedule == sent.schedule);
        assert_eq!(describe(&received), describe(&sent));
    }
}
