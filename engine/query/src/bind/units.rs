//! The units of computed values, as UDUNITS writes them.

use arrayjob_array::Attributes;
use arrayjob_array::units::Unit;

const METADATA: &str = "units_metadata";

/// What CF's `units_metadata` tells apart, for a unit with a temperature in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    /// A temperature, which has an offset between K and degC.
    On,
    /// A difference, a spread or a slope, which has none.
    Difference,
    /// Such as a sum.
    Unknown,
}

impl Scale {
    /// Files seldom have the attribute, but CF's names for anomalies and spreads say the same.
    pub(super) fn of(attributes: &Attributes) -> Option<Self> {
        let unit = attributes.text("units").and_then(Unit::parse).filter(|unit| unit.has_temperature())?;
        let methods = attributes.text("cell_methods").unwrap_or_default().split_whitespace();
        let is_spread = attributes.text("standard_name").is_some_and(|name| name.ends_with("_anomaly"))
            || methods.into_iter().any(|method| ["standard_deviation", "variance", "range"].contains(&method));
        Some(match attributes.text(METADATA).and_then(|text| text.split_whitespace().nth(1)) {
            Some("on_scale") => Self::On,
            Some("difference") => Self::Difference,
            _ if is_spread || !unit.is_temperature() => Self::Difference,
            Some("unknown") => Self::Unknown,
            _ => Self::On,
        })
    }

    /// Says so in attributes whose units have a temperature. One on a scale needs no mark.
    pub(super) fn mark(self, attributes: &mut Attributes) {
        match Self::of(attributes).map(|_| self) {
            None | Some(Self::On) => {}
            Some(Self::Difference) => attributes.set_text(METADATA, "temperature: difference"),
            Some(Self::Unknown) => attributes.set_text(METADATA, "temperature: unknown"),
        }
    }
}

/// Those of a difference, a spread or a slope in these units.
pub(super) fn of_difference(units: Option<String>) -> Attributes {
    let mut attributes = only(units);
    Scale::Difference.mark(&mut attributes);
    attributes
}

/// What is still true of a quantity in other units.
pub(super) fn relabelled(input: &Attributes, units: &str) -> Attributes {
    let is_kept = |name: &str| ["standard_name", "long_name", "cell_methods", "calendar"].contains(&name);
    let mut attributes = Attributes(input.0.iter().filter(|(name, _)| is_kept(name)).cloned().collect());
    attributes.set_text("units", units);
    attributes
}

pub(super) fn only(units: Option<String>) -> Attributes {
    let mut attributes = Attributes::default();
    if let Some(units) = units {
        attributes.set_text("units", units);
    }
    attributes
}

/// The units and calendar of these values, if they all have the same.
pub(super) fn shared<'a>(values: impl IntoIterator<Item = &'a Attributes>) -> Attributes {
    let mut values = values.into_iter();
    let Some((first, units)) = values.next().and_then(|first| Some((first, first.text("units")?))) else {
        return Attributes::default();
    };
    let mut scale = Scale::of(first);
    for other in values {
        if !other.text("units").is_some_and(|other| Unit::are_alike(units, other))
            || other.get("calendar") != first.get("calendar")
        {
            return Attributes::default();
        }
        // Files seldom mark their anomalies, so one that is known to be a difference speaks for the rest.
        scale = scale.filter(|&scale| scale != Scale::On).or(Scale::of(other));
    }
    let mut attributes = only(Some(units.to_owned()));
    first.get("calendar").inspect(|&calendar| attributes.set("calendar", calendar.clone()));
    scale.inspect(|scale| scale.mark(&mut attributes));
    attributes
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
