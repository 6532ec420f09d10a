//! The engine's vocabulary. The engine's other crates speak in these types, and this one depends on none of them.
//!
//! ```text
//! Table ─ Variable ─ Mosaic ─ Piece ─ Layout     where each cell's bytes are
//!                                   └ Decoding   what those bytes mean
//! CellBox, Positions, Grouping                   which cells, and which belong together
//! calendar, globe, units                         what the numbers of an axis or a variable mean
//! Values, Expr                                   what is computed from them
//! ResultSchema, ResultBlock                      what comes out
//! ```

mod attribute;
pub mod auxiliary;
pub mod calendar;
mod cell_box;
mod codec;
mod decoding;
mod element;
mod expr;
pub mod globe;
mod grouping;
mod layout;
mod mosaic;
mod options;
mod packed;
pub mod path;
mod positions;
mod result;
mod sparse;
mod stretches;
mod table;
mod timeline;
pub mod units;
pub mod url;
mod values;
pub mod vector;
mod warning;

pub use attribute::{Attribute, Attributes};
pub use cell_box::{CellBox, Odometer, Transfer, strides};
pub use codec::{Arithmetic, BitField, CellType, Checksum, Codec, Fields};
pub use decoding::{Decoding, OpenFill};
pub use element::{ByteOrder, ElementType};
pub use expr::{BinaryOp, Expr, UnaryOp};
pub use grouping::Grouping;
pub use layout::{Chunk, Layout, Storage};
pub use mosaic::{Mosaic, Piece, Tile};
pub use options::{FillValue, Overlap, ReadOptions};
pub use packed::PackedNumbers;
pub use positions::Positions;
pub use result::{Auxiliary, ResultBlock, ResultSchema, ResultVariable, RowOrder, SortColumn, SortKey};
pub use sparse::SparseBlock;
pub use stretches::{leading, stretches};
pub use table::{Coordinate, Dimension, Table, Variable};
pub use timeline::Timeline;
pub use values::{Cell, DataType, Values};
pub use warning::{Warning, WarningKind, Warnings};
