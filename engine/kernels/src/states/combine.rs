//! Combines the states of atoms into those of overlapping groups, an axis at a time.

use arrayjob_array::Grouping;

use super::planes::{load, planes};
use super::{Accumulator, Atoms};
use crate::holistic::span;

/// From planes over the atoms to planes over the groups.
pub(super) fn combine<A: Accumulator<K>, const K: usize>(
    words: &[u64],
    axes: &[Atoms],
    groupings: &[Grouping],
) -> Vec<u64> {
    let planes = planes::<A::Word, K>(words);
    let mut states: Vec<_> = (0..words.len() / K).map(|atom| load(&planes, atom)).collect();
    if states.is_empty() {
        states.resize(groupings.iter().map(Grouping::groups).product(), A::EMPTY);
    } else {
        let mut inner = 1;
        for (atoms, grouping) in axes.iter().zip(groupings).rev() {
            if !atoms.are_groups(grouping) && !states.is_empty() {
                states = along::<A, K>(&states, inner, atoms, grouping);
            }
            inner *= grouping.groups();
        }
    }
    (0..K).flat_map(|plane| states.iter().map(move |state| bytemuck::cast(state[plane]))).collect()
}

/// Combines along one axis, each step of which is a row of `inner` states.
fn along<A: Accumulator<K>, const K: usize>(
    states: &[[A::Word; K]],
    inner: usize,
    atoms: &Atoms,
    grouping: &Grouping,
) -> Vec<[A::Word; K]> {
    let row = |index: usize| index * inner..(index + 1) * inner;
    let mut combined = Vec::with_capacity(states.len() / atoms.count() * grouping.groups());
    let (mut heads, mut tails) = (Vec::new(), Vec::new());
    for slab in states.chunks(atoms.count() * inner) {
        let mut group_of = |parts: &mut dyn Iterator<Item = &[[A::Word; K]]>| {
            let start = combined.len();
            combined.resize(start + inner, A::EMPTY);
            parts.for_each(|part| merge_row::<A, K>(&mut combined[start..], part));
        };
        match (atoms, grouping) {
            (Atoms::Listed { groups, .. }, _) => {
                groups.iter().for_each(|group| group_of(&mut group.iter().map(|&atom| &slab[row(atom)])));
            }
            // With the axis cut into stretches as long as a window, each window is the tail of one and the head of
            // the next. So its width costs nothing, and no state is ever subtracted.
            (_, Grouping::Windows { len, before, after, .. }) => {
                let width = before.saturating_add(*after).saturating_add(1).min(*len);
                slab.clone_into(&mut heads);
                slab.clone_into(&mut tails);
                for (heads, tails) in heads.chunks_mut(width * inner).zip(tails.chunks_mut(width * inner)) {
                    for at in inner..heads.len() {
                        heads[at] = A::merge(heads[at - inner], heads[at]);
                    }
                    for at in (inner..tails.len()).rev() {
                        tails[at - inner] = A::merge(tails[at - inner], tails[at]);
                    }
                }
                for window in (0..grouping.groups()).map(|group| span(grouping, group)) {
                    let (first, last) = (window.start, window.end - 1);
                    let is_head = first % width == 0;
                    let tail = (!is_head).then(|| &tails[row(first)]);
                    let head = (is_head || first / width != last / width).then(|| &heads[row(last)]);
                    group_of(&mut tail.into_iter().chain(head));
                }
            }
            _ => unreachable!("tiles are their own atoms"),
        }
    }
    combined
}

fn merge_row<A: Accumulator<K>, const K: usize>(ours: &mut [[A::Word; K]], theirs: &[[A::Word; K]]) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = A::merge(*ours, theirs);
    }
}
