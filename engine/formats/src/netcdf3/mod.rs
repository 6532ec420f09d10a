//! The classic NetCDF formats: CDF-1, CDF-2 and CDF-5.
//!
//! ```text
//! header │ each fixed variable, whole │ record 0: a step of each record variable │ record 1 │ …
//! ```

mod cursor;

use arrayjob_array::{Attribute, Attributes, ByteOrder, ElementType, Layout, Storage};
use arrayjob_io::{ByteSource, ReadError, check_extent};

use self::cursor::Cursor;
use crate::contents::{Contents, Fill, ReadStrings, StoredText, StoredVariable, array_bytes, numbers, text};
use crate::strings;

const DIMENSIONS: u64 = 10;
const VARIABLES: u64 = 11;
const ATTRIBUTES: u64 = 12;

/// A variable's entry in the header.
struct Entry {
    name: String,
    dimensions: Vec<usize>,
    attributes: Attributes,
    /// `None` for characters.
    element: Option<ElementType>,
    is_record: bool,
    offset: u64,
    /// The size of one record of it, or else of all of it, without padding.
    bytes: u64,
}

pub(crate) fn contents(source: &dyn ByteSource) -> Result<Contents, ReadError> {
    let mut cursor = Cursor::new(source)?;
    let records = cursor.record_count()?;
    let mut dimensions = cursor.list(DIMENSIONS, |cursor| Ok((cursor.name()?, cursor.count()?)))?;
    let attributes = attributes(&mut cursor)?;
    let entries = cursor.list(VARIABLES, |cursor| entry(cursor, &dimensions))?;

    let record_bytes = record_bytes(&entries);
    // Rounding up makes a last record that is incomplete fail the check of extents.
    let records = records.unwrap_or_else(|| {
        let first = entries.iter().filter(|entry| entry.is_record).map(|entry| entry.offset).min();
        first.map_or(0, |first| source.size().saturating_sub(first).div_ceil(record_bytes) as usize)
    });
    dimensions.iter_mut().filter(|(_, len)| *len == 0).for_each(|(_, len)| *len = records);

    let mut contents = Contents { dimensions, attributes, ..Contents::default() };
    for Entry { name, dimensions, attributes, element, is_record, offset, bytes } in entries {
        if offset < cursor.position() {
            return Err(cursor.corrupt(format!("{name:?} starts at byte {offset}, inside the header")));
        }
        if let Some(earlier) = if is_record { records.checked_sub(1) } else { Some(0) } {
            let last = record_bytes.saturating_mul(earlier as u64).saturating_add(offset);
            check_extent(source, last, bytes, || format!("{name:?}"))?;
        }
        let (is_text, element) = (element.is_none(), element.unwrap_or(ElementType::U8));
        let shape: Vec<usize> = dimensions.iter().map(|&at| contents.dimensions[at].1).collect();
        let step = if is_record { record_bytes } else { bytes / shape.first().map_or(1, |&len| len as u64) };
        let layout = Layout { shape, element, byte_order: ByteOrder::Big, storage: Storage::Strided { offset, step } };
        if is_text {
            if let [dimension] | [dimension, _] = dimensions[..] {
                let read: ReadStrings =
                    Box::new(move |source| strings::rows(source, layout.clone(), |row| Ok(strings::unpadded(row))));
                contents.texts.push(StoredText { name: name.clone(), dimension, read });
            }
            contents.non_numeric.push((name, attributes));
            continue;
        }
        let layout = Box::new(move || Ok(layout.clone()));
        contents.variables.push(StoredVariable {
            name,
            dimensions,
            element,
            attributes,
            written: None,
            fill: Fill::NetCdf,
            layout,
        });
    }
    Ok(contents)
}

/// Each variable's part of a record is padded to four bytes, unless it is the only one.
fn record_bytes(entries: &[Entry]) -> u64 {
    let parts: Vec<u64> = entries.iter().filter(|entry| entry.is_record).map(|entry| entry.bytes).collect();
    match parts[..] {
        [only] => only,
        _ => parts.iter().map(|part| part.next_multiple_of(4)).fold(0, u64::saturating_add),
    }
}

/// `known` are the file's dimensions, among which that of the records has length 0.
fn entry(cursor: &mut Cursor, known: &[(String, usize)]) -> Result<Entry, ReadError> {
    let name = cursor.name()?;
    let dimensions = (0..cursor.count()?).map(|_| cursor.count()).collect::<Result<Vec<_>, _>>()?;
    let (attributes, element) = (attributes(cursor)?, element(cursor)?);
    // The stated size is of no use: it overflows for large variables, and follows from the shape anyway.
    let (_size, offset) = (cursor.count()?, cursor.offset()?);

    let shape: Option<Vec<usize>> = dimensions.iter().map(|&at| Some(known.get(at)?.1)).collect();
    let shape = shape.ok_or_else(|| cursor.corrupt(format!("{name:?} has a dimension that is not defined")))?;
    let is_record = shape.first() == Some(&0);
    let bytes = array_bytes(&shape[usize::from(is_record)..], element.map_or(1, ElementType::size))
        .filter(|&bytes| bytes > 0)
        .ok_or_else(|| cursor.corrupt(format!("{name:?} has an impossible shape")))?;
    Ok(Entry { name, dimensions, attributes, element, is_record, offset, bytes })
}

fn attributes(cursor: &mut Cursor) -> Result<Attributes, ReadError> {
    let attribute = |cursor: &mut Cursor| {
        let (name, element, count) = (cursor.name()?, element(cursor)?, cursor.count()?);
        let value = match element {
            Some(element) => numbers(element, ByteOrder::Big, cursor.bytes(count.saturating_mul(element.size()))?),
            None => Attribute::Text(text(cursor.bytes(count)?)),
        };
        Ok((name, value))
    };
    cursor.list(ATTRIBUTES, attribute).map(Attributes)
}

/// A type's code, which gives `None` for characters.
fn element(cursor: &mut Cursor) -> Result<Option<ElementType>, ReadError> {
    Ok(Some(match cursor.tag()? {
        1 => ElementType::I8,
        2 => return Ok(None),
        3 => ElementType::I16,
        4 => ElementType::I32,
        5 => ElementType::F32,
        6 => ElementType::F64,
        7 => ElementType::U8,
        8 => ElementType::U16,
        9 => ElementType::U32,
        10 => ElementType::I64,
        11 => ElementType::U64,
        code => return Err(cursor.corrupt(format!("its header has the unknown type {code}"))),
    }))
}
