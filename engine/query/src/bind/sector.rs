//! `lon BETWEEN west AND east`, which goes east round the globe whichever convention the file has.

use arrayjob_array::globe::{TURN, step};
use arrayjob_array::{BinaryOp, Coordinate, DataType, ElementType, Positions, Values};

use super::typing::Typed;
use crate::syntax::balanced;

/// Far more than adding a turn rounds off, and far less than any grid's step.
const ROUNDING: f64 = 1e-10;

/// The longitudes from `west` eastwards to `east`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sector {
    pub west: f64,
    pub east: f64,
    /// Which of the two meridians are left out.
    pub lacks: [bool; 2],
}

impl Sector {
    /// The same meridians as a file may number them, anywhere within two turns of 0: the turns that bring them back
    /// to this sector, and their ends. The fewest turns come first.
    fn images(self) -> Vec<(f64, [f64; 2])> {
        let crossings = ((self.west - self.east) / TURN).ceil().max(0.0);
        let end = |end: f64, turns: f64, outward: f64| if turns == 0.0 { end } else { end - TURN * turns + outward };
        let mut turns: Vec<f64> = (-1..=3).map(|turns| (self.west / TURN).floor() + f64::from(turns)).collect();
        if !turns.contains(&0.0) {
            turns.push(0.0);
        }
        turns.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        let [to_west, to_east] = self.lacks.map(|is_left_out| if is_left_out { -ROUNDING } else { ROUNDING });
        let image = |turns| (turns, [end(self.west, turns, -to_west), end(self.east, turns - crossings, to_east)]);
        turns.into_iter().map(image).collect()
    }

    /// Whether a value lies in it.
    pub(super) fn holds(self, value: &Typed) -> Typed {
        let above = if self.lacks[0] { BinaryOp::Greater } else { BinaryOp::GreaterOrEqual };
        let below = if self.lacks[1] { BinaryOp::Less } else { BinaryOp::LessOrEqual };
        let test = |op, end| value.clone().binary(op, Typed::real(end));
        let tests = self
            .images()
            .into_iter()
            .map(|(_, [west, east])| test(above, west).binary(BinaryOp::And, test(below, east)));
        balanced(tests.collect(), |left, right| left.binary(BinaryOp::Or, right)).expect("a sector has images")
    }

    /// Those of the positions that lie in it, in order round the globe. Their coordinates are renumbered to lie
    /// between its ends, so that they run one way.
    pub(super) fn select(self, coordinate: &mut Coordinate, positions: &Positions) -> Positions {
        let mut values = coordinate.values.to_f64();
        let descends = values.len() > 1 && step(values[0], values[1]) < 0.0;
        let is_f32 = coordinate.element == ElementType::F32;
        let rounded = |end: f64| if is_f32 { f64::from(end as f32) } else { end };
        let images = self.images();
        let shift = |position: usize| {
            let holds = |ends: [f64; 2]| {
                let ([west, east], value) = (ends.map(rounded), values[position]);
                (west..=east).contains(&value) && !(self.lacks[0] && value == west) && !(self.lacks[1] && value == east)
            };
            images.iter().find(|(_, ends)| holds(*ends)).map(|(turns, _)| (position, turns * TURN))
        };
        let mut kept: Vec<(usize, f64)> = positions.iter().filter_map(shift).collect();
        if kept.iter().all(|&(_, shift)| shift == 0.0) {
            return kept.into_iter().map(|(position, _)| position).collect();
        }
        for &(position, shift) in &kept {
            values[position] += shift;
            if let Some(bounds) = &mut coordinate.bounds {
                std::sync::Arc::make_mut(bounds)[position] = bounds[position].map(|end| end + shift);
            }
        }
        kept.sort_by(|a, b| values[a.0].total_cmp(&values[b.0]).then(a.1.abs().total_cmp(&b.1.abs())));
        // A grid that repeats its first meridian at its end has it once in a sector across the seam.
        let precision = if is_f32 { TURN * f64::from(f32::EPSILON) } else { ROUNDING };
        kept.dedup_by(|a, b| a.1 != b.1 && (values[a.0] - values[b.0]).abs() <= precision);
        if descends {
            kept.reverse();
        }
        (coordinate.element, coordinate.values) = match coordinate.values.data_type() {
            DataType::F32 => (ElementType::F32, Values::F32(values.iter().map(|&value| value as f32).collect()).into()),
            DataType::F64 | DataType::I64 => (ElementType::F64, Values::F64(values).into()),
        };
        kept.into_iter().map(|(position, _)| position).collect()
    }
}
