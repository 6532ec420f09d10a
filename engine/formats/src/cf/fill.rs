//! What the value that fills a variable's unwritten chunks stands for.

use arrayjob_array::{Decoding, ElementType, Layout, OpenFill};

use super::encoding::default_fill_bits;
use crate::contents::Fill;

impl Fill {
    /// Whether netCDF's default fill is a missing value. Early NetCDF-4 files have no mark but their dimension scales,
    /// and that fill declared to HDF5.
    pub(super) fn is_netcdfs(self, element: ElementType) -> bool {
        match self {
            Self::NetCdf => true,
            Self::Hdf5 { cell, has_scales } => has_scales && Some(cell) == default_fill_bits(element),
            Self::Zarr { .. } => false,
        }
    }

    /// Adds to a decoding what the format says of the fill, where the CF attributes say nothing.
    pub(super) fn apply(self, layout: &Layout, decoding: &mut Decoding) {
        let cell = match self {
            _ if self.is_netcdfs(layout.element) => return,
            Self::NetCdf => return,
            Self::Hdf5 { cell, .. } => Some(cell),
            Self::Zarr { cell, .. } => cell,
        };
        if cell.is_some_and(|cell| decoding.missing.contains(&cell) || is_nan(cell, layout.element)) {
            return;
        }
        let (has_absent_chunks, is_zero) = (layout.has_absent_chunks(), cell == Some(0));
        let mut open = OpenFill { cell, has_absent_chunks, is_in_doubt: false };
        match self {
            Self::Hdf5 { .. } => decoding.lacks_absent_chunks = has_absent_chunks && !is_zero,
            // zarr-python leaves out a chunk of zeros, as well as one that was never written.
            Self::Zarr { cell: None, .. } => open.is_in_doubt = has_absent_chunks,
            // 0 is zarr-python's default, so it may be there by no one's choice.
            Self::Zarr { marks_missing: true, .. } if is_zero => open.is_in_doubt = true,
            Self::Zarr { cell: Some(cell), marks_missing: true } => decoding.add_missing(cell),
            Self::Zarr { .. } | Self::NetCdf => {}
        }
        decoding.open_fill = Some(open);
    }
}

fn is_nan(cell: u64, element: ElementType) -> bool {
    match element {
        ElementType::F32 => f32::from_bits(cell as u32).is_nan(),
        ElementType::F64 => f64::from_bits(cell).is_nan(),
        _ => false,
    }
}
