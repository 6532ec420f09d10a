//! An index file opens whole, or not at all.

use std::io::Write;

use arrayjob_array::{DataType, Decoding, Layout, Piece, Values};

use crate::tail::Side;
use crate::{Distribution, Index, IndexError, IndexWriter, ReadCosts, Records, Subject, TailEdges};

/// Format 1, for the cells below. It must open in every later release.
const GOLDEN: &str = "\
    0401000000000000f03f000000000000f03f04010f3b30000001000003000100000003000100000000000000400000000000000040010112\
    3a300000010000000000000010000000050001000000000000144000000000000014400201143a3000000100000000000100100000000600\
    0700000100000000a0400000a0403a300000010000000000010010000000060007000200000007b7b8c9d9e3e3bfc7f80102020400000000\
    00408f40000000000000e03f01010701000000000000f03f00000000000014400076f6c0a7a49abb9e8717000000000000f03f0000000000\
    0000400001007620d4fad2eeee80bc90f5015c000000000000003f895e64f5ad744b01000000414a4958";

fn piece() -> Piece {
    Piece { file: 0, layout: Layout::native(DataType::F32, vec![2, 4], 0), decoding: Decoding::default() }
}

fn subject(piece: &Piece) -> Subject<'_> {
    Subject { stamp: crate::Stamp { identity: 7, change: 1, changed: (0, 0) }, piece, data_type: DataType::F32 }
}

fn written() -> Vec<u8> {
    let cells = Values::F32(vec![1.0, 1.0, 1.0, 1.0, f32::NAN, 2.0, 5.0, 5.0]);
    let (costs, edges) = (ReadCosts { request: 1000.0, cell: 0.5 }, TailEdges([1.0, 2.0]));
    let mut writer = IndexWriter::new(Vec::new(), subject(&piece()), costs, edges, 0);
    writer.add(0, Records::new(&cells, 4, edges).unwrap()).unwrap();
    let (bytes, size) = writer.finish().unwrap();
    assert_eq!(bytes.len() as u64, size);
    bytes
}

fn open(bytes: &[u8], subject: Subject) -> Result<Index, IndexError> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    Index::open(file, subject).and_then(|index| index.block(0).and(index.tail(0, Side::High)).map(|_| index))
}

#[test]
fn format_1_opens() {
    let golden: Vec<u8> =
        (0..GOLDEN.len()).step_by(2).map(|at| u8::from_str_radix(&GOLDEN[at..at + 2], 16).unwrap()).collect();
    // It has no change time, so it is trusted only for a file that has not changed since it was written.
    let changed_since = crate::Stamp { changed: (i64::MAX, 0), ..subject(&piece()).stamp };
    assert!(open(&golden, Subject { stamp: changed_since, ..subject(&piece()) }).is_err());
    let (index, mut distribution) = (open(&golden, subject(&piece())).unwrap(), Distribution::default());
    let block = index.block(0).unwrap();
    let fives = block.cells(block.bins_where(|bin| bin.range == Some((5.0, 5.0)))).unwrap();
    assert!(
        (0..8).all(|cell| (fives.bitmaps.iter().any(|it| it.contains(cell)) != fives.is_complement) == (cell >= 6))
    );
    let (tail, mut runs) = (index.tail(0, Side::High).unwrap().unwrap(), Vec::new());
    tail.beyond(0..8, Side::High, 2.0, |cell, values| runs.push((cell, values)));
    assert_eq!((runs, tail.values, index.has_tail(0, Side::Low)), (vec![(6, 0..2)], Values::F32(vec![5.0; 2]), false));
    distribution.add(&index, 1).unwrap();
    assert_eq!((distribution.cells, distribution.count, distribution.range), (8, 7, Some((1.0, 5.0))));
    assert_eq!(distribution.histogram(2), [(1.0, 5), (3.0, 2)]);
}

#[test]
fn no_changed_or_missing_byte_goes_unnoticed() {
    let (bytes, piece) = (written(), piece());
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(open(&changed, subject(&piece)).is_err() && open(&bytes[..at], subject(&piece)).is_err(), "byte {at}");
    }
}

#[test]
fn an_index_of_anything_else_is_refused() {
    let (mut bytes, piece) = (written(), piece());
    let packed = Piece { decoding: Decoding { packing: Some((2.0, 0.0)), ..Decoding::default() }, ..piece.clone() };
    for (identity, change) in [(8, 1), (7, 2)] {
        let stamp = crate::Stamp { identity, change, changed: (0, 0) };
        assert!(matches!(open(&bytes, Subject { stamp, ..subject(&piece) }), Err(IndexError::Stale)));
    }
    assert!(matches!(open(&bytes, subject(&packed)), Err(IndexError::OtherMeaning)));
    assert!(matches!(
        open(&bytes, Subject { data_type: DataType::F64, ..subject(&piece) }),
        Err(IndexError::OtherMeaning)
    ));
    let format = bytes.len() - 8;
    bytes[format] = 3;
    assert!(matches!(open(&bytes, subject(&piece)), Err(IndexError::NewerFormat(3))));
}
