//! Mistakes in a query of one table.

use super::follow_in_queries;

#[test]
fn syntax() {
    follow_in_queries(&[
        ("SELECT sum(v){| FROM 'days.nc'}", "as in FROM 'data/*.nc'", "1111"),
        ("SELECT sum(v) FROM {days.nc|'days.nc'}", "single quotes", "1111"),
        ("SELECT sum(v) FROM {|'}day*.nc{|'}", "single quotes", "1111"),
        ("SELECT sum(v) FROM {\"days.nc\"|'days.nc'}", "single quotes", "1111"),
        ("SELECT sum(v {**|^} 2) FROM 'other.nc'", "write a power as x ^ 2", "30"),
        ("SELECT sum({log|log10}(v)) FROM 'days.nc'", "write ln or log10", "6"),
        ("SELECT sum(v) FROM 'days.nc' WHERE {5 < v < 500|v BETWEEN 5 AND 500}", "write BETWEEN", "110"),
        ("SELECT v FROM 'days.nc' {HAVING|WHERE} v > 100", "write WHERE", "1000"),
        ("SELECT lag(v, 1, 0){| OVER (ORDER BY time)} FROM 'other.nc'", "add OVER (ORDER BY time)", "0 1 2 3"),
        ("SELECT {mode() WITHIN GROUP (ORDER BY v)|mode(v)} FROM 'days.nc'", "or mode(x)", "1"),
        ("SELECT sum(v) AS {(a, b)|a} FROM 'days.nc'", "give one name after AS", "1111"),
        ("SELECT * FROM 'other.nc' ORDER BY {1|v} DESC", "write the name", "4 3 2 1"),
        ("SELECT max(v) FROM 'days.nc' GROUP BY time ORDER BY {2|1} DESC LIMIT 1", "numbered 1 to 1", "1000"),
        ("SELECT sum(CAST(v AS {TEXT|INTEGER})) FROM 'days.nc'", "choose from INTEGER", "1111"),
        ("SELECT sum(v) FROM read('days.nc', overlap => 'last'{, overlap => 'last'|})", "keep one", "1111"),
    ]);
}

#[test]
fn names() {
    follow_in_queries(&[
        ("SELECT {meen|mean}(v) FROM 'other.nc'", "did you mean \"mean\"", "2.5"),
        ("SELECT sum({rain|v}) FROM 'days.nc'", "\"v\"", "1111"),
        ("SELECT sum({mixed|\"MIXED\"}) FROM 'units.nc'", "exactly, in double quotes", "8"),
        ("SELECT sum({'v'|\"v\"}) FROM 'days.nc'", "a name takes double quotes", "1111"),
        ("SELECT min(v) AS a, max(v) AS {a|b} FROM 'days.nc'", "choose another name with AS", "1000"),
        ("SELECT time{|, v} FROM 'other.nc'", "add a variable or an aggregate", "1 2 3 4"),
    ]);
}

#[test]
fn text_beside_numbers() {
    follow_in_queries(&[
        ("SELECT sum(m) FROM 'map.nc' WHERE region = {'Upper'|2}", "Write 2, which its flag_meanings call", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE region IN ({'lower'|1})", "Write 1, which", "10"),
        ("SELECT sum(m) FROM 'map.nc' WHERE region = {'North'|2}", "1 for \"Lower\", 2 for \"Upper\"", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE zone = {'Upper'|2}", "Write the number that stands for it", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE m > {'zone'|\"zone\"}", "a name takes double quotes", "35"),
        ("SELECT sum(m) FROM 'map.nc' WHERE zone = {'2'|2}", "Write 2 without quotes", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE lat < {'0'|0}", "Write 0 without quotes", "10"),
        ("SELECT sum(v) FROM 'days.nc' WHERE day(time) = {'2'|2}", "a number takes no quotes", "10"),
    ]);
}

#[test]
fn dates_and_longitudes() {
    follow_in_queries(&[
        ("SELECT sum(v) FROM 'days.nc' WHERE time >= {2000|'2000'}", "For the date write '2000'", "1111"),
        ("SELECT sum(v) FROM 'days.nc' WHERE time >= {20000103|'2000-01-03'}", "write '2000-01-03'", "1100"),
        ("SELECT sum(v) FROM 'centuries.nc' WHERE time >= {2000|2000.0}", "for that number write 2000.0", "2"),
        ("SELECT sum(v) FROM 'days.nc' WHERE time = {2000-01-02|'2000-01-02'}", "as in '2000-01-02'", "10"),
        ("SELECT sum(v) FROM 'days.nc' WHERE time = {'2/1/2000'|'2000-01-02'}", "such as '2020'", "10"),
        ("SELECT sum(v) FROM 'days.nc' WHERE season(time) = {'winter'|'DJF'}", "choose from \"DJF\"", "1111"),
        ("SELECT sum(v) FROM 'months.nc' WHERE time >= {'2000-03'|2}", "Compare it with a number", "7"),
        ("SELECT sum(v) FROM 'months.nc' WHERE {month(time) = 2|index(time) % 12 = 1}", "or use index(…)", "2"),
        ("SELECT sum(m) FROM 'map.nc' WHERE lat {= 44|BETWEEN 40 AND 45}", "Give a range within that", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE lat BETWEEN {45 AND 0|0 AND 45}", "with its lower end first", "26"),
        ("SELECT sum(m) FROM 'map.nc' WHERE lon {< -60|BETWEEN -180 AND -60}", "lon BETWEEN west AND east", "22"),
    ]);
}

#[test]
fn aggregates_and_groups() {
    follow_in_queries(&[
        ("SELECT quantile(v, {50|0.5}) FROM 'days.nc'", "did you mean 0.5?", "55"),
        ("SELECT quantile(v{|, 0.5}) FROM 'days.nc'", "write quantile(x, q", "55"),
        ("SELECT count_if(v{| <> 0}) FROM 'days.nc'", "as in x <> 0", "4"),
        ("SELECT {m|mean(m)} FROM 'map.nc' GROUP BY lat", "such as mean(x)", "2.5 6.5"),
        ("SELECT max(v) - {v|mean(v)} FROM 'other.nc'", "such as mean(v)", "1.5"),
        ("SELECT lat, sum(m) FROM 'map.nc'{| GROUP BY lat}", "add GROUP BY lat", "10 26"),
        (
            "SELECT {time|month(time)}, sum(v) FROM 'days.nc' GROUP BY month(time)",
            "repeat the term of GROUP BY",
            "1111",
        ),
        ("SELECT sum(m) FROM 'map.nc' GROUP BY lat{, tile(lat, 2)|}", "keep one", "10 26"),
        ("SELECT max(m) * {cell_area()|sum(cell_area())} > 4e15 FROM 'map.nc'", "such as sum(cell_area())", "1"),
        ("SELECT sum(v * {cell_area()|size}) FROM 'feet.nc'", "Write that variable in its place", "8"),
        ("SELECT sum(u * v * {cell_area()|av}) FROM 'areas.nc'", "Write the one you mean in its place", "16"),
        ("SELECT {sum(c), |}sum(area) FROM 'cube.nc'", "in queries or sub-queries of their own", "8"),
        (
            "SELECT max(v) FROM 'centuries.nc' GROUP BY date_trunc({'hour'|'year'}, time)",
            "select less time, or a longer unit",
            "1 2",
        ),
        (
            "SELECT max(v) FROM 'other.nc' GROUP BY month(rolling(time, 3)), day(rolling(time, {5|3}))",
            "give them the same width",
            "2 3 4 4",
        ),
        ("SELECT max(v + 9223372036854775807 * {2|2.0}) > 1e19 FROM 'days.nc'", "as a real, as in 2.0", "1"),
        ("SELECT sum({big|CAST(big AS DOUBLE)}) > 1e19 FROM 'units.nc'", "DOUBLE", "1"),
    ]);
}

#[test]
fn units() {
    follow_in_queries(&[
        ("SELECT round(max(k - {c|convert(c, 'K')}), 2) FROM 'units.nc'", "convert(x, 'K')", "0.35"),
        ("SELECT max(k - {c|with_units(c, 'K')}) FROM 'units.nc'", "with_units(x, 'K')", "273.5"),
        (
            "SELECT round(max(convert({bare|with_units(bare, 'K')}, 'degC')), 2) FROM 'units.nc'",
            "as in convert(with_units(x, '…'), 'degC')",
            "0.85",
        ),
        ("SELECT max(convert({bare|with_units(bare, 'delta_K')}, 'degC')) FROM 'units.nc'", "'delta_K' for a", "274"),
        ("SELECT round(max(convert(k, {'centigrades!'|'degC'})), 2) FROM 'units.nc'", "such as 'degC'", "0.85"),
        (
            "SELECT round({convert(sum(k), 'degC')|sum(convert(k, 'degC'))}, 2) FROM 'units.nc'",
            "Convert before adding",
            "3.4",
        ),
    ]);
}
