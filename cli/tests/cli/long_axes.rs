//! Queries along one long axis take little memory beyond its coordinate and that of their result.

use crate::workspace::{Workspace, assert_close};

const STEPS: usize = 1_000_000;

fn value(step: usize) -> f64 {
    (step * 7919 % 1009) as f64
}

/// A station's hours from 05:00, so that its days are not tiles.
fn station() -> Workspace {
    let workspace = Workspace::new();
    let mut file = netcdf::create(workspace.path("a.nc")).unwrap();
    file.add_dimension("time", STEPS).unwrap();
    let mut time = file.add_variable::<f64>("time", &["time"]).unwrap();
    time.put_attribute("units", "hours since 1940-01-01").unwrap();
    time.put_values(&Vec::from_iter((5..STEPS + 5).map(|hour| hour as f64)), ..).unwrap();
    let values = Vec::from_iter((0..STEPS).map(|step| value(step) as f32));
    file.add_variable::<f32>("v", &["time"]).unwrap().put_values(&values, ..).unwrap();
    workspace
}

/// The peak resident memory of a query, in bytes.
fn peak(workspace: &Workspace, sql: &str, output: &str) -> usize {
    let measure = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); \
                   print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))";
    let query = format!("arrayjob query \"{sql}\" --memory 128Mi -o {output} --overwrite");
    workspace.shell(&format!("python3 -c \"{measure}\" {query}")).trim().parse().unwrap()
}

/// Runs a query whose result has so many bytes of coordinates and bounds.
fn run_lean(workspace: &Workspace, clauses: &str, grid_bytes: usize) -> Vec<f64> {
    let [plain, peak] =
        ["", clauses].map(|it| peak(workspace, &format!("SELECT max(v) AS m FROM 'a.nc' {it}"), "out.nc"));
    assert!(peak <= plain + grid_bytes + (24 << 20), "{clauses} took {} MiB, against {}", peak >> 20, plain >> 20);
    workspace.read("out.nc", "m")
}

/// The greatest value in each group.
fn maxima(group: impl Fn(usize) -> usize) -> Vec<f64> {
    let mut maxima = vec![0.0_f64; (0..STEPS).map(&group).max().unwrap() + 1];
    (0..STEPS).for_each(|step| maxima[group(step)] = maxima[group(step)].max(value(step)));
    maxima
}

#[test]
fn calendar_groups_take_a_few_bytes_a_step() {
    let workspace = station();
    let days = run_lean(&workspace, "GROUP BY date_trunc('day', time)", STEPS);
    assert_close(&days, &maxima(|step| (step + 5) / 24), "days");
    assert_close(&run_lean(&workspace, "GROUP BY hour(time)", 0), &maxima(|step| (step + 5) % 24), "hours of the day");
}

#[test]
fn a_long_coordinate_and_its_bounds_reach_the_result() {
    let workspace = station();
    assert_close(&run_lean(&workspace, "GROUP BY tile(time, 2)", 12 * STEPS), &maxima(|step| step / 2), "tiles");
    let hours = Vec::from_iter((5..STEPS + 5).map(|hour| hour as f64));
    assert!(workspace.read("out.nc", "time_bnds") == hours);
    assert!(workspace.read("out.nc", "time") == Vec::from_iter(hours.iter().step_by(2).map(|hour| hour + 0.5)));
}

#[test]
fn a_scattered_selection_takes_a_few_bits_a_step() {
    let is_kept =
        |step: &usize| matches!(step % 7, 0 | 2 | 5) && (5000..5030).contains(&(step % 6000)) || step.is_multiple_of(2);
    let condition = "index(time) % 7 IN (0, 2, 5) AND index(time) % 6000 BETWEEN 5000 AND 5029 OR index(time) % 2 = 0";
    let found = run_lean(&station(), &format!("WHERE {condition} GROUP BY tile(time, 10)"), STEPS);
    let kept = Vec::from_iter((0..STEPS).filter(is_kept).map(value));
    let expected = Vec::from_iter(kept.chunks(10).map(|tile| tile.iter().copied().fold(0.0, f64::max)));
    assert_close(&found, &expected, "tiles of the selection");
}

#[test]
fn the_positions_of_a_selection_from_a_mesh_are_held_once() {
    const CELLS: usize = 8_000_002;
    let workspace = Workspace::new();
    let mut file = netcdf::create(workspace.path("a.nc")).unwrap();
    file.add_dimension("cell", CELLS).unwrap();
    file.add_variable::<f32>("v", &["cell"]).unwrap().put_values(&vec![1_f32; CELLS], ..).unwrap();
    drop(file);
    for output in ["out.nc", "out.zarr", "out.parquet"] {
        let [plain, peak] = ["<= 100000", "% 2 = 0"]
            .map(|it| peak(&workspace, &format!("SELECT v FROM 'a.nc' WHERE index(cell) {it}"), output));
        assert!(peak <= plain + 4 * CELLS + (28 << 20), "{output} took {} MiB, against {}", peak >> 20, plain >> 20);
    }
    workspace.succeed(&["query", "SELECT v FROM 'out.zarr'", "-o", "copy.nc"]);
    for name in ["out.nc", "copy.nc"] {
        assert!(workspace.read(name, "cell").into_iter().eq((0..CELLS).step_by(2).map(|cell| cell as f64)), "{name}");
    }
}
