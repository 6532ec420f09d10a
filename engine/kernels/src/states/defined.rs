//! Routes cells to the states of an aggregate that a query has defined.
//!
//! Its programs work only on rows of states. Whatever is not laid out so is gathered into rows first.

use arrayjob_array::{Grouping, Values};

use super::{Along, Atoms, Routing};
use crate::recurrence::{Compiled, LANES};

/// A shorter row does not pay for a call of a program.
const LEAST_ROW: usize = 64;

pub(super) fn add(compiled: &Compiled, words: &mut [u64], routing: Routing, arguments: &[&Values]) {
    let mut scattered = Scattered { compiled, arguments, cells: Vec::new() };
    match routing {
        Routing::Dense(route) => {
            for (atom, starts) in route.bundles() {
                match &route.along {
                    &Along::Keep(len) if len >= LEAST_ROW => compiled.step(words, atom..atom + len, arguments, starts),
                    &Along::Keep(len) => {
                        (0..len).for_each(|at| {
                            starts.iter().for_each(|start| scattered.add(words, atom + at, start + at, 1))
                        });
                    }
                    Along::Reduce(runs) => {
                        let mut done = 0;
                        for &(offset, len) in runs {
                            starts.iter().for_each(|start| scattered.add(words, atom + offset, start + done, len));
                            done += len;
                        }
                    }
                }
            }
        }
        Routing::Keyed { rows, edges } => {
            let (states, is_each) = (words.len() / compiled.planes(), edges[edges.len() - 1] - edges[0] == rows.len());
            for (at, &row) in rows.iter().enumerate().filter(|(_, row)| (**row as usize) < states) {
                let (start, len) = if is_each { (edges[0] + at, 1) } else { (edges[at], edges[at + 1] - edges[at]) };
                scattered.add(words, row as usize, start, len);
            }
        }
    }
    scattered.flush(words);
}

/// Cells that wait to be added, each with its state.
struct Scattered<'a> {
    compiled: &'a Compiled,
    arguments: &'a [&'a Values],
    cells: Vec<(usize, usize)>,
}

impl Scattered<'_> {
    /// Adds a run of cells to one state. A long one is first folded onto a row of states.
    fn add(&mut self, words: &mut [u64], state: usize, start: usize, len: usize) {
        let width = (len / 16).min(LANES);
        let folded = if width >= LEAST_ROW { len - len % width } else { 0 };
        if folded > 0 {
            let mut row = blank(self.compiled, width);
            self.compiled.step(
                &mut row,
                0..width,
                self.arguments,
                &Vec::from_iter((start..start + folded).step_by(width)),
            );
            merge_at(self.compiled, words, &row, &Vec::from_iter((0..width).map(|at| (state, at))));
        }
        self.cells.extend((start + folded..start + len).map(|cell| (state, cell)));
        if self.cells.len() >= 4 * LANES {
            self.flush(words);
        }
    }

    /// Makes a state of each cell, and merges those.
    fn flush(&mut self, words: &mut [u64]) {
        let (cells, compiled) = (std::mem::take(&mut self.cells), self.compiled);
        let arguments = Vec::from_iter(self.arguments.iter().map(|it| it.take(cells.iter().map(|&(_, cell)| cell))));
        let mut row = blank(compiled, cells.len());
        compiled.step(&mut row, 0..cells.len(), &Vec::from_iter(&arguments), &[0]);
        merge_at(compiled, words, &row, &Vec::from_iter(cells.iter().map(|&(state, _)| state).zip(0..)));
    }
}

fn blank(compiled: &Compiled, states: usize) -> Vec<u64> {
    let mut words = vec![0; states * compiled.planes()];
    compiled.clear(&mut words);
    words
}

/// For each pair of places, merges the second, of `theirs`, into the first. Those that are bound for the same state are
/// merged among themselves first, halving their number with each round.
pub(super) fn merge_at(compiled: &Compiled, ours: &mut [u64], theirs: &[u64], pairs: &[(usize, usize)]) {
    let gather = |words: &[u64], places: &[usize]| {
        let planes = words.chunks((words.len() / compiled.planes()).max(1));
        Vec::from_iter(planes.flat_map(|plane| places.iter().map(|&at| plane[at])))
    };
    let merge_into = |words: &mut [u64], places: &[usize], others: &[u64]| {
        let mut merged = gather(words, places);
        compiled.merge(&mut merged, others);
        for (plane, merged) in words.chunks_mut(words.len() / compiled.planes()).zip(merged.chunks(places.len())) {
            places.iter().zip(merged).for_each(|(&at, &word)| plane[at] = word);
        }
    };
    let mut pairs = pairs.to_vec();
    pairs.sort_by_key(|&(target, _)| target);
    let mut row = gather(theirs, &Vec::from_iter(pairs.iter().map(|&(_, source)| source)));
    let mut waiting = Vec::from_iter(pairs.iter().map(|&(target, _)| target).zip(0..));
    while !waiting.is_empty() {
        let couples = || waiting.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(2));
        let (kept, taken): (Vec<usize>, Vec<usize>) = couples().filter_map(|it| Some((it[0].1, it.get(1)?.1))).unzip();
        if kept.is_empty() {
            let (targets, sources): (Vec<_>, Vec<_>) = waiting.into_iter().unzip();
            return merge_into(ours, &targets, &gather(&row, &sources));
        }
        let taken = gather(&row, &taken);
        merge_into(&mut row, &kept, &taken);
        waiting = couples().map(|couple| couple[0]).collect();
    }
}

/// From the states of atoms to those of groups, an axis at a time.
pub(super) fn combine(compiled: &Compiled, words: &[u64], axes: &[Atoms], groupings: &[Grouping]) -> Vec<u64> {
    let (mut words, mut row) = (words.to_vec(), 1);
    for (axis, (atoms, grouping)) in axes.iter().zip(groupings).enumerate().rev() {
        let (outer, groups) = (axes[..axis].iter().map(Atoms::count).product::<usize>(), grouping.groups());
        if !atoms.are_groups(grouping) {
            let (mut combined, mut pairs) = (blank(compiled, outer * groups * row), Vec::new());
            for (outer, group) in (0..outer).flat_map(|outer| (0..groups).map(move |group| (outer, group))) {
                for atom in atoms.in_group(grouping, group) {
                    pairs
                        .extend((0..row).map(|at| {
                            ((outer * groups + group) * row + at, (outer * atoms.count() + atom) * row + at)
                        }));
                    if pairs.len() >= 4 * LANES {
                        merge_at(compiled, &mut combined, &words, &std::mem::take(&mut pairs));
                    }
                }
            }
            merge_at(compiled, &mut combined, &words, &pairs);
            words = combined;
        }
        row *= groups;
    }
    words
}
