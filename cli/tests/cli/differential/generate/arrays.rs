//! The input tables.

use fastrand::Rng;

use super::{one_in, pick};
use crate::differential::calendar::Calendar;
use crate::differential::table::{Dimension, Element, Grade, Inputs, Table, Variable, every_cell, row_major};

const CALENDARS: [&str; 6] = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"];

pub(in crate::differential) fn inputs(random: &mut Rng, is_large: bool) -> Inputs {
    // The years after these epochs take in 2000, which has a leap day, and 2100, which has one only if Julian.
    let (name, epoch) = (pick(random, &CALENDARS), pick(random, &[1998, 2098]));
    let calendar = Calendar { name, epoch, unit: pick(random, &[1.0, 24.0]) };
    let is_long = one_in(random, 5);
    let most = match (is_long, is_large) {
        (true, false) => [2, 2],
        (true, true) | (false, false) => [6, 8],
        (false, true) => [7, 120],
    };

    let mut dimensions = vec![time(random, calendar, is_long)];
    if !is_long && one_in(random, 3) {
        dimensions.push(Dimension::new("lev", vec![850.0, 500.0], Some(Element::Float64)));
    }
    let mut latitudes: Vec<f64> = (0..random.u8(2..=most[0])).map(|n| (f32::from(n) * 20.3 - 50.1).into()).collect();
    if random.bool() {
        latitudes.reverse();
    }
    dimensions.push(Dimension::new("lat", latitudes, Some(Element::Float32)));
    let (count, west) = (random.u8(1..=most[1]), pick(random, &[0.0, -180.0]));
    let longitudes = (0..count).map(|n| west + f64::from(n) * f64::from(360 / u16::from(count))).collect();
    dimensions.push(Dimension::new("lon", longitudes, Some(Element::Float64)));

    let map = &dimensions[dimensions.len() - 2..];
    let variables = vec![
        variable(random, "a", Element::Float32, Grade::Exact, &dimensions),
        variable(random, "b", Element::Float64, Grade::Exact, &dimensions),
        variable(random, "n", Element::Int16, Grade::Exact, &dimensions),
        variable(random, "wild", Element::Float32, Grade::Unbounded, &dimensions),
        variable(random, "land", Element::Int32, Grade::Exact, map),
        variable(random, "nino", Element::Float32, Grade::Exact, &dimensions[..1]),
    ];
    let mut regions = Table {
        calendar,
        dimensions: map.to_vec(),
        variables: vec![
            variable(random, "basin", Element::Int32, Grade::Exact, map),
            variable(random, "depth", Element::Float32, Grade::Exact, map),
        ],
    };
    // Two neighbours stay, so that this is the same grid with gaps, and not a coarser one.
    let mut kept: Vec<usize> =
        (0..map[0].values.len()).filter(|&at| at == 1 || at == 2 || !one_in(random, 4)).collect();
    if random.bool() {
        kept.reverse();
    }
    regions.keep(0, &kept);
    Inputs { main: Table { calendar, dimensions, variables }, regions }
}

/// Even steps with some gaps, sometimes stamped at the end of their bounds.
fn time(random: &mut Rng, calendar: Calendar, is_long: bool) -> Dimension {
    let (len, step) = if is_long {
        (random.usize(370..800), 24.0)
    } else {
        (random.usize(1..50), pick(random, &[6.0, 24.0, 120.0, 738.0]))
    };
    let mut now = 24.0 * f64::from(pick(random, &[400_u16, 715, 775]) + random.u16(..10));
    let mut next = |_| {
        now += step * if one_in(random, if is_long { 250 } else { 12 }) { f64::from(random.u8(2..12)) } else { 1.0 };
        now
    };
    let stamps: Vec<f64> = (0..len).map(&mut next).collect();
    let mut time = Dimension::new("time", stamps.iter().map(|stamp| stamp / calendar.unit).collect(), None);
    time.instants.clone_from(&stamps);
    if one_in(random, 4) {
        time.bounds = stamps.iter().map(|stamp| [(stamp - step) / calendar.unit, stamp / calendar.unit]).collect();
        time.instants.iter_mut().for_each(|instant| *instant -= step / 2.0);
    }
    time
}

fn variable(random: &mut Rng, name: &str, element: Element, grade: Grade, dimensions: &[Dimension]) -> Variable {
    let is_real = matches!(element, Element::Float32 | Element::Float64);
    let (reach, grain) = if is_real { (pick(random, &[3, 30, 128]), 8.0) } else { (pick(random, &[1, 3, 9]), 1.0) };
    let missing = pick(random, &[0, 0, 10, 10, 60]);
    let cell = |_| match random.u8(..100) {
        roll if roll < missing => f64::NAN,
        96.. if grade == Grade::Unbounded => pick(random, &[f64::INFINITY, f64::NEG_INFINITY]),
        _ => f64::from(random.i16(-reach..=reach)) / grain,
    };
    let cells = every_cell(dimensions).into_iter().map(cell).collect();
    Variable {
        name: name.into(),
        element: Some(element),
        grade,
        axes: row_major(dimensions),
        cells,
        repeated: Vec::new(),
    }
}
