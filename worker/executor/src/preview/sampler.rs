//! Picks the cells of a read that go to the sample.

use arrayjob_array::{CellBox, strides};
use arrayjob_protocol::PreviewPlan;
use arrayjob_query::Stage;

use super::grid_shape;

pub(super) struct Sampler {
    stride: Option<usize>,
    grid_strides: Vec<usize>,
}

impl Sampler {
    pub(super) fn new(stage: &Stage, plan: &PreviewPlan) -> Self {
        Self { stride: plan.stride, grid_strides: strides(&grid_shape(stage)) }
    }

    /// Some of a box's cells, by their row-major numbers in it.
    pub(super) fn pick(&self, cells: &CellBox) -> Vec<usize> {
        let Some(stride) = self.stride else { return Vec::new() };
        let (len, place) = (cells.cells(), self.places(cells));
        // One cell from anywhere in each stride, or a stride that divides a row would see only a few columns.
        let pick = |start: usize| start + scramble(place(start)) % stride;
        (0..len).step_by(stride).map(pick).filter(|&cell| cell < len).collect()
    }

    /// Turns the row-major number of a cell in a box into that in the grid.
    pub(super) fn places(&self, cells: &CellBox) -> impl Fn(usize) -> usize {
        let box_strides = strides(&cells.shape());
        move |cell| {
            let axes = cells.0.iter().zip(&box_strides).zip(&self.grid_strides);
            axes.map(|((range, within), stride)| (range.start + cell / within % range.len()) * stride).sum()
        }
    }
}

/// Bits that have no pattern in common with those of `number`.
fn scramble(number: usize) -> usize {
    let round = |bits: u64, _| (bits ^ (bits >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((0..3).fold(number as u64 + 1, round) >> 16) as usize
}
