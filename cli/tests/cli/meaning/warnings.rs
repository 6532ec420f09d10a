//! What a job says when its answer is the one asked for, but of less than the query seems to take in.

use super::{DAYS, array, axis};
use crate::workspace::Workspace;

#[test]
fn a_period_that_the_data_cover_in_part_draws_a_warning() {
    let workspace = Workspace::new();
    // The months of 2000, and those of 2001 but for March.
    let months: Vec<i32> = (0..24).filter(|&month| month != 14).map(|month| 30 * month + 15).collect();
    workspace.put("a.nc", &[axis("time", DAYS, months).with("calendar", "360_day"), array("v", "time", [1; 23])]);
    for (rest, words) in [
        ("WHERE time BETWEEN '1991' AND '2000'", "12 of its 120"),
        ("WHERE year(time) >= 2001 AND year(time) <= 2002", "11 of its 24"),
        ("GROUP BY year(time)", "from 2001-01-01T00:00:00 until 2002-01-01T00:00:00: \"time\" has 11 of its 12"),
        ("WHERE time < '2000-06' GROUP BY date_trunc('season', time)", "2 of its 3"),
        ("WHERE time = '2000' AND month(time) = 7 GROUP BY year(time)", ""),
        ("WHERE time >= '1990' GROUP BY month(time)", ""),
    ] {
        let warnings = workspace.holds(&format!("SELECT sum(v) FROM 'a.nc' {rest}"), &[]);
        assert!(warnings.contains(words) && warnings.is_empty() == words.is_empty(), "{rest}: {warnings}");
    }
}

#[test]
fn many_of_one_kind_hide_no_other_and_the_result_has_them_all() {
    let workspace = Workspace::new();
    for day in 0..20 {
        let data = array("v", "time", [1]);
        workspace.put(&format!("{day}.nc"), &[axis("time", DAYS, [day]).with("bounds", "absent"), data]);
    }
    let warnings = workspace.holds("SELECT sum(v) AS s FROM '*[0-9].nc' WHERE time = '2000-01'", &[("s", &[20.])]);
    assert!(warnings.contains("and 17 more like these") && warnings.contains("20 of its 31"), "{warnings}");
    let result = netcdf::open(workspace.path("out.nc")).unwrap();
    let kept: String = result.attribute("arrayjob_warnings").unwrap().value().unwrap().try_into().unwrap();
    assert_eq!(kept.replace('\n', ""), warnings);
}
