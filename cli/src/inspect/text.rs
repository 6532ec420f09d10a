//! A schema for people to read.

use arrayjob_array::auxiliary::SHARE_OF_STEP;
use serde_json::Value;

use super::schema::{Array, Axis, Bin, Distributed, Physical, Schema, Stored};
use crate::size::{count, show_size};
use crate::terminal::aligned;

/// With more files than this, only the first ones and the last are named.
const MOST_FILES: usize = 6;
const BAR_CHARACTERS: u64 = 40;

/// What a scientist asks first comes first.
pub(super) fn lines(Schema { layout, values, storage }: &Schema) -> Vec<String> {
    let mut parts = vec![variables(&layout.variables), dimensions(&layout.dimensions)];
    if !values.is_empty() {
        parts.push(["Values".into()].into_iter().chain(values.iter().flat_map(distributed)).collect());
    }
    parts.push(physical(storage));
    let mut lines = parts.join(&String::new());
    if values.is_empty() {
        lines.push("  No variable is indexed. After arrayjob index, its range and histogram are shown too.".into());
    }
    lines
}

fn variables(arrays: &[Array]) -> Vec<String> {
    let row = |Array { name, element, dimensions, units, long_name, standard_name }: &Array| {
        let meaning = long_name.as_ref().or(standard_name.as_ref()).cloned().unwrap_or_default();
        vec![format!("{name}({})", dimensions.join(", ")), units.clone().unwrap_or_default(), meaning, element.clone()]
    };
    [vec!["Variables".into()], aligned(&arrays.iter().map(row).collect::<Vec<_>>())].concat()
}

fn dimensions(axes: &[Axis]) -> Vec<String> {
    let row = |Axis { name, length, first, last, steps, units, calendar }: &Axis| {
        let range =
            first.as_ref().zip(last.as_ref()).map(|(first, last)| format!("{} to {}", plain(first), plain(last)));
        let steps = steps.map(|steps| spacing(steps, units.as_deref().unwrap_or_default()));
        let units: Vec<_> = units.iter().chain(calendar).map(String::as_str).collect();
        vec![name.clone(), length.to_string(), range.unwrap_or_default(), steps.unwrap_or_default(), units.join(", ")]
    };
    [vec!["Dimensions".into()], aligned(&axes.iter().map(row).collect::<Vec<_>>())].concat()
}

/// As in `every 2.5` or `every 28 to 31 days`.
fn spacing([least, most]: [f64; 2], units: &str) -> String {
    // Four digits, or the nearest whole number, hide the rounding of a float32 coordinate.
    let short = |step: f64| if step < 1e3 { format!("{step:.3e}").parse().unwrap_or(step) } else { step.round() };
    let is_even = most - least <= SHARE_OF_STEP * most;
    let step = short(least.midpoint(most));
    let size = if is_even { step.to_string() } else { format!("{} to {}", short(least), short(most)) };
    match units.split_once(" since ") {
        Some((unit, _)) if size == "1" => {
            format!("every {}", unit.strip_suffix('s').filter(|it| it.len() > 2).unwrap_or(unit))
        }
        Some((unit, _)) => format!("every {size} {unit}"),
        None => format!("every {size}"),
    }
}

fn physical(Physical { files, variables }: &Physical) -> Vec<String> {
    let mut rows: Vec<_> = files.iter().map(|file| vec![file.name.clone(), show_size(file.bytes)]).collect();
    if files.len() > MOST_FILES {
        rows.splice(MOST_FILES - 2..files.len() - 1, [vec!["…".into()]]);
    }
    let stored = |Stored { name, bytes, files, chunks, codecs }: &Stored| {
        let sides = |sides: &Vec<usize>| {
            format!("chunks of {}", sides.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "))
        };
        let layout = chunks.as_ref().map_or_else(|| "contiguous".into(), sides);
        vec![
            name.clone(),
            format!("{} in {}", show_size(*bytes), count(files.len() as u64, "file")),
            layout,
            codecs.join(", "),
        ]
    };
    let title =
        format!("Storage: {}, {}", count(files.len() as u64, "file"), show_size(files.iter().map(|it| it.bytes).sum()));
    [vec![title], aligned(&rows), aligned(&variables.iter().map(stored).collect::<Vec<_>>())].concat()
}

fn distributed(
    Distributed { name, cells, indexed, count, min, max, index_bytes, histogram }: &Distributed,
) -> Vec<String> {
    let range = min.as_ref().zip(max.as_ref()).map(|(min, max)| format!(" from {} to {}", plain(min), plain(max)));
    let part = if indexed < cells {
        format!(", in the {indexed} of its {cells} cells that are indexed")
    } else {
        String::new()
    };
    let (range, size) = (range.unwrap_or_default(), show_size(*index_bytes));
    let title =
        format!("  {name}: {count} values{range} and {} missing{part}; the index takes {size}", indexed - count);
    let most = histogram.iter().map(|bin| bin.count).max().unwrap_or(0).max(1);
    // Enough decimals to tell one bin's start from the next.
    let decimals =
        histogram.get(1).map_or(0.0, |second| 1.0 - (second.from - histogram[0].from).log10().floor()).max(0.0)
            as usize;
    let bar = |bin: &Bin| {
        let (share, bar) = (100.0 * bin.count as f64 / *count as f64, (bin.count * BAR_CHARACTERS).div_ceil(most));
        vec![format!("  from {:.decimals$}", bin.from), format!("{share:4.1}%"), "#".repeat(bar as usize)]
    };
    [vec![title], aligned(&histogram.iter().map(bar).collect::<Vec<_>>())].concat()
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

#[cfg(test)]
mod tests {
    use super::spacing;

    #[test]
    fn a_spacing_shows_gaps_but_not_rounding() {
        assert_eq!(spacing([0.099_998, 0.100_002], "degrees_east"), "every 0.1");
        assert_eq!(spacing([1.0, 1.0], "days since 2000-01-01"), "every day");
        assert_eq!(spacing([28.0, 31.0], "days since 2000-01-01"), "every 28 to 31 days");
    }
}
