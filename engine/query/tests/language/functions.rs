//! Scalar functions and the aggregates of several arguments: values, types, names and refusals.

use arrayjob_array::ElementType::{F32, F64, I8, I16, I32, I64};
use arrayjob_array::Expr;
use arrayjob_query::{Aggregate, Operand, Query};

use crate::selection::positions;
use crate::tables::{bind, try_bind};

fn selected(condition: &str, axis: usize) -> Vec<usize> {
    positions(&bind(&format!("SELECT sum(tas) FROM t WHERE {condition}")), axis).iter().collect()
}

/// The values are those that PostgreSQL's and DuckDB's manuals define, but for NULL in place of an error.
#[test]
fn values_of_constants() {
    let cases = [
        ("2 * 3 ^ 2 + 1", "19"),
        ("2 ^ 3 ^ 2", "512"),
        ("2 ^ -1 ^ 2", "0.5"),
        ("(-2) ^ 2 * - - 3", "12"),
        ("1 - -2 ^ 2", "5"),
        ("1 + 2 ^ -1 * 4 - 2 ^ (1 + 1) % 3", "2"),
        ("-2 ^ 2", "-4"),
        ("2 ^ 1.6::int", "4"),
        ("pow(NULL, 0)", "NULL"),
        ("power(0, -1)", "NULL"),
        ("pow(-8, 0.5)", "NULL"),
        ("ln(0)", "NULL"),
        ("sqrt(-1)", "NULL"),
        ("log10(1000) + ln(exp(0))", "3"),
        ("floor(-1.5) * 10 + ceil(-1.5)", "-21"),
        ("sign(-3) + sign(0.0) + abs(-7)", "6"),
        ("round(-2.5)", "-3"),
        ("round(1.2345, 2)", "1.23"),
        ("round(1e300, 18)", "1e300"),
        ("round(1250.0, -2)", "1300"),
        ("round(-9007199254740995, -1)", "-9007199254741000"),
        ("round(9007199254740993, 2)", "9007199254740993"),
        ("least(3, NULL, 2)", "2"),
        ("greatest(NULL, -1, -0.5)", "-0.5"),
        ("least(NULL, NULL)", "NULL"),
        ("coalesce(NULL, 1 / 0, 4, 5)", "4"),
        ("nullif(2, 2.0)", "NULL"),
        ("nullif(2, NULL)", "2"),
        ("CASE WHEN NULL THEN 1 WHEN 2 > 1 THEN 2 WHEN TRUE THEN 3 END", "2"),
        ("CASE NULL WHEN NULL THEN 1 END", "NULL"),
        ("CASE WHEN TRUE THEN 4611686018427387904 ELSE 0.5 END * 4", "18446744073709551616"),
        ("CAST(2.5 AS INTEGER)", "3"),
        ("0.1::real", "0.10000000149011612"),
        ("(-3)::boolean", "TRUE"),
        ("degrees(atan2(1, 0)) + cos(pi())", "89"),
        ("sin(radians(90))", "1"),
        ("(NULL IS TRUE) OR (NULL IS FALSE) OR (TRUE IS NOT TRUE)", "FALSE"),
        ("bin(-1, 5) + bin(-5, 5) + bin(9, 5)", "-5"),
        ("bin(0.3, 0.1)", "0.3"),
        ("bin(0.29999999999999993, 0.1)", "0.2"),
        ("bin(-5e-324, 4)", "-4"),
    ];
    for (term, value) in cases {
        assert_eq!(selected(&format!("(x = 1 OR (({term}) IS DISTINCT FROM {value}))"), 2), [1], "{term}");
    }
}

#[test]
fn functions_of_one_dimension_select() {
    let cases: &[(&str, usize, &[usize])] = &[
        ("abs(lat) < 31", 1, &[1, 2, 3]),
        ("abs(lat) = 0.1", 1, &[2]),
        ("nullif(lat, 0.1) IS NULL", 1, &[2]),
        ("bin(lat, 0.1) = 0.1", 1, &[2]),
        ("cos(radians(lat)) > 0.9", 1, &[2]),
        ("CAST(x / 2 AS INTEGER) = 2", 2, &[3, 4, 5]),
        ("CASE x % 3 WHEN 0 THEN TRUE WHEN 1 THEN x > 5 END", 2, &[0, 3, 6, 7, 9]),
        ("CASE WHEN x < 2 THEN x * 9223372036854775807 END > 0", 2, &[1]),
        ("(6 / x > 2) IS NOT FALSE", 2, &[0, 1, 2]),
        ("EXTRACT(DAY FROM time) = 12", 0, &[1]),
        ("EXTRACT(doy FROM time) > 13 AND CASE season(time) WHEN 'DJF' THEN 1 END = 1", 0, &[3, 4]),
        ("time IS NOT DISTINCT FROM '2000-01-13'::date", 0, &[2]),
    ];
    for (condition, axis, expected) in cases {
        assert_eq!(selected(condition, *axis), *expected, "{condition}");
    }
}

#[test]
fn an_edge_is_in_its_bin_and_the_number_below_is_not() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let (width, digits, k) = (random.i64(1..400), random.i32(0..5), random.i64(-100_000..100_000));
        let decimal = |k: i64| format!("{}e-{digits}", k * width).parse::<f64>().unwrap();
        let bin = |x: f64, k| format!("bin({x:e}, {:e}) <> {:e}", decimal(1), decimal(k));
        let condition = format!("x = 1 OR {} OR {}", bin(decimal(k), k), bin(decimal(k).next_down(), k - 1));
        assert_eq!(selected(&condition, 2), [1], "{condition}");
    }
}

#[test]
fn names_types_and_units() {
    let days = Some("days since 2000-01-01");
    let cases = [
        ("sqrt(tas * tas)", "sqrt", F32, None),
        ("sqrt(basin)", "sqrt_basin", F64, None),
        ("basin ^ 2", "value", F64, None),
        ("floor(basin)", "floor_basin", I64, None),
        ("round(tas, 1)", "round_tas", F32, Some("K")),
        ("bin(tas, 5)", "tas_bin", F32, Some("K")),
        ("bin(basin, 2.5)", "basin_bin", F64, None),
        ("tas::double precision", "tas", F64, Some("K")),
        ("CAST(tas AS int)", "tas", I64, Some("K")),
        ("radians(tas)", "radians_tas", F32, Some("radian")),
        ("nullif(basin, 0)", "nullif_basin", I16, None),
        ("greatest(tas, 0)", "greatest_tas", F32, Some("K")),
        ("coalesce(tas, wind * 2)", "coalesce_tas", F64, None),
        ("CASE WHEN tas > 0 THEN 1 ELSE 0.5 END", "value", F64, None),
        ("CASE WHEN tas > 0 THEN wind > 0 END", "value", I8, None),
        ("max(abs(wind))", "max_abs_wind", F64, Some("m s-1")),
        ("sqrt(var_pop(tas))", "sqrt_var_pop_tas", F32, None),
        ("weighted_mean(tas, wind)", "weighted_mean_tas", F32, Some("K")),
        ("arg_max(time, tas)", "arg_max_time", I32, days),
        ("min(time) FILTER (WHERE tas > 0)", "min_time", I32, days),
        ("arg_min(time, tas) < '2001'", "value", I8, None),
        ("mode(basin)", "mode_basin", I16, None),
        ("return_level(tas, 50)", "return_level_tas", F32, Some("K")),
        ("skewness(basin)", "skewness_basin", F64, Some("1")),
        ("count(DISTINCT tas)", "count_tas", I64, Some("1")),
        ("corr(tas, Pr)", "corr_tas", F32, Some("1")),
        ("covar_pop(tas, wind)", "covar_pop_tas", F64, Some("K (m s-1)")),
        ("regr_slope(tas, time)", "regr_slope_tas", F64, Some("K/days")),
        ("regr_intercept(tas, time)", "regr_intercept_tas", F64, Some("K")),
    ];
    for (item, name, element, units) in cases {
        let variable = bind(&format!("SELECT {item} FROM t")).schema.variables.remove(0);
        assert_eq!((&*variable.name, variable.element, variable.attributes.text("units")), (name, element, units));
    }
}

#[test]
fn y_comes_first() {
    let expected = Aggregate::of("regr_slope", [Expr::Input(0), Expr::Input(1)]);
    assert_eq!(bind("SELECT regr_slope(tas, wind) FROM t").aggregates, [expected]);
}

#[test]
fn a_tie_is_settled_along_the_axes_that_vary_within_a_group() {
    let stage = bind("SELECT arg_max(wind, tas) FROM t GROUP BY lat");
    let indexed = stage.operands.iter().filter_map(|operand| match operand {
        Operand::Index { axis, .. } => Some(*axis),
        _ => None,
    });
    assert_eq!(indexed.collect::<Vec<_>>(), [0, 2]);
}

#[test]
fn mistakes() {
    let cases = [
        ("sqr(tas)", "did you mean \"sqrt\""),
        ("argmax(time, tas)", "did you mean \"arg_max\""),
        ("sqrt(tas, 2)", "write sqrt(x)"),
        ("abs(*)", "write abs(x)"),
        ("pi(1)", "write pi()"),
        ("coalesce()", "write coalesce(x, y"),
        ("floor(tas, 1)", "write floor(x)"),
        ("round(tas, 0.5)", "digits is a whole number"),
        ("bin(tas, wind)", "width is a number above 0\n  at line 1, column 17"),
        ("bin(tas, 0)", "width is a number above 0"),
        ("corr(tas)", "write corr(y, x)"),
        ("corr(tas, max(wind))", "inside another aggregate"),
        ("count(DISTINCT *)", "write count(x)"),
        ("count(DISTINCT tas, wind)", "write count(x)"),
        ("quantile(tas, [])", "a list such as"),
        ("quantile(tas, [0.5, 95])", "did you mean 0.95?"),
        ("return_level(tas, 1)", "period is a number above 1\n  at line 1, column 26"),
        ("return_level(tas, wind)", "write return_level(x, period)"),
        ("CASE WHEN tas THEN 1 END", "WHEN needs a condition"),
        ("CASE WHEN tas > 0 THEN 'hot' END", "text can only be compared"),
        ("tas IS TRUE", "IS TRUE needs a condition"),
        ("tas::text", "cannot cast to TEXT"),
        ("tas::decimal(5, 2)", "cannot cast to DECIMAL(5,2)"),
        ("1e19::int + tas", "overflows"),
        ("TRY_CAST(tas AS int)", "TRY_CAST"),
        ("EXTRACT(week FROM time)", "no calendar field \"week\""),
        ("abs(tas) FILTER (WHERE tas > 0)", "FILTER without an aggregate"),
        ("quantile(tas, 1 / 0)", "q is a number"),
        ("mode() WITHIN GROUP (ORDER BY tas)", "WITHIN GROUP is not"),
        ("max(tas) IGNORE NULLS", "IGNORE NULLS"),
        ("max(tas IGNORE NULLS)", "IGNORE NULLS"),
        ("tas LIKE 'a'", "LIKE is not"),
        ("tas - (SELECT mean(tas) FROM t)", "a sub-select outside"),
        ("tas IN (SELECT tas FROM t)", "IN with anything but a list"),
        ("time + INTERVAL '1 day'", "INTERVAL is not"),
    ];
    for (item, expected) in cases {
        let message = try_bind(&format!("SELECT {item} FROM t")).expect_err(item).to_string();
        assert!(message.contains(expected), "{item}: {message}");
    }
}

fn nest(open: &str, close: &str, times: usize) -> String {
    format!("{}tas{}", open.repeat(times), close.repeat(times))
}

#[test]
fn forms_that_repeat_an_argument_are_held_to_the_limits() {
    let items = [
        nest("coalesce(", ", 0)", 40),
        nest("nullif(", ", 0)", 40),
        nest("round(", ", 1)", 40),
        nest("bin(", ", 0.1)", 40),
        nest("(", " IS DISTINCT FROM 1)", 40),
        nest("CASE ", " WHEN 1 THEN 2 WHEN 2 THEN 1 END", 40),
        nest("", "::int::real", 40),
        nest("", " ^ 2", 4_000),
        format!("coalesce({}tas)", "1, ".repeat(5_000)),
        format!("CASE tas {} END", "WHEN 1 THEN 2 ".repeat(1_000)),
        format!("quantile(tas, [{}1])", "0, ".repeat(5_000)),
        format!("quantile({}, [{}1])", nest("bin(", ", 0.1)", 6), "0, ".repeat(1_000)),
    ];
    for item in items {
        let message = Query::parse(&format!("SELECT {item} FROM t")).expect_err(&item[..40]).to_string();
        assert!(message.contains("too large"), "{message}");
    }
}

#[test]
fn deep_forms_within_the_limits_are_bound() {
    let items = [
        nest("abs(", ")", 47),
        nest("coalesce(basin, ", ")", 47),
        nest("", "::real", 120),
        format!("greatest({}tas)", "1, ".repeat(5_000)),
        format!("CASE tas {} END", "WHEN 1 THEN 2 ".repeat(120)),
    ];
    for item in items {
        assert_eq!(bind(&format!("SELECT {item} FROM t")).outputs.len(), 1);
    }
}
