//! A file that has time last is read in long runs, alone or beside one that has time first.

use super::{Archive, mean};

/// The archive, and its cells again as `w(y, x, time)` in `n1/w.nc`.
fn both_orders() -> Archive {
    let archive = Archive::new([150, 50, 70], 50, None);
    let ([steps, rows, columns], mut file) =
        (archive.cube.shape, netcdf::create(archive.workspace.path("n1/w.nc")).unwrap());
    for (name, len) in [("y", rows), ("x", columns), ("time", steps)] {
        file.add_dimension(name, len).unwrap();
    }
    let mut time = file.add_variable::<f64>("time", &["time"]).unwrap();
    time.put_attribute("units", "days since 2000-01-01").unwrap();
    time.put_values(&Vec::from_iter((0..steps).map(|step| step as f64)), ..).unwrap();
    let cell = |at: usize| archive.cube.at(at % steps, at / steps / columns, at / steps % columns);
    let cells = Vec::from_iter((0..archive.cube.cells.len()).map(cell));
    file.add_variable::<f32>("w", &["y", "x", "time"]).unwrap().put_values(&cells, ..).unwrap();
    archive
}

#[test]
fn either_order_may_lead_a_join() {
    let archive = both_orders();
    let squares = archive.grid(1, |_, y, x| mean((0..150).map(|time| archive.at(time, y, x).powi(2))));
    for tables in ["'$v*.nc' NATURAL JOIN '$w.nc'", "'$w.nc' NATURAL JOIN '$v*.nc'"] {
        for memory in ["--memory=1Gi", "--memory=96Mi"] {
            let sql = format!("SELECT mean(CAST(v AS DOUBLE) * w) AS r FROM {tables} GROUP BY y, x");
            let [one, _] = archive.check(&sql, &[memory], &squares);
            assert!(one.read_bytes <= 2 * one.input_bytes, "{one:?}");
        }
    }
}

#[test]
fn a_few_steps_are_picked_from_every_series() {
    let archive = both_orders();
    let firsts = archive.grid(1, |_, y, x| mean([0, 31, 60, 91, 121].into_iter().map(|time| archive.at(time, y, x))));
    archive.check("SELECT mean(CAST(w AS DOUBLE)) AS r FROM '$w.nc' WHERE day(time) = 1 GROUP BY y, x", &[], &firsts);
}
