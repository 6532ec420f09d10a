//! Made-up data of any size: `v(time, y, x)`, in which a step is 1 MiB.

use std::ops::Range;
use std::path::Path;

use crate::Field;

const SIDE: usize = 512;

/// Noise around a level that is each cell's own, so that a value in the wrong place changes a median.
fn value(step: usize, cell: usize) -> f32 {
    let round = |bits: u64, _| (bits ^ (bits >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let noise = (0..3).fold((step * SIDE * SIDE + cell) as u64, round) >> 44;
    (noise as usize + 8 * cell) as f32
}

/// Writes those steps as a NetCDF-3 file, whose last bytes are values.
pub fn write(path: &Path, steps: Range<usize>) {
    try_write(path, steps).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
}

fn try_write(path: &Path, steps: Range<usize>) -> netcdf::Result<()> {
    let mut file = netcdf::create_with(path, netcdf::Options::empty())?;
    for (name, len) in [("time", steps.len()), ("y", SIDE), ("x", SIDE)] {
        file.add_dimension(name, len)?;
    }
    file.add_variable::<f64>("time", &["time"])?.put_attribute("units", "days since 2000-01-01")?;
    file.add_variable::<f32>("v", &["time", "y", "x"])?;
    file.enddef()?;
    let times: Vec<_> = steps.clone().map(|step| step as f64).collect();
    file.variable_mut("time").expect("it was added").put_values(&times, ..)?;
    let mut variable = file.variable_mut("v").expect("it was added");
    for (index, step) in steps.enumerate() {
        variable.put_values(&(0..SIDE * SIDE).map(|cell| value(step, cell)).collect::<Vec<_>>(), (index, .., ..))?;
    }
    file.close()
}

/// The greatest value of those steps.
pub fn maximum(steps: Range<usize>) -> f32 {
    steps.flat_map(|step| (0..SIDE * SIDE).map(move |cell| value(step, cell))).fold(0.0, f32::max)
}

/// Holds the variable `m` of a result to a function of each cell's first so many steps.
pub fn assert_cells(path: &Path, steps: usize, function: fn(&mut [f64]) -> f64) {
    let written = Field::read(path, "m");
    assert_eq!(written.shape, [SIDE, SIDE]);
    // Sorting every cell's values would take minutes without optimization. These lie in every row and column.
    for cell in (0..SIDE * SIDE).step_by(31).chain([SIDE * SIDE - 1]) {
        let mut values: Vec<f64> = (0..steps).map(|step| value(step, cell).into()).collect();
        assert_eq!(written.values[cell], Some(function(&mut values) as f32), "cell {cell}");
    }
    assert!(written.values.iter().all(Option::is_some));
}
