//! How a writer shares out its memory. A ceiling is where more would gain nothing.

/// The bytes that one result's writer may keep.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryBudget(pub(crate) usize);

impl MemoryBudget {
    pub(crate) const UNLIMITED: Self = Self(usize::MAX);

    /// For rows that wait for their turn. Sorting them, or reading others back, takes up to twice as much again.
    pub(crate) fn waiting_rows(self) -> usize {
        (self.0 / 6).clamp(256 << 10, 8 << 20)
    }

    /// For the pages of a Parquet row group, and as much again for the indexes of the file's pages.
    pub(crate) fn row_group(self) -> usize {
        (self.0 / 4).min(32 << 20)
    }

    /// For bytes on their way to an object store.
    pub(crate) fn sending(self) -> usize {
        self.0 / 2
    }

    /// The most cells in a Zarr chunk, which is in memory as a piece, whole, shuffled and compressed. The ceiling is
    /// 4 MiB of float32.
    pub(crate) fn chunk_cells(self, cell_bytes: usize) -> usize {
        (self.0 / 4 / cell_bytes.max(1)).clamp(1 << 14, 1 << 20)
    }
}
