//! Lists of quantiles, `*`, HAVING, ORDER BY and LIMIT.

use arrayjob_array::Expr::{Input, Integer};
use arrayjob_array::SortColumn::{Dimension, Variable};
use arrayjob_array::{BinaryOp, RowOrder, SortColumn, SortKey, Values};
use arrayjob_query::Query;

use crate::tables::{bind, try_bind};

#[test]
fn a_list_of_quantiles_makes_layers() {
    let stage = bind("SELECT quantile(wind, [0.9, 0.5]), max(wind) FROM t GROUP BY x");
    assert_eq!((stage.layers, stage.outputs), (Some(2), [0, 2, 1, 1].map(Input).into()));
    assert_eq!(stage.schema.dimensions[0].coordinate.as_ref().unwrap().values, Values::F64(vec![0.9, 0.5]).into());
    let [quantile, max] = &stage.schema.variables[..] else { panic!() };
    assert_eq!((quantile.lacks_first_dimension, max.lacks_first_dimension), (false, true));
    assert_eq!(quantile.attributes.text("cell_methods"), Some("time: lat: quantile"));

    let masked = bind("SELECT quantile(wind, [0.9, 0.5]) AS q, max(wind) FROM t HAVING q > 0");
    assert!(!masked.schema.variables[1].lacks_first_dimension);
}

#[test]
fn a_wildcard_stands_for_the_data_variables() {
    let sql = "SELECT 1 AS a, t.*, 2 AS b FROM t";
    let names: Vec<_> = bind(sql).schema.variables.into_iter().map(|variable| variable.name).collect();
    assert_eq!(names, ["a", "tas", "wind", "basin", "Pr", "pR", "b"]);
    assert!(Query::parse(sql).unwrap().wanted(0).contains("anything"));
}

#[test]
fn having_masks_each_output() {
    let enough = || Input(1).binary(BinaryOp::Greater, Integer(3));
    for having in ["count(tas) > 3", "tas > 3"] {
        let stage = bind(&format!("SELECT max(wind), count(tas) AS tas FROM t GROUP BY x HAVING {having}"));
        assert_eq!(stage.outputs, [Input(0).mask(enough()), Input(1).mask(enough())]);
    }
}

#[test]
fn in_having_an_alias_does_not_hide_a_grouped_column() {
    let stage = bind("SELECT max(wind) AS basin FROM t GROUP BY bin(basin, 2) HAVING bin(basin, 2) > 3");
    assert_eq!(stage.outputs, [Input(0).mask(Input(1).binary(BinaryOp::Greater, Integer(3)))]);
}

#[test]
fn rows_are_sorted_by_what_the_result_has_or_else_by_a_hidden_variable() {
    let cases: [(&str, SortColumn, usize); 11] = [
        ("tas", Variable(1), 0),
        ("2", Variable(0), 0),
        ("min_wind", Variable(0), 0),
        ("MAX(tas)", Variable(1), 0),
        ("mean(tas)", Variable(2), 1),
        ("-min(wind) + x", Variable(2), 1),
        ("x", Dimension(2), 0),
        ("1", Dimension(1), 0),
        ("month", Dimension(1), 0),
        ("basin_bin", Dimension(0), 0),
        ("bin(basin, 2)", Dimension(0), 0),
    ];
    for (by, column, hidden) in cases {
        let select = "SELECT month(time), min(wind), max(tas) AS tas FROM t GROUP BY 1, x, bin(basin, 2)";
        let schema = bind(&format!("{select} ORDER BY {by} DESC LIMIT 3 OFFSET 1")).schema;
        let keys = vec![SortKey { column, descending: true, nulls_first: false }];
        assert_eq!(schema.rows, Some(RowOrder { keys, offset: 1, limit: Some(3), hidden }), "{by}");
        assert_eq!(schema.variables.len(), 2 + hidden, "{by}");
    }
}

#[test]
fn a_position_is_not_taken_for_an_alias() {
    for (by, column) in [("1", Variable(0)), ("2", Variable(1)), ("tas", Variable(1))] {
        let rows = bind(&format!("SELECT tas AS raw, wind AS tas FROM t ORDER BY {by}")).schema.rows.unwrap();
        assert_eq!((rows.keys[0].column, rows.hidden), (column, 0), "{by}");
    }
}

#[test]
fn misuse_is_refused_by_name() {
    let cases = [
        ("sum(tas) FROM t GROUP BY 2", "no position 2"),
        ("sum(tas) AS s FROM t GROUP BY s", "cannot stand in GROUP BY"),
        ("sum(tas) FROM t GROUP BY 1.5", "GROUP BY a constant"),
        ("sum(tas) FROM t GROUP BY rolling(x, 0)", "rolling(dimension, before, after)"),
        ("sum(tas) FROM t GROUP BY rolling(x, 1, -1)", "rolling(dimension, before, after)"),
        ("sum(tas) FROM t GROUP BY rolling(tas, 3)", "a dimension is needed"),
        ("sum(tas) FROM t GROUP BY date_trunc('months', time)", "did you mean \"month\""),
        ("sum(tas) FROM t GROUP BY date_trunc(time, 'month')", "write date_trunc(period, time"),
        ("sum(tas) FROM t GROUP BY date_trunc('month', lat)", "\"lat\" has no dates"),
        ("sum(tas) FROM t GROUP BY month(tile(time, 2))", "write month(time)"),
        ("sum(tas) FROM t GROUP BY day(rolling(time, 3)), year(rolling(time, 5))", "different windows"),
        ("sum(tas) FROM t GROUP BY tile(x, 2) + 1", "only as a term of GROUP BY"),
        ("sum(tas) FROM t GROUP BY ROLLUP (x, lat)", "ROLLUP"),
        ("sum(tas), tile(x, 3) FROM t GROUP BY tile(x, 2)", "only as a term of GROUP BY"),
        ("sum(tas), time FROM t GROUP BY month(time)", "repeat the term of GROUP BY"),
        ("sum(tas), wind FROM t GROUP BY bin(wind, 1)", "such as mean(wind)"),
        ("sum(tas), basin AS lat FROM t GROUP BY basin, lat", "named \"lat\""),
        ("tas FROM t HAVING tas > 0", "write WHERE"),
        ("sum(tas) FROM t HAVING sum(tas)", "HAVING needs a condition"),
        ("sum(tas) FROM t HAVING wind > 0", "such as mean(wind)"),
        ("quantile(tas, [0.1]), quantile(tas, [0.2]) FROM t", "different list"),
        ("max(tas) FROM t ORDER BY quantile(tas, [0.2])", "the SELECT list lacks"),
        ("max(tas) AS top FROM t ORDER BY tpo", "did you mean \"top\""),
        ("tas FROM t ORDER BY 'tas'", "a name takes double quotes"),
        ("tas FROM t ORDER BY 0", "no position 0"),
        ("* FROM t ORDER BY 1", "write the name"),
        ("* EXCLUDE (tas) FROM t", "EXCLUDE after * is not"),
        ("u.* FROM t", "no table \"u\""),
        ("tas FROM t ORDER BY tas WITH FILL", "WITH FILL is not"),
        ("tas FROM t LIMIT -1", "LIMIT takes a whole number"),
        ("tas FROM t LIMIT 1 BY x", "LIMIT … BY is not"),
        ("tas FROM t FETCH FIRST 1 ROW ONLY", "FETCH is not"),
        ("tas FROM (SELECT tas FROM t ORDER BY tas)", "ORDER BY, LIMIT or OFFSET in a sub-query"),
        ("tas FROM (SELECT tas FROM t LIMIT 1)", "in a sub-query"),
    ];
    for (sql, expected) in cases {
        let message = try_bind(&format!("SELECT {sql}")).expect_err(sql).to_string();
        assert!(message.contains(expected) && message.contains("at line 1"), "{sql}: {message}");
    }
}

#[test]
fn aliases_count_towards_the_limit_on_operations() {
    let (list, uses) = (["1"; 2_000].join(","), ["a"; 100].join("+"));
    let error = try_bind(&format!("SELECT sum(tas IN ({list})) AS a FROM t HAVING {uses} > 0")).unwrap_err();
    assert!(error.to_string().contains("too large"), "{error}");
}
