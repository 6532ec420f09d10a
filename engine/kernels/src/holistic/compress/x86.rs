//! The compress step in AVX-512, which has an instruction for it, and in AVX2, which permutes by a table.

#![expect(unsafe_code, reason = "no compiler turns a filter into these instructions")]

use std::arch::x86_64::*;

use arrayjob_array::DataType;
use arrayjob_array::vector::Level;
use bytemuck::{cast, cast_slice, cast_slice_mut, pod_read_unaligned};

use super::{Ordered, Split};

/// Compresses as many whole vectors as there are, and returns the cells that are left.
pub(super) fn compress<'a, T: Ordered>(
    level: Level,
    cells: &'a [T],
    low: T,
    high: T,
    out: &mut [T],
) -> (Split, &'a [T]) {
    let has_popcnt = is_x86_feature_detected!("popcnt");
    if level == Level::Avx512 && has_popcnt && is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the features that the function is compiled for.
        unsafe { avx512(cells, low, high, out) }
    } else if has_popcnt && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has the features that the function is compiled for.
        unsafe { avx2(cells, low, high, out) }
    } else {
        (Split::default(), cells)
    }
}

#[target_feature(enable = "avx512f,popcnt")]
fn avx512<'a, T: Ordered>(cells: &'a [T], low: T, high: T, out: &mut [T]) -> (Split, &'a [T]) {
    let at_most = |a: __m512i, b: __m512i| match T::DATA_TYPE {
        DataType::F32 => _mm512_cmp_ps_mask::<_CMP_LE_OQ>(cast(a), cast(b)),
        DataType::F64 => _mm512_cmp_pd_mask::<_CMP_LE_OQ>(cast(a), cast(b)).into(),
        DataType::I64 => _mm512_cmple_epi64_mask(a, b).into(),
    };
    // Merging into the vector itself avoids the false dependency that the zeroing form has on some processors.
    let pack = |vector: __m512i, mask: u16| match T::DATA_TYPE {
        DataType::F32 => _mm512_mask_compress_epi32(vector, mask, vector),
        DataType::F64 | DataType::I64 => _mm512_mask_compress_epi64(vector, mask as u8, vector),
    };
    vectors(cells, low, high, out, at_most, pack)
}

#[target_feature(enable = "avx2,popcnt")]
fn avx2<'a, T: Ordered>(cells: &'a [T], low: T, high: T, out: &mut [T]) -> (Split, &'a [T]) {
    let at_most = |a: __m256i, b: __m256i| match T::DATA_TYPE {
        DataType::F32 => _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LE_OQ>(cast(a), cast(b))) as u16,
        DataType::F64 => _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LE_OQ>(cast(a), cast(b))) as u16,
        DataType::I64 => _mm256_movemask_pd(cast(_mm256_cmpgt_epi64(a, b))) as u16 ^ 0b1111,
    };
    let table = if T::DATA_TYPE == DataType::F32 { &NARROW } else { &WIDE };
    let pack = |vector, mask: u16| _mm256_permutevar8x32_epi32(vector, cast(table[usize::from(mask as u8)]));
    vectors(cells, low, high, out, at_most, pack)
}

/// The loop of both. `at_most` gives a bit for each lane, and `pack` moves the lanes of a mask to the front.
#[inline(always)]
fn vectors<'a, T: Ordered, V: bytemuck::Pod>(
    cells: &'a [T],
    low: T,
    high: T,
    out: &mut [T],
    at_most: impl Fn(V, V) -> u16,
    pack: impl Fn(V, u16) -> V,
) -> (Split, &'a [T]) {
    let lanes = size_of::<V>() / size_of::<T>();
    let load = |cells: &[T]| pod_read_unaligned::<V>(cast_slice(&cells[..lanes]));
    let (low, high) = (load(&[low; 16]), load(&[high; 16]));
    let mut split = Split::default();
    let mut chunks = cells.chunks_exact(lanes);
    for chunk in &mut chunks {
        let vector = load(chunk);
        let from_low = at_most(low, vector);
        let kept = from_low & at_most(vector, high);
        cast_slice_mut(&mut out[split.kept..][..lanes]).copy_from_slice(bytemuck::bytes_of(&pack(vector, kept)));
        split.from_low += from_low.count_ones() as usize;
        split.kept += kept.count_ones() as usize;
    }
    (split, chunks.remainder())
}

static NARROW: [[u32; 8]; 256] = permutations(1);
static WIDE: [[u32; 8]; 256] = permutations(2);

/// For each mask, the 32-bit words of the lanes that it has, when a lane is that many `words`.
const fn permutations(words: usize) -> [[u32; 8]; 256] {
    let mut table = [[0; 8]; 256];
    let mut mask = 0;
    while mask < table.len() {
        let (mut word, mut packed) = (0, 0);
        while word < 8 {
            if mask >> (word / words) & 1 == 1 {
                table[mask][packed] = word as u32;
                packed += 1;
            }
            word += 1;
        }
        mask += 1;
    }
    table
}
