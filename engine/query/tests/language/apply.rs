//! The paper's form.

use arrayjob_query::{Apply, Query, QueryError, Stage};

use crate::tables::{bind, climate};

fn apply(function: &str, [corner, shape, slab]: [&[u64]; 3]) -> Result<Stage, QueryError> {
    let (input, function, variable) = ("t".into(), function.into(), "tas".into());
    let apply = Apply { input, function, variable, corner: corner.into(), shape: shape.into(), slab: slab.into() };
    Query::apply(apply)?.bind(0, &[climate()])
}

#[test]
fn lowers_to_the_plan_of_the_same_sql() {
    let cases: [([&[u64]; 3], &str); 3] = [
        ([&[], &[], &[]], ""),
        ([&[3, 0, 0], &[], &[1, 4, u64::MAX]], "WHERE index(time) >= 3 GROUP BY time, tile(lat, 4), tile(x, 10)"),
        (
            [&[0, 0, 2], &[5, 4, 7], &[2, 2, 3]],
            "WHERE x BETWEEN 2 AND 8 GROUP BY tile(time, 2), tile(lat, 2), tile(x, 3)",
        ),
    ];
    for (lists, clauses) in cases {
        assert_eq!(apply("median", lists), Ok(bind(&format!("SELECT median(tas) AS tas FROM t {clauses}"))));
    }
}

#[test]
fn mistakes_are_named() {
    let cases: [(&str, [&[u64]; 3], &str); 8] = [
        ("medain", [&[], &[], &[]], "did you mean \"median\""),
        ("quantile", [&[], &[], &[]], "use median, or SQL"),
        ("max", [&[], &[], &[1, 0, 1]], "slab holds a 0"),
        ("max", [&[0], &[1, 1], &[]], "shape has 2 numbers, but needs 1"),
        ("max", [&[0, 0], &[], &[]], "corner has 2 numbers, but needs 3"),
        ("max", [&[5, 0, 0], &[], &[]], "indexes 5 to 5 of \"time\", which has length 5"),
        ("max", [&[0, 1, 0], &[5, 4, 10], &[]], "indexes 1 to 4 of \"lat\""),
        ("max", [&[2, 0, 0], &[u64::MAX, 1, 1], &[]], "of \"time\""),
    ];
    for (function, lists, expected) in cases {
        let message = apply(function, lists).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
