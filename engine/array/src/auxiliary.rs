//! Auxiliary coordinates as the evidence of where cells lie. Cells that are matched by position, between files or in
//! a join, are the same only if these agree.

use serde::{Deserialize, Serialize};

use crate::globe::{self, is_latitude, is_longitude};
use crate::units::Unit;
use crate::{Attributes, Table, Variable, path};

/// Two values of a coordinate are one if they differ by at most this share of the way to a neighbour.
pub const SHARE_OF_STEP: f64 = 1e-3;
/// Models give "near-surface" fields at any height up to this many metres.
const NEAR_SURFACE: f64 = 10.0;

/// How the values of an auxiliary coordinate are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Likeness {
    /// As numbers.
    Plain,
    /// As longitudes, which may be whole turns apart.
    Longitude,
    /// As the height of an instrument.
    Height,
}

/// Two values that should be one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    /// One from each side.
    pub values: [f64; 2],
    /// Whether both are heights near the surface, which stand for the same thing.
    pub is_slight: bool,
}

impl Likeness {
    /// The first place at which two copies differ by more than rounding. A missing value agrees with any.
    pub fn difference(self, left: &[f64], right: &[f64]) -> Option<Difference> {
        let apart = |a: f64, b: f64| if self == Self::Longitude { globe::step(a, b) } else { b - a }.abs();
        let differs = |&at: &usize| {
            let neighbours = at.checked_sub(1).into_iter().chain([at + 1]).filter_map(|other| left.get(other));
            let step = neighbours.map(|&other| apart(left[at], other)).fold(f64::NAN, f64::min);
            let size = if self == Self::Longitude { globe::TURN } else { left[at].abs().max(1.0) };
            apart(left[at], right[at]) > (SHARE_OF_STEP * step).max(4.0 * f64::from(f32::EPSILON) * size)
        };
        let at = (0..left.len().min(right.len())).find(differs)?;
        let values = [left[at], right[at]];
        let is_slight = self == Self::Height && values.iter().all(|height| (0.0..=NEAR_SURFACE).contains(height));
        Some(Difference { values, is_slight })
    }
}

/// Whether a variable is a latitude or a longitude, and so says where others lie even if they do not list it.
pub fn is_location(name: &str, attributes: &Attributes) -> bool {
    is_latitude(name, attributes) || is_longitude(name, attributes)
}

impl Table {
    /// The indexes of the variables that say where the cells of these lie.
    pub fn auxiliaries_of(&self, variables: &[&Variable]) -> Vec<usize> {
        let lists = variables.iter().filter_map(|variable| variable.attributes.text("coordinates"));
        let listed: Vec<&str> = lists.flat_map(str::split_whitespace).collect();
        let is_spanned = |dimension: &usize| variables.iter().any(|variable| variable.dimensions.contains(dimension));
        let describes = |it: &Variable| {
            listed.contains(&&*it.name)
                || (!variables.is_empty()
                    && is_location(&it.name, &it.attributes)
                    && it.dimensions.iter().all(is_spanned))
        };
        (0..self.variables.len()).filter(|&at| describes(&self.variables[at])).collect()
    }

    /// How copies of an auxiliary coordinate are compared, if they must agree. Times need not, since files follow each
    /// other in time, nor need what describes positions that identifiers have matched.
    pub fn likeness(&self, Variable { name, dimensions, attributes, .. }: &Variable) -> Option<Likeness> {
        let unit = attributes.text("units").and_then(Unit::parse);
        let is_time = attributes.count_from_a_date() || unit.and_then(Unit::seconds).is_some();
        let along = || dimensions.iter().map(|&at| &self.dimensions[at]);
        let is_evidence = dimensions.is_empty()
            || along().any(|dimension| dimension.coordinate.is_none())
            || (is_location(name, attributes) && !along().any(|dimension| dimension.has_identifiers()));
        let is_height = dimensions.is_empty()
            && attributes.text("units").is_none_or(|units| Unit::are_alike(units, "m"))
            && attributes.text("standard_name").unwrap_or(path::leaf(name)) == "height";
        (is_evidence && !is_time).then(|| match () {
            () if is_height => Likeness::Height,
            () if is_longitude(name, attributes) => Likeness::Longitude,
            () => Likeness::Plain,
        })
    }
}
