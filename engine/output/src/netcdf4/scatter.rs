//! A box of cells to its bytes in a row-major array on disk.

use std::io;

use arrayjob_array::Transfer;

use crate::publish::staged::Staged;

/// Runs that start at most this far apart are cheaper to patch into what lies around them than to write singly.
const NEAR_BYTES: usize = 4096;

/// The most that is read back to be patched.
const WINDOW_BYTES: usize = 256 << 10;

/// Writes `source`, whose cells have `size` bytes each, into the array that starts at `offset`.
pub(super) fn scatter(
    source: &[u8],
    size: usize,
    transfer: &Transfer,
    offset: u64,
    file: &mut Staged,
) -> io::Result<()> {
    let mut window = Window { file, offset, runs: Vec::new(), buffer: Vec::new() };
    let mut outcome = Ok(());
    transfer.for_each_run(|from, to, len| {
        if outcome.is_ok() {
            outcome = window.push(to * size, &source[from * size..][..len * size]);
        }
    });
    outcome.and_then(|()| window.flush())
}

/// Ascending runs that will go to the file in one write.
struct Window<'a> {
    file: &'a mut Staged,
    offset: u64,
    runs: Vec<(usize, &'a [u8])>,
    buffer: Vec<u8>,
}

impl<'a> Window<'a> {
    fn push(&mut self, at: usize, bytes: &'a [u8]) -> io::Result<()> {
        if let (Some((first, _)), Some((last, _))) = (self.runs.first(), self.runs.last())
            && (at - last > NEAR_BYTES || at - first > WINDOW_BYTES)
        {
            self.flush()?;
        }
        self.runs.push((at, bytes));
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        match self.runs[..] {
            [] => {}
            [(at, bytes)] => self.file.write_at(bytes, self.offset + at as u64)?,
            [(first, _), .., (last, last_bytes)] => {
                self.buffer.resize(last + last_bytes.len() - first, 0);
                self.file.read_at(&mut self.buffer, self.offset + first as u64)?;
                for &(at, bytes) in &self.runs {
                    self.buffer[at - first..][..bytes.len()].copy_from_slice(bytes);
                }
                self.file.write_at(&self.buffer, self.offset + first as u64)?;
            }
        }
        self.runs.clear();
        Ok(())
    }
}
