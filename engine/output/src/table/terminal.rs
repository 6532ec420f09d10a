//! A table as aligned text.

use std::io::Write;

use super::column::Column;
use super::{RowWriter, Rows};
use crate::error::WriteFailure;

const MISSING: &str = "NULL";
const GAP: usize = 2;

/// The first rows set the columns' widths, and later ones can only widen them.
pub(super) struct Terminal {
    columns: Vec<Column>,
    out: Box<dyn Write + Send>,
    widths: Vec<usize>,
    bytes: u64,
}

impl Terminal {
    pub(super) fn new(columns: Vec<Column>, out: Box<dyn Write + Send>) -> Self {
        Self { widths: vec![0; columns.len()], columns, out, bytes: 0 }
    }
}

impl RowWriter for Terminal {
    fn write(&mut self, rows: &Rows) -> Result<(), WriteFailure> {
        // Each field ends in a newline, which none of them holds.
        let mut fields = String::new();
        if self.bytes == 0 {
            fields.extend(self.columns.iter().map(|column| printable(&column.name) + "\n"));
        }
        for row in 0..rows.cells.len() {
            for column in &self.columns {
                let start = fields.len();
                if column.is_labelled {
                    fields.push_str(&printable(&column.text(rows, row)));
                } else {
                    column.write_text(rows, row, &mut fields);
                }
                fields.extend([if fields.len() == start { MISSING } else { "" }, "\n"]);
            }
        }
        let placed = || fields.lines().zip((0..self.columns.len()).cycle());
        placed().for_each(|(field, at)| self.widths[at] = self.widths[at].max(field.chars().count()));
        let mut text = String::new();
        for (field, at) in placed() {
            text.extend(std::iter::repeat_n(
                ' ',
                self.widths[at] - field.chars().count() + if at == 0 { 0 } else { GAP },
            ));
            text.extend([field, if at + 1 == self.columns.len() { "\n" } else { "" }]);
        }
        self.bytes += text.len() as u64;
        Ok(self.out.write_all(text.as_bytes())?)
    }

    fn finish(mut self: Box<Self>) -> Result<u64, WriteFailure> {
        self.out.flush()?;
        Ok(self.bytes)
    }
}

/// Text with nothing in it that a terminal would act on.
fn printable(name: &str) -> String {
    name.chars().map(|it| if it.is_control() { it.escape_default().to_string() } else { it.to_string() }).collect()
}
