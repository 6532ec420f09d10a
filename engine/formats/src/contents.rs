//! What every format's header is parsed into, before the CF conventions give it a meaning.

use arrayjob_array::{Attribute, Attributes, ByteOrder, DataType, ElementType, Layout, Values, Warnings};
use arrayjob_io::{ByteSource, ReadError};

use crate::raw::{Raw, with_raw};

/// The dimensions, variables and attributes of one file.
#[derive(Default)]
pub(crate) struct Contents {
    /// Names and lengths.
    pub(crate) dimensions: Vec<(String, usize)>,
    /// The numeric variables.
    pub(crate) variables: Vec<StoredVariable>,
    /// The others. A grid mapping is often a character, with all of its meaning in its attributes.
    pub(crate) non_numeric: Vec<(String, Attributes)>,
    /// Those of the others that hold a string for each position of one dimension.
    pub(crate) texts: Vec<StoredText>,
    pub(crate) attributes: Attributes,
    pub(crate) warnings: Warnings,
}

/// A variable as it is stored.
pub(crate) struct StoredVariable {
    pub(crate) name: String,
    /// Indexes into [`Contents::dimensions`].
    pub(crate) dimensions: Vec<usize>,
    pub(crate) element: ElementType,
    pub(crate) attributes: Attributes,
    /// Its own shape, where that falls short of its dimensions.
    pub(crate) written: Option<Vec<usize>>,
    pub(crate) fill: Fill,
    /// Maps its bytes. That may be costly or impossible, so it waits until the cells are needed.
    pub(crate) layout: Box<dyn Fn() -> Result<Layout, ReadError>>,
}

/// Whose rules say what a variable's fill value stands for. A `cell` is its bits in the stored type.
#[derive(Clone, Copy)]
pub(crate) enum Fill {
    NetCdf,
    /// Of a file with none of the marks of NetCDF-4.
    Hdf5 {
        cell: u64,
        has_scales: bool,
    },
    /// `marks_missing` is xarray's use of the fill in format 2.
    Zarr {
        cell: Option<u64>,
        marks_missing: bool,
    },
}

/// The bits of one stored cell.
pub(crate) fn bits(cell: &[u8], order: ByteOrder) -> u64 {
    let shift_in = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if order == ByteOrder::Big { cell.iter().fold(0, shift_in) } else { cell.iter().rev().fold(0, shift_in) }
}

/// A variable that holds a string for each position of one dimension.
pub(crate) struct StoredText {
    pub(crate) name: String,
    /// An index into the file's dimensions.
    pub(crate) dimension: usize,
    pub(crate) read: ReadStrings,
}

/// Reads all of a variable's strings from its file.
pub(crate) type ReadStrings = Box<dyn Fn(&dyn ByteSource) -> Result<Vec<String>, ReadError>>;

/// The size of an array, unless that is so large that arithmetic on its offsets could overflow.
pub(crate) fn array_bytes(shape: &[usize], cell_bytes: usize) -> Option<u64> {
    const MOST: u64 = 1 << 60;
    // An empty array still has strides, so its other lengths are held to the limit too.
    let bytes = shape.iter().try_fold(cell_bytes as u64, |bytes, &len| bytes.checked_mul(len.max(1) as u64))?;
    (bytes <= MOST).then_some(if shape.contains(&0) { 0 } else { bytes })
}

/// Stored characters, up to their padding: UTF-8 if they are valid as that, and otherwise Latin-1.
pub(crate) fn text(bytes: &[u8]) -> String {
    let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

/// Stored characters up to their terminator. Whatever follows it is left over from the writer's memory.
pub(crate) fn terminated(bytes: &[u8]) -> String {
    text(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
}

/// Stored numbers as an attribute.
pub(crate) fn numbers(element: ElementType, order: ByteOrder, bytes: &[u8]) -> Attribute {
    let values = with_raw!(element, R => {
        let cells = bytes.chunks_exact(element.size()).map(|cell| R::load(cell).to_native(order));
        match element.data_type() {
            DataType::F32 => Values::F32(cells.map(|cell| cell.to_f64() as f32).collect()),
            DataType::F64 => Values::F64(cells.map(R::to_f64).collect()),
            DataType::I64 => Values::I64(cells.map(R::to_i64).collect()),
        }
    });
    Attribute::Numbers(element, values)
}

/// Extends `wanted` from a bare name to its namesakes in groups, unless one of the `numeric` variables is in the root
/// group and has that name: a query then means that one.
pub(crate) fn with_namesakes<N: AsRef<str>>(
    wanted: &dyn Fn(&str) -> bool,
    numeric: impl Iterator<Item = N>,
) -> Box<dyn Fn(&str) -> bool + '_> {
    let taken: Vec<String> =
        numeric.filter(|name| wanted(name.as_ref())).map(|name| name.as_ref().to_lowercase()).collect();
    Box::new(move |name| {
        let leaf = arrayjob_array::path::leaf(name);
        wanted(name) || (wanted(leaf) && !taken.contains(&leaf.to_lowercase()))
    })
}
