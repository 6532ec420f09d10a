//! Scalar functions and the aggregates of several arguments, against values worked out by hand.

use super::{DAYS, GAP, Stored, Workspace, array, axis};

fn series() -> Workspace {
    let workspace = Workspace::new();
    let arrays = [
        axis("time", DAYS, [10, 20, 30, 40, 50]).with("calendar", "noleap"),
        array("v", "time", [0.7, -2.5, GAP, 3.5, 3.5]).stored(Stored::Float),
        array("n", "time", [-15, 4, 4, 0, 25]).stored(Stored::Short),
    ];
    workspace.put("a.nc", &arrays);
    workspace
}

#[test]
fn scalars_on_cells() {
    let cases: [(&str, &[f64]); 11] = [
        ("bin(v, 0.1)", &[0.7, -2.5, GAP, 3.5, 3.5]),
        ("bin(v, 2)", &[0., -4., GAP, 2., 2.]),
        ("bin(n, 10)", &[-20., 0., 0., 0., 20.]),
        ("round(n, -1)", &[-20., 0., 0., 0., 30.]),
        ("round(v / 3, 2)", &[0.23, -0.83, GAP, 1.17, 1.17]),
        ("v::int", &[1., -2., GAP, 4., 4.]),
        ("coalesce(nullif(v, 0.7), n)", &[-15., -2.5, 4., 3.5, 3.5]),
        ("least(v, n, 3)", &[-15., -2.5, 3., 0., 3.]),
        ("1 + 2 * sqrt(n) ^ 3", &[GAP, 17., 17., 1., 251.]),
        ("CASE WHEN v > 1 THEN v WHEN n = 4 THEN 0 END", &[GAP, 0., 0., 3.5, 3.5]),
        ("(v > 0) IS NOT TRUE", &[0., 1., 1., 0., 0.]),
    ];
    holds_each(&cases);
}

#[test]
fn aggregates_and_scalars_over_them() {
    let cases: [(&str, &[f64]); 11] = [
        ("weighted_mean(v, n) FILTER (WHERE n >= 0)", &[77.5 / 29.]),
        ("arg_max(time, v)", &[40.]),
        ("arg_min(v, n)", &[0.7]),
        ("mode(n)", &[4.]),
        ("count(DISTINCT v)", &[3.]),
        ("covar_pop(n, time)", &[152.]),
        ("covar_samp(n, time)", &[190.]),
        ("regr_slope(n, time)", &[0.76]),
        ("regr_intercept(n, time)", &[-19.2]),
        ("corr(n, time)", &[760. / 817_200_f64.sqrt()]),
        ("CASE WHEN min(time) < '2000-02' THEN round(mean(n)) + greatest(max(v), 0) END", &[7.5]),
    ];
    holds_each(&cases);
}

#[test]
fn the_time_of_an_extreme_is_a_date() {
    let workspace = series();
    workspace.holds("SELECT arg_max(time, v) AS t, min(time) AS s FROM 'a.nc'", &[("t", &[40.]), ("s", &[10.])]);
    for name in ["t", "s"] {
        assert_eq!(workspace.attribute(name, "units").unwrap(), DAYS);
        assert_eq!(workspace.attribute(name, "calendar").unwrap(), "noleap");
    }
}

/// All in one query.
fn holds_each(cases: &[(&str, &[f64])]) {
    let names: Vec<String> = (0..cases.len()).map(|at| format!("c{at}")).collect();
    let items: Vec<String> = cases.iter().zip(&names).map(|((term, _), name)| format!("{term} AS {name}")).collect();
    let expected: Vec<_> = names.iter().zip(cases).map(|(name, (_, cells))| (name.as_str(), *cells)).collect();
    series().holds(&format!("SELECT {} FROM 'a.nc'", items.join(", ")), &expected);
}
