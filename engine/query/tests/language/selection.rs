//! Which positions WHERE keeps.

use arrayjob_array::{Expr, Positions};
use arrayjob_query::{Aggregate, Operand, Query, Stage};

use crate::tables::{bind, climate, try_bind};

pub(crate) fn positions(stage: &Stage, axis: usize) -> &Positions {
    assert_eq!(stage.aggregates, [Aggregate::of("sum", [Expr::Input(0)])], "a selection leaves no mask");
    let Operand::Stored { maps, .. } = &stage.operands[0] else { panic!("{:?}", stage.operands) };
    &maps[axis].1
}

#[test]
fn a_term_on_one_dimension_selects() {
    let cases: &[(&str, usize, &[usize])] = &[
        ("time BETWEEN 11 AND 13", 0, &[1, 2, 3]),
        ("index(time) NOT BETWEEN 1 AND 3", 0, &[0, 4]),
        ("time > 12 OR index(time) = 0", 0, &[0, 3, 4]),
        ("lat = 0.1", 1, &[2]),
        ("lat <= 1 / 10", 1, &[2, 3]),
        ("-lat IN (-0.1, 30)", 1, &[2, 3]),
        ("LAT BETWEEN -30 AND 30 AND t.lat <> 0.1", 1, &[1, 3]),
        ("x % 4 = 1", 2, &[1, 5, 9]),
        ("x / 2 = 1.5", 2, &[3]),
        ("6 / x > 2", 2, &[1, 2]),
        ("7 % x IS NULL", 2, &[0]),
        ("x IN (7, NULL, 2)", 2, &[2, 7]),
        ("x > -1e300 AND x < 2", 2, &[0, 1]),
    ];
    for (condition, axis, expected) in cases {
        let stage = bind(&format!("SELECT sum(tas) FROM t WHERE {condition}"));
        assert_eq!(positions(&stage, *axis).iter().collect::<Vec<_>>(), *expected, "{condition}");
    }
}

#[test]
fn a_range_of_a_huge_dimension_is_found_without_walking_it() {
    let mut table = climate();
    table.dimensions[0].len = 1 << 50;
    let query = Query::parse("SELECT sum(tas) FROM t WHERE x >= 5 AND x <> 1e12 GROUP BY tile(x, 2)").unwrap();
    let stage = query.bind(0, &[table]).unwrap();
    assert_eq!(Vec::from_iter(positions(&stage, 2).runs()), [5..1_000_000_000_000, 1_000_000_000_001..1 << 50]);
}

/// A condition on `x`, and its value at each position.
fn random_condition(random: &mut fastrand::Rng, depth: usize) -> (String, [Option<bool>; 10]) {
    if depth == 0 {
        let bound = f64::from(random.i32(-4..24)) / 2.0;
        let (left, at): (_, fn(f64) -> f64) =
            if random.u8(..4) == 0 { ("x * 2 - 3", |x| x * 2.0 - 3.0) } else { ("x", |x| x) };
        let each = |holds: &dyn Fn(f64) -> Option<bool>| std::array::from_fn(|x| holds(at(x as f64)));
        return match random.u8(..5) {
            0 => (format!("{left} < {bound}"), each(&|x| Some(x < bound))),
            1 => (format!("{bound} >= {left}"), each(&|x| Some(bound >= x))),
            2 => (format!("{left} <> {bound}"), each(&|x| Some(x != bound))),
            3 => (format!("{left} BETWEEN 2 AND {bound}"), each(&|x| Some((2.0..=bound).contains(&x)))),
            _ => (format!("{left} IN ({bound}, NULL)"), each(&|x| (x == bound).then_some(true))),
        };
    }
    let ((left, a), (right, b)) = (random_condition(random, depth - 1), random_condition(random, depth - 1));
    // With false < unknown < true, AND is the lesser and OR the greater.
    let rank = |truth: &Option<bool>| truth.map_or(1, |truth| 2 * u8::from(truth));
    match random.u8(..3) {
        0 => (format!("NOT ({left})"), a.map(|truth| truth.map(|truth| !truth))),
        1 => (format!("({left}) AND ({right})"), std::array::from_fn(|x| std::cmp::min_by_key(a[x], b[x], rank))),
        _ => (format!("({left}) OR ({right})"), std::array::from_fn(|x| std::cmp::max_by_key(a[x], b[x], rank))),
    }
}

#[test]
fn random_conditions_agree_with_a_truth_table() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..400 {
        let (condition, truths) = random_condition(&mut random, round % 4);
        let expected: Vec<usize> = (0..10).filter(|&x| truths[x] == Some(true)).collect();
        let found = match try_bind(&format!("SELECT sum(tas) FROM t WHERE {condition}")) {
            Ok(stage) => positions(&stage, 2).iter().collect(),
            Err(error) if error.to_string().contains("selects nothing") => Vec::new(),
            Err(error) => panic!("{error}"),
        };
        assert_eq!(found, expected, "{condition}");
    }
}
