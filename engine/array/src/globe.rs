//! Which columns are latitudes and longitudes, and how a longitude goes round.

use crate::{Attributes, path};

/// In degrees.
pub const TURN: f64 = 360.0;

/// Whether a column is a latitude, true or rotated.
pub fn is_latitude(name: &str, attributes: &Attributes) -> bool {
    counts_degrees(name, attributes, ["north", "n"], ["latitude", "grid_latitude"], ["lat", "latitude"])
}

/// Whether a column is a longitude, true or rotated.
pub fn is_longitude(name: &str, attributes: &Attributes) -> bool {
    counts_degrees(name, attributes, ["east", "e"], ["longitude", "grid_longitude"], ["lon", "longitude"])
}

/// The shorter way from one longitude to another.
pub fn step(from: f64, to: f64) -> f64 {
    let step = to - from;
    if step.abs() > TURN / 2.0 { step - TURN * (step / TURN).round() } else { step }
}

/// Whether a column is in degrees or has no units, and has one of these directions, standard names or names.
fn counts_degrees(
    name: &str,
    attributes: &Attributes,
    directions: [&str; 2],
    standard_names: [&str; 2],
    names: [&str; 2],
) -> bool {
    let units = attributes.text("units").unwrap_or("degrees").trim().to_ascii_lowercase();
    let Some(direction) = units.strip_prefix("degree") else { return false };
    directions.contains(&direction.trim_start_matches(['s', '_', ' ']))
        || attributes.text("standard_name").is_some_and(|standard| standard_names.contains(&standard))
        || names.iter().any(|known| path::leaf(name).eq_ignore_ascii_case(known))
}
