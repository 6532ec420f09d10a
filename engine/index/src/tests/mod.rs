//! Bounds against the kernels, bins against the cells, and the file against damage.

mod blocks;
mod bounds;
mod files;
mod tails;
