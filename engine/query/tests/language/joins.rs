//! Which cells of its tables a join lines up, and what it refuses.

use std::slice;

use arrayjob_array::{Coordinate, Dimension, ElementType, Table, Values, Variable};
use arrayjob_query::{Operand, Query, QueryError, Stage, result_table};

use crate::tables::attributes;

const DAYS: &str = "days since 2000-01-01";

fn axis(name: &str, units: &str, values: &[f64]) -> Dimension {
    let (units, calendar) = units.split_once(", ").unwrap_or((units, ""));
    let attributes = attributes(&[("units", units), ("calendar", calendar)]);
    let values = Values::F64(values.to_vec());
    let len = values.len();
    let coordinate =
        Coordinate { element: ElementType::F64, values: values.into(), labels: None, bounds: None, attributes };
    Dimension { name: name.into(), len, coordinate: Some(coordinate) }
}

fn single(mut dimension: Dimension) -> Dimension {
    let coordinate = dimension.coordinate.as_mut().unwrap();
    coordinate.values = Values::F32(coordinate.values.to_f64().iter().map(|&value| value as f32).collect()).into();
    coordinate.element = ElementType::F32;
    dimension
}

fn bare(name: &str, len: usize) -> Dimension {
    Dimension { name: name.into(), len, coordinate: None }
}

fn table(variable: &str, dimensions: &[Dimension]) -> Table {
    let (name, along) = (variable.into(), (0..dimensions.len()).collect());
    let variable =
        Variable { name, dimensions: along, element: ElementType::F32, attributes: attributes(&[]), mosaic: None };
    Table { dimensions: dimensions.into(), variables: vec![variable], ..Table::default() }
}

/// Binds a query on `a`, which has `u`, and `b`, which has `v`.
fn bind(sql: &str, left: &[Dimension], right: &[Dimension]) -> Result<Stage, QueryError> {
    Query::parse(sql)?.bind(0, &[table("u", left), table("v", right)])
}

/// For each of a table's dimensions, the axis along it and the positions that are read.
fn reads(stage: &Stage, wanted: usize) -> Vec<(usize, Vec<usize>)> {
    let maps = stage.operands.iter().find_map(|operand| match operand {
        Operand::Stored { table, maps, .. } if *table == wanted => Some(maps),
        _ => None,
    });
    maps.unwrap().iter().map(|(axis, positions)| (*axis, positions.iter().collect())).collect()
}

const PRODUCT: &str = "SELECT u * v FROM a NATURAL JOIN b";

fn pairs(left: Dimension, right: Dimension) -> Vec<(usize, usize)> {
    let stage = bind(PRODUCT, &[left], &[right]).unwrap_or_else(|error| panic!("{error}"));
    reads(&stage, 0)[0].1.iter().copied().zip(reads(&stage, 1)[0].1.iter().copied()).collect()
}

#[test]
fn coordinates_match_whatever_their_order_precision_and_convention() {
    let lat = |values: &[f64]| axis("lat", "degrees_north", values);
    assert_eq!(pairs(lat(&[0.1, 0.2, 0.3]), single(lat(&[0.4, 0.3, 0.2]))), [(1, 2), (2, 1)]);
    assert_eq!(pairs(lat(&[1e-15, 0.5]), axis("Latitude", "degree_N", &[0.5, 0.0])), [(0, 1), (1, 0)]);
    let lon = |values: &[f64]| axis("lon", "degrees_east", values);
    assert_eq!(pairs(single(lon(&[0.1, 180.0, 359.9])), lon(&[-180.0, -0.1, 0.1])), [(0, 2), (1, 0), (2, 1)]);
    assert_eq!(pairs(lon(&[0.0, 90.0]), lon(&[360.0, 90.0, 0.0])), [(0, 2), (1, 1)]);
    assert_eq!(pairs(axis("id", "", &[1e9, 1e9 + 2.0]), axis("id", "", &[1e9 - 50.0, 1e9, 1e9 + 1.0])), [(0, 1)]);
    assert_eq!(pairs(bare("x", 2), axis("x", "m", &[7.0, 3.0])), [(0, 0), (1, 1)]);
}

#[test]
fn times_match_as_instants() {
    let hours = axis("valid_time", "hours since 1999-12-31, proleptic_gregorian", &[24.0, 32.0, 40.0, 72.0]);
    assert_eq!(pairs(axis("time", DAYS, &[0.0, 1.0 / 3.0, 1.0, 2.0]), hours.clone()), [(0, 0), (1, 1), (3, 3)]);
    let rounded =
        single(axis("time", "days since 1900-01-01", &[36_524.0 + 1.0 / 3.0, 36_524.0 + 2.0 / 3.0, 36_525.0]));
    assert_eq!(pairs(rounded, hours), [(0, 1), (1, 2)]);
}

fn with_bounds(mut dimension: Dimension, edges: &[f64]) -> Dimension {
    dimension.coordinate.as_mut().unwrap().bounds = Some(edges.windows(2).map(|ends| [ends[0], ends[1]]).collect());
    dimension
}

#[test]
fn series_match_period_by_period_however_they_are_stamped() {
    let time = |units, days: &[f64]| axis("time", units, days);
    assert_eq!(pairs(time(DAYS, &[0.0, 1.0, 2.0]), time(DAYS, &[1.5, 2.5, 3.5])), [(1, 0), (2, 1)]);
    let months = time(DAYS, &[15.5, 45.5, 75.5]);
    assert_eq!(pairs(months.clone(), time(DAYS, &[0.0, 31.0, 60.0])), [(0, 0), (1, 1), (2, 2)]);
    assert_eq!(pairs(months.clone(), time("days since 2000-02-01, 360_day", &[15.0, 45.0])), [(1, 0), (2, 1)]);
    let stamped_at_the_end = with_bounds(time(DAYS, &[31.0, 60.0]), &[0.0, 31.0, 60.0]);
    assert_eq!(pairs(months, stamped_at_the_end), [(0, 0), (1, 1)]);
    assert_eq!(pairs(time(DAYS, &[0.0, 366.0]), time(DAYS, &[182.0, 547.0])), [(0, 0), (1, 1)]);
}

#[test]
fn a_fine_cell_gets_the_value_of_the_coarse_one_that_holds_it() {
    let days = axis("time", DAYS, &[29.0, 30.0, 31.0, 32.0, 60.0]);
    let months = with_bounds(axis("time", DAYS, &[0.0, 31.0]), &[0.0, 31.0, 60.0]);
    assert_eq!(pairs(days.clone(), months.clone()), [(0, 0), (1, 0), (2, 1), (3, 1)]);
    assert_eq!(pairs(months, days.clone()), [(0, 0), (0, 1), (1, 2), (1, 3)]);
    let year = with_bounds(axis("time", DAYS, &[0.0]), &[0.0, 366.0]);
    assert_eq!(pairs(days.clone(), year).len(), 5);
    let january = with_bounds(axis("time", DAYS, &[0.0]), &[0.0, 31.0]);
    assert!(bind(PRODUCT, &[days], &[january]).unwrap_err().to_string().contains("USING"));

    let lon = |values: &[f64]| axis("lon", "degrees_east", values);
    let halves = with_bounds(lon(&[-90.0, 90.0]), &[-180.0, 0.0, 180.0]);
    assert_eq!(pairs(lon(&[45.0, 135.0, 225.0, 315.0]), halves.clone()), [(0, 1), (1, 1), (2, 0), (3, 0)]);
    let straddling = bind(PRODUCT, &[lon(&[0.0, 90.0, 180.0, 270.0])], &[halves]).unwrap_err().to_string();
    assert!(straddling.contains("regrid"), "{straddling}");
}

#[test]
fn a_last_tile_of_one_cell_does_not_make_two_grids_one() {
    for (name, units) in [("lat", "degrees_north"), ("time", DAYS), ("depth", "m")] {
        let fine = with_bounds(axis(name, units, &[0.5, 1.5, 2.5, 3.5]), &[0.0, 1.0, 2.0, 3.0, 4.0]);
        let coarse = with_bounds(axis(name, units, &[1.5, 3.5]), &[0.0, 3.0, 4.0]);
        assert_eq!(pairs(fine, coarse), [(0, 0), (1, 0), (2, 0), (3, 1)], "{name}");
    }
    let fine = with_bounds(axis("lat", "degrees_north", &[0.0, 45.0, 90.0]), &[-22.5, 22.5, 67.5, 90.0]);
    let coarse = with_bounds(axis("lat", "degrees_north", &[0.0, 90.0]), &[-45.0, 45.0, 90.0]);
    assert!(bind(PRODUCT, &[fine], &[coarse]).unwrap_err().to_string().contains("regrid"));
}

#[test]
fn bounds_tell_which_steps_are_the_same() {
    let hours = |stamps: &[f64]| axis("time", "hours since 2000-01-01", stamps);
    let ended = with_bounds(hours(&[1.0, 2.0, 3.0]), &[0.0, 1.0, 2.0, 3.0]);
    assert_eq!(pairs(hours(&[1.0, 2.0, 3.0]), ended.clone()), [(0, 0), (1, 1), (2, 2)]);
    assert_eq!(pairs(hours(&[0.0, 1.0, 2.0, 3.0]), ended.clone()), [(1, 0), (2, 1), (3, 2)]);
    assert_eq!(pairs(with_bounds(hours(&[1.0, 2.0, 3.0]), &[1.0, 2.0, 3.0, 4.0]), ended), [(0, 1), (1, 2)]);

    let years = |edges: [f64; 3]| with_bounds(axis("time", DAYS, &edges[..2]), &edges);
    let from_january = [years([0.0, 366.0, 731.0])];
    assert!(bind(PRODUCT, &from_january, &[years([182.0, 547.0, 912.0])]).is_err());
    let mask = with_bounds(axis("time", DAYS, &[0.5]), &[0.0, 1.0]);
    assert!(bind(PRODUCT, &from_january, &[mask]).unwrap_err().to_string().contains("USING"));
}

#[test]
fn lists_meet_in_what_they_share_and_say_how_much_that_is() {
    let [left, right] = [("plev", &[1000.0, 850.0, 500.0][..]), ("level", &[500.0, 700.0, 850.0, 925.0])];
    let stage = bind(PRODUCT, &[axis(left.0, "hPa", left.1)], &[axis(right.0, "millibars", right.1)]).unwrap();
    assert_eq!([&reads(&stage, 0)[0].1, &reads(&stage, 1)[0].1], [&[1, 2], &[2, 0]]);
    assert_eq!(
        stage.warnings.lines(),
        [r#"the join keeps only 2 positions of "plev", of the 3 in "a" and of the 4 in "b""#]
    );
}

#[test]
fn dimensions_with_no_partner_are_multiplied_out_only_where_that_is_meant() {
    let (left, right) = ([bare("i", 2), bare("k", 3)], [bare("k", 3), bare("j", 4)]);
    for sql in [PRODUCT, "SELECT sum(u * v) FROM a NATURAL JOIN b GROUP BY k", "SELECT count(*) FROM a NATURAL JOIN b"]
    {
        let message = bind(sql, &left, &right).expect_err(sql).to_string();
        assert!(message.contains(r#""u" has ["i"] and "v" has ["j"]"#), "{sql}: {message}");
    }
    for groups in ["i", "j", "i, j"] {
        bind(&format!("SELECT sum(u * v) FROM a NATURAL JOIN b GROUP BY {groups}"), &left, &right).unwrap();
    }
    let by_i = "SELECT sum(u * v) FROM a NATURAL JOIN b GROUP BY i";
    bind(by_i, &left, &[bare("k", 3), bare("i_stag", 3)]).unwrap_err();
    let crossed = "SELECT u * v FROM a CROSS JOIN b";
    assert_eq!(bind(crossed, &left, &right[1..]).unwrap().axes.len(), 3);
    assert!(bind(crossed, &left, &right).unwrap_err().to_string().contains("share \"k\""));
    let height = axis("height", "m", &[2.0, 10.0]);
    bind(PRODUCT, &[axis("lat", "degrees_north", &[0.0, 1.0])], slice::from_ref(&height)).unwrap();
    bind(PRODUCT, &[axis("plev", "hPa", &[500.0, 850.0])], &[height]).unwrap_err();
}

#[test]
fn one_column_does_not_add_a_dimension_to_the_sum_of_another() {
    let (left, right) = ([axis("time", DAYS, &[0.0, 1.0]), bare("x", 2)], [bare("x", 2)]);
    let outcome = |list: &str, rest: &str| bind(&format!("SELECT {list} FROM a NATURAL JOIN b {rest}"), &left, &right);
    for (list, rest) in [
        ("sum(v), mean(u)", ""),
        ("count(v), max(u)", "GROUP BY year(time)"),
        ("stddev(v), max(u)", ""),
        ("quantile(v, 0.1), max(u)", ""),
        ("count_if(v > 0)", "GROUP BY x HAVING max(u) > 0"),
    ] {
        let message = outcome(list, rest).expect_err(list).to_string();
        assert!(message.contains(r#""v" once for each position of "time", which only "u" has"#), "{list}: {message}");
    }
    for (list, rest) in [
        ("sum(u * v) / sum(v)", ""),
        ("mean(v), median(v), max(u), count(*), count(*) FILTER (WHERE v > 0)", ""),
        ("sum(v), sum(u)", "GROUP BY time"),
        ("sum(v), sum(u)", "WHERE index(time) = 0"),
        ("sum(v)", "WHERE u > 0"),
    ] {
        outcome(list, rest).unwrap_or_else(|error| panic!("{list} {rest}: {error}"));
    }
}

#[test]
fn seeded_subsets_of_a_grid_meet_where_they_should() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let step = [0.1, 0.25, 1.0 / 3.0, 2.5][random.usize(..4)];
        let cells = (360.0_f64 / step).round() as usize;
        let [(left, left_axis), (right, right_axis)] = [(); 2].map(|()| {
            let mut kept: Vec<usize> = (0..cells).filter(|&cell| cell == 7 || random.u8(..4) == 0).collect();
            random.shuffle(&mut kept);
            let west = [0.0, -180.0][random.usize(..2)];
            let values: Vec<f64> = kept.iter().map(|&cell| (cell as f64 * step - west) % 360.0 + west).collect();
            let lon = axis("lon", "degrees_east", &values);
            (kept, if random.bool() { single(lon) } else { lon })
        });
        let mut positions = vec![None; cells];
        right.iter().enumerate().for_each(|(at, &cell)| positions[cell] = Some(at));
        let expected: Vec<_> = left.iter().enumerate().filter_map(|(at, &cell)| Some((at, positions[cell]?))).collect();
        assert_eq!(pairs(left_axis, right_axis), expected, "seed {seed}");
    }
}

#[test]
fn calendar_fields_follow_the_time_on_the_left() {
    // January and February 2000, then January, February and March 2001.
    let time = [axis("time", DAYS, &[0.0, 40.0, 370.0, 400.0, 430.0])];
    let fields = [axis("year", "", &[2001.0, 2000.0]), axis("month", "", &[1.0, 3.0])];
    let stage = bind(PRODUCT, &time, &fields).unwrap();
    assert_eq!(reads(&stage, 0), [(0, vec![0, 2, 4])]);
    assert_eq!(reads(&stage, 1), [(0, vec![1, 0, 0]), (0, vec![0, 0, 1])]);

    let by_name = "SELECT sum(u * v) FROM a JOIN b USING (year, month) WHERE month = 1 GROUP BY b.year";
    let by_field = "SELECT sum(u * v) FROM a NATURAL JOIN b WHERE month(time) = 1 GROUP BY year(time)";
    assert_eq!(bind(by_name, &time, &fields).unwrap(), bind(by_field, &time, &fields).unwrap());
}

#[test]
fn where_selects_in_every_table_and_lone_dimensions_are_broadcast() {
    let left = [axis("t", DAYS, &[0.0, 1.0, 2.0]), axis("lon", "degrees_east", &[0.0, 90.0, 180.0, 270.0])];
    let right = [axis("lon", "degrees_east", &[-90.0, 0.0, 90.0]), axis("p", "hPa", &[500.0, 850.0])];
    let stage = bind(&format!("{PRODUCT} WHERE b.lon BETWEEN -100 AND 10 AND p = 850"), &left, &right).unwrap();
    assert_eq!(reads(&stage, 0), [(0, vec![0, 1, 2]), (1, vec![3, 0])]);
    assert_eq!(reads(&stage, 1), [(1, vec![0, 1]), (2, vec![1])]);

    // A table that gives no variable still narrows the grid, but does not multiply it.
    let stage = bind("SELECT sum(u) FROM a NATURAL JOIN b", &left, &right).unwrap();
    assert_eq!((stage.axes.len(), &reads(&stage, 0)[1].1), (2, &vec![0, 1, 3]));
}

#[test]
fn one_step_that_using_leaves_out_goes_with_every_step() {
    let [left, right] = [&[0.0, 1.0, 2.0][..], &[9.0]].map(|days| [axis("time", DAYS, days), bare("x", 2)]);
    let stage = bind("SELECT u * v FROM a JOIN b USING (x)", &left, &right).unwrap();
    assert_eq!(reads(&stage, 1), [(0, vec![0, 0, 0]), (1, vec![0, 1])]);
    let error = bind("SELECT u * v, b.time AS t FROM a JOIN b USING (x)", &left, &right).unwrap_err();
    assert!(error.to_string().contains("left out of USING"), "{error}");
}

#[test]
fn dimensions_that_cannot_be_lined_up_are_refused() {
    let x = |units, values: &[f64]| axis("x", units, values);
    let time = |units| axis("time", units, &[0.0, 1.0]);
    let cases = [
        (
            x("m", &[0.0, 1.0]),
            x("m", &[0.5, 1.5]),
            "runs from 0 to 1 m and has indexes 0 to 1; on the right it runs from 0.5 to 1.5 m",
        ),
        (single(x("m", &[5e6, 5e6 + 1.0])), single(x("m", &[5e6 + 0.5, 5e6 + 1.5])), "cdo remapcon"),
        (x("m", &[0.0, 1.0]), x("m", &[2.0, 3.0]), "nothing in common"),
        (x("m", &[0.0, 1.0, 2.0]), x("m", &[0.0, 2.0]), "regrid"),
        (x("m", &[0.0, 1.0]), x("m", &[1.0]), "USING"),
        (x("m", &[1.0]), x("m", &[0.0, 1.0]), "USING"),
        (bare("x", 2), bare("x", 1), "USING"),
        (time("hours since 2000-01-01"), time("hours since 2000-01-01 00:30"), "date_trunc"),
        (time(DAYS), axis("time", DAYS, &[0.0, 31.0, 60.0]), "date_trunc"),
        (axis("plev", "hPa", &[1.0, 2.0]), axis("level", "Pa", &[1.0, 2.0]), "\"hPa\" and \"Pa\""),
        (time(DAYS), time("days since 2010-01-01"), "2010-01-02"),
        (time(DAYS), time("days since 2000-01-01, noleap"), "calendars are standard and noleap"),
        (time(DAYS), time("days since 2000-01-01, 360_day"), "convert_calendar"),
        (time(DAYS), time("days"), "its units are"),
        (x("hPa", &[1000.0]), x("Pa", &[1000.0]), "\"hPa\" and \"Pa\""),
        (bare("x", 2), bare("x", 3), "lengths are 2 and 3"),
        (x("m", &[1.0, 2.0]), x("m", &[1.0, 2.0, 1.0]), "indexes 0 and 2 have the same coordinate"),
        (time(DAYS), axis("month", "", &[7.0]), "runs from 7 to 7"),
        (time(DAYS), bare("season", 4), "no numeric coordinate"),
        (axis("month", "", &[1.0]), time(DAYS), "put \"b\" first"),
        (bare("x", 2), bare("u", 2), "a dimension of \"b\" but a variable of \"a\""),
    ];
    for (left, right, words) in cases {
        let sql = "SELECT a.u * v FROM a NATURAL JOIN b";
        let message = bind(sql, &[left], &[right]).expect_err(words).to_string();
        assert!(message.contains(words) && message.contains("column 36"), "{words}: {message}");
    }
}

#[test]
fn names_and_using_are_checked() {
    let [left, right] = [[0.0, 1.0], [1.0, 0.0]].map(|x| [bare("t", 3), axis("x", "m", &x)]);
    let cases = [
        ("SELECT u * v FROM a JOIN b USING (x)", "the dimension \"t\"; add it to USING"),
        ("SELECT u * v FROM a JOIN b USING (t, x, z)", "\"a\" has no \"z\""),
        ("SELECT a.v FROM a NATURAL JOIN b", "no variable or dimension \"v\""),
        ("SELECT u FROM a NATURAL JOIN b NATURAL JOIN a AS c", "write a.u or c.u"),
        ("SELECT u FROM a NATURAL JOIN b WHERE index(b.x) = 0", "numbers it otherwise"),
        ("SELECT sum(u) FROM a NATURAL JOIN b GROUP BY tile(c.x, 2)", "no table \"c\""),
    ];
    for (sql, words) in cases {
        let message = bind(sql, &left, &right).expect_err(sql).to_string();
        assert!(message.contains(words), "{sql}: {message}");
    }
}

/// Binds a query with one sub-query, which reads `b`.
fn bind_last(sql: &str, left: Dimension, right: Dimension) -> Result<Stage, QueryError> {
    let query = Query::parse(&format!("WITH s AS (SELECT v FROM b WHERE index(x) > 0) {sql}"))?;
    let is_left = |source: &_| *source == arrayjob_query::Source::Input("a".into());
    let of =
        |source| if is_left(source) { table("u", slice::from_ref(&left)) } else { table("v", slice::from_ref(&right)) };
    let mut tables: Vec<Table> = query.sources().iter().map(of).collect();
    tables.push(result_table(&query.bind(0, &tables)?.schema));
    query.bind(1, &tables)
}

#[test]
fn numbers_of_stations_are_not_taken_for_positions() {
    let stations = |numbers: &[i64]| {
        let (element, values) = (ElementType::I64, Values::I64(numbers.to_vec()));
        let coordinate =
            Coordinate { element, values: values.into(), labels: None, bounds: None, attributes: attributes(&[]) };
        Dimension { coordinate: Some(coordinate), ..bare("x", numbers.len()) }
    };
    for sql in ["SELECT u * v FROM a NATURAL JOIN s", "SELECT u * v FROM s NATURAL JOIN a"] {
        let read = |left, right| bind_last(sql, left, right).map(|stage| reads(&stage, 1).remove(0).1);
        assert_eq!(read(bare("x", 3), stations(&[0, 1, 2, 7])), Ok(vec![0, 1, 2]));
        assert_eq!(read(bare("x", 3), bare("x", 3)), Ok(vec![1, 2]));
        assert_eq!(read(stations(&[0, 1, 2]), bare("x", 3)), Ok(vec![1, 2]));
        let refusal = |left, right| read(left, right).unwrap_err().to_string();
        assert!(refusal(bare("x", 5), stations(&[1, 2, 3])).contains("its lengths are"));
        assert!(refusal(stations(&[1, 2, 3]), bare("x", 3)).contains("only some positions"));
    }
}

#[test]
fn cells_beside_a_gap_keep_their_extent() {
    let bounds = |dimension: &Dimension, condition: &str| {
        let query = Query::parse(&format!("SELECT u FROM a WHERE {condition}")).unwrap();
        let mut stage = query.bind(0, &[table("u", slice::from_ref(dimension))]).unwrap();
        stage.schema.dimensions.remove(0).coordinate.unwrap().bounds
    };
    let lon = axis("lon", "degrees_east", &[0.0, 90.0, 180.0, 270.0]);
    assert_eq!(bounds(&lon, "lon <> 90 AND lon <> 270"), Some([[-45.0, 45.0], [135.0, 225.0]].into()));
    let uneven = axis("lat", "degrees_north", &[0.0, 10.0, 30.0]);
    assert_eq!(bounds(&uneven, "lat < 20"), Some([[-5.0, 5.0], [5.0, 20.0]].into()));
    assert_eq!(bounds(&lon, "lon BETWEEN -90 AND 90"), None);
    let lat = axis("lat", "degrees_north", &[-60.0, 0.0, 60.0]);
    assert_eq!(bounds(&lat, "lat <> 0"), Some([[-90.0, -30.0], [30.0, 90.0]].into()));
}
