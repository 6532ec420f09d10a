//! A table as RFC 4180 text. A missing value is an empty field.

use std::io::{self, Write};

use super::column::Column;
use super::{RowWriter, Rows};
use crate::error::WriteFailure;
use crate::publish::stream::Stream;

pub(super) struct Csv {
    columns: Vec<Column>,
    out: Box<dyn Stream>,
    text: String,
}

impl Csv {
    pub(super) fn new(columns: Vec<Column>, mut out: Box<dyn Stream>) -> io::Result<Self> {
        let header: Vec<String> = columns.iter().map(|column| quoted(&column.name)).collect();
        out.write_all((header.join(",") + "\r\n").as_bytes())?;
        Ok(Self { columns, out, text: String::new() })
    }
}

impl RowWriter for Csv {
    fn write(&mut self, rows: &Rows) -> Result<(), WriteFailure> {
        self.text.clear();
        for row in 0..rows.cells.len() {
            let start = self.text.len();
            for column in &self.columns {
                if column.is_labelled {
                    self.text.push_str(&quoted(&column.text(rows, row)));
                } else {
                    // Numbers and dates have nothing in them to quote.
                    column.write_text(rows, row, &mut self.text);
                }
                self.text.push(',');
            }
            self.text.pop();
            // Readers skip an empty line.
            self.text.push_str(if self.text.len() == start { "\"\"\r\n" } else { "\r\n" });
        }
        Ok(self.out.write_all(self.text.as_bytes())?)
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
