//! A block's tails, held to its cells one by one.

use std::convert::Infallible;

use arrayjob_array::{DataType, Decoding, Layout, Piece, Values};
use fastrand::Rng;

use super::blocks::field;
use crate::tail::{Side, Tail};
use crate::{Blocking, IndexWriter, ReadCosts, Records, Subject, TailEdges};

fn edges(blocks: &[Values], cell_bytes: usize) -> TailEdges {
    let Ok(edges) = TailEdges::sample(blocks.len(), cell_bytes, |at| Ok::<_, Infallible>(blocks[at].clone()));
    edges
}

#[test]
fn a_tail_that_is_read_back_has_just_the_cells_beyond_a_limit() {
    let mut found_any = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (len, side) = ([1, 17, 3000, 70_000][rng.usize(..4)], Side::BOTH[rng.usize(..2)]);
        let values = field(rng, len);
        let (cells, edge) = (values.to_f64(), edges(std::slice::from_ref(&values), 4).of(side));
        let beyond: Vec<usize> = (0..len).filter(|&at| side.is_beyond(cells[at], edge)).collect();
        let Some(&some) = rng.choice(&beyond) else { continue };

        let record = Tail::new(&values, side, edge).unwrap().record();
        let mut stored = Values::zeros(values.data_type(), record.len().div_ceil(values.data_type().size()));
        stored.bytes_mut()[..record.len()].copy_from_slice(&record);
        let tail = Tail::parse(stored, record.len(), len).unwrap();
        let (limit, among) =
            (if rng.bool() { edge } else { cells[some] }, rng.usize(..=len / 2)..rng.usize(len / 2..len) + 1);
        let mut found = Vec::new();
        tail.beyond(among.start as u32..among.end as u32, side, limit, |first, values| {
            found.extend((first..).zip(values.map(|at| tail.values.get(at))));
        });
        let expected = among.map(|at| (at, cells[at])).filter(|&(_, value)| side.is_beyond(value, limit));
        assert_eq!(found, Vec::from_iter(expected), "seed {seed}");
        found_any += usize::from(!found.is_empty());
    }
    assert!(found_any > 30, "{found_any}");
}

#[test]
fn the_edges_leave_over_one_per_cent_beyond_each_and_never_a_frequent_value() {
    let ramp =
        Vec::from_iter((0..10).map(|block| Values::F32((0..10_000).map(|at| (10 * at + block) as f32).collect())));
    let TailEdges([low, high]) = edges(&ramp, 4);
    assert!([low, 100_000.0 - high].iter().all(|cells| (1100.0..1700.0).contains(cells)), "{low} {high}");

    let rain = Values::F32((0..50_000).map(|at| ((at as f32 / 900.0).sin() - 0.5).max(0.0)).collect());
    assert_eq!(edges(&[rain], 4).of(Side::Low), 0.0);
    assert_eq!(edges(&[Values::nulls(DataType::F32, 9)], 4), TailEdges([f64::NEG_INFINITY, f64::INFINITY]));
}

#[test]
fn an_index_stays_small_even_if_the_sample_misleads() {
    let piece =
        Piece { file: 0, layout: Layout::native(DataType::F32, vec![4, 1 << 18], 0), decoding: Decoding::default() };
    let (subject, edges) =
        (Subject { stamp: crate::Stamp::default(), piece: &piece, data_type: DataType::F32 }, TailEdges([0.02, 0.97]));
    let mut writer = IndexWriter::new(Vec::new(), subject, ReadCosts { request: 0.0, cell: 0.0 }, edges, 1 << 16);
    let mut rng = Rng::with_seed(1);
    for block in 0..Blocking::of(&piece.layout).blocks() {
        let noise = Values::F32((0..1 << 18).map(|_| rng.f32()).collect());
        writer.add(block, Records::new(&noise, 4, edges).unwrap()).unwrap();
    }
    let share = writer.finish().unwrap().1 as f64 / f64::from(16 << 18);
    assert!((0.04..0.09).contains(&share), "{share}");
}
