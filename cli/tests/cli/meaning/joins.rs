//! Joins and sub-queries, against plain loops.

use super::{DAYS, GAP, Stored, array, axis};
use crate::workspace::{Cube, Workspace, assert_close};

const MONTHS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/// 2000, which is a leap year, to 2002.
const YEARS: [std::ops::Range<usize>; 3] = [0..366, 366..731, 731..1096];
const SHAPE: [usize; 3] = [1096, 2, 3];
const CELLS: usize = SHAPE[1] * SHAPE[2];

/// The year, month and day of the year of a step, each from 0.
fn date(step: usize) -> [usize; 3] {
    let year = YEARS.iter().position(|year| year.contains(&step)).unwrap();
    let day = step - YEARS[year].start;
    let end = |month: usize| MONTHS[..=month].iter().sum::<usize>() + usize::from(year == 0 && month > 0);
    [year, (0..12).position(|month| day < end(month)).unwrap(), day]
}

/// A file for each year, on two nodes.
fn three_years() -> (Workspace, Cube, Vec<String>) {
    let (workspace, cube) = (Workspace::new(), Cube::random(SHAPE, 5));
    for (year, steps) in YEARS.into_iter().enumerate() {
        workspace.write(&format!("n{}/v{year}.nc", year % 2), &cube, steps, Some([50, 1, 2]));
    }
    let nodes = workspace.nodes(2);
    (workspace, cube, nodes)
}

fn value(cube: &Cube, step: usize, cell: usize) -> f64 {
    cube.cells[step * CELLS + cell].into()
}

/// A cell's valid values at the steps that pass a test, ascending.
fn series(cube: &Cube, cell: usize, keep: impl Fn(usize) -> bool) -> Vec<f64> {
    let values = (0..SHAPE[0]).filter(|&step| keep(step)).map(|step| value(cube, step, cell));
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn anomalies_from_a_monthly_climatology_and_a_statistic_of_them() {
    let (workspace, cube, nodes) = three_years();
    let normal = |at: usize| {
        let values = series(&cube, at % CELLS, |step| date(step)[0] < 2 && date(step)[1] == at / CELLS);
        values.iter().sum::<f64>() / values.len() as f64
    };
    let normals: Vec<f64> = (0..12 * CELLS).map(normal).collect();
    let anomaly = |at: usize| f64::from(cube.cells[at]) - normals[date(at / CELLS)[1] * CELLS + at % CELLS];
    let anomalies: Vec<f64> = (0..cube.cells.len()).map(anomaly).collect();

    let with = "WITH normal AS (SELECT mean(v) AS m FROM 'v*.nc' WHERE time < '2002' GROUP BY month(time), y, x), \
                anomaly AS (SELECT v - m AS a FROM 'v*.nc' NATURAL JOIN normal)";
    workspace.query(&format!("{with} SELECT * FROM anomaly"), &nodes);
    assert_close(&workspace.read("out.nc", "a"), &anomalies, "anomalies");

    workspace.query(&format!("{with} SELECT max(a) AS high FROM anomaly GROUP BY year(time)"), &nodes);
    let highest = YEARS.map(|year| anomalies[year.start * CELLS..year.end * CELLS].iter().copied().fold(GAP, f64::max));
    assert_close(&workspace.read("out.nc", "high"), &highest, "each year's highest");
}

#[test]
fn days_above_a_percentile_of_their_day_of_the_year() {
    let (workspace, cube, nodes) = three_years();
    let days: Vec<usize> = (0..SHAPE[0]).map(|step| date(step)[2]).collect();
    let threshold = |at: usize| {
        let near = |step: usize| days[step.saturating_sub(2)..SHAPE[0].min(step + 3)].contains(&(at / CELLS));
        let values = series(&cube, at % CELLS, near);
        values.len().checked_sub(1).map_or(GAP, |last| values[last * 3 / 4])
    };
    let thresholds: Vec<f64> = (0..366 * CELLS).map(threshold).collect();
    let count = |at: usize| {
        let is_above = |&step: &usize| value(&cube, step, at % CELLS) > thresholds[days[step] * CELLS + at % CELLS];
        YEARS[at / CELLS].clone().filter(is_above).count() as f64
    };
    let sql = "WITH base AS (SELECT quantile(v, 0.75, 'lower') AS p FROM 'v*.nc' \
                             GROUP BY dayofyear(rolling(time, 5)), y, x) \
               SELECT count(*) FILTER (WHERE v > p) AS hot FROM 'v*.nc' NATURAL JOIN base GROUP BY year(time), y, x";
    workspace.query(sql, &nodes);
    assert_eq!(workspace.read("out.nc", "hot"), (0..3 * CELLS).map(count).collect::<Vec<_>>());
}

#[test]
fn wind_speed_from_two_inputs_with_different_times_and_orders() {
    let workspace = Workspace::new();
    let u = array("w", "time level", [0, 0, 3, 5, 8, 7]).stored(Stored::Float);
    workspace.put("u.nc", &[axis("time", DAYS, [0, 1, 2]), axis("level", "hPa", [500, 850]), u]);
    let hours = axis("valid_time", "hours since 2000-01-02", [0, 24, 48]);
    let v = array("w", "level valid_time", [12, 24, 0, 4, 15, 0]).stored(Stored::Float);
    workspace.put("v.nc", &[axis("level", "millibars", [850, 500]), hours, v]);
    let sql = "SELECT sqrt(u.w * u.w + v.w * v.w) AS speed FROM 'u.nc' u NATURAL JOIN 'v.nc' v";
    workspace.holds(sql, &[("speed", &[5.0, 13.0, 17.0, 25.0]), ("time", &[1.0, 2.0])]);
    workspace.fail(&["query", "SELECT w FROM 'u.nc' u NATURAL JOIN 'v.nc' v"], 2, "write u.w or v.w");
}

#[test]
fn a_mask_on_a_descending_and_shifted_grid() {
    let workspace = Workspace::new();
    let [lat, lon] = [axis("lat", "degrees_north", [-0.1, 0.1, 0.3]), axis("lon", "degrees_east", [0, 120, 240])];
    workspace.put("t.nc", &[axis("time", DAYS, [0, 1]), lat, lon, array("v", "time lat lon", 0..18)]);
    let lat = axis("lat", "degrees_north", [0.1, -0.1]).stored(Stored::Float);
    let basin = array("basin", "lat lon", [1, 2, 2, 1, 1, 3]).stored(Stored::Short);
    workspace.put("mask.nc", &[lat, axis("lon", "degrees_east", [-120, 0, 120]), basin]);

    let joined = "FROM 't.nc' JOIN 'mask.nc' USING (lat, lon)";
    let first_basin = [0.0, GAP, 2.0, GAP, GAP, 5.0];
    let sql = format!("SELECT v {joined} WHERE basin = 1 AND index(time) = 0");
    workspace.holds(&sql, &[("v", &first_basin), ("lat", &[-0.1, 0.1]), ("lon", &[0.0, 120.0, 240.0])]);
    let sums = format!("SELECT sum(v) AS s {joined} GROUP BY basin");
    workspace.holds(&sums, &[("s", &[41.0, 32.0, 11.0]), ("basin", &[1.0, 2.0, 3.0])]);
    workspace
        .holds(&format!("SELECT s FROM ({sums}) WHERE basin > 1"), &[("s", &[32.0, 11.0]), ("basin", &[2.0, 3.0])]);

    workspace.put("far.nc", &[axis("lat", "degrees_north", [50, 60]), array("basin", "lat", [1, 2])]);
    let sql = "SELECT v * basin FROM 't.nc' NATURAL JOIN 'far.nc'";
    workspace.fail(&["query", sql], 2, "on the right it runs from 50 to 60");
}

#[test]
fn scalars_and_quantiles_of_a_sub_query_go_with_every_cell() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[array("v", "x", [1, 2, 3, 4, 10]).stored(Stored::Float)]);
    for join in ["NATURAL JOIN", "CROSS JOIN", ","] {
        let sql = format!("SELECT v - m AS d FROM 'a.nc' {join} (SELECT mean(v) AS m FROM 'a.nc')");
        workspace.holds(&sql, &[("d", &[-3.0, -2.0, -1.0, 0.0, 6.0])]);
    }
    let with = "WITH q AS (SELECT quantile(v, [0.25, 0.75]) AS p, max(v) AS peak FROM 'a.nc')";
    let sql = format!("{with} SELECT count(*) FILTER (WHERE v > p) AS n FROM 'a.nc' NATURAL JOIN q GROUP BY quantile");
    workspace.holds(&sql, &[("n", &[3.0, 1.0]), ("quantile", &[0.25, 0.75])]);
    workspace.holds(&format!("{with} SELECT peak - p AS d FROM q WHERE quantile = 0.75"), &[("d", &[6.0])]);

    // A computed value is compared as it would be without the sub-select: it was never rounded to float32.
    workspace.holds("SELECT count(t) AS n FROM (SELECT v / 10 AS t FROM 'a.nc') WHERE t >= 0.1", &[("n", &[5.0])]);
}

#[test]
fn a_season_of_a_sub_query_is_selected_by_its_name() {
    let workspace = Workspace::new();
    workspace.put("a.nc", &[axis("time", DAYS, [0, 100, 200, 210]), array("v", "time", [1, 2, 3, 5])]);
    let with = "WITH s AS (SELECT mean(v) AS m FROM 'a.nc' GROUP BY season(time))";
    workspace.holds(&format!("{with} SELECT m FROM s WHERE season = 'JJA'"), &[("m", &[4.0])]);
    let sql = format!("{with} SELECT v - m AS d FROM 'a.nc' NATURAL JOIN s WHERE season IN ('DJF', 'JJA')");
    workspace.holds(&sql, &[("d", &[0.0, -1.0, 1.0])]);
}

#[test]
fn a_variable_keeps_its_own_tables_coordinates() {
    let workspace = Workspace::new();
    for (name, variable, height) in [("a.nc", "tas", 2), ("b.nc", "wind", 10)] {
        let data = array(variable, "x", [1, 2]).with("coordinates", "height place");
        workspace.put(name, &[data, array("height", "", [height]), array("place", "x", [7, 8]).stored(Stored::Float)]);
    }
    workspace.holds("SELECT max(tas) AS m FROM (SELECT * FROM 'a.nc')", &[("m", &[2.0])]);
    workspace.holds("SELECT b.* FROM 'a.nc' NATURAL JOIN 'b.nc' AS b", &[("wind", &[1.0, 2.0]), ("height", &[10.0])]);
    workspace.holds("SELECT wind FROM 'a.nc' NATURAL JOIN 'b.nc' WHERE tas > 0", &[("height", &[10.0])]);
    let sql = "SELECT w FROM (SELECT wind AS w FROM 'b.nc') WHERE place > 7";
    workspace.holds(sql, &[("w", &[GAP, 2.0]), ("place", &[7.0, 8.0]), ("height", &[10.0])]);
}

#[test]
fn each_day_and_cell_joins_the_period_or_tile_that_it_lies_in() {
    let (workspace, cube, nodes) = three_years();
    type Group = fn(usize, usize) -> [usize; 3];
    let cases: [(&str, Group); 4] = [
        ("date_trunc('month', time), y, x", |step, cell| [date(step)[0], date(step)[1], cell]),
        ("date_trunc('year', time)", |step, _| [date(step)[0], 0, 0]),
        ("tile(time, 2), y", |step, cell| [step / 2, cell / SHAPE[2], 0]),
        ("tile(time, 15), x", |step, cell| [step / 15, cell % SHAPE[2], 0]),
    ];
    for (groups, group) in cases {
        let (mut highest, cells) =
            (std::collections::HashMap::new(), (0..cube.cells.len()).map(|at| (at / CELLS, at % CELLS)));
        for (step, cell) in cells.clone() {
            let known = highest.entry(group(step, cell)).or_insert(GAP);
            *known = known.max(value(&cube, step, cell));
        }
        let expected: Vec<f64> =
            cells.map(|(step, cell)| highest[&group(step, cell)] - value(&cube, step, cell)).collect();
        for from in ["'v*.nc' NATURAL JOIN m", "m NATURAL JOIN 'v*.nc'"] {
            let sql = format!(
                "WITH m AS (SELECT max(v) AS peak FROM 'v*.nc' GROUP BY {groups}) SELECT peak - v AS d FROM {from}"
            );
            assert!(workspace.query(&sql, &nodes)["warnings"].is_null(), "{sql}");
            assert_close(&workspace.read("out.nc", "d"), &expected, &sql);
        }
    }
}
