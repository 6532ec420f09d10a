//! The reference: a variable read whole by netCDF-C, and reduced in the plainest way.

use std::ops::Range;
use std::path::Path;

/// A float32 variable. A missing value is `None`.
#[derive(Debug)]
pub struct Field {
    /// The length of each dimension.
    pub shape: Vec<usize>,
    /// The cells, in storage order.
    pub values: Vec<Option<f32>>,
}

impl Field {
    /// Reads a variable.
    pub fn read(path: &Path, name: &str) -> Self {
        let file = netcdf::open(path).unwrap_or_else(|error| panic!("cannot open {}: {error}", path.display()));
        let variable = file.variable(name).unwrap_or_else(|| panic!("{} has no {name:?}", path.display()));
        let fill = variable.fill_value::<f32>().expect("the variable is float32");
        let values = variable.get_values::<f32, _>(..).expect("the variable can be read");
        Self {
            shape: variable.dimensions().iter().map(netcdf::Dimension::len).collect(),
            values: values.into_iter().map(|value| (Some(value) != fill && !value.is_nan()).then_some(value)).collect(),
        }
    }

    /// Those steps of the outermost dimension.
    pub fn steps(&self, steps: Range<usize>) -> Self {
        let cells: usize = self.shape[1..].iter().product();
        Self {
            shape: [&[steps.len()], &self.shape[1..]].concat(),
            values: self.values[steps.start * cells..steps.end * cells].to_vec(),
        }
    }

    /// One value for each slab of that size, in storage order. A slab with no valid cell gives none.
    pub fn reduce(&self, slab: &[usize], function: fn(&mut [f64]) -> f64) -> Vec<Option<f32>> {
        assert_eq!(slab.len(), self.shape.len());
        let counts: Vec<_> = self.shape.iter().zip(slab).map(|(length, size)| length.div_ceil(*size)).collect();
        let mut groups = vec![vec![]; counts.iter().product()];
        for (mut cell, value) in self.values.iter().enumerate() {
            let (mut group, mut stride) = (0, 1);
            for axis in (0..slab.len()).rev() {
                group += cell % self.shape[axis] / slab[axis] * stride;
                cell /= self.shape[axis];
                stride *= counts[axis];
            }
            groups[group].extend(value.map(f64::from));
        }
        groups.iter_mut().map(|group| (!group.is_empty()).then(|| function(group) as f32)).collect()
    }
}

/// The middle value, or the mean of the two in the middle.
pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// The arithmetic mean.
pub fn mean(values: &mut [f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
