//! Values with units: which may meet, and what `convert` makes of them.

use super::{DAYS, array};
use crate::workspace::Workspace;

fn measured() -> Workspace {
    let workspace = Workspace::new();
    let variables = [
        ("k", "K", [283.15, 293.15]),
        ("c", "degC", [10., 20.]),
        ("kelvins", "kelvin", [280.15, 280.15]),
        ("pr", "kg m-2 s-1", [1. / 86_400., 0.]),
        ("salt", "psu", [35., 36.]),
        ("start", DAYS, [1., 2.]),
        ("stop", "hours since 2000-01-02", [12., 24.]),
        ("lead", "hours", [12., 0.]),
    ];
    workspace.put("a.nc", &variables.map(|(name, units, cells)| array(name, "x", cells).with("units", units)));
    workspace
}

#[test]
fn values_are_converted_where_asked_and_times_without_asking() {
    let workspace = measured();
    for (term, cells, units, is_difference) in [
        ("convert(k, 'degC')", &[10., 20.][..], Some("degC"), false),
        ("convert(mean(c), 'degF')", &[59.], Some("degF"), false),
        ("convert(pr, 'mm/day')", &[1., 0.], Some("mm/day"), false),
        ("convert(with_units(salt, 'mm'), 'm')", &[0.035, 0.036], Some("m"), false),
        ("k - kelvins", &[3., 13.], Some("K"), true),
        ("convert(k - kelvins, 'degC')", &[3., 13.], Some("degC"), true),
        ("convert(with_units(salt, 'delta_K'), 'degC')", &[35., 36.], Some("degC"), true),
        ("convert(stddev_pop(c), 'degF')", &[9.], Some("degF"), true),
        ("convert(regr_slope(c, start), 'K/h')", &[10. / 24.], Some("K/h"), true),
        ("convert(c - (k - kelvins), 'K')", &[280.15, 280.15], Some("K"), false),
        ("stddev_pop(k) - stddev_pop(c)", &[0.], Some("K"), true),
        ("convert((k + kelvins) / 2, 'degC')", &[8.5, 13.5], Some("degC"), false),
        ("(k + kelvins) / 3", &[563.3 / 3., 191.1], None, false),
        ("stop - start", &[12., 0.], Some("hours"), false),
        ("start + lead", &[1.5, 2.], Some(DAYS), false),
        ("start + lead = stop", &[1., 1.], None, false),
        ("k - 273.15 - c", &[0., 0.], None, false),
        ("salt - c", &[25., 16.], None, false),
    ] {
        workspace.holds(&format!("SELECT {term} AS r FROM 'a.nc'"), &[("r", cells)]);
        let mark = workspace.attribute("r", "units_metadata");
        assert_eq!(workspace.attribute("r", "units").as_deref(), units, "{term}");
        assert_eq!(mark.as_deref(), is_difference.then_some("temperature: difference"), "{term}");
    }
    workspace.holds("SELECT (c + salt) / 2 AS r, count(*) FROM 'a.nc' GROUP BY c + salt", &[("r", &[22.5, 28.])]);
    workspace.holds("SELECT convert(mean(d), 'degC') AS r FROM (SELECT k - kelvins AS d FROM 'a.nc')", &[("r", &[8.])]);
}

#[test]
fn values_in_different_units_do_not_meet() {
    let workspace = measured();
    for (term, words) in [
        ("k - c", "convert(x, 'K')"),
        ("k > c", "convert"),
        ("(k + kelvins) / 2 - c", "convert"),
        ("0.5 * (k + kelvins) > c", "convert"),
        ("start <= 20001231", "'2000-12-31'"),
        ("k BETWEEN c AND 300", "convert"),
        ("max(k) + min(c)", "convert"),
        ("greatest(k, c)", "convert"),
        ("coalesce(0, k, c)", "convert"),
        ("CASE WHEN k > 0 THEN k ELSE c END", "convert"),
        ("start > lead", "convert"),
        ("convert(k * 2, 'degC')", "with_units"),
        ("convert(sum(k), 'degC')", "a sum of temperatures"),
        ("convert(k, 'm')", "measures something else"),
        ("convert(salt, 'g/kg')", "\"psu\" is not a unit"),
        ("convert(k, 3)", "'units'"),
        ("log(k)", "ln or log10"),
    ] {
        workspace.fail(&["query", &format!("SELECT {term} FROM 'a.nc'")], 2, words);
    }
}
