//! BloscLZ, Blosc's own compressor: LZF with longer repeats from further back.

use super::window::Window;

/// The greatest short distance, which says that two more bytes are to be added to it.
const FAR: usize = 8191;

pub(super) fn decode(input: &[u8], output: &mut [u8]) -> Option<usize> {
    let mut window = Window::new(input, output);
    // A stream opens with literals, so the first byte's high bits are free to hold a version.
    let first = window.byte()? & 31;
    window.literal(first + 1)?;
    while let Some(control) = window.byte() {
        let (mut len, low_bits) = (control >> 5, control & 31);
        if len == 0 {
            window.literal(low_bits + 1)?;
            continue;
        }
        let mut is_longer = len == 7;
        while is_longer {
            let more = window.byte()?;
            (len, is_longer) = (len + more, more == 255);
        }
        let mut distance = low_bits << 8 | window.byte()?;
        if distance == FAR {
            distance += window.byte()? << 8 | window.byte()?;
        }
        window.repeat(distance + 1, len + 2)?;
    }
    Some(window.len)
}
