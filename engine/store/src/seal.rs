//! The first line of every file but a block: its format, and a checksum of the rest.

use std::path::Path;

use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_64;

use crate::directory::Entry;
use crate::{FORMAT, ShelfError};

/// No format's first line is longer.
const LONGEST_LINE: u64 = 1024;

/// All that a later format promises to keep.
#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

/// The line that goes before `body`.
pub(crate) fn seal(body: &[u8]) -> String {
    seal_as(FORMAT, body)
}

fn seal_as(format: u32, body: &[u8]) -> String {
    format!("{{\"format\":{format},\"checksum\":\"{:016x}\"}}\n", xxh3_64(body))
}

/// The body of a sealed file.
pub(crate) fn unseal(entry: &Entry) -> Result<Vec<u8>, ShelfError> {
    let (format, line) = first_line(entry)?;
    let mut body = entry.read_all()?;
    body.drain(..line.len());
    if seal_as(format, &body).as_bytes() != line {
        return Err(ShelfError::damaged(&entry.path, "its checksum does not match"));
    }
    Ok(body)
}

/// The format and the line that names it. Fails unless this release reads that format.
pub(crate) fn first_line(entry: &Entry) -> Result<(u32, Vec<u8>), ShelfError> {
    let mut line = vec![0; entry.size.min(LONGEST_LINE) as usize];
    entry.read_at(0, &mut line)?;
    line.truncate(line.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let Ok(Versioned { format }) = serde_json::from_slice(&line) else {
        return Err(ShelfError::damaged(&entry.path, "its first line names no format"));
    };
    check_format(format, &entry.path).map(|()| (format, line))
}

pub(crate) fn check_format(format: u32, path: &Path) -> Result<(), ShelfError> {
    if format > FORMAT { Err(ShelfError::NewerFormat { path: path.into(), format }) } else { Ok(()) }
}
