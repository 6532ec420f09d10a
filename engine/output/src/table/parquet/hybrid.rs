//! Parquet's encoding of small integers: runs of one value, and groups of eight whose bits are packed.

const GROUP: usize = 8;

/// Appends values that each fit in `width` bits, at most 16.
pub(super) fn encode(mut values: &[u16], width: usize, out: &mut Vec<u8>) {
    let is_uniform = |group: &[u16; GROUP]| *group == [group[0]; GROUP];
    while let Some(&first) = values.first() {
        let (groups, _) = values.as_chunks::<GROUP>();
        let len = if groups.first().is_some_and(is_uniform) {
            let whole = GROUP * groups.iter().take_while(|&group| *group == [first; GROUP]).count();
            let len = whole + values[whole..].iter().take_while(|&&value| value == first).count();
            repeat(first, len, width, out);
            len
        } else {
            let len = groups.iter().position(is_uniform).map_or(values.len(), |groups| groups * GROUP);
            pack(&values[..len], width, out);
            len
        };
        values = &values[len..];
    }
}

/// Appends one value so many times.
pub(super) fn repeat(value: u16, times: usize, width: usize, out: &mut Vec<u8>) {
    header(times << 1, out);
    out.extend(&value.to_le_bytes()[..width.div_ceil(8)]);
}

/// Only the last values of a page may fall short of a group.
fn pack(values: &[u16], width: usize, out: &mut Vec<u8>) {
    header(values.len().div_ceil(GROUP) << 1 | 1, out);
    let ((groups, rest), mut last) = (values.as_chunks::<GROUP>(), [0; GROUP]);
    last[..rest.len()].copy_from_slice(rest);
    for group in groups.iter().chain(Some(&last).filter(|_| !rest.is_empty())) {
        let half = |values: &[u16]| values.iter().rev().fold(0, |bits: u64, &value| bits << width | u64::from(value));
        let bits = u128::from(half(&group[..4])) | u128::from(half(&group[4..])) << (4 * width);
        let end = out.len() + width;
        out.extend_from_slice(&bits.to_le_bytes());
        out.truncate(end);
    }
}

/// Seven bits to a byte, the lowest first.
fn header(mut number: usize, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
