//! Random cells and groupings.

use arrayjob_array::{Cell, DataType, Grouping, Positions, Values};

use crate::holistic::QuantileMethod;
use fastrand::Rng;

pub(super) const TYPES: [DataType; 3] = [DataType::F32, DataType::F64, DataType::I64];

pub(crate) const METHODS: [QuantileMethod; 13] = {
    use QuantileMethod::*;
    [
        InvertedCdf,
        AveragedInvertedCdf,
        ClosestObservation,
        InterpolatedInvertedCdf,
        Hazen,
        Weibull,
        Linear,
        MedianUnbiased,
        NormalUnbiased,
        Lower,
        Higher,
        Midpoint,
        Nearest,
    ]
};

pub(super) fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Noise, ties, a ramp or a mostly dry field, with some share of missing values and perhaps of infinities.
pub(super) fn cells(random: &mut Rng, data_type: DataType, len: usize) -> Values {
    let missing = pick(random, &[0.0, 0.0, 0.0, 0.05, 0.4, 0.95, 1.0]);
    let infinite = if data_type == DataType::I64 { 0.0 } else { pick(random, &[0.0, 0.0, 0.0, 0.02, 0.5]) };
    let pattern = random.u8(..5);
    let cells = (0..len).map(|at| match pattern {
        _ if random.f64() < missing => f64::NAN,
        _ if random.f64() < infinite => pick(random, &[f64::INFINITY, f64::NEG_INFINITY]),
        0 => pick(random, &[-1.0, -0.0, 0.0, 1.0]),
        1 => at as f64,
        2 => (random.f64() - 0.5).max(0.0) * 1000.0,
        _ => (random.f64() - 0.3) * 1e4,
    });
    match data_type {
        DataType::F32 => Values::F32(cells.map(|cell| cell as f32).collect()),
        DataType::F64 => Values::F64(cells.collect()),
        DataType::I64 => Values::I64(cells.map(|cell| if cell.is_nan() { i64::NULL } else { cell as i64 }).collect()),
    }
}

/// Up to four axes with about `cells` cells at most, or none for a scalar.
pub(super) fn groupings(random: &mut Rng, mut cells: usize) -> Vec<Grouping> {
    let mut groupings = Vec::new();
    for _ in 0..random.usize(..=4) {
        let most = pick(random, &[3, 12, 70, 400]).min(cells);
        let len = random.usize(1..=most);
        cells /= len;
        groupings.push(grouping(random, len));
    }
    random.shuffle(&mut groupings);
    groupings
}

fn grouping(random: &mut Rng, len: usize) -> Grouping {
    match random.u8(..8) {
        0 | 1 => Grouping::each(len),
        2 => Grouping::all(len),
        3 => Grouping::Tiles { len, size: random.usize(1..=len + 1) },
        4 => Grouping::Tiles { len, size: random.usize(2..7) },
        5 => {
            let first = random.usize(..len);
            let centres = first..random.usize(first + 1..=len);
            Grouping::Windows { len, centres, before: random.usize(..5), after: random.usize(..4) }
        }
        6 => {
            let (period, stretch) = (random.usize(1..5), random.usize(1..5));
            let phase = |phase| (0..len).filter(|at| at / stretch % period == phase).collect();
            Grouping::Listed { len, members: (0..period).map(phase).collect() }
        }
        _ => {
            let groups = random.usize(1..5);
            let group = |_| -> Positions {
                let runs = random.usize(..4);
                (0..runs).map(|_| random.usize(..len)..random.usize(1..=len)).collect()
            };
            Grouping::Listed { len, members: (0..groups).map(group).collect() }
        }
    }
}
