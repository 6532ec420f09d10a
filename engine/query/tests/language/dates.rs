//! Dates and calendar fields in WHERE.

use arrayjob_array::{Coordinate, ElementType, Values};
use arrayjob_query::Query;

use crate::selection::positions;
use crate::tables::{attributes, climate, try_bind};

#[test]
fn a_date_stands_for_its_whole_period() {
    // 1999-12-31T18, 2000-01-01, 02-29T12, 07-01 less a rounding error, 07-31T18, 12-31T18, 2001-01-01, and no date.
    let days = vec![-0.25, 0.0, 59.5, 182.0 - 1e-13, 212.75, 365.75, 366.0, f64::NAN];
    let mut table = climate();
    table.dimensions[1].len = days.len();
    let attributes = attributes(&[("units", "days since 2000-01-01")]);
    table.dimensions[1].coordinate = Some(Coordinate {
        element: ElementType::F64,
        values: Values::F64(days).into(),
        labels: None,
        bounds: None,
        attributes,
    });
    let cases: &[(&str, &[usize])] = &[
        ("time = '2000'", &[1, 2, 3, 4, 5]),
        ("time <> '2000'", &[0, 6]),
        ("time < '2000'", &[0]),
        ("time <= '2000'", &[0, 1, 2, 3, 4, 5]),
        ("time > '2000'", &[6]),
        ("'2000-07' <= time", &[3, 4, 5, 6]),
        ("time BETWEEN '2000-02' AND DATE '2000-07-31'", &[2, 3, 4]),
        ("time NOT BETWEEN 0 AND '2000-07'", &[0, 5, 6]),
        ("time IN ('1999', '2000-02-29T12')", &[0, 2]),
        ("month(time) IN (6, 7, 8)", &[3, 4]),
        ("season(time) = 'djf' AND year(time) = 2000", &[1, 2, 5]),
        ("dayofyear(time) = 366 OR monthday(time) = 229", &[2, 5]),
        ("day(time) = days_in_month(time) AND hour(time) > 12", &[0, 4, 5]),
        ("year(time) IS NULL", &[7]),
    ];
    for (condition, expected) in cases {
        let query = Query::parse(&format!("SELECT sum(tas) FROM t WHERE {condition}")).unwrap();
        let stage = query.bind(0, std::slice::from_ref(&table)).unwrap();
        assert_eq!(positions(&stage, 0).iter().collect::<Vec<_>>(), *expected, "{condition}");
    }
}

#[test]
fn a_year_without_quotes_is_refused() {
    let outcome = |condition| try_bind(&format!("SELECT sum(tas) FROM t WHERE {condition}"));
    for condition in ["time <= 2000", "time BETWEEN 0 AND 2000", "tas > 0 OR 2000 = time", "time IN (11, 2000)"] {
        let message = outcome(condition).unwrap_err().to_string();
        assert!(message.contains("write '2000'") && message.contains("write 2000.0"), "{condition}: {message}");
    }
    for condition in
        ["time <= '2000'", "time <= 2000.0", "time < 999", "year(time) = 2000", "index(time) < 2000", "tas < 2000"]
    {
        outcome(condition).unwrap();
    }
}
