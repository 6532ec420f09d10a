//! Puts the axes of a chunk back in their order.

use arrayjob_array::Layout;

/// Axis `i` of the input is axis `order[i]` of the output, which is as long and has that `shape`.
pub(super) fn undo(
    input: &[u8],
    output: &mut [u8],
    shape: &[usize],
    order: &[usize],
    cell_bytes: usize,
) -> Option<usize> {
    if input.len() != shape.iter().product::<usize>() * cell_bytes {
        return None;
    }
    // How far apart in the input the cells along each axis of the output are.
    let (mut strides, mut stride) = ([0; Layout::MAX_RANK], 1);
    for &axis in order.iter().rev() {
        (strides[axis], stride) = (stride, stride * shape[axis]);
    }
    match cell_bytes {
        1 => gather::<1>(input.as_chunks().0, output.as_chunks_mut().0, shape, &strides),
        2 => gather::<2>(input.as_chunks().0, output.as_chunks_mut().0, shape, &strides),
        4 => gather::<4>(input.as_chunks().0, output.as_chunks_mut().0, shape, &strides),
        8 => gather::<8>(input.as_chunks().0, output.as_chunks_mut().0, shape, &strides),
        _ => return None,
    }
    Some(input.len())
}

fn gather<const SIZE: usize>(input: &[[u8; SIZE]], output: &mut [[u8; SIZE]], shape: &[usize], strides: &[usize]) {
    if let [len, inner @ ..] = shape
        && !inner.is_empty()
    {
        for (index, part) in output.chunks_exact_mut(output.len() / len).enumerate() {
            gather(&input[index * strides[0]..], part, inner, &strides[1..]);
        }
    } else {
        output.iter_mut().enumerate().for_each(|(index, cell)| *cell = input[index * strides[0]]);
    }
}
