//! The smaller side of a join moves, and moves once.

use std::ops::Range;

use super::{Archive, mean};
use crate::workspace::Cube;

/// Writes `w`, in deflated chunks, over some steps of a cube or else as a field with no time.
fn write_other(archive: &Archive, name: &str, cube: &Cube, steps: Option<Range<usize>>, chunk: &[usize]) {
    let mut file = netcdf::create(archive.workspace.path(name)).unwrap();
    let [_, rows, columns] = cube.shape;
    if let Some(steps) = &steps {
        file.add_dimension("time", steps.len()).unwrap();
        let mut time = file.add_variable::<f64>("time", &["time"]).unwrap();
        time.put_attribute("units", "days since 2000-01-01").unwrap();
        time.put_values(&steps.clone().map(|step| step as f64).collect::<Vec<_>>(), ..).unwrap();
    }
    file.add_dimension("y", rows).unwrap();
    file.add_dimension("x", columns).unwrap();
    let mut variable = file.add_variable::<f32>("w", &["time", "y", "x"][3 - chunk.len()..]).unwrap();
    variable.set_chunking(chunk).unwrap();
    variable.set_compression(1, true).unwrap();
    let steps = steps.unwrap_or(0..1);
    variable.put_values(&cube.cells[steps.start * rows * columns..steps.end * rows * columns], ..).unwrap();
}

#[test]
fn a_field_goes_once_to_each_node_that_lacks_it() {
    let (archive, field) = (Archive::new([24, 130, 130], 2, Some([1, 130, 70])), Cube::random([1, 130, 130], 1));
    write_other(&archive, "n1/w.nc", &field, None, &[50, 130]);
    let expected = archive.grid(1, |_, y, x| mean((0..24).map(|t| archive.at(t, y, x) * f64::from(field.at(0, y, x)))));
    let sql = "SELECT mean(CAST(v AS DOUBLE) * w) AS r FROM '$w.nc' NATURAL JOIN '$v*.nc' GROUP BY y, x";
    let [one, three] = archive.check(sql, &[], &expected);
    assert_eq!(one.read_bytes, one.input_bytes);
    let field_bytes = archive.workspace.query("SELECT max(w) FROM 'n1/w.nc'", &[])["stats"]["inputBytes"].as_u64();
    assert_eq!(Some(three.remote_read_bytes), field_bytes.map(|bytes| 2 * bytes));
    assert_eq!(three.read_bytes, three.input_bytes + three.remote_read_bytes);
}

#[test]
fn chunks_that_do_not_line_up_are_decoded_once_in_any_memory() {
    let (archive, other) = (Archive::new([18, 30, 40], 2, None), Cube::random([18, 30, 40], 2));
    write_other(&archive, "n2/w.nc", &other, Some(1..18), &[17, 7, 9]);
    let sql = "SELECT v - w AS r FROM '$v*.nc' NATURAL JOIN '$w.nc' WHERE index(x) <> 3";
    let all = archive.grid(17, |time, y, x| archive.at(time + 1, y, x) - f64::from(other.at(time + 1, y, x)));
    let expected: Vec<f64> = all.into_iter().enumerate().filter(|(at, _)| at % 40 != 3).map(|(_, v)| v).collect();
    for (memory, spills) in [("--memory=1Gi", false), ("--memory=64Ki", true)] {
        let [one, three] = archive.check(sql, &[memory], &expected);
        // The times that lie between the records of `v` are read through.
        assert_eq!(one.read_bytes, one.input_bytes - archive.bytes(1) + 8 * 8);
        assert!(three.remote_read_bytes <= 2 * (one.input_bytes - archive.bytes(18)), "{three:?}");
        assert_eq!((one.spilled_bytes > 0, three.spilled_bytes > 0), (spills, spills));
    }
}

#[test]
fn a_table_may_give_only_its_coordinates() {
    let archive = Archive::new([12, 3, 4], 2, None);
    write_other(&archive, "n0/w.nc", &archive.cube, Some(5..9), &[1, 3, 4]);
    let expected = archive.grid(4, |time, y, x| archive.at(time + 5, y, x));
    for stats in archive.check("SELECT v AS r FROM '$v*.nc' NATURAL JOIN '$w.nc'", &[], &expected) {
        assert_eq!((stats.input_bytes, stats.remote_read_bytes), (archive.bytes(12), 0));
    }
}
