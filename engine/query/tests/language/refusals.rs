//! Bad queries, and what is said of them.

use arrayjob_query::Query;

use crate::tables::{bind, climate, try_bind};

#[test]
fn an_error_points_at_its_place() {
    assert_eq!(
        try_bind("SELECT 1 AS é,\n  mean(tass) FROM t").unwrap_err().to_string(),
        "there is no variable or dimension \"tass\"; did you mean \"tas\"?\n  at line 2, column 8:\n      \
         mean(tass) FROM t\n           ^"
    );
}

#[test]
fn refused_without_files() {
    let cases = [
        ("", "not valid SQL"),
        ("DROP TABLE t", "not valid SQL"),
        ("SELECT v FROM t WHERE )", "line 1, column 23"),
        ("SELECT v FROM 't", "line 1, column 15"),
        ("SELECT v FROM t; SELECT 1", "the end of the query"),
        ("SELECT v * 1_000 FROM t", "1_000 is not a number"),
        ("SELECT v * 1e999 FROM t", "float64"),
        ("SELECT v FROM t WHERE time > 2000-12-31", "as in '2000-12-31'"),
        ("SELECT v FROM t WHERE time > 2000-06", "as in '2000-06'"),
        ("SELECT 1", "no FROM"),
        ("SELECT v FROM a.nc", "single quotes"),
        ("SELECT v FROM data/a_*.nc", "single quotes"),
        ("SELECT v FROM tas_*.nc", "single quotes"),
        ("SELECT v**2 FROM t", "x ^ 2"),
        ("SELECT nanpercentile(v, 95) FROM t", "did you mean \"quantile\""),
        ("SELECT std(v) FROM t", "did you mean \"stddev_pop\""),
        ("SELECT u.v FROM t", "no table \"u\""),
        ("SELECT meen(v) FROM t", "did you mean \"mean\""),
        ("SELECT CAST(v) FROM t", "write cast(x AS type)"),
        ("SELECT cast(v, 'int') FROM t", "write cast(x AS type)"),
        ("SELECT extract(v) FROM t", "write extract(field FROM time)"),
        ("SELECT mean(v, 2) FROM t", "write mean(x)"),
        ("SELECT sum(*) FROM t", "write sum(x)"),
        ("SELECT quantile(v, 95) FROM t", "did you mean 0.95?"),
        ("SELECT quantile(v, 99.9) FROM t", "did you mean 0.999?"),
        ("SELECT quantile(v, -0.5) FROM t", "not -0.5"),
        ("SELECT quantile(v, w) FROM t", "q is a number"),
        ("SELECT quantile(v, 0.5, 'hasen') FROM t", "did you mean \"hazen\""),
        ("SELECT max(1 + mean(v)) FROM t", "inside another aggregate"),
        ("SELECT v FROM t WHERE v > mean(v)", "in WHERE"),
        ("SELECT v FROM t WHERE v", "WHERE needs a condition"),
        ("SELECT v FROM t WHERE 0 < v < 1", "chain of comparisons"),
        ("SELECT v FROM t GROUP BY x", "needs an aggregate"),
        ("SELECT sum(v) FROM t GROUP BY tile(x, 0)", "whole number from 1"),
        ("SELECT sum(v) FROM t GROUP BY 1", "cannot stand in GROUP BY"),
        ("SELECT tile(x, 2) FROM t", "only as a term of GROUP BY"),
        ("SELECT v AS \"a/b\" FROM t", "cannot name a result"),
        ("SELECT DISTINCT v FROM t", "DISTINCT is not"),
        ("SELECT sum(DISTINCT v) FROM t", "DISTINCT in any function but count"),
        ("SELECT sum(v ORDER BY x) FROM t", "means nothing to sum"),
        ("SELECT sum(v) FROM t GROUP BY x WITH ROLLUP", "WITH ROLLUP is not"),
        ("SELECT v FROM t, u", "a comma between tables is not"),
        ("SELECT v FROM t TABLESAMPLE (10)", "TABLESAMPLE is not"),
        ("SELECT v FROM t UNION SELECT v FROM t", "UNION is not"),
        ("SELECT v & 2 FROM t", "operator &"),
        ("SELECT month(time + 1) FROM t", "write month(time)"),
        ("SELECT v FROM reed('a')", "did you mean \"read\""),
        ("SELECT v FROM read([])", "write read(["),
        ("SELECT v FROM read('a', 'b')", "write read(["),
        ("SELECT v FROM read('a', concat_dim => 'x')", "did you mean \"concatDim\""),
        ("SELECT v FROM read('a', overlap => 'frist')", "did you mean \"first\""),
        ("SELECT v FROM read('a', overlap => 'first', overlap => 'last')", "twice"),
        ("SELECT v FROM read('a', calendar => 'lunar')", "360_day"),
        ("SELECT v FROM read('a', validRange => 'no')", "validRange => false"),
    ];
    for (sql, expected) in cases {
        let message = Query::parse(sql).expect_err(sql).to_string();
        assert!(message.contains(expected), "{sql}: {message}");
    }
}

#[test]
fn refused_by_the_table() {
    let cases = [
        ("SELECT pr FROM t", "could be \"Pr\" or \"pR\""),
        ("SELECT humidity FROM t", "choose from \"tas\", \"wind\""),
        ("SELECT tas, mean(tas) FROM t GROUP BY lat", "such as mean(tas)"),
        ("SELECT lat, mean(tas) FROM t", "add GROUP BY lat"),
        ("SELECT x + mean(tas) FROM t GROUP BY tile(x, 2)", "many values in a group"),
        ("SELECT mean(tas) FROM t GROUP BY x, tile(x, 2)", "two terms"),
        ("SELECT index(tas) FROM t", "a dimension is needed"),
        ("SELECT sum(basin) FROM t WHERE time > 11", "do not have the dimension \"time\""),
        ("SELECT tas FROM t WHERE time > 99", "(10 to 14 days since 2000-01-01) and has indexes 0 to 4"),
        ("SELECT tas FROM t WHERE time = '1999'", "from 2000-01-11T00:00:00 to 2000-01-15T00:00:00"),
        ("SELECT tas FROM t WHERE time < '2001-02-30'", "no 2001-02-30"),
        ("SELECT tas FROM t WHERE time < '200102'", "is not a date"),
        ("SELECT tas FROM t WHERE time < '2001 02'", "is not a date"),
        ("SELECT tas FROM t WHERE lat > '2000'", "\"lat\" holds numbers"),
        ("SELECT tas FROM t WHERE month(x) = 1", "it has no coordinate"),
        ("SELECT tas FROM t WHERE month(time) = '1'", "text can only be compared"),
        ("SELECT tas FROM t WHERE season(time) = 'summer'", "choose from \"DJF\""),
        ("SELECT mean('tas') FROM t", "a name takes double quotes"),
        ("SELECT tas FROM t WHERE x * 9223372036854775807 > 0", "overflows"),
        ("SELECT lat FROM t", "only dimensions"),
        ("SELECT tas AS a, wind AS a FROM t", "named \"a\""),
        ("SELECT tas AS lat FROM t", "named \"lat\""),
        ("SELECT tas AS tb FROM t", "named \"tb\""),
    ];
    for (sql, expected) in cases {
        let message = try_bind(sql).expect_err(sql).to_string();
        assert!(message.contains(expected), "{sql}: {message}");
    }
}

#[test]
fn a_grid_with_no_cells_is_refused() {
    let mut table = climate();
    table.dimensions[0].len = 0;
    let error = Query::parse("SELECT max(tas) FROM t").unwrap().bind(0, &[table]).unwrap_err();
    assert!(error.to_string().contains("\"x\" has length 0"), "{error}");
}

#[test]
fn oversized_queries_are_refused_briefly() {
    let nest = |open: &str, close: &str, times| format!("{}a{}", open.repeat(times), close.repeat(times));
    let items = [
        nest("(", ")", 20_000),
        nest("", "+a", 20_000),
        nest("", "+1", 4_000),
        nest("", "+1", 4_000) + " LIKE a",
        nest("- ", "", 4_000),
        nest("NOT ", "", 4_000),
        nest("CASE WHEN ", " THEN 1 END", 1_000),
        nest("(", " BETWEEN 0 AND 1)", 40),
        nest("(", " IN (1, 2, 3))", 40),
        nest("mean(", ")", 40),
        format!("{} FROM t WHERE a IN ({}) --", ["sum(a)"; 500].join(","), ["1"; 5_000].join(",")),
        nest("", " ", 70_000),
    ];
    let sources = [nest("(", " b c)", 47), nest("(SELECT a FROM ", ")", 49), nest("", " UNION SELECT 1", 2_000)];
    let items = items.iter().map(|item| format!("SELECT {item} FROM t"));
    for sql in items.chain(sources.iter().map(|source| format!("SELECT a FROM {source}"))) {
        let message = Query::parse(&sql).expect_err(&sql[..40]).to_string();
        assert!(message.len() < 500, "{message}");
    }
}

#[test]
fn large_queries_within_the_limits_are_bound() {
    assert_eq!(bind(&format!("SELECT sum(tas{}) FROM t", " + basin".repeat(120))).operands.len(), 2);
    let list: Vec<String> = (5..5_000).map(|x| x.to_string()).collect();
    assert_eq!(bind(&format!("SELECT basin FROM t WHERE x IN ({})", list.join(","))).schema.shape(), [5, 4]);
}
