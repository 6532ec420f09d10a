//! LZF, which h5py ships.

use super::window::Window;

/// Three bytes can stand for 264.
pub(super) const MAX_GAIN: usize = 88;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Option<usize> {
    let mut window = Window::new(input, output);
    while let Some(control) = window.byte() {
        match (control >> 5, control & 31) {
            (0, len) => window.literal(len + 1)?,
            (len, high) => {
                let len = if len == 7 { len + window.byte()? } else { len };
                let distance = high << 8 | window.byte()?;
                window.repeat(distance + 1, len + 2)?;
            }
        }
    }
    Some(window.len)
}
