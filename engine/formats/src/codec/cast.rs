//! The filters that do arithmetic on cells and store them in another type. Each step rounds as NumPy's does.

use arrayjob_array::{Arithmetic, CellType, ElementType};

use super::Scratch;
use crate::raw::{Raw, with_raw};

/// Cells pass through a block of 64-bit words, so that no loop is compiled for every pair of types.
const BLOCK: usize = 512;

/// Turns `stored` cells into `decoded` ones, unless they would take over `most` bytes.
pub(super) fn undo(
    input: &[u8],
    output: &mut Scratch,
    most: usize,
    arithmetic: Arithmetic,
    [stored, decoded]: [CellType; 2],
) -> Option<usize> {
    let (from, to) = (stored.element, decoded.element);
    let len = Some(input.len() / from.size() * to.size()).filter(|&len| len <= most)?;
    if !input.len().is_multiple_of(from.size()) {
        return None;
    }
    let (mut block, mut integer_sum, mut real_sum) = ([0; BLOCK], 0u64, -0.0);
    for (input, output) in input.chunks(BLOCK * from.size()).zip(output.first(len).chunks_mut(BLOCK * to.size())) {
        let words = &mut block[..input.len() / from.size()];
        let is_exact = from.is_integer() && to.is_integer() && !matches!(arithmetic, Arithmetic::Scale { .. });
        load(input, stored, is_exact, words);
        match arithmetic {
            Arithmetic::None => {}
            Arithmetic::Delta if is_exact => words.iter_mut().for_each(|word| {
                integer_sum = integer_sum.wrapping_add(*word);
                *word = integer_sum;
            }),
            Arithmetic::Delta => map_reals(words, |real| {
                real_sum = rounded(real_sum + real, to);
                real_sum
            }),
            Arithmetic::Scale { scale, offset } => {
                let [scale, offset] = [scale, offset].map(|term| rounded(f64::from_bits(term), from));
                map_reals(words, |real| rounded(rounded(real / scale, from) + offset, from));
            }
        }
        store(words, is_exact, decoded, output);
    }
    Some(len)
}

/// Each word becomes an `i64` if `is_exact`, and otherwise an `f64`.
fn load(input: &[u8], cell: CellType, is_exact: bool, words: &mut [u64]) {
    with_raw!(cell.element, R => for (bytes, word) in input.chunks_exact(size_of::<R>()).zip(words) {
        let raw = R::load(bytes).to_native(cell.order);
        *word = if is_exact { raw.to_i64() as u64 } else { Raw::to_f64(raw).to_bits() };
    });
}

fn store(words: &mut [u64], is_exact: bool, cell: CellType, output: &mut [u8]) {
    match cell.element {
        ElementType::F32 => words.iter_mut().for_each(|word| *word = (f64::from_bits(*word) as f32).to_bits().into()),
        ElementType::F64 => {}
        _ if is_exact => {}
        _ => words.iter_mut().for_each(|word| *word = f64::from_bits(*word) as i128 as u64),
    }
    with_raw!(cell.element, R => for (word, bytes) in words.iter().zip(output.chunks_exact_mut(size_of::<R>())) {
        bytes.copy_from_slice(bytemuck::bytes_of(&R::with_bits(*word).to_native(cell.order)));
    });
}

fn map_reals(words: &mut [u64], mut function: impl FnMut(f64) -> f64) {
    words.iter_mut().for_each(|word| *word = function(f64::from_bits(*word)).to_bits());
}

/// NumPy computes in float32 with cells of that type, and in float64 with any other.
fn rounded(real: f64, element: ElementType) -> f64 {
    if element == ElementType::F32 { (real as f32).into() } else { real }
}
