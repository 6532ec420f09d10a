//! Finds the runs of cells that pass a test, many at a time.

use std::ops::Range;

use crate::vector::vectorized;

const WORD: usize = u64::BITS as usize;

/// How many cells at the start pass a test.
#[inline(always)]
pub fn leading<T: Copy>(cells: &[T], passes: impl Fn(T) -> bool) -> usize {
    let mut len = 0;
    for some in cells.as_chunks::<{ WORD / 4 }>().0 {
        if !some.iter().fold(true, |all, &cell| all & passes(cell)) {
            break;
        }
        len += some.len();
    }
    len + cells[len..].iter().take_while(|&&cell| passes(cell)).count()
}

/// Visits the longest runs of `cells` that pass a test, in order.
#[inline(always)]
pub fn stretches<T: Copy>(cells: &[T], passes: impl Fn(T) -> bool, mut visit: impl FnMut(Range<usize>)) {
    vectorized(
        #[inline(always)]
        || {
            let (whole, rest) = cells.as_chunks::<WORD>();
            let mut start = None;
            for word in 0..=whole.len() {
                let bits = match whole.get(word) {
                    Some(cells) => bits(cells, &passes),
                    None => bits(rest, &passes),
                };
                let mut changes = bits ^ (bits << 1 | u64::from(start.is_some()));
                while changes != 0 {
                    let at = word * WORD + changes.trailing_zeros() as usize;
                    match start.take() {
                        Some(start) => visit(start..at),
                        None => start = Some(at),
                    }
                    changes &= changes - 1;
                }
            }
        },
    );
}

/// One for each of up to a word of cells, the first lowest.
#[inline(always)]
fn bits<T: Copy>(cells: &[T], passes: &impl Fn(T) -> bool) -> u64 {
    let mut flags = [0; WORD];
    for (flag, &cell) in flags.iter_mut().zip(cells) {
        *flag = u8::from(passes(cell));
    }
    let mut bits = 0;
    for (at, flags) in flags.as_chunks().0.iter().enumerate() {
        // The product has the lowest bit of each byte in its top byte.
        bits |= u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * at);
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_those_of_a_plain_loop() {
        for (len, period) in (0..200).flat_map(|len| [1, 2, 3, 7, 64, 70, 500].map(|period| (len, period))) {
            let (cells, passes) = (Vec::from_iter(0..len), |cell: usize| (cell / period + len / 3).is_multiple_of(2));
            let alike = cells.chunk_by(|&a, &b| passes(a) == passes(b));
            let mut found = Vec::new();
            stretches(&cells, passes, |run| found.push(&cells[run]));
            assert_eq!(leading(&cells, passes), cells.iter().take_while(|&&cell| passes(cell)).count());
            assert_eq!(found, Vec::from_iter(alike.filter(|run| passes(run[0]))));
        }
    }
}
