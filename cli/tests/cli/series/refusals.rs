//! Mistakes about order, frames and definitions. Each is named, and pointed at.

use crate::workspace::{Cube, Workspace};

#[test]
fn an_error_points_at_its_cause() {
    let workspace = Workspace::new();
    workspace.write("v.nc", &Cube::random([800, 2, 2], 1), 0..800, None);
    let nested = |depth: usize, body: &str| {
        let level = |at: usize| format!("CREATE MACRO m{}(a) AS {};", at + 1, body.replace('m', &format!("m{at}")));
        format!("CREATE MACRO m0(a) AS a; {} SELECT m{depth}(v) FROM 'v.nc'", String::from_iter((0..depth).map(level)))
    };
    let total = "CREATE AGGREGATE f(a) STATE (s = 0) STEP (s = s + a)";
    // The place is marked with ▸, and $ stands for FROM and the file.
    for (marked, words) in [
        ("SELECT ▸longest_run(v > 0) $ GROUP BY y, x", "ORDER BY a dimension"),
        ("SELECT ▸longest_run(v > 0 ORDER BY time) $ GROUP BY y", "add \"x\" to the groups"),
        ("SELECT ▸count_runs(v > 0, 0 ORDER BY time) $ GROUP BY y, x", "a whole number from 1"),
        ("SELECT ▸longest_run(v > 0 ORDER BY time) $ GROUP BY y, x, v > 3", "cannot go by a value"),
        ("SELECT ▸longest_run(v > 0 ORDER BY time) $ GROUP BY rolling(time, 9), y, x", "must not overlap"),
        ("SELECT first(v ORDER BY ▸v) $ GROUP BY y, x", "can be ordered by a value"),
        ("SELECT sum(v ORDER BY ▸time) $", "means nothing to sum"),
        ("SELECT sum(v) OVER (ORDER BY ▸v ROWS 2 PRECEDING) $", "can be ordered by a value"),
        ("SELECT ▸rank() OVER (ORDER BY v ROWS 2 PRECEDING) $", "a frame counts positions"),
        ("SELECT ▸sum(v) OVER (ROWS 2 PRECEDING) $", "a frame counts positions"),
        ("SELECT ▸sum(v) OVER (ORDER BY time RANGE 2 PRECEDING) $", "a frame is ROWS"),
        ("SELECT ▸sum(v) OVER (ORDER BY time ROWS BETWEEN 2 FOLLOWING AND CURRENT ROW) $", "a frame is ROWS"),
        ("SELECT sum(v) OVER (PARTITION BY ▸v ORDER BY time) $", "cannot go by a value"),
        ("SELECT ▸lag(v) $", "add OVER (ORDER BY time)"),
        ("SELECT ▸lag(v, -1) OVER (ORDER BY time) $", "a whole number from 1"),
        ("SELECT ▸rank() OVER () $", "what to rank by"),
        ("SELECT ▸abs(v) OVER () $", "takes no OVER"),
        ("SELECT v $ WHERE ▸lag(v) OVER (ORDER BY time) > 0", "in a WITH query"),
        ("SELECT sum(exceeds(v, 0.9, base => [▸'1999', '2001'])) $", "has nothing of 1999"),
        ("SELECT sum(exceeds(v, 0.9, base => [▸'2000', '2002'])) $", "is not all in the data"),
        ("SELECT sum(exceeds(v, 0.9, base => [▸'2000', '2000'])) $", "at least two"),
        ("SELECT sum(exceeds(v, 0.9, base => [▸'2000-06', '2001'])) $", "whole years"),
        (
            "SELECT ▸exceeds(m, 0.9, base => [2000, 2001]) FROM (SELECT max(v) AS m $ GROUP BY date_trunc('month', time))",
            "a step a day",
        ),
        ("SELECT ▸exceeds(v, 0.9) $", "base => [first, last]"),
        ("SELECT * FROM ▸etccdi_cdd('v.nc')", "no variable or dimension \"pr\""),
        (
            "SELECT * FROM ▸etccdi_r95ptot('v.nc', pr => with_units(v, 'mm/day'), base => [1999, 2001])",
            "has nothing of 1999",
        ),
        ("SELECT * FROM ▸etccdi_cddd('v.nc')", "did you mean \"etccdi_cdd\""),
        (
            "SELECT * FROM ▸etccdi_txx((SELECT with_units(max(v), 'K') AS tasmax $ GROUP BY date_trunc('month', time)))",
            "a step a day",
        ),
        ("SELECT * FROM ▸etccdi_rnnmm('v.nc')", "etccdi_rnnmm(t, nn, pr => pr,"),
        ("SELECT max(v) $ GROUP BY season(time, [▸'JJA', 'JAS'])", "\"JAS\" is not a season"),
        ("SELECT max(v) $ GROUP BY date_trunc(INTERVAL ▸'1.5 days', time)", "is not a period"),
        ("SELECT v * cell_width(▸time) $", "has no bounds"),
        ("CREATE MACRO f(a) AS 1 + ▸f(a); SELECT v $", "f is recursive"),
        ("CREATE MACRO f(a) AS ▸g(a); CREATE MACRO g(a) AS f(a); SELECT f(v) $", "f is recursive"),
        ("CREATE MACRO f(a) AS a; CREATE MACRO ▸F(a) AS a; SELECT v $", "defined twice"),
        ("CREATE MACRO f(a) AS a + ▸b; SELECT f(v) $", "no variable or dimension \"b\""),
        ("CREATE MACRO f(a) AS a; SELECT ▸f(v, v) $", "write f(a)"),
        ("CREATE ▸TABLE t AS SELECT v $", "MACRO or AGGREGATE"),
        (&format!("{total} RESULT s; SELECT ▸f(v) $"), "ORDER BY a dimension"),
        (&format!("{total} RESULT ▸a; SELECT v $"), "no variable or parameter \"a\""),
        (&format!("{total} RESULT ▸max(s); SELECT v $"), "in CREATE AGGREGATE"),
        (
            &format!("{} MERGE (s = s - other.s) RESULT s; SELECT f(v) $", total.replace(" f(", " ▸f(")),
            "does not give what its STEP does",
        ),
        (&nested(40, "m(a)"), "32 macros"),
        (&nested(30, "m(a) + m(a)"), "while its macros are written out"),
    ] {
        let marked = marked.replace('$', "FROM 'v.nc'");
        let place = marked.find('▸').map_or(String::new(), |at| format!("at line 1, column {}:", at + 1));
        let output = workspace.command(&["query", &marked.replace('▸', ""), "-o", "out.nc"]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            message.contains(words) && message.contains(&place) && output.status.code() == Some(2),
            "{marked}: {message}"
        );
    }
}
