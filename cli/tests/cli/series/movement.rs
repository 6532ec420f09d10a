//! What travels between nodes for a series, and what it takes of the memory.

use crate::workspace::{Cube, Workspace, assert_close};

const SOIL: &str = "CREATE AGGREGATE soil(p) STATE (w = 75) STEP (w = least(150, greatest(0, w + p))) RESULT w;";

fn longest_dry_spell(series: impl Iterator<Item = f32>) -> f64 {
    Vec::from_iter(series).split(|&cell| cell >= 1.0 || cell.is_nan()).map(<[f32]>::len).max().unwrap() as f64
}

fn soil(series: impl Iterator<Item = f32>) -> f64 {
    series.filter(|cell| !cell.is_nan()).fold(75.0, |water, cell| (water + f64::from(cell)).clamp(0.0, 150.0))
}

#[test]
fn only_a_state_for_each_series_passes_between_years() {
    let (workspace, cube) = (Workspace::new(), Cube::random([3 * 365, 20, 30], 1));
    (0..3).for_each(|year| workspace.write(&format!("n{year}/v{year}.nc"), &cube, 365 * year..365 * (year + 1), None));
    let series = |place: usize| cube.cells[place..].iter().copied().step_by(600);
    for (call, expected) in [
        ("longest_run(v < 1 ORDER BY time)", Vec::from_iter((0..600).map(|place| longest_dry_spell(series(place))))),
        ("soil(v ORDER BY time)", (0..600).map(|place| soil(series(place))).collect()),
    ] {
        let status =
            workspace.query(&format!("{SOIL} SELECT {call} AS r FROM 'v*.nc' GROUP BY y, x"), &workspace.nodes(3));
        assert_close(&workspace.read("out.nc", "r"), &expected, call);
        let bytes = |name: &str| status["stats"][name].as_u64().unwrap();
        assert!(
            bytes("remoteReadBytes") == 0 && (1..bytes("readBytes") / 50).contains(&bytes("shuffledBytes")),
            "{status}"
        );
    }
}

#[test]
fn wide_maps_are_cut_so_that_nodes_overlap() {
    let (workspace, cube) = (Workspace::new(), Cube::random([24, 150, 400], 2));
    (0..6)
        .for_each(|part| workspace.write(&format!("n{}/v{part}.nc", part % 3), &cube, 4 * part..4 * (part + 1), None));
    workspace.query(
        &format!("{SOIL} SELECT soil(v ORDER BY time DESC) AS r FROM 'v*.nc' GROUP BY y, x"),
        &workspace.nodes(3),
    );
    let expected = (0..60_000).map(|place| soil(cube.cells[place..].iter().copied().step_by(60_000).rev()));
    assert_close(&workspace.read("out.nc", "r"), &Vec::from_iter(expected), "backwards");
}

#[test]
fn a_group_that_must_be_whole_is_refused_with_the_memory_that_will_do() {
    let (workspace, cube) = (Workspace::new(), Cube::random([20, 100, 400], 3));
    workspace.write("v.nc", &cube, 0..20, None);
    let sql = "SELECT max(cume_dist() OVER (ORDER BY v)) AS r FROM 'v.nc'";
    workspace.query(sql, &[workspace.advised_memory(sql, "--memory=96Mi")]);
    assert_eq!(workspace.read("out.nc", "r"), [1.0]);
}
