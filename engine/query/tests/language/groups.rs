//! The groups that each term of GROUP BY makes, and what the result says of them.

use arrayjob_array::Expr::{Input, Real};
use arrayjob_array::{BinaryOp, ElementType, Grouping, Values};
use arrayjob_query::{Query, QueryError, Stage};

use crate::tables::{attributes, bind, climate};

/// The table, with these days of the 360-day calendar as its time.
fn on_days(sql: &str, days: &[f64]) -> Result<Stage, QueryError> {
    let mut table = climate();
    table.dimensions[1].len = days.len();
    let time = table.dimensions[1].coordinate.as_mut().unwrap();
    (time.element, time.values, time.bounds) = (ElementType::F64, Values::F64(days.to_vec()).into(), None);
    time.attributes.set_text("calendar", "360_day");
    Query::parse(sql)?.bind(0, &[table])
}

fn names(stage: &Stage) -> Vec<&str> {
    stage.schema.dimensions.iter().map(|dimension| &*dimension.name).collect()
}

/// A term, the key that it gives a day, whether keys that no day has are groups too, and whether it pools windows.
type Reference = (&'static str, fn(i64) -> i64, bool, bool);

const TERMS: [Reference; 11] = [
    ("year(time)", |day| day.div_euclid(360), false, false),
    ("month(time)", |day| day.rem_euclid(360) / 30, false, false),
    ("season(time)", |day| (day + 30).rem_euclid(360) / 90, false, false),
    ("day(rolling(time, $))", |day| day.rem_euclid(30), false, true),
    ("dayofyear(rolling(time, $))", |day| day.rem_euclid(360), false, true),
    ("rolling(time, $)", |day| day, false, true),
    ("time", |day| day, false, false),
    ("date_trunc('year', time)", |day| day.div_euclid(360), true, false),
    ("date_trunc('season', time)", |day| (day + 30).div_euclid(90), true, false),
    ("date_trunc('MONTH', time)", |day| day.div_euclid(30), true, false),
    ("date_trunc('week', time)", |day| (day + 2000 * 360).div_euclid(7), true, false),
];

#[test]
fn groups_agree_with_a_plain_reference() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let (first, step) = (random.i64(-400..400), random.i64(1..40));
        let all: Vec<i64> = (0..random.i64(1..30)).map(|at| first + at * step).collect();
        let days: Vec<i64> = all.iter().enumerate().filter(|(at, _)| at % 7 != 3).map(|(_, &day)| day).collect();
        let (before, after) = (random.usize(..4), random.usize(..40));
        // The last six are all called time, so only one of them can be there.
        let mut terms = vec![TERMS[random.usize(5..11)], TERMS[random.usize(..3)], TERMS[random.usize(3..5)]];
        random.shuffle(&mut terms);
        terms.truncate(random.usize(1..=3));
        let list: Vec<_> = terms.iter().map(|term| term.0.replace('$', &format!("{before}, {after}"))).collect();
        let sql = format!("SELECT sum(tas) FROM t WHERE index(time) % 7 <> 3 GROUP BY {}", list.join(", "));
        let stage = on_days(&sql, &all.iter().map(|&day| day as f64 + 0.5).collect::<Vec<_>>()).unwrap();

        let keys = terms.iter().map(|&(_, key, fills_gaps, _)| {
            let mut keys: Vec<i64> = days.iter().map(|&day| key(day)).collect();
            keys.sort_unstable();
            keys.dedup();
            if fills_gaps { (keys[0]..=keys[keys.len() - 1]).collect() } else { keys }
        });
        let keys: Vec<Vec<i64>> = keys.collect();
        let shape: Vec<usize> = keys.iter().map(Vec::len).collect();
        let (before, after) = if terms.iter().any(|term| term.3) { (before, after) } else { (0, 0) };
        let mut expected = vec![Vec::new(); shape.iter().product()];
        for centre in 0..days.len() {
            for cell in (0..days.len()).filter(|&cell| cell + before >= centre && cell <= centre + after) {
                let group = terms.iter().zip(&keys).fold(0, |group, (&(_, key, _, pools), keys)| {
                    group * keys.len() + keys.binary_search(&key(days[if pools { centre } else { cell }])).unwrap()
                });
                expected[group].push(cell);
            }
        }
        let grouping = &stage.axes[0].grouping;
        let found: Vec<Vec<_>> = (0..grouping.groups()).map(|group| grouping.members(group).iter().collect()).collect();
        assert_eq!((&stage.schema.shape(), &stage.axes[0].result_shape), (&shape, &shape), "{sql}");
        assert_eq!(found, expected, "{sql} on {all:?}");
    }
}

#[test]
fn windows_and_even_periods_are_not_listed() {
    let stage = bind("SELECT max(tas) FROM t GROUP BY rolling(x, 4), rolling(lat, 9223372036854775807, 0), time");
    let windows = |len, before, after| Grouping::Windows { len, centres: 0..len, before, after };
    assert_eq!([&stage.axes[1].grouping, &stage.axes[2].grouping], [&windows(4, 3, 0), &windows(10, 2, 1)]);
    assert_eq!(stage.schema.dimensions, bind("SELECT tas FROM t").schema.dimensions);
    assert_eq!(stage.schema.variables[0].attributes.text("cell_methods"), Some("area: mean lat: x: maximum"));

    let quarters: Vec<f64> = (0..10).map(|step| f64::from(step) / 4.0).collect();
    let stage = on_days("SELECT max(tas) FROM t GROUP BY date_trunc('day', time)", &quarters).unwrap();
    assert_eq!(stage.axes[0].grouping, Grouping::Tiles { len: 10, size: 4 });
}

#[test]
fn periods_are_stamped_at_their_start_and_seasons_are_labelled() {
    let days = [200.0, f64::NAN, 10.0];
    let stage = on_days("SELECT max(tas) FROM t GROUP BY date_trunc('season', time), season(time)", &days).unwrap();
    let [time, season] = [0, 1].map(|at| stage.schema.dimensions[at].coordinate.clone().unwrap());
    assert_eq!(time.values, Values::F64(vec![-30.0, 60.0, 150.0]).into());
    assert_eq!(time.bounds.unwrap(), [[-30.0, 60.0], [60.0, 150.0], [150.0, 240.0]].into());
    let expected = [("units", "days since 2000-01-01"), ("calendar", "360_day"), ("bounds", "tb")];
    assert_eq!(time.attributes, attributes(&expected));
    assert_eq!(
        (season.values, season.labels),
        (Values::I64(vec![1, 3]).into(), Some(vec!["DJF".into(), "JJA".into()]))
    );
    assert_eq!(stage.axes[0].grouping.footprint(0..6), [0, 2].into_iter().collect());
}

#[test]
fn there_is_a_limit_to_the_groups_of_an_axis() {
    let refusal = |terms, days| on_days(&format!("SELECT max(tas) FROM t GROUP BY {terms}"), days).unwrap_err();
    assert!(refusal("date_trunc('hour', time)", &[0.0, 1e6]).to_string().contains("24000001 periods"));
    assert!(refusal("month(time)", &[f64::NAN]).to_string().contains("none of its selected steps"));
    let days: Vec<f64> = (0..12_000).map(f64::from).collect();
    assert!(refusal("time, dayofyear(time)", &days).to_string().contains("groups along one dimension"));
}

#[test]
fn dimensions_are_named_and_ordered() {
    let cases: [(&str, &[&str]); 8] = [
        ("max(tas) FROM t GROUP BY x, month(time), basin, year(time)", &["basin", "month", "year", "x"]),
        ("max(tas) FROM t GROUP BY bin(tas, 2), tas > 0, wind > 0", &["tas_bin", "key", "key_2"]),
        ("max(tas), BASIN % 2 AS odd FROM t GROUP BY basin % 2, odd, 2", &["odd"]),
        ("bin(tas, 2) AS class, count(*) FROM t GROUP BY class", &["class"]),
        ("date_trunc('day', time), tile(x, 2), max(tas) FROM t GROUP BY 2, 1", &["time", "x"]),
        ("time, month(time) AS month, max(tas) FROM t GROUP BY rolling(time, 3), month", &["time", "month"]),
        ("max(tas) FROM t GROUP BY x, tile(x, 1), rolling(x, 1)", &["x"]),
        ("quantile(tas, [0.5]) FROM t GROUP BY lat, basin", &["quantile", "basin", "lat"]),
    ];
    for (sql, expected) in cases {
        let stage = bind(&format!("SELECT {sql}"));
        assert_eq!((names(&stage), stage.schema.variables.len()), (expected.to_vec(), 1), "{sql}");
    }
}

#[test]
fn terms_are_inputs_of_the_outputs() {
    let sql = "SELECT sum(wind) * wind, month(time) + year(time) FROM t WHERE wind > 0.5 \
               GROUP BY year(time), month(time), wind";
    let stage = on_days(sql, &[0.0, 30.0, 420.0]).unwrap();
    let (months, years) = (vec![1, 2, 3, 1, 2, 3], vec![2000, 2000, 2000, 2001, 2001, 2001]);
    assert_eq!(stage.labels, [(0, Values::I64(months)), (0, Values::I64(years))]);
    let product = Input(0).binary(BinaryOp::Multiply, Input(3));
    assert_eq!(stage.outputs, [product, Input(1).binary(BinaryOp::Add, Input(2))]);
    assert_eq!(stage.keys, [Input(0).mask(Input(0).binary(BinaryOp::Greater, Real(0.5)))]);
    assert_eq!(stage.schema.shape(), [0, 2, 3]);
}
