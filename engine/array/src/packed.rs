//! Small whole numbers in as few bytes as they need, for tables that have an entry for each position of a long axis.

/// A vector of numbers that widens when one does not fit.
#[derive(Clone, Debug)]
pub struct PackedNumbers {
    /// Each number's bytes, the least significant first.
    bytes: Vec<u8>,
    width: usize,
}

impl PackedNumbers {
    /// So many zeros.
    pub fn zeros(len: usize) -> Self {
        Self { bytes: vec![0; len], width: 1 }
    }

    /// The number at an index.
    #[inline]
    pub fn get(&self, index: usize) -> usize {
        match self.width {
            1 => self.bytes[index].into(),
            width => self.bytes[index * width..][..width].iter().rfold(0, |high, &byte| high << 8 | usize::from(byte)),
        }
    }

    /// Replaces the number at an index.
    #[inline]
    pub fn set(&mut self, index: usize, number: usize) {
        while self.width < size_of::<usize>() && number >> (8 * self.width) != 0 {
            self.widen();
        }
        let bytes = self.bytes[index * self.width..][..self.width].iter_mut();
        bytes.zip(number.to_le_bytes()).for_each(|(byte, new)| *byte = new);
    }

    fn widen(&mut self) {
        let mut wider = vec![0; self.bytes.len() + self.bytes.len() / self.width];
        for (old, new) in self.bytes.chunks_exact(self.width).zip(wider.chunks_exact_mut(self.width + 1)) {
            new[..self.width].copy_from_slice(old);
        }
        (self.bytes, self.width) = (wider, self.width + 1);
    }
}

#[test]
fn numbers_survive_every_widening() {
    let numbers = [3, 255, 256, 0, 70_000, 1 << 31, usize::MAX, 9];
    let mut packed = PackedNumbers::zeros(numbers.len());
    for (index, &number) in numbers.iter().enumerate() {
        packed.set(index, number);
        assert!((0..=index).all(|earlier| packed.get(earlier) == numbers[earlier]), "{number}");
    }
}
