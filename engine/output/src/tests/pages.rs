//! A Parquet file's footer tells the truth of each page. A reader that trusts it skips pages unread.

use arrayjob_array::{RowOrder, SortColumn, SortKey};
use parquet::file::page_index::column_index::ColumnIndexMetaData as Bounds;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::record::Field;

use super::*;

const SHAPE: [usize; 3] = [3, 70, 520];

fn is_unsigned(element: ElementType) -> bool {
    matches!(element, ElementType::U8 | ElementType::U16 | ElementType::U32 | ElementType::U64)
}

/// Values from all over the type's range, of both signs, and a stretch with none that is longer than two pages.
fn wide_column(random: &mut fastrand::Rng, element: ElementType) -> (Values, Vec<Option<f64>>) {
    let (unit, least) = (2.0_f64.powi(8 * element.size() as i32 - 8), if is_unsigned(element) { 0 } else { -64 });
    let mut cell = |at: usize| {
        let odd = 2 * random.i32(least + at as i32 / 9000..least + 128 - at as i32 / 7000) + 1;
        (element == ElementType::F64 || (random.u8(..8) > 0 && !(20_000..40_000).contains(&at)))
            .then_some(f64::from(odd) * unit)
    };
    let cells: Vec<_> = (0..SHAPE.iter().product()).map(&mut cell).collect();
    let values = match element.data_type() {
        DataType::F32 => Values::F32(cells.iter().map(|cell| cell.map_or(f32::NAN, |it| it as f32)).collect()),
        DataType::F64 => Values::F64(cells.iter().map(|cell| cell.unwrap_or(f64::NAN)).collect()),
        DataType::I64 => Values::I64(cells.iter().map(|cell| cell.map_or(i64::NULL, |it| it as i128 as i64)).collect()),
    };
    (values, cells)
}

fn number(field: &Field) -> Option<f64> {
    Some(match *field {
        Field::Byte(it) => it.into(),
        Field::Short(it) => it.into(),
        Field::Int(it) => it.into(),
        Field::Long(it) => it as f64,
        Field::UByte(it) => it.into(),
        Field::UShort(it) => it.into(),
        Field::UInt(it) => it.into(),
        Field::ULong(it) => it as f64,
        Field::Float(it) => it.into(),
        Field::Double(it) => it,
        _ => return None,
    })
}

fn decode(bytes: &[u8], element: ElementType) -> f64 {
    match (element, bytes.len(), is_unsigned(element)) {
        (ElementType::F32, ..) => bytemuck::pod_read_unaligned::<f32>(bytes).into(),
        (ElementType::F64, ..) => bytemuck::pod_read_unaligned(bytes),
        (_, 4, true) => bytemuck::pod_read_unaligned::<u32>(bytes).into(),
        (_, 4, false) => bytemuck::pod_read_unaligned::<i32>(bytes).into(),
        (_, _, true) => bytemuck::pod_read_unaligned::<u64>(bytes) as f64,
        (_, _, false) => bytemuck::pod_read_unaligned::<i64>(bytes) as f64,
    }
}

fn page_bounds(bounds: &Bounds, page: usize) -> [Option<&[u8]>; 2] {
    match bounds {
        Bounds::INT32(it) => [it.min_value(page), it.max_value(page)].map(|it| it.map(bytemuck::bytes_of)),
        Bounds::INT64(it) => [it.min_value(page), it.max_value(page)].map(|it| it.map(bytemuck::bytes_of)),
        Bounds::FLOAT(it) => [it.min_value(page), it.max_value(page)].map(|it| it.map(bytemuck::bytes_of)),
        Bounds::DOUBLE(it) => [it.min_value(page), it.max_value(page)].map(|it| it.map(bytemuck::bytes_of)),
        _ => unreachable!("every column has numbers"),
    }
}

fn assert_describes(cells: &[Option<f64>], element: ElementType, bounds: [Option<&[u8]>; 2], nulls: u64) {
    let present = || cells.iter().flatten().copied();
    let expected = ([present().reduce(f64::min), present().reduce(f64::max)], cells.len() - present().count());
    assert_eq!((bounds.map(|it| it.map(|bytes| decode(bytes, element))), nulls as usize), expected, "{element:?}");
}

#[test]
fn every_page_and_row_group_has_its_rows_and_their_bounds() {
    let (directory, mut random) = (tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (columns, cells): (Vec<_>, Vec<_>) =
        ELEMENTS.map(|element| wide_column(&mut random, element)).into_iter().unzip();
    let (mut schema, path) = (schema(&SHAPE, &ELEMENTS), directory.path().join("a.parquet"));
    let mut order = Vec::from_iter(0..SHAPE.iter().product());
    for is_sorted in [false, true] {
        if is_sorted {
            let key = SortKey { column: SortColumn::Variable(9), descending: false, nulls_first: false };
            schema.rows = Some(RowOrder { keys: vec![key], ..RowOrder::default() });
            order.sort_by(|&a, &b| cells[9][a].partial_cmp(&cells[9][b]).unwrap());
        }
        let position =
            |d: usize| Vec::from_iter(order.iter().map(|at| Some((at / strides(&SHAPE)[d] % SHAPE[d]) as f64)));
        let shown = |cells: &Vec<Option<f64>>| Vec::from_iter(order.iter().map(|&at| cells[at]));
        let expected: Vec<_> = (0..3).map(position).chain(cells.iter().map(shown)).collect();
        publish(&path, &schema, columns.clone()).unwrap();

        let options = ReadOptionsBuilder::new().with_page_index().build();
        let file = SerializedFileReader::new_with_options(fs::File::open(&path).unwrap(), options).unwrap();
        for (at, row) in file.get_row_iter(None).unwrap().enumerate() {
            let row = row.unwrap();
            assert!(
                row.get_column_iter().map(|(_, field)| number(field)).eq(expected.iter().map(|it| it[at])),
                "row {at}"
            );
        }
        let mut first = 0;
        for (number, group) in file.metadata().row_groups().iter().enumerate() {
            let (index, rows) = (file.metadata().page_index_for_row_group(number), group.num_rows() as usize);
            for (at, element) in [ElementType::I64; 3].into_iter().chain(ELEMENTS).enumerate() {
                let (cells, whole) = (&expected[at][first..][..rows], group.column(at).statistics().unwrap());
                assert_describes(
                    cells,
                    element,
                    [whole.min_bytes_opt(), whole.max_bytes_opt()],
                    whole.null_count_opt().unwrap(),
                );
                let starts = index.page_locations(at).unwrap().iter().map(|page| page.first_row_index as usize);
                let (edges, pages) = (Vec::from_iter(starts.chain([rows])), index.column_index(at).unwrap());
                for (page, edges) in edges.windows(2).enumerate() {
                    let nulls = pages.null_count(page).unwrap() as u64;
                    assert_describes(&cells[edges[0]..edges[1]], element, page_bounds(pages, page), nulls);
                }
            }
            first += rows;
        }
        assert_eq!((first, file.num_row_groups()), (order.len(), 2));
    }
}
