//! Which of the files comes first.

use arrayjob_array::Table;
use arrayjob_array::calendar::TimeUnits;

/// A key that puts the earliest file first, and those without a time last.
pub(super) fn start(table: &Table) -> impl Ord + use<> {
    let time = table.dimensions.iter().find(|dimension| dimension.is_time()).and_then(|time| time.coordinate.as_ref());
    let start = time.and_then(|time| {
        let least = time.values.to_f64().into_iter().reduce(f64::min)?;
        let date = TimeUnits::of(&time.attributes).ok().and_then(|units| units.decode(least));
        Some((date, if date.is_some() { 0 } else { least as i64 }))
    });
    (start.is_none(), start)
}

/// A key by which the numbers in names count as numbers, so that `r2` comes before `r10`.
pub(super) fn natural(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            key.extend([b'0', u8::try_from(digits.len()).unwrap_or(u8::MAX)]);
            key.extend(digits);
        } else {
            key.extend(run);
        }
    }
    key
}
