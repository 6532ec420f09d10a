//! A table as RFC 4180 text. A missing value is an empty field.

use std::io::{self, Write};

use super::column::Column;
use super::{RowEncoding, RowWriter, Rows};
use crate::error::WriteFailure;
use crate::publish::stream::Stream;

pub(super) struct Csv {
    encoding: CsvEncoding,
    out: Box<dyn Stream>,
    text: Vec<u8>,
}

pub(super) struct CsvEncoding(pub(super) Vec<Column>);

impl Csv {
    pub(super) fn new(columns: Vec<Column>, mut out: Box<dyn Stream>) -> io::Result<Self> {
        let header: Vec<String> = columns.iter().map(|column| quoted(&column.name)).collect();
        out.write_all((header.join(",") + "\r\n").as_bytes())?;
        Ok(Self { encoding: CsvEncoding(columns), out, text: Vec::new() })
    }
}

impl RowEncoding for CsvEncoding {
    fn encode(&self, rows: &Rows, out: &mut Vec<u8>) -> Result<(), WriteFailure> {
        let (mut text, positions) = (String::new(), Vec::from_iter(self.0.iter().map(|column| column.positions(rows))));
        for row in 0..rows.cells.len() {
            let start = text.len();
            for (column, positions) in self.0.iter().zip(&positions) {
                if column.is_labelled {
                    text.push_str(&quoted(&column.text(rows, row)));
                } else {
                    // Numbers and dates have nothing in them to quote.
                    column.write_text_at(rows, positions.get(row).copied().unwrap_or(row), &mut text);
                }
                text.push(',');
            }
            text.pop();
            // Readers skip an empty line.
            text.push_str(if text.len() == start { "\"\"\r\n" } else { "\r\n" });
        }
        out.extend(text.as_bytes());
        Ok(())
    }
}

impl RowWriter for Csv {
    fn write(&mut self, rows: &Rows) -> Result<(), WriteFailure> {
        self.text.clear();
        self.encoding.encode(rows, &mut self.text)?;
        Ok([&self.text[..], &rows.encoded].into_iter().try_for_each(|text| self.out.write_all(text))?)
    }

    fn finish(self: Box<Self>) -> Result<u64, WriteFailure> {
        self.out.publish()
    }
}

/// A field that stays one field, and that a spreadsheet does not take for a formula.
fn quoted(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', '"', '\r', '\n']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
