//! What the LZ77 codecs share: an output made of bytes from the input, and of repeats of its own.

pub(super) struct Window<'a> {
    input: &'a [u8],
    output: &'a mut [u8],
    /// How much of the output is made.
    pub(super) len: usize,
}

impl<'a> Window<'a> {
    pub(super) fn new(input: &'a [u8], output: &'a mut [u8]) -> Self {
        Self { input, output, len: 0 }
    }

    /// Takes a byte of the input.
    pub(super) fn byte(&mut self) -> Option<usize> {
        self.input.split_off_first().map(|&byte| byte.into())
    }

    /// Appends the next `len` bytes of the input.
    pub(super) fn literal(&mut self, len: usize) -> Option<()> {
        self.output.get_mut(self.len..self.len + len)?.copy_from_slice(self.input.split_off(..len)?);
        self.len += len;
        Some(())
    }

    /// Appends `len` bytes from `distance` back, which is at least 1. They may run on into those being appended.
    pub(super) fn repeat(&mut self, distance: usize, len: usize) -> Option<()> {
        let (start, end) = (self.len.checked_sub(distance)?, self.len + len);
        let output = self.output.get_mut(..end)?;
        while self.len < end {
            let step = (self.len - start).min(end - self.len);
            output.copy_within(start..start + step, self.len);
            self.len += step;
        }
        Some(())
    }
}
