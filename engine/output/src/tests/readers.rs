//! Every format, read by its usual reader and held to the NetCDF file, which is held to the cells that went in.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use arrayjob_array::Auxiliary;
use arrayjob_io::Credentials;

use super::*;

/// Writes the blocks in all formats. Every other block of the Zarr store is written as a worker writes it.
fn write_all(stem: &Path, schema: &ResultSchema, blocks: &[ResultBlock]) {
    let edges = |dimension: usize| {
        let edges: std::collections::BTreeSet<_> = blocks.iter().map(|it| it.cells.0[dimension].start).collect();
        Vec::from_iter(edges)
    };
    let edges: Vec<_> = (0..schema.dimensions.len()).map(edges).collect();
    for format in ["nc", "zarr", "csv", "parquet"] {
        let path = stem.with_extension(format);
        let mut sink = Sink::create(&Destination::on_disk(&path, false).unwrap(), schema, &edges).unwrap();
        let worker = sink.chunk_plan().map(|plan| ChunkWriter::join(&plan, &Credentials::default()).unwrap());
        let mut by_workers = Stored::default();
        for (at, block) in blocks.iter().enumerate() {
            let (stored, rest) = match &worker {
                Some(worker) if at % 2 == 0 => worker.write(block).unwrap(),
                _ => (Stored::default(), vec![block.clone()]),
            };
            by_workers = Stored { cells: by_workers.cells + stored.cells, bytes: by_workers.bytes + stored.bytes };
            rest.iter().for_each(|block| sink.write(block).unwrap());
        }
        assert!(!path.exists());
        sink.finish(by_workers).unwrap();
    }
}

fn time_axis(units: &str, calendar: &str, len: usize) -> Dimension {
    let mut time = daily(&(0..len).map(|day| day as f64 * 1.25).collect::<Vec<_>>());
    let attributes = &mut time.coordinate.as_mut().unwrap().attributes;
    attributes.set_text("units", units);
    attributes.set_text("calendar", calendar);
    time
}

/// Gives a result of two dimensions a coordinate on both, stored the other way round, a scalar one and a grid mapping.
fn add_auxiliaries(schema: &mut ResultSchema, random: &mut fastrand::Rng) {
    let cells = schema.shape().iter().product();
    for (name, dimensions, element, values) in [
        ("lat", vec![1, 0], ElementType::F32, random_column(random, ElementType::F32, cells)),
        ("height", vec![], ElementType::F64, Values::F64(vec![2.0])),
        ("crs", vec![], ElementType::I32, Values::nulls(DataType::I64, 1)),
    ] {
        schema.auxiliaries.push(Auxiliary {
            vertices: None,
            name: name.into(),
            dimensions,
            element,
            attributes: Attributes::default(),
            values,
        });
    }
    for (name, text) in [("coordinates", "lat height"), ("grid_mapping", "crs"), ("units", "°C")] {
        schema.variables[0].attributes.set_text(name, text);
    }
}

#[test]
fn every_format_says_the_same_in_its_usual_reader() {
    let directory = tempdir().unwrap();
    let (mut random, mut stems) = (fastrand::Rng::with_seed(4), Vec::new());
    let mut check = |schema: &ResultSchema, columns: &[Values], random: &mut fastrand::Rng| {
        let stem = directory.path().join(stems.len().to_string());
        write_all(&stem, schema, &random_blocks(random, &schema.shape(), columns));
        for (variable, column) in schema.variables.iter().zip(columns) {
            let copies = if variable.lacks_first_dimension { schema.dimensions[0].len } else { 1 };
            assert!(read(&stem.with_extension("nc"), &variable.name).repeat(copies) == present(column), "{stem:?}");
        }
        stems.push(stem);
    };
    for (shape, time) in [
        (&[][..], None),
        (&[3, 4, 2, 5], None),
        (&[7, 5], Some(("hours since 1990-01-01", "standard"))),
        (&[7, 5], Some(("days since 2001-02-29", "360_day"))),
    ] {
        let mut schema = schema(shape, &ELEMENTS);
        if let Some((units, calendar)) = time {
            schema.dimensions[0] = time_axis(units, calendar, shape[0]);
            add_auxiliaries(&mut schema, &mut random);
        }
        let columns = ELEMENTS.map(|element| random_column(&mut random, element, shape.iter().product()));
        check(&schema, &columns, &mut random);
    }
    // A date that comes twice.
    let mut repeating = schema(&[4], &[ElementType::I16]);
    repeating.dimensions[0] = time_axis("days since 2001-01-01", "noleap", 4);
    repeating.dimensions[0].coordinate.as_mut().unwrap().values = Values::F64(vec![0.0, 1.0, 1.0, 2.0]).into();
    check(&repeating, &[Values::I64(vec![1, 2, 3, 4])], &mut random);
    // Several chunks, of which one is empty and one has a real value that is the default fill value.
    let (shape, elements) = ([8, 4100], [ElementType::U8, ElementType::F32]);
    let mut columns = elements.map(|element| random_column(&mut random, element, 4 * 4100));
    columns.iter_mut().for_each(|column| column.resize(8 * 4100));
    i64::of_mut(&mut columns[0])[5] = 255;
    let rows = |at: usize| ResultBlock {
        cells: CellBox(vec![at..at + 1, 0..4100]),
        columns: columns.iter().map(|it| it.take(at * 4100..(at + 1) * 4100)).collect(),
    };
    check(&schema(&shape, &elements), &columns, &mut random);
    check(&schema(&[256], &[ElementType::U8]), &[Values::I64((0..256).collect())], &mut random);
    // Labels, and variables that lack the first dimension, of which one needs another fill value.
    for shape in [&[3][..], &[2, 4, 5]] {
        let (mut schema, cells) = (schema(shape, &ELEMENTS), shape[1..].iter().product::<usize>());
        let mut columns = ELEMENTS.map(|element| random_column(&mut random, element, shape[0] * cells));
        i64::of_mut(&mut columns[1])[0] = 255;
        for (variable, column) in schema.variables.iter_mut().zip(&mut columns).skip(1).step_by(2) {
            variable.lacks_first_dimension = true;
            *column = column.take((0..column.len()).map(|cell| cell % cells));
        }
        if let Some(dimension) = schema.dimensions.get_mut(1) {
            let (element, values) = (ElementType::I64, Values::I64((0..4).collect()));
            let labels = Some(["DJF", "été", "a,\"b\"", "S"].map(String::from).into());
            dimension.coordinate = Some(Coordinate {
                element,
                values: values.into(),
                labels,
                bounds: None,
                attributes: Attributes::default(),
            });
        }
        check(&schema, &columns, &mut random);
    }
    stems.push(directory.path().join("rows"));
    write_all(&directory.path().join("rows"), &schema(&shape, &elements), &[2, 7, 0, 1, 3, 6, 5, 4].map(rows));

    let home = || Path::new(&env::var_os("HOME").unwrap()).join(".cache");
    let python = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from).join("arrayjob/venv/bin/python");
    let run = Command::new(python).args(["-c", include_str!("compare.py")]).args(stems).output();
    let run = run.expect("the tests' Python is missing: run `scripts/setup test`");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
}
