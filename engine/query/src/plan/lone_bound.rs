//! A single bound on a longitude, which may select other cells in the other convention.

use std::ops::RangeInclusive;

use arrayjob_array::BinaryOp;
use arrayjob_array::globe::TURN;

use crate::error::Mistake;

/// Finds out whether `lon op bound` selects other cells than it would if the file had the bound's convention.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LoneBound {
    name: String,
    op: BinaryOp,
    bound: f64,
    /// The conventions that the bound can be meant in, each with whether it selects other cells.
    conventions: Vec<(RangeInclusive<f64>, bool)>,
    /// The least and the greatest longitude so far.
    ends: [f64; 2],
}

impl LoneBound {
    pub(crate) fn new(name: &str, op: BinaryOp, bound: f64) -> Self {
        // `lon < 0` is the western hemisphere, and not nothing. So is `lon > 180`.
        let is_meant = |convention: &RangeInclusive<f64>| match op {
            BinaryOp::Less | BinaryOp::LessOrEqual if bound == *convention.start() => false,
            BinaryOp::Greater | BinaryOp::GreaterOrEqual if bound == *convention.end() => false,
            _ => convention.contains(&bound),
        };
        let conventions = [-180.0..=180.0, 0.0..=TURN].into_iter().filter(is_meant).map(|it| (it, false)).collect();
        Self { name: name.to_owned(), op, bound, conventions, ends: [f64::INFINITY, f64::NEG_INFINITY] }
    }

    pub(crate) fn see(&mut self, longitude: f64) {
        let holds = |value: f64| match self.op {
            BinaryOp::Less | BinaryOp::GreaterOrEqual => value < self.bound,
            BinaryOp::Greater | BinaryOp::LessOrEqual => value > self.bound,
            _ => value == self.bound,
        };
        for (convention, differs) in self.conventions.iter_mut().filter(|(it, _)| !it.contains(&longitude)) {
            let wrapped = (longitude - convention.start()).rem_euclid(TURN) + convention.start();
            // A first meridian that rounding has put at -1e-13 is not the last.
            *differs |= holds(wrapped) != holds(longitude) && (convention.start() - longitude).abs() > 1e-9;
        }
        self.ends = [self.ends[0].min(longitude), self.ends[1].max(longitude)];
    }

    /// Whether longitudes lie on both sides of the bound, which is then in the file's own convention.
    pub(crate) fn is_inside(&self) -> bool {
        self.ends[0] < self.bound && self.bound < self.ends[1]
    }

    pub(crate) fn verdict(self) -> Result<(), Mistake> {
        if self.is_inside() || self.conventions.is_empty() || self.conventions.iter().any(|(_, differs)| !differs) {
            return Ok(());
        }
        let Self { name, bound, ends: [west, east], .. } = self;
        Err(Mistake::LoneLongitude { name, bound, west, east })
    }
}
