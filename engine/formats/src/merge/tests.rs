use std::collections::BTreeMap;

use arrayjob_array::{Attributes, ByteOrder, Coordinate, Decoding, Layout, Mosaic, Odometer, Storage};

use super::*;

const DAYS: &str = "days since 2000-01-01";

fn with_units(units: &str) -> Attributes {
    let mut attributes = Attributes::default();
    attributes.set_text("units", units);
    attributes
}

fn axis(name: &str, units: &str, values: &[f64]) -> Dimension {
    let (element, attributes) = (ElementType::F64, with_units(units));
    let coordinate =
        Coordinate { element, values: Values::F64(values.to_vec()).into(), labels: None, bounds: None, attributes };
    Dimension { name: name.into(), len: values.len(), coordinate: Some(coordinate) }
}

fn coordinate(table: &mut Table, dimension: usize) -> &mut Coordinate {
    table.dimensions[dimension].coordinate.as_mut().unwrap()
}

fn add_variable(table: &mut Table, name: &str, dimensions: &[usize]) {
    let (element, shape) = (ElementType::F32, dimensions.iter().map(|&at| table.dimensions[at].len).collect());
    let layout =
        Layout { shape, element, byte_order: ByteOrder::Big, storage: Storage::Strided { offset: 0, step: 0 } };
    let mosaic = Some(Mosaic::single(Piece { file: 0, layout, decoding: Decoding::default() }));
    let (name, dimensions) = (name.into(), dimensions.to_vec());
    table.variables.push(Variable { name, dimensions, element, attributes: with_units("K"), mosaic });
}

/// A file of `tas(time, lat)`.
fn file(time_units: &str, time: &[f64], lat: &[f64]) -> Table {
    let dimensions = vec![axis("time", time_units, time), axis("lat", "degrees_north", lat)];
    let mut table = Table { dimensions, ..Table::default() };
    add_variable(&mut table, "tas", &[0, 1]);
    table
}

fn merged(tables: impl IntoIterator<Item = Table>) -> Result<Merged, MergeError> {
    let member = |(index, table)| FileTable { name: format!("{index}.nc"), table, label: None };
    merge(tables.into_iter().enumerate().map(member).collect(), &ReadOptions::default(), &|_| true)
}

/// The file that a cell of a variable is read from, and its index there.
fn source(variable: &Variable, index: &[usize]) -> Option<(usize, Vec<usize>)> {
    let mosaic = variable.mosaic.as_ref().unwrap();
    let (piece, cells) = mosaic.locate(&CellBox(index.iter().map(|&at| at..at + 1).collect())).remove(0).1?;
    Some((mosaic.pieces[piece].file, cells.corner()))
}

#[test]
fn every_cell_is_found_by_its_coordinates_however_the_files_are_cut() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut days: Vec<u32> = (0..20).filter(|&day| day == 7 || random.bool()).collect();
        let direction = if random.bool() { 1.0 } else { -1.0 };
        let lats: Vec<f64> = (0..random.u8(2..9)).map(|row| direction * (f64::from(row) - 3.3)).collect();
        let times: Vec<f64> = days.iter().map(|&day| f64::from(day - days[0])).collect();
        if random.bool() {
            random.shuffle(&mut days);
        }
        // Each file counts hours from its own first day.
        let mut files = Vec::new();
        for steps in days.chunks_mut(random.usize(1..6)) {
            steps.sort_unstable();
            for rows in lats.chunks(random.usize(2..9)) {
                let hours: Vec<f64> = steps.iter().map(|day| f64::from(24 * (day - steps[0]))).collect();
                files.push((
                    file(&format!("hours since 2000-01-{}", steps[0] + 1), &hours, rows),
                    steps.to_vec(),
                    rows,
                ));
            }
        }
        random.shuffle(&mut files);
        let Merged { mut table, warnings, .. } = merged(files.iter().map(|(table, ..)| table.clone())).unwrap();
        assert_eq!(warnings.lines(), [""; 0], "seed {seed}");
        let hours: Vec<f64> = times.iter().map(|days| days * 24.0).collect();
        assert_eq!(coordinate(&mut table, 0).values.to_f64(), hours, "seed {seed}");
        assert_eq!(coordinate(&mut table, 1).values.to_f64(), lats, "seed {seed}");

        days.sort_unstable();
        let mut expected = BTreeMap::new();
        for (file, (_, steps, rows)) in files.iter().enumerate() {
            let mut cells = Odometer::new([steps.len(), rows.len()]);
            while let Some(cell) = cells.advance() {
                expected.insert((steps[cell[0]], rows[cell[1]].to_bits()), (file, cell.to_vec()));
            }
        }
        let mut cells = Odometer::new([days.len(), lats.len()]);
        while let Some(cell) = cells.advance() {
            let expected = expected.remove(&(days[cell[0]], lats[cell[1]].to_bits()));
            assert_eq!(source(&table.variables[0], cell), expected, "seed {seed}");
        }
    }
}

#[test]
fn bounds_are_converted_with_their_times() {
    let mut files = [file("hours since 2000-01-02", &[12.0], &[0.0]), file(DAYS, &[0.5], &[0.0])];
    coordinate(&mut files[0], 0).bounds = Some(vec![[0.0, 24.0]].into());
    coordinate(&mut files[1], 0).bounds = Some(vec![[0.0, 1.0]].into());
    let mut table = merged(files).unwrap().table;
    let time = coordinate(&mut table, 0);
    assert_eq!((time.values.to_f64(), time.attributes.text("units")), (vec![0.5, 1.5], Some(DAYS)));
    assert_eq!(time.bounds, Some([[0.0, 1.0], [1.0, 2.0]].into()));
}

#[test]
fn float32_rounding_does_not_make_another_grid() {
    let rounded = [0.1_f32, 0.2].map(f64::from);
    let table = merged([file(DAYS, &[0.0], &[0.1, 0.2]), file(DAYS, &[1.0], &rounded)]).unwrap().table;
    assert_eq!((table.dimensions[0].len, table.dimensions[1].len), (2, 2));
}

#[test]
fn steps_that_one_variable_lacks_are_missing_with_a_warning() {
    let mut rain = file(DAYS, &[1.0], &[0.0]);
    rain.variables[0].name = "pr".into();
    let Merged { table, warnings, .. } = merged([rain, file(DAYS, &[0.0, 1.0], &[0.0])]).unwrap();
    let rain = table.variables.iter().find(|variable| variable.name == "pr").unwrap();
    assert_eq!([source(rain, &[0, 0]), source(rain, &[1, 0])], [None, Some((0, vec![0, 0]))]);
    assert_eq!(
        warnings.lines(),
        [r#"no file holds "pr" at time = 2000-01-01T00:00:00, lat = 0, so such cells are missing"#]
    );
}

#[test]
fn a_constant_in_every_file_is_read_from_the_earliest_and_left_to_be_compared() {
    let files = [1.0, 0.0].map(|day| {
        let mut table = file(DAYS, &[day], &[0.0]);
        add_variable(&mut table, "land", &[1]);
        add_variable(&mut table, "height", &[]);
        table.variables[0].attributes.set_text("coordinates", "height");
        table
    });
    let Merged { table, repeats, .. } = merged(files).unwrap();
    assert_eq!(source(&table.variables[1], &[0]), Some((1, vec![0])));
    assert_eq!(source(&table.variables[2], &[]), Some((1, vec![])));
    let files = |repeat: &Repeat| (repeat.variable, repeat.copies.iter().map(|(piece, _)| piece.file).collect());
    assert_eq!(repeats.iter().map(files).collect::<Vec<_>>(), [(1, vec![1, 0]), (2, vec![1, 0])]);
}

#[test]
fn files_that_disagree_are_refused_by_name() {
    let next = |change: fn(&mut Table)| {
        let mut table = file(DAYS, &[2.0], &[0.0, 1.0]);
        change(&mut table);
        table
    };
    let cases = [
        (file("hours since 2000-01-02", &[0.0, 24.0], &[0.0, 1.0]), "overlap: both hold \"tas\" at time = 2000-01-02"),
        (file(DAYS, &[2.0], &[0.5, 1.5]), "different grids"),
        (file(DAYS, &[2.0], &[1.0, 0.0]), "different grids"),
        (file(DAYS, &[2.0], &[1.0, 2.0]), "different grids"),
        (file(DAYS, &[2.0, 2.0], &[0.0, 1.0]), "twice"),
        (file(DAYS, &[f64::NAN], &[0.0, 1.0]), "missing or impossible"),
        (next(|table| table.variables[0].attributes = with_units("degC")), "\"K\" in \"0.nc\" but \"degC\""),
        (next(|table| table.variables[0].dimensions.reverse()), "(time, lat) in \"0.nc\" but (lat, time)"),
        (next(|table| coordinate(table, 0).attributes.set_text("calendar", "360_day")), "calendar"),
        (next(|table| table.dimensions[0].coordinate = None), "no coordinate"),
    ];
    for (second, expected) in cases {
        let message = merged([file(DAYS, &[0.0, 1.0], &[0.0, 1.0]), second]).unwrap_err().to_string();
        assert!(message.contains(expected) && message.contains("1.nc"), "{message}");
    }
    let mut map = Table { dimensions: vec![axis("lat", "degrees_north", &[0.0])], ..Table::default() };
    add_variable(&mut map, "sst", &[0]);
    assert!(matches!(merged([map.clone(), map]), Err(MergeError::Indistinct { .. })));
    assert_eq!(merged([]), Err(MergeError::NoFiles));
}

#[test]
fn a_time_at_which_the_variable_has_another_name_is_pointed_out() {
    let other = |days: &[f64]| {
        let mut table = file(DAYS, days, &[5.0]);
        (table.variables[0].name, table.variables[0].mosaic) = ("t2m".into(), None);
        table
    };
    let warnings = |days| {
        merged([file(DAYS, &[0.0, 1.0], &[0.0]), other(days), file(DAYS, &[4.0], &[0.0])]).unwrap().warnings.lines()
    };
    assert_eq!(warnings(&[0.5, 2.0]), [""; 0]);
    assert!(warnings(&[2.0, 3.0])[0].starts_with("\"1.nc\" has none of the query's variables"));
}

#[test]
fn longitudes_in_two_conventions_are_two_grids() {
    let files = [("u", [0.0, 90.0, 180.0, 270.0]), ("v", [-180.0, -90.0, 0.0, 90.0])].map(|(name, longitudes)| {
        let mut table = Table { dimensions: vec![axis("lon", "degrees_east", &longitudes)], ..Table::default() };
        add_variable(&mut table, name, &[0]);
        table
    });
    assert!(matches!(merged(files), Err(MergeError::Grids { .. })));
}
