//! BETWEEN on a longitude.

use arrayjob_array::{Coordinate, Dimension, ElementType, Values};
use arrayjob_query::Query;

use crate::selection::positions;
use crate::tables::{attributes, climate};

/// The positions that a condition keeps of those longitudes, and what the result calls them.
fn select(values: Values, condition: &str) -> (Vec<usize>, Vec<f64>) {
    let element = if matches!(values, Values::F32(_)) { ElementType::F32 } else { ElementType::F64 };
    let (mut table, len) = (climate(), values.len());
    let coordinate = Coordinate {
        element,
        values: values.into(),
        labels: None,
        bounds: None,
        attributes: attributes(&[("units", "degree_E")]),
    };
    table.dimensions[0] = Dimension { name: "x".into(), len, coordinate: Some(coordinate) };
    let query = Query::parse(&format!("SELECT sum(tas) FROM t WHERE {condition} GROUP BY x")).unwrap();
    let stage = query.bind(0, &[table]).unwrap();
    (positions(&stage, 2).iter().collect(), stage.schema.dimensions[0].coordinate.as_ref().unwrap().values.to_f64())
}

#[test]
fn a_sector_is_what_a_walk_eastwards_meets() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..500 {
        // In tenths of a degree, which floats do not hold exactly.
        let first = [0, -1800, 201, -3599][random.usize(..4)];
        let mut grid: Vec<i32> = (0..12).map(|cell| first + 300 * cell).collect();
        let descends = random.bool();
        if descends {
            grid.reverse();
        }
        let [west, east] = [(); 2].map(|()| first % 300 + 150 * random.i32(-12..12));
        let reach = if east < west { (east - west).rem_euclid(3600) } else { east - west };
        let met = |at: i32| Some((grid.iter().position(|cell| (cell - at) % 3600 == 0)?, f64::from(at) / 10.0));
        let mut expected: Vec<(usize, f64)> = (west..=west + reach).step_by(150).filter_map(met).collect();
        if expected.is_empty() {
            continue;
        } else if descends {
            expected.reverse();
        }

        let degrees = grid.iter().map(|&cell| f64::from(cell) / 10.0);
        let values = if random.bool() {
            Values::F64(degrees.collect())
        } else {
            Values::F32(degrees.map(|x| x as f32).collect())
        };
        let condition = format!("x BETWEEN {west} / 10 AND {east} / 10");
        let (positions, values) = select(values, &condition);
        assert_eq!(
            positions,
            expected.iter().map(|(position, _)| *position).collect::<Vec<_>>(),
            "{condition} {grid:?}"
        );
        assert!(
            values.iter().zip(&expected).all(|(found, (_, expected))| (found - expected).abs() < 1e-4),
            "{condition}"
        );
    }
}

#[test]
fn a_repeated_meridian_is_taken_once_and_other_terms_see_the_new_numbers() {
    let closed = || Values::F64(vec![0.0, 90.0, 180.0, 270.0, 360.0]);
    assert_eq!(select(closed(), "x BETWEEN -90 AND 90"), (vec![3, 0, 1], vec![-90.0, 0.0, 90.0]));
    assert_eq!(select(closed(), "x < 0 AND x BETWEEN -90 AND 90"), (vec![3], vec![-90.0]));
    assert_eq!(select(closed(), "x BETWEEN -1e9 AND 1e9").0, [0, 1, 2, 3, 4]);
    assert_eq!(select(closed(), "x NOT BETWEEN -90 AND 90").0, [2]);
}
