//! With more nodes than there is data to share, only some of them own groups.

use super::median;
use crate::workspace::{Cube, Workspace, assert_close};

const NODES: usize = 20;

#[test]
fn many_nodes_with_little_to_say_give_the_same_answers() {
    let (workspace, cube) = (Workspace::new(), Cube::random([2 * NODES, 30, 40], 3));
    for node in 0..NODES {
        workspace.write(&format!("n{node}/v{node}.nc"), &cube, 2 * node..2 * node + 2, None);
    }
    let flags = [workspace.nodes(NODES), vec!["--threads=1".into(), "--memory=128Mi".into()]].concat();
    workspace.query("SELECT median(v) AS r FROM 'v*.nc' GROUP BY y, x", &flags);
    let series = |cell: usize| cube.cells[cell..].iter().step_by(30 * 40).map(|&value| f64::from(value));
    assert_close(&workspace.read("out.nc", "r"), &Vec::from_iter((0..30 * 40).map(series).map(median)), "medians");

    workspace.query("SELECT count(*) AS r FROM 'v*.nc' WHERE v >= 0 GROUP BY bin(v, 5), y", &flags);
    let mut counts = [0.0; 10 * 30];
    for (at, value) in cube.cells.iter().enumerate().filter(|(_, value)| **value >= 0.0) {
        counts[(value / 5.0) as usize * 30 + at / 40 % 30] += 1.0;
    }
    assert_close(&workspace.read("out.nc", "r"), &counts, "counts");
}
