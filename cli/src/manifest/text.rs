//! A manifest's bytes as text, however an editor or a shell saved them.

/// Decodes UTF-8, or UTF-16 that has a byte-order mark. It leaves no such mark, and only `\n` between lines.
pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let (text, encoding, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    // ASCII in any wider encoding has zeros between its letters.
    if text.contains('\0') {
        return Err("this is not text in UTF-8, or in UTF-16 with a byte-order mark. Save it as UTF-8.".into());
    }
    if is_malformed {
        let line = 1 + text.chars().take_while(|&letter| letter != '\u{fffd}').filter(|&letter| letter == '\n').count();
        return Err(format!("line {line} is not text in {}. Save the file as UTF-8.", encoding.name()));
    }
    // Files that were joined with `cat` have a mark at the start of each.
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace("\n\u{feff}", "\n");
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
