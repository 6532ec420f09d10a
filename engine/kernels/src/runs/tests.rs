//! Merged runs are held to a plain sort, with buffers so small that there are many rounds.

use arrayjob_array::{Expr, Grouping, Transfer, Values};
use fastrand::Rng;

use super::Pieces;
use crate::holistic::Quantile;
use crate::narrow::tests::{assert_same, column, grouping, sorted_group};
use crate::sort::{Run, sort_cells};
use crate::tests::{METHODS, MemoryStore};
use crate::{Aggregate, Reduction};

/// For each piece, a run from each box of a few rows and some columns.
fn runs(rng: &mut Rng, pieces: &Pieces, grid: &Values, whole: [usize; 2]) -> Vec<Vec<Values>> {
    let (height, cut) = (rng.usize(1..=whole[0]), rng.usize(0..=whole[1]));
    let mut runs = vec![Vec::new(); pieces.count()];
    for top in (0..whole[0]).step_by(height) {
        for across in [0..cut, cut..whole[1]] {
            let (shape, at) = (&[height.min(whole[0] - top), across.len()], &[top, across.start]);
            let transfer =
                Transfer { shape, source_shape: &whole, source_corner: at, target_shape: &whole, target_corner: at };
            let mut places = vec![Vec::new(); pieces.count()];
            pieces.deal(&transfer, &mut |piece, cells| places[piece].extend(cells));
            for (runs, places) in runs.iter_mut().zip(places) {
                runs.push(grid.take(places));
                sort_cells(runs.last_mut().unwrap());
            }
        }
    }
    runs
}

#[test]
fn merged_runs_give_what_a_sort_does() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let shape = [rng.usize(1..40), rng.usize(1..40)];
        let grid = column(rng, shape[0] * shape[1]);
        let groupings = shape.map(|len| if rng.u8(..8) == 0 { Grouping::each(len) } else { grouping(rng, len) });
        let quantiles = METHODS.map(|method| Quantile { q: [0.0, 0.5, 1.0, rng.f64()][rng.usize(..4)], method });
        let quantiles = &quantiles[rng.usize(..13)..];
        let of = || Expr::Input(0);
        let mut aggregates: Vec<_> = quantiles.iter().map(|quantile| quantile.of(of())).collect();
        if rng.bool() {
            aggregates.extend([Aggregate::of("mode", [of()]), Aggregate::of("count_distinct", [of()])]);
        }

        let (reduction, pieces) = (Reduction::new(&aggregates, &[grid.data_type()]), Pieces::new(&groupings));
        let (runs, mut merged) = (runs(rng, &pieces, &grid, shape), reduction.merged());
        for members in pieces.of_groups() {
            let store = MemoryStore::default();
            let run = |cells: &Values| match cells.len() % 3 {
                0 => Run::in_memory(cells.clone()),
                _ => Run::spill(cells, &store).unwrap(),
            };
            let runs = members.iter().flat_map(|&piece| &runs[piece]).map(run).collect();
            merged[0].add_group(runs, rng.usize(..4000)).unwrap();
        }
        let found = reduction.finish_merged(&groupings, None, merged).unwrap();

        for group in 0..groupings[0].groups() * groupings[1].groups() {
            let sorted = sorted_group(&grid, &groupings, group);
            let ties = || sorted.chunk_by(f64::eq);
            let mode = ties().rev().max_by_key(|tie| tie.len()).map_or(f64::NAN, |tie| tie[0]);
            let expected = quantiles.iter().map(|quantile| quantile.among(sorted.len(), |rank| sorted[rank]));
            for (found, expected) in found.iter().zip(expected.chain([mode, ties().count() as f64])) {
                assert_same(found.get(group), expected, seed);
            }
        }
    }
}
