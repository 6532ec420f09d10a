//! A chunk's cells as stored bytes: little-endian, shuffled, and compressed with zstd.

use std::io;

use arrayjob_array::{Cell, ElementType, Values};

use crate::error::WriteFailure;
use crate::fill::{narrow, with_narrow};

pub(super) const ZSTD_LEVEL: i32 = 1;

const _: () = assert!(cfg!(target_endian = "little"), "cells are stored as they lie in memory");

/// `fill` takes the place of the missing cells of a narrow integer.
pub(super) fn encode(name: &str, element: ElementType, cells: &Values, fill: i64) -> Result<Vec<u8>, WriteFailure> {
    let size = element.size();
    let shuffled = with_narrow!(
        element,
        T => shuffle(bytemuck::cast_slice(&narrow::<T>(i64::of(cells), fill, name)?), size),
        shuffle(cells.bytes(), size)
    );
    Ok(zstd::bulk::compress(&shuffled, ZSTD_LEVEL)?)
}

/// The cells of a chunk of narrow integers, with `fill` as missing.
pub(super) fn decode_narrow(element: ElementType, stored: &[u8], cells: usize, fill: i64) -> io::Result<Vec<i64>> {
    let size = element.size();
    let shuffled = zstd::bulk::decompress(stored, cells * size)?;
    let bytes: Vec<u8> =
        (0..shuffled.len()).map(|at| shuffled[at % size * (shuffled.len() / size) + at / size]).collect();
    let read = |bytes: &[u8]| with_narrow!(element, T => bytemuck::pod_read_unaligned::<T>(bytes).into(), fill);
    Ok(bytes.chunks_exact(size).map(read).map(|cell| if cell == fill { i64::NULL } else { cell }).collect())
}

/// Puts the cells' first bytes together, then their second: signs and exponents then compress well.
fn shuffle(bytes: &[u8], size: usize) -> Vec<u8> {
    let mut shuffled = Vec::with_capacity(bytes.len());
    (0..size).for_each(|plane| shuffled.extend(bytes.chunks_exact(size).map(|cell| cell[plane])));
    shuffled
}
