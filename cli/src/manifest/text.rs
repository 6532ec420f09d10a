//! A manifest's bytes as text, however an editor or a shell saved them.

/// Decodes UTF-8 or UTF-16, and leaves no byte-order mark and only `\n` between lines.
pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    // A manifest starts with ASCII, so without a mark the place of the zero gives the byte order.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err("this is not text in UTF-8 or UTF-16. Save it as UTF-8.".into());
        }
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
            format!("line {line} is not text in UTF-8. Save the file as UTF-8.")
        })?,
    };
    // Files that were joined with `cat` have a mark at the start of each.
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace("\n\u{feff}", "\n");
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks();
    let text = char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<_, _>>().ok();
    text.filter(|_| rest.is_empty()).ok_or_else(|| "this starts as UTF-16, but is not. Save it as UTF-8.".into())
}
