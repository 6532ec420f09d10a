//! The units of computed values, as UDUNITS writes them.

use arrayjob_array::Attributes;

pub(super) fn only(units: Option<String>) -> Attributes {
    let mut attributes = Attributes::default();
    if let Some(units) = units {
        attributes.set_text("units", units);
    }
    attributes
}

/// The units and calendar of these values, if they all have the same.
pub(super) fn shared<'a>(values: impl IntoIterator<Item = &'a Attributes>) -> Attributes {
    let mut scales = values.into_iter().map(|attributes| {
        let kept =
            ["units", "calendar"].into_iter().filter_map(|name| Some((name.into(), attributes.get(name)?.clone())));
        Attributes(kept.collect())
    });
    scales.next().filter(|first| scales.all(|other| other == *first)).unwrap_or_default()
}

/// The units of a difference between such values. That of dates is a duration.
pub(super) fn of_spread(attributes: &Attributes) -> Option<&str> {
    let units = attributes.text("units")?;
    Some(units.to_ascii_lowercase().find(" since ").map_or(units, |end| &units[..end]))
}

pub(super) fn squared(units: &str) -> String {
    match units {
        "" | "1" => units.to_owned(),
        _ if is_word(units) => format!("{units}2"),
        _ => format!("({units})^2"),
    }
}

pub(super) fn product(left: &str, right: &str) -> String {
    match (left, right) {
        (units, "" | "1") | ("" | "1", units) => units.to_owned(),
        _ if left == right => squared(left),
        _ => format!("{} {}", factor(left), factor(right)),
    }
}

pub(super) fn quotient(above: &str, below: &str) -> String {
    match below {
        _ if above == below => "1".to_owned(),
        "" | "1" => above.to_owned(),
        _ => format!("{}/{}", factor(above), factor(below)),
    }
}

fn factor(units: &str) -> String {
    match units {
        "" | "1" => "1".to_owned(),
        _ if is_word(units) => units.to_owned(),
        _ => format!("({units})"),
    }
}

fn is_word(units: &str) -> bool {
    units.chars().all(|c| c.is_alphabetic() || c == '_')
}
