//! Makes shared dimensions of the names that each array gives its own axes.

use std::collections::HashMap;

use super::array::Array;
use super::problem::Problem;

/// The dimensions of a store.
#[derive(Default)]
pub(super) struct Dimensions {
    /// Names and lengths.
    pub(super) list: Vec<(String, usize)>,
    by_name: HashMap<String, usize>,
    /// For axes without a name, by their number and length.
    unnamed: HashMap<(usize, usize), usize>,
}

impl Dimensions {
    /// The dimensions of an array, and what forbids reading it, if its shape disagrees with them.
    ///
    /// Arrays come outermost group first and, within a group, coordinates first. So a coordinate sets the length of
    /// its dimension, and a group inherits the dimensions of its parents that it has no coordinate for.
    pub(super) fn of(&mut self, array: &Array) -> (Vec<usize>, Option<Problem>) {
        let (group, mut conflict) = (array.group(), None);
        let mut resolve = |(axis, &len): (usize, &usize)| {
            let Some(name) = array.dimension_name(axis) else { return self.unnamed(axis, len) };
            let own = format!("{group}{name}");
            if let Some(&at) = self.by_name.get(&own) {
                if self.list[at].1 != len {
                    let problem = format!("has {len} cells along {name:?}, and other arrays have {}", self.list[at].1);
                    conflict = Some(Problem::Corrupt(problem));
                }
                return at;
            }
            let parents = group.rmatch_indices('/').map(|(slash, _)| if slash == 0 { "" } else { &group[..=slash] });
            let inherited = parents.filter_map(|parent| self.by_name.get(&format!("{parent}{name}"))).next().copied();
            inherited
                .filter(|&at| self.list[at].1 == len && !array.is_coordinate())
                .unwrap_or_else(|| self.add(own, len))
        };
        (array.shape.iter().enumerate().map(&mut resolve).collect(), conflict)
    }

    /// `dim_0` for a first axis, and so on. If that has another length, this one's is added: `dim_0_365`.
    fn unnamed(&mut self, axis: usize, len: usize) -> usize {
        if let Some(&at) = self.unnamed.get(&(axis, len)) {
            return at;
        }
        let mut name = format!("dim_{axis}");
        while self.by_name.contains_key(&name) {
            name = format!("{name}_{len}");
        }
        let at = self.add(name, len);
        self.unnamed.insert((axis, len), at);
        at
    }

    fn add(&mut self, name: String, len: usize) -> usize {
        self.by_name.insert(name.clone(), self.list.len());
        self.list.push((name, len));
        self.list.len() - 1
    }
}
