//! Where in time each file lies, and which comes first.

use arrayjob_array::calendar::{DateTime, TimeUnits};
use arrayjob_array::{Coordinate, Table, Variable};

use super::Input;

/// A key that puts the earliest file first, and those without a time last.
pub(super) fn start(table: &Table) -> impl Ord + use<> {
    let start = match dates(table) {
        Some([first, _]) => Some((Some(first), 0)),
        None => time(table)
            .and_then(|time| time.values.to_f64().into_iter().reduce(f64::min))
            .map(|least| (None, least as i64)),
    };
    (start.is_none(), start)
}

/// The name and first date of a file that has no wanted variable, at a time when no other has one either. A year in
/// which the variable is called something else would otherwise be left out unseen. The files are earliest first.
pub(super) fn stray<'a>(inputs: &'a [Input], is_wanted: &dyn Fn(&Variable) -> bool) -> Option<(&'a str, DateTime)> {
    let (used, unused): (Vec<&Input>, Vec<&Input>) =
        inputs.iter().partition(|input| input.table.variables.iter().any(is_wanted));
    if unused.is_empty() {
        return None;
    }
    // Each used file's first date, and the last date of any so far.
    let mut covered: Vec<[DateTime; 2]> = Vec::new();
    for [first, last] in used.iter().filter_map(|input| dates(&input.table)) {
        covered.push([first, covered.last().map_or(last, |earlier| last.max(earlier[1]))]);
    }
    covered.first()?;
    unused.into_iter().find_map(|input| {
        let [first, last] = dates(&input.table)?;
        let begun = &covered[..covered.partition_point(|[start, _]| *start <= last)];
        begun.last().is_none_or(|[_, end]| *end < first).then_some((input.name.as_str(), first))
    })
}

fn time(table: &Table) -> Option<&Coordinate> {
    table.dimensions.iter().find(|dimension| dimension.is_time())?.coordinate.as_ref()
}

/// A file's first and last date.
fn dates(table: &Table) -> Option<[DateTime; 2]> {
    let time = time(table)?;
    let (units, values) = (TimeUnits::of(&time.attributes).ok()?, time.values.to_f64());
    let [first, last] = [f64::min, f64::max].map(|pick| units.decode(values.iter().copied().fold(f64::NAN, pick)));
    Some([first?, last?])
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
