//! Views of states as planes, each of which has one word of every state.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::Pod;

use super::Accumulator;

pub(super) type Planes<'a, W, const K: usize> = [&'a mut [W]; K];

#[inline(always)]
pub(super) fn part<'a, W, const K: usize>(planes: &'a mut Planes<W, K>, atoms: Range<usize>) -> Planes<'a, W, K> {
    let mut parts: Planes<W, K> = from_fn(|_| &mut [][..]);
    for (part, plane) in parts.iter_mut().zip(planes) {
        *part = &mut plane[atoms.clone()];
    }
    parts
}

#[inline(always)]
pub(super) fn view<W, const K: usize>(planes: &[impl AsRef<[W]>; K], atoms: Range<usize>) -> [&[W]; K] {
    let mut parts = [&[][..]; K];
    for (part, plane) in parts.iter_mut().zip(planes) {
        *part = &plane.as_ref()[atoms.clone()];
    }
    parts
}

/// The words as states of no cells.
#[inline(always)]
pub(super) fn emptied<A: Accumulator<K>, const K: usize>(words: &mut [u64]) -> Planes<'_, A::Word, K> {
    let mut planes = planes_mut(words);
    clear::<A, K>(&mut planes);
    planes
}

#[inline(always)]
pub(super) fn clear<A: Accumulator<K>, const K: usize>(planes: &mut Planes<A::Word, K>) {
    for (plane, word) in planes.iter_mut().zip(A::EMPTY) {
        for to in plane.iter_mut() {
            *to = word;
        }
    }
}

/// Merges each of `theirs` into the state at its place.
#[inline(always)]
pub(super) fn merge_rows<A: Accumulator<K>, const K: usize>(ours: &mut Planes<A::Word, K>, theirs: [&[A::Word]; K]) {
    // With every slice cut to one length, the loop has no bounds to check.
    let len = ours[0].len();
    let (mut ours, theirs) = (part(ours, 0..len), view(&theirs, 0..len));
    for at in 0..len {
        let merged = A::merge(load(&ours, at), load(&theirs, at));
        store(&mut ours, at, merged);
    }
}

#[inline(always)]
pub(super) fn load<W: Copy, const K: usize>(planes: &[impl AsRef<[W]>; K], at: usize) -> [W; K] {
    from_fn(|plane| planes[plane].as_ref()[at])
}

#[inline(always)]
pub(super) fn store<W: Copy, const K: usize>(planes: &mut Planes<W, K>, at: usize, state: [W; K]) {
    for plane in 0..K {
        planes[plane][at] = state[plane];
    }
}

#[inline(always)]
pub(super) fn planes<W: Pod, const K: usize>(words: &[u64]) -> [&[W]; K] {
    let len = words.len() / K;
    from_fn(|plane| &bytemuck::cast_slice(words)[plane * len..][..len])
}

#[inline(always)]
pub(super) fn planes_mut<W: Pod, const K: usize>(words: &mut [u64]) -> [&mut [W]; K] {
    let len = words.len() / K;
    let mut rest: &mut [W] = bytemuck::cast_slice_mut(words);
    from_fn(|_| rest.split_off_mut(..len).expect("there are K planes"))
}
