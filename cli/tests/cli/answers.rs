//! Results against plain loops, and what was moved to get them.

use std::ops::Range;

use crate::workspace::{Cube, Workspace, assert_close};

/// Each tile's valid values, ascending.
fn tiles(cube: &Cube, selection: &[Range<usize>; 3], tile: [usize; 3]) -> Vec<Vec<f64>> {
    let cut = |axis: usize| selection[axis].clone().collect::<Vec<_>>().chunks(tile[axis]).map(<[_]>::to_vec).collect();
    let [times, rows, columns]: [Vec<Vec<usize>>; 3] = [0, 1, 2].map(cut);
    let mut groups = Vec::new();
    for times in &times {
        for rows in &rows {
            for columns in &columns {
                let places = times.iter().flat_map(|&t| rows.iter().map(move |&y| (t, y)));
                let cells = places.flat_map(|(t, y)| columns.iter().map(move |&x| f64::from(cube.at(t, y, x))));
                let mut values: Vec<f64> = cells.filter(|value| !value.is_nan()).collect();
                values.sort_by(f64::total_cmp);
                groups.push(values);
            }
        }
    }
    groups
}

fn quantile(sorted: &[f64], q: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let rank = q * last as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    below + (above - below) * rank.fract()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    mean(&values.iter().map(|value| (value - centre).powi(2)).collect::<Vec<_>>())
}

#[test]
fn random_files_selections_tiles_and_nodes() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let shape = [random.usize(1..60), random.usize(1..40), random.usize(1..90)];
        let (cube, workspace, nodes) = (Cube::random(shape, seed), Workspace::new(), random.usize(0..4));
        let mut first = 0;
        while first < shape[0] {
            let steps = first..random.usize(first + 1..=shape[0].min(first + 20));
            let chunk = random.bool().then(|| shape.map(|len| random.usize(len.div_ceil(6)..=len)));
            let directory = if nodes == 0 { ".".into() } else { format!("n{}", random.usize(0..nodes)) };
            workspace.write(&format!("{directory}/part{first}.nc"), &cube, steps.clone(), chunk);
            first = steps.end;
        }
        let selection = shape.map(|len| random.usize(0..=len / 3)..len - random.usize(0..=len / 3));
        let tile = shape.map(|len| [1, len, random.usize(1..=len)][random.usize(0..3)]);
        let each = |term: &dyn Fn(usize, &str) -> String| {
            ["time", "y", "x"].iter().enumerate().map(|(a, n)| term(a, n)).collect::<Vec<_>>()
        };
        let sql = format!(
            "SELECT median(v) AS m, quantile(v, 0.9) AS q, mean(v) AS a, count(v) AS n, min(v) AS lo, var_pop(v) AS s \
             FROM 'part*.nc' WHERE {} GROUP BY {}",
            each(&|a, name| format!("index({name}) BETWEEN {} AND {}", selection[a].start, selection[a].end - 1))
                .join(" AND "),
            each(&|a, name| format!("tile({name}, {})", tile[a])).join(", "),
        );
        workspace.query(&sql, &workspace.nodes(nodes));

        let groups = tiles(&cube, &selection, tile);
        let check = |name: &str, reference: fn(&[f64]) -> f64| {
            let expected: Vec<f64> = groups.iter().map(|values| reference(values)).collect();
            assert_close(&workspace.read("out.nc", name), &expected, &format!("seed {seed}: {name} of {sql}"));
        };
        check("m", |values| quantile(values, 0.5));
        check("q", |values| quantile(values, 0.9));
        check("lo", |values| quantile(values, 0.0));
        check("n", |values| values.len() as f64);
        check("a", mean);
        check("s", variance);
    }
}

/// Six files of ten steps, dealt to three nodes.
fn dealt() -> (Workspace, Cube) {
    let (workspace, cube) = (Workspace::new(), Cube::random([60, 20, 30], 1));
    (0..6)
        .for_each(|part| workspace.write(&format!("n{}/p{part}.nc", part % 3), &cube, part * 10..part * 10 + 10, None));
    (workspace, cube)
}

#[test]
fn a_group_on_one_node_is_finished_there() {
    let (workspace, _) = dealt();
    let status =
        workspace.query("SELECT median(v) FROM '*.nc' GROUP BY tile(time, 5), tile(y, 10)", &workspace.nodes(3));
    let stats = &status["stats"];
    assert_eq!([&stats["workers"], &stats["groups"], &stats["combinedGroups"]], [3, 24, 24]);
    assert_eq!([&stats["shuffledBytes"], &stats["remoteReadBytes"]], [0, 0]);
}

#[test]
fn a_mean_sends_states_and_a_median_sends_values() {
    let (workspace, cube) = dealt();
    let shuffled = |function: &str| {
        let status = workspace.query(&format!("SELECT {function}(v) FROM '*.nc' GROUP BY y, x"), &workspace.nodes(3));
        status["stats"]["shuffledBytes"].as_u64().unwrap() as usize
    };
    let (for_mean, for_median) = (shuffled("mean"), shuffled("median"));
    assert!(0 < for_mean && for_mean < for_median / 4, "{for_mean} and {for_median}");
    assert!(for_median < cube.cells.len() * 4, "the owner's own third stays where it is");
}

#[test]
fn only_the_selection_is_read() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &Cube::random([50, 20, 30], 2), 0..50, None);
    let status = workspace.query("SELECT max(v) FROM 'a.nc' WHERE index(time) BETWEEN 10 AND 14", &[]);
    assert_eq!(status["stats"]["inputBytes"], 50 * 20 * 30 * 4);
    let read = status["stats"]["readBytes"].as_u64().unwrap();
    assert!((12_000..12_100).contains(&read), "{read}");
}

#[test]
fn replicas_count_once() {
    let (workspace, cube) = dealt();
    std::fs::copy(workspace.path("n0/p0.nc"), workspace.path("n1/p0.nc")).unwrap();
    let status = workspace.query("SELECT count(v) AS n FROM '*.nc'", &workspace.nodes(3));
    assert_eq!(status["result"]["n"], cube.cells.iter().filter(|cell| !cell.is_nan()).count());
}
