//! Arrays in memory: what a query reads, and what it gives. Every value is an `f64`, and NULL is NaN.

use super::calendar::Calendar;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Element {
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
}

/// What may be asked of a value without the answer hinging on its last bit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Grade {
    /// A short binary fraction. Sums and products of these are the same in any order, so they can be compared.
    Exact,
    /// Exact or infinite.
    Unbounded,
    /// Rounded on the way, so it only goes into continuous functions.
    Rounded,
}

#[derive(Clone, Default)]
pub(super) struct Dimension {
    pub(super) name: String,
    pub(super) values: Vec<f64>,
    /// Where each value was before any selection.
    pub(super) positions: Vec<usize>,
    /// None if the values are not to be compared with a number.
    pub(super) element: Option<Element>,
    /// On a time axis, the instant that each step counts as. Otherwise empty.
    pub(super) instants: Vec<f64>,
    /// Empty where there are none, or the language leaves them open.
    pub(super) bounds: Vec<[f64; 2]>,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) name: String,
    /// None where the language leaves it open.
    pub(super) element: Option<Element>,
    pub(super) grade: Grade,
    /// For each dimension, what each position along it adds to a cell's place in `cells`.
    pub(super) axes: Vec<(String, Vec<usize>)>,
    pub(super) cells: Vec<f64>,
    /// The dimensions that it has only because another column of its sub-query does.
    pub(super) repeated: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Table {
    pub(super) calendar: Calendar,
    pub(super) dimensions: Vec<Dimension>,
    pub(super) variables: Vec<Variable>,
}

/// The two tables in files: `'main*.nc'`, and `'regions.nc'`, which covers part of its grid.
pub(super) struct Inputs {
    pub(super) main: Table,
    pub(super) regions: Table,
}

impl Dimension {
    pub(super) fn new(name: &str, values: Vec<f64>, element: Option<Element>) -> Self {
        Self { name: name.into(), positions: (0..values.len()).collect(), values, element, ..Self::default() }
    }
}

impl Variable {
    pub(super) fn spans(&self, dimension: &str) -> bool {
        self.axes.iter().any(|(name, _)| name == dimension)
    }
}

impl Table {
    pub(super) fn axis(&self, name: &str) -> Option<usize> {
        self.dimensions.iter().position(|dimension| dimension.name == name)
    }

    pub(super) fn dimension(&self, name: &str) -> Option<&Dimension> {
        self.axis(name).map(|axis| &self.dimensions[axis])
    }

    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.name == name)
    }

    pub(super) fn element(&self, column: &str) -> Option<Element> {
        self.variable(column).map_or_else(|| self.dimension(column)?.element, |variable| variable.element)
    }

    pub(super) fn value(&self, variable: &Variable, cell: &[usize]) -> f64 {
        let place = variable.axes.iter().map(|(name, offsets)| offsets[cell[self.axis(name).unwrap()]]);
        variable.cells[place.sum::<usize>()]
    }

    pub(super) fn cells(&self) -> Vec<Vec<usize>> {
        every_cell(&self.dimensions)
    }

    /// Keeps those positions along an axis, in that order.
    pub(super) fn keep(&mut self, axis: usize, kept: &[usize]) {
        fn thin<T: Copy>(items: &mut Vec<T>, kept: &[usize]) {
            *items = kept.iter().filter_map(|&position| items.get(position).copied()).collect();
        }
        let dimension = &mut self.dimensions[axis];
        thin(&mut dimension.values, kept);
        thin(&mut dimension.positions, kept);
        thin(&mut dimension.instants, kept);
        thin(&mut dimension.bounds, kept);
        let axes = self.variables.iter_mut().flat_map(|variable| &mut variable.axes);
        axes.filter(|(name, _)| *name == dimension.name).for_each(|(_, offsets)| thin(offsets, kept));
    }

    /// Drops the dimensions that fail a test, and the variables that have them.
    pub(super) fn narrow(&mut self, is_kept: impl Fn(&str) -> bool) {
        self.dimensions.retain(|dimension| is_kept(&dimension.name));
        self.variables.retain(|variable| variable.axes.iter().all(|(name, _)| is_kept(name)));
    }
}

/// Every way to take one item from each list, the last varying fastest.
pub(super) fn product(lists: impl IntoIterator<Item = Vec<usize>>) -> Vec<Vec<usize>> {
    lists.into_iter().fold(vec![Vec::new()], |heads, list| {
        heads.iter().flat_map(|head| list.iter().map(move |item| [head, &[*item][..]].concat())).collect()
    })
}

pub(super) fn every_cell(dimensions: &[Dimension]) -> Vec<Vec<usize>> {
    product(dimensions.iter().map(|dimension| (0..dimension.values.len()).collect()))
}

/// The axes of a variable whose cells are in row-major order.
pub(super) fn row_major(dimensions: &[Dimension]) -> Vec<(String, Vec<usize>)> {
    let axis = |(axis, dimension): (usize, &Dimension)| {
        let stride: usize = dimensions[axis + 1..].iter().map(|inner| inner.values.len()).product();
        (dimension.name.clone(), (0..dimension.values.len()).map(|position| position * stride).collect())
    };
    dimensions.iter().enumerate().map(axis).collect()
}
