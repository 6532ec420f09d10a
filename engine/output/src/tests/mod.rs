mod memory;
mod pages;
mod readers;
mod tenants;

use std::fs;
use std::path::Path;

use arrayjob_array::{
    Attribute, Attributes, Cell, CellBox, Coordinate, DataType, Dimension, ElementType, Odometer, ResultBlock,
    ResultSchema, ResultVariable, Values, strides,
};
use netcdf::AttributeValue;
use tempfile::tempdir;

use crate::*;

pub(crate) const ELEMENTS: [ElementType; 10] = {
    use ElementType::*;
    [I8, U8, I16, U16, I32, U32, I64, U64, F32, F64]
};

pub(crate) fn schema(shape: &[usize], elements: &[ElementType]) -> ResultSchema {
    let dimension = |(at, &len)| Dimension { name: format!("d{at}"), len, coordinate: None };
    let variable = |(at, &element)| ResultVariable {
        name: format!("v{at}"),
        element,
        attributes: Attributes::default(),
        lacks_first_dimension: false,
    };
    ResultSchema {
        auxiliaries: Vec::new(),
        rows: None,
        dimensions: shape.iter().enumerate().map(dimension).collect(),
        variables: elements.iter().enumerate().map(variable).collect(),
        attributes: Attributes::default(),
    }
}

/// A result of one block.
fn publish(path: &Path, schema: &ResultSchema, columns: Vec<Values>) -> Result<u64, WriteError> {
    let mut sink = Sink::create(&Destination::on_disk(path, true)?, schema, &[])?;
    sink.write(&ResultBlock { cells: CellBox::whole(&schema.shape()), columns })?;
    sink.finish(Stored::default())
}

/// A variable as libnetcdf reads it.
fn read(path: &Path, name: &str) -> Vec<Option<f64>> {
    let file = netcdf::open(path).unwrap();
    let variable = file.variable(name).unwrap();
    let fill = variable.attribute_value("_FillValue").map(|fill| f64::try_from(fill.unwrap()).unwrap());
    let cells: Vec<f64> = variable.get_values(..).unwrap();
    cells.into_iter().map(|cell| Some(cell).filter(|cell| !cell.is_nan() && Some(*cell) != fill)).collect()
}

pub(crate) fn present(values: &Values) -> Vec<Option<f64>> {
    values.to_f64().into_iter().map(|cell| Some(cell).filter(|cell| !cell.is_nan())).collect()
}

pub(crate) fn random_column(random: &mut fastrand::Rng, element: ElementType, len: usize) -> Values {
    let cells = (0..len).map(|_| if random.u8(..8) == 0 { i64::NULL } else { random.i64(0..100) });
    match element.data_type() {
        DataType::F32 => Values::F32(cells.map(|cell| cell.to_f64() as f32 / 3.0).collect()),
        DataType::F64 => Values::F64(cells.map(|cell| cell.to_f64() / 3.0).collect()),
        DataType::I64 => Values::I64(cells.collect()),
    }
}

/// Cuts whole columns into boxes, in no order.
pub(crate) fn random_blocks(random: &mut fastrand::Rng, shape: &[usize], columns: &[Values]) -> Vec<ResultBlock> {
    let sides: Vec<usize> = shape.iter().map(|&len| random.usize(len.div_ceil(4)..=len)).collect();
    let (mut places, mut blocks) =
        (Odometer::new(shape.iter().zip(&sides).map(|(len, &side)| len.div_ceil(side))), vec![]);
    while let Some(place) = places.advance() {
        let cells =
            CellBox((0..shape.len()).map(|d| place[d] * sides[d]..shape[d].min((place[d] + 1) * sides[d])).collect());
        let (mut indexes, mut flat, strides) = (Odometer::new(cells.shape()), Vec::new(), strides(shape));
        while let Some(index) = indexes.advance() {
            flat.push((0..shape.len()).map(|d| (cells.0[d].start + index[d]) * strides[d]).sum::<usize>());
        }
        blocks.push(ResultBlock { cells, columns: columns.iter().map(|it| it.take(flat.iter().copied())).collect() });
    }
    random.shuffle(&mut blocks);
    blocks
}

#[test]
fn blocks_in_any_order_read_back_as_the_whole() {
    let directory = tempdir().unwrap();
    let shapes: [&[usize]; 6] = [&[], &[1], &[7, 5], &[3, 4, 2, 5], &[5, 1500], &[150, 300]];
    for (seed, shape) in shapes.into_iter().enumerate() {
        let (mut random, path) =
            (fastrand::Rng::with_seed(seed as u64), directory.path().join(format!("new/{seed}.nc")));
        let schema = schema(shape, &ELEMENTS);
        let columns = ELEMENTS.map(|element| random_column(&mut random, element, shape.iter().product()));
        let mut sink = Sink::create(&Destination::on_disk(&path, false).unwrap(), &schema, &[]).unwrap();
        let mut collected = Collected::new(schema.clone());
        for block in random_blocks(&mut random, shape, &columns) {
            sink.write(&block).unwrap();
            collected.add(&block);
        }
        assert!(!path.exists());
        assert_eq!(sink.finish(Stored::default()).unwrap(), path.metadata().unwrap().len());
        for ((variable, column), kept) in schema.variables.iter().zip(&columns).zip(collected.columns()) {
            assert!(read(&path, &variable.name) == present(column), "{:?} in {shape:?}", variable.element);
            assert!(present(kept) == present(column), "{:?} in {shape:?}", variable.element);
        }
    }
}

pub(crate) fn daily(days: &[f64]) -> Dimension {
    let mut attributes = Attributes::default();
    attributes.set_text("units", "days since 2001-02-29");
    attributes.set_text("calendar", "360_day");
    let (values, bounds) = (Values::F64(days.to_vec()), Some(days.iter().map(|&day| [day, day + 1.0]).collect()));
    let coordinate =
        Some(Coordinate { element: ElementType::F64, values: values.into(), labels: None, bounds, attributes });
    Dimension { name: "time".into(), len: days.len(), coordinate }
}

#[test]
fn metadata_is_kept_and_the_library_can_add_to_the_file() {
    let directory = tempdir().unwrap();
    let (path, mut schema) = (directory.path().join("a.nc"), schema(&[2], &[ElementType::F32]));
    schema.dimensions[0] = daily(&[0.0, 1.0]);
    schema.variables[0].name = "température".into();
    schema.attributes.set_text("_NCProperties", "of the input");
    // Enough of them to leave the variable's object header.
    for at in 0..20 {
        let numbers = Attribute::Numbers(ElementType::I16, Values::I64(vec![at, -1]));
        schema.variables[0].attributes.set(&format!("a{at}"), numbers);
    }
    publish(&path, &schema, vec![Values::F32(vec![1.5, f32::NAN])]).unwrap();

    let mut file = netcdf::append(&path).unwrap();
    let attribute = |variable, name| file.variable(variable).unwrap().attribute_value(name).unwrap().unwrap();
    assert_eq!(attribute("time", "bounds"), "time_bnds".into());
    assert_eq!(attribute("time", "calendar"), "360_day".into());
    assert_eq!(attribute("température", "a19"), AttributeValue::Shorts(vec![19, -1]));
    file.add_variable::<f64>("later", &["time"]).unwrap().put_values(&[7.0, 8.0], ..).unwrap();
    file.close().unwrap();
    assert_eq!(read(&path, "time_bnds"), [0.0, 1.0, 1.0, 2.0].map(Some));
    assert_eq!(read(&path, "température"), [Some(1.5), None]);
    assert_eq!(read(&path, "later"), [Some(7.0), Some(8.0)]);
}

#[test]
fn a_real_value_is_never_the_fill_value() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("a.nc");
    let write =
        |element, cells: Vec<i64>| publish(&path, &schema(&[cells.len()], &[element]), vec![Values::I64(cells)]);
    for (element, cells) in [
        (ElementType::U8, vec![255, i64::NULL, 254]),
        (ElementType::I16, vec![-32_767, -32_768, i64::NULL]),
        (ElementType::U32, vec![i64::NULL, u32::MAX.into()]),
        (ElementType::U8, (0..256).collect()),
    ] {
        write(element, cells.clone()).unwrap();
        assert_eq!(read(&path, "v0"), present(&Values::I64(cells)), "{element:?}");
    }
    for cells in [(0..256).chain([i64::NULL]).collect(), vec![256]] {
        assert!(matches!(write(ElementType::U8, cells), Err(WriteError::Unrepresentable { .. })));
    }
}

#[test]
fn a_failed_result_leaves_nothing_and_replaces_nothing() {
    let directory = tempdir().unwrap();
    let (path, mut schema) = (directory.path().join("a.nc"), schema(&[2], &[ElementType::F64]));
    let block = |range| ResultBlock { cells: CellBox(vec![range]), columns: vec![Values::F64(vec![1.0, 2.0])] };
    let destination = Destination::on_disk(&path, false).unwrap();

    let mut short = Sink::create(&destination, &schema, &[]).unwrap();
    assert!(matches!(short.write(&block(1..3)), Err(WriteError::BadBlocks { .. })));
    assert!(matches!(short.finish(Stored::default()), Err(WriteError::BadBlocks { .. })));
    drop(Sink::create(&destination, &schema, &[]).unwrap());
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 0);

    let mut overtaken = Sink::create(&destination, &schema, &[]).unwrap();
    overtaken.write(&block(0..2)).unwrap();
    fs::write(&path, "theirs").unwrap();
    assert!(matches!(overtaken.finish(Stored::default()), Err(WriteError::Exists { .. })));
    assert!(matches!(Destination::on_disk(&path, false), Err(WriteError::Exists { .. })));
    assert!(matches!(Destination::on_disk(&path.with_extension("txt"), true), Err(WriteError::UnknownFormat { .. })));
    for name in ["a/b", "d0", "", "tab\t"] {
        schema.variables[0].name = name.into();
        assert!(matches!(publish(&path, &schema, vec![]), Err(WriteError::Unrepresentable { .. })), "{name}");
    }
    assert_eq!((fs::read_dir(&directory).unwrap().count(), fs::read(&path).unwrap()), (1, b"theirs".to_vec()));
}

#[test]
fn only_what_dead_runs_left_is_swept() {
    let directory = tempdir().unwrap();
    let live = crate::publish::work_directory::WorkDirectory::new(directory.path(), None).unwrap();
    fs::write(live.content(), "at work").unwrap();
    for (name, files) in [("dead", &["lock", "new"][..]), ("exchanging", &["lock", "new", "old"]), ("other", &["new"])]
    {
        let left = directory.path().join(format!(".arrayjob-{name}.tmp"));
        fs::create_dir(&left).unwrap();
        files.iter().for_each(|file| fs::write(left.join(file), "").unwrap());
    }
    publish(&directory.path().join("a.nc"), &schema(&[], &[ElementType::F32]), vec![Values::F32(vec![1.0])]).unwrap();
    let is_there = |name| directory.path().join(format!(".arrayjob-{name}.tmp")).exists();
    assert_eq!(["dead", "exchanging", "other"].map(is_there), [false, true, true]);
    assert!(live.content().exists());
}
