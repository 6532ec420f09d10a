//! Mistakes in sub-queries and joins.

use super::{follow_in_queries, follow_in_scripts};

#[test]
fn sub_queries_and_names() {
    follow_in_queries(&[
        (
            "WITH a AS (SELECT v FROM 'days.nc'), {a|b} AS (SELECT v FROM 'other.nc') SELECT sum(v) FROM a",
            "give one another name",
            "1111",
        ),
        (
            "WITH t AS (SELECT v FROM 'other.nc') SELECT count(*) FROM t{| AS a} NATURAL JOIN t{| AS b}",
            "as in t AS a NATURAL JOIN t AS b",
            "4",
        ),
        ("SELECT sum({v|b.v}) FROM 'days.nc' a NATURAL JOIN 'other.nc' b", "write a.v or b.v", "10"),
        ("SELECT sum({v|a.v}) FROM 'days.nc'{| AS a} NATURAL JOIN 'other.nc'", "AS a, and write a.v", "1111"),
        ("SELECT sum(v) FROM (SELECT v FROM 'days.nc' {LIMIT 2|WHERE index(time) < 2})", "use WHERE or HAVING", "11"),
        ("SELECT sum(w) FROM (SELECT v{| AS w} FROM 'days.nc') AS t{(w)|}", "name them with AS", "1111"),
        ("SELECT sum(c * m) FROM {(|}'cube.nc' NATURAL JOIN 'map.nc'{)|}", "leave them out", "360"),
        ("SELECT sum(m * c) FROM 'cube.nc' a JOIN 'map.nc' USING ({a.|}lat, lon)", "name alone", "360"),
        (
            "SELECT sum(v) FROM 'other.nc'{|, (SELECT mean(v) AS m FROM 'other.nc')} \
             WHERE v > {(SELECT mean(v) FROM 'other.nc')|m}",
            "after a comma in FROM",
            "7",
        ),
    ]);
}

#[test]
fn forms_of_join() {
    follow_in_queries(&[
        ("SELECT sum(c * m) FROM 'cube.nc'{,| NATURAL JOIN} 'map.nc'", "NATURAL JOIN", "360"),
        ("SELECT sum(c * m) FROM 'cube.nc' {CROSS|NATURAL} JOIN 'map.nc'", "NATURAL JOIN", "360"),
        ("SELECT sum(c * m) FROM 'cube.nc' {LEFT|NATURAL} JOIN 'map.nc'{ USING (lat, lon)|}", "NATURAL JOIN", "360"),
        ("SELECT sum(c * m) FROM 'cube.nc' a JOIN 'map.nc' b {ON a.lat = b.lat|USING (lat, lon)}", "USING", "360"),
        ("SELECT sum(c * m) FROM 'cube.nc' JOIN 'map.nc' USING (lat{|, lon})", "add it to USING", "360"),
        ("SELECT sum(c * land) FROM 'cube.nc' {NATURAL |}JOIN 'mask.nc'{| USING (lat, lon)}", "USING (lat, lon)", "40"),
        (
            "SELECT sum(b.v - a.v) FROM 'stack/1.nc' a {NATURAL |}JOIN 'stack/2.nc' b{| USING (time)}",
            "name the dimensions with JOIN … USING",
            "6",
        ),
        ("SELECT sum(a * b) FROM 'matrix.nc'{| GROUP BY i}", "GROUP BY the dimensions of one", "60 120"),
        (
            "SELECT sum(a * b) FROM {'matrix.nc'|(SELECT a FROM 'matrix.nc') CROSS JOIN (SELECT b FROM 'matrix.nc')}",
            "CROSS JOIN",
            "180",
        ),
    ]);
}

#[test]
fn times_and_positions() {
    follow_in_queries(&[
        (
            "WITH c AS (SELECT mean(v) AS m FROM 'other.nc' GROUP BY month(time)) \
             SELECT v - m FROM {c NATURAL JOIN 'other.nc'|'other.nc' NATURAL JOIN c}",
            "put 'other.nc' first",
            "-1.5 -0.5 0.5 1.5",
        ),
        (
            "WITH c AS (SELECT mean(v) AS m FROM 'other.nc' GROUP BY month(time)) \
             SELECT max(v - m) FROM 'other.nc' NATURAL JOIN c GROUP BY {tile(month, 1)|month(time)}",
            "month(time); write that in its place",
            "1.5",
        ),
        (
            "WITH c AS (SELECT mean(v) AS m FROM 'other.nc' GROUP BY month(time)) SELECT max(f - m) \
             FROM {'two-times.nc'|(SELECT mean(f) AS f FROM 'two-times.nc' GROUP BY valid)} NATURAL JOIN c",
            "reduce one away in a sub-select",
            "2.5",
        ),
        (
            "SELECT {|mean(}v - w{|)} FROM {'hours6.nc'|(SELECT mean(v) AS v FROM 'hours6.nc' GROUP BY date_trunc('day', time))} \
             NATURAL JOIN {'hours8.nc'|(SELECT mean(w) AS w FROM 'hours8.nc' GROUP BY date_trunc('day', time))}",
            "GROUP BY date_trunc(…) in a sub-query",
            "1",
        ),
        (
            "SELECT v - w FROM {'january.nc'|(SELECT mean(v) AS v FROM 'january.nc' GROUP BY date_trunc('month', time))} \
             NATURAL JOIN {'january-360.nc'|(SELECT mean(w) AS w FROM 'january-360.nc' GROUP BY date_trunc('month', time))}",
            "Join means over those",
            "3",
        ),
        (
            "SELECT sum(s * t) FROM (SELECT s FROM 'stations.nc'{ WHERE index(station) > 0|}) \
             NATURAL JOIN 'numbered.nc'{| WHERE index(station) > 0}",
            "select them after the join",
            "200",
        ),
        (
            "SELECT sum(a * b) FROM 'once.nc' NATURAL JOIN {'twice.nc'|(SELECT b FROM 'twice.nc' WHERE index(x) <> 2)}",
            "select one in a sub-select",
            "50",
        ),
    ]);
}

#[test]
fn other_tools() {
    follow_in_scripts(&[
        (
            "{|cdo -s remapcon,map.nc fine.nc coarse.nc;} \
             arrayjob query \"SELECT round(sum(a.m * b.m)) FROM 'map.nc' a NATURAL JOIN '{fine|coarse}.nc' b\"",
            "cdo remapcon",
            "72",
        ),
        (
            "{|$PYTHON -c \"import xarray; xarray.load_dataset('noleap.nc').convert_calendar('standard').to_netcdf('real.nc')\";} \
             arrayjob query \"SELECT sum(v * w) FROM 'days.nc' NATURAL JOIN '{noleap|real}.nc'\"",
            "xarray's convert_calendar",
            "4321",
        ),
    ]);
}
