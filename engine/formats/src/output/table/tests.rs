use std::fs::{self, File};

use arrayjob_array::{Cell, CellBox, ElementType};
use tempfile::tempdir;

use super::*;
use crate::Sink;
use crate::output::tests::{daily, present, random_blocks, random_column, schema};

#[test]
fn rows_come_in_order_however_few_blocks_fit_in_memory() {
    let (directory, elements) = (tempdir().unwrap(), [ElementType::F32, ElementType::I64]);
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let shape: Vec<usize> =
            if seed == 0 { vec![150, 130] } else { (0..random.usize(1..5)).map(|_| random.usize(1..7)).collect() };
        let cells = shape.iter().product();
        let columns = elements.map(|element| random_column(&mut random, element, cells));
        let (lanes, spool) = (elements.map(ElementType::lane), Spool::new(directory.path().into()));
        let (mut order, mut found) = (Order::new(shape.clone(), &lanes, spool, random.usize(..2000)), Vec::new());
        let mut emit = |rows: &Rows| {
            found.extend(
                rows.cells.iter().copied().zip(present(&rows.values[0]).into_iter().zip(present(&rows.values[1]))),
            );
            Ok(())
        };
        random_blocks(&mut random, &shape, &columns).iter().for_each(|block| order.push(block, &mut emit).unwrap());
        order.finish(&mut emit).unwrap();
        let all = present(&columns[0]).into_iter().zip(present(&columns[1])).enumerate();
        assert!(found == all.filter(|(_, values)| *values != (None, None)).collect::<Vec<_>>(), "seed {seed}");
    }
}

#[test]
fn rows_are_passed_on_before_the_last_block_and_empty_cells_are_not_staged() {
    // With no room in memory and no directory for a spool, staging anything is an error.
    let mut order = Order::new(vec![3, 10_000], &[Lane::F32], Spool::new("/nowhere".into()), 0);
    let row = |at, value| ResultBlock {
        cells: CellBox(vec![at..at + 1, 0..10_000]),
        columns: vec![Values::F32(vec![value; 10_000])],
    };
    let mut rows = 0;
    for block in [row(2, f32::NAN), row(0, 1.0)] {
        order
            .push(&block, &mut |batch| {
                rows += batch.cells.len();
                Ok(())
            })
            .unwrap();
    }
    assert!(rows > 0);
}

#[test]
fn text_has_dates_and_a_row_for_each_cell_with_a_value() {
    let directory = tempdir().unwrap();
    let mut schema = schema(&[3], &[ElementType::F32, ElementType::I64]);
    schema.dimensions[0] = daily(&[0.0, 1.0, 2.0]);
    (schema.variables[0].name, schema.variables[1].name) = ("=1+1".into(), "a,\"b\"\n".into());
    let columns = vec![Values::F32(vec![f32::NAN, 0.1, 1e20]), Values::I64(vec![i64::NULL, i64::NULL, 12])];
    let block = ResultBlock { cells: CellBox::whole(&[3]), columns };
    let (csv, printed) = (directory.path().join("a.csv"), directory.path().join("printed"));
    let terminal = Sink::terminal(&schema, Box::new(File::create(&printed).unwrap()));
    for mut sink in [Destination::on_disk(&csv, false).unwrap().create(&schema, &[]).unwrap(), terminal.unwrap()] {
        sink.write(&block).unwrap();
        sink.finish(Stored::default()).unwrap();
    }
    let expected = "time,'=1+1,\"a,\"\"b\"\"\n\"\r\n2001-02-30T00:00:00,0.1,\r\n2001-03-01T00:00:00,1e20,12\r\n";
    assert_eq!(fs::read_to_string(csv).unwrap(), expected);
    let expected = [
        r#"               time  =1+1  a,"b"\n"#,
        r#"2001-02-30T00:00:00   0.1     NULL"#,
        r#"2001-03-01T00:00:00  1e20       12"#,
    ];
    assert_eq!(fs::read_to_string(printed).unwrap().lines().collect::<Vec<_>>(), expected);
}
