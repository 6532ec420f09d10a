//! The dimensions and variables of many files, gathered by name.

use std::collections::HashMap;

use arrayjob_array::{Table, Variable};

/// One of the files.
pub(super) struct Input {
    /// Its place as given.
    pub(super) index: usize,
    pub(super) name: String,
    pub(super) table: Table,
}

/// A dimension or a variable, and the file that holds it.
pub(super) struct Held<'a, T> {
    pub(super) input: &'a Input,
    pub(super) item: &'a T,
}

impl<T> Clone for Held<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Held<'_, T> {}

impl<T> Held<'_, T> {
    /// The names of this file and another, for an error.
    pub(super) fn and(self, other: Self) -> [String; 2] {
        [self.input.name.clone(), other.input.name.clone()]
    }
}

impl<'a> Held<'a, Variable> {
    pub(super) fn dimension_names(self) -> impl Iterator<Item = &'a str> {
        self.item.dimensions.iter().map(|&at| self.input.table.dimensions[at].name.as_str())
    }
}

/// Gathers the files' namesakes, in order of first appearance. No group is empty.
pub(super) fn by_name<T>(
    inputs: &[Input],
    items: fn(&Table) -> &Vec<T>,
    name: fn(&T) -> &String,
) -> Vec<Vec<Held<'_, T>>> {
    let mut groups: Vec<Vec<Held<T>>> = Vec::new();
    let mut places = HashMap::new();
    for input in inputs {
        for item in items(&input.table) {
            let place = *places.entry(name(item)).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[place].push(Held { input, item });
        }
    }
    groups
}
