use std::cmp::Ordering;
use std::fs::{self, File};

use arrayjob_array::{CellBox, ElementType, RowOrder, SortColumn, SortKey};
use tempfile::tempdir;

use super::row_major::RowMajor;
use super::*;
use crate::Sink;
use crate::tests::{daily, present, random_blocks, random_column, schema};

#[test]
fn rows_come_in_order_however_few_blocks_fit_in_memory() {
    let (directory, elements) = (tempdir().unwrap(), [ElementType::F32, ElementType::I64]);
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let shape: Vec<usize> =
            if seed == 0 { vec![150, 130] } else { (0..random.usize(1..5)).map(|_| random.usize(1..7)).collect() };
        let cells = shape.iter().product();
        let columns = elements.map(|element| random_column(&mut random, element, cells));
        let (types, spool) = (elements.map(ElementType::data_type), Spool::new(directory.path().into()));
        let (mut order, mut found) = (RowMajor::new(shape.clone(), &types, spool, random.usize(..2000)), Vec::new());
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
    let mut order = RowMajor::new(vec![3, 10_000], &[DataType::F32], Spool::new("/nowhere".into()), 0);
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
    let terminal = Sink::terminal(&schema, Box::new(File::create(&printed).unwrap()), 0);
    for mut sink in
        [Sink::create(&Destination::on_disk(&csv, false).unwrap(), &schema, &[]).unwrap(), terminal.unwrap()]
    {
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

#[test]
fn sorted_rows_are_those_of_a_plain_sort_however_few_fit_in_memory() {
    let (directory, elements) = (tempdir().unwrap(), [ElementType::F32, ElementType::I64, ElementType::F64]);
    let reals = [f64::NAN, f64::NEG_INFINITY, -2.5, -0.0, 0.0, 1e-30, 7.0, f64::INFINITY];
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let is_large = seed < 8;
        let shape: Vec<usize> =
            if is_large { vec![110, 100] } else { (0..random.usize(1..4)).map(|_| random.usize(1..7)).collect() };
        let (cells, mut schema) = (shape.iter().product(), schema(&shape, &elements));
        let days: Vec<f64> = (0..shape[0]).map(|_| random.i8(-3..3).into()).collect();
        schema.dimensions[0] = daily(&days);
        let columns = [
            Values::F32((0..cells).map(|_| random.choice(reals).unwrap() as f32).collect()),
            Values::I64((0..cells).map(|_| random.choice([i64::NULL, -i64::MAX, -1, 0, i64::MAX]).unwrap()).collect()),
            random_column(&mut random, ElementType::F64, cells),
        ];
        let key = |_| SortKey {
            column: match random.usize(..3 + shape.len()) {
                at @ 0..3 => SortColumn::Variable(at),
                at => SortColumn::Dimension(at - 3),
            },
            descending: random.bool(),
            nulls_first: random.bool(),
        };
        let keys: Vec<SortKey> = (0..seed % 4).map(key).collect();
        let (offset, hidden) = (random.choice([0, 0, 3, cells / 2, cells + 1]).unwrap(), random.usize(..3));
        let limit = random.choice([None, Some(0), Some(1), Some(10), Some(cells / 3), Some(usize::MAX)]).unwrap();
        schema.rows = Some(RowOrder { keys: keys.clone(), offset, limit, hidden });

        let all = columns.each_ref().map(present);
        let value = |key: &SortKey, cell: usize| match key.column {
            SortColumn::Variable(at) => all[at][cell],
            SortColumn::Dimension(0) => Some(days[cell / (cells / shape[0])]),
            SortColumn::Dimension(at) => Some((cell / shape[at + 1..].iter().product::<usize>() % shape[at]) as f64),
        };
        let compare = |key: &SortKey, a, b| match (value(key, a), value(key, b)) {
            (Some(a), Some(b)) => if key.descending { b.partial_cmp(&a) } else { a.partial_cmp(&b) }.unwrap(),
            (a, b) if key.nulls_first => a.is_some().cmp(&b.is_some()),
            (a, b) => a.is_none().cmp(&b.is_none()),
        };
        let row = |cell: usize| (cell, all[..3 - hidden].iter().map(|column| column[cell]).collect::<Vec<_>>());
        let mut expected: Vec<_> = (0..cells).map(row).filter(|(_, row)| row.iter().any(Option::is_some)).collect();
        expected.sort_by(|a, b| keys.iter().fold(Ordering::Equal, |order, key| order.then(compare(key, a.0, b.0))));
        let expected: Vec<_> = expected.into_iter().skip(offset).take(limit.unwrap_or(usize::MAX)).collect();

        let memory = random.usize(..if is_large { 200_000 } else { 2000 });
        let mut sequence = Sequence::new(&schema, Spool::new(directory.path().into()), memory);
        let (mut found, mut batches) = (Vec::new(), 0);
        let mut emit = |rows: &Rows| {
            let values: Vec<_> = rows.values.iter().map(present).collect();
            let row = |(at, &cell): (usize, &usize)| (cell, values.iter().map(|it| it[at]).collect::<Vec<_>>());
            found.extend(rows.cells.iter().enumerate().map(row));
            batches += 1;
            Ok(())
        };
        random_blocks(&mut random, &shape, &columns).iter().for_each(|block| sequence.push(block, &mut emit).unwrap());
        sequence.finish(&mut emit).unwrap();
        assert!(found == expected && batches > 0, "seed {seed}");
    }
}

#[test]
fn the_first_rows_of_many_need_no_file_and_show_no_hidden_column() {
    let mut schema = schema(&[100_000], &[ElementType::F32, ElementType::U64]);
    let keys = vec![SortKey { column: SortColumn::Variable(1), descending: true, nulls_first: false }];
    schema.rows = Some(RowOrder { keys, offset: 0, limit: Some(2), hidden: 1 });
    // Each row beats all before it, but for the one whose highest bit is set.
    let sizes = (0..100_000).map(|at| if at == 7 { -1 } else { at }).collect();
    let columns = vec![Values::F32(vec![0.5; 100_000]), Values::I64(sizes)];
    let block = ResultBlock { cells: CellBox::whole(&[100_000]), columns };
    Sequence::new(&schema, Spool::new("/nowhere".into()), 1000).push(&block, &mut |_| Ok(())).unwrap();

    let mut listing = Listing::new(&schema);
    listing.add(&block).unwrap();
    let expected = [("d0", Values::I64(vec![7, 99_999])), ("v0", Values::F32(vec![0.5; 2]))];
    assert_eq!(listing.finish().unwrap(), expected.map(|(name, values)| (name.to_owned(), Entries::Numbers(values))));
}
