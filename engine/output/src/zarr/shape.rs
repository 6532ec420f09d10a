//! Chooses a chunk shape such that nearly every chunk lies within one block.

/// Smaller chunks cost every reader more than it costs the coordinator to join them once.
const LEAST_CELLS: usize = 1 << 12;
/// Along each dimension, at most one position in this many may be in a chunk that straddles blocks.
const STRADDLING: usize = 16;

/// `edges` has, for each dimension, the ascending positions at which blocks start or end.
pub(super) fn chunk_shape(shape: &[usize], edges: &[Vec<usize>], most_cells: usize) -> Vec<usize> {
    let aligned = fit(shape, edges, most_cells);
    if aligned.iter().product::<usize>() >= LEAST_CELLS { aligned } else { fit(shape, &[], most_cells) }
}

/// Inner dimensions get their length first, so that a chunk is a few long runs of its block.
fn fit(shape: &[usize], edges: &[Vec<usize>], most_cells: usize) -> Vec<usize> {
    let (mut chunk, mut room) = (vec![1; shape.len()], most_cells);
    for (dimension, &len) in shape.iter().enumerate().rev().filter(|(_, len)| **len > 0) {
        let cuts = edges.get(dimension).into_iter().flatten().copied();
        let cuts: Vec<usize> = cuts.filter(|&cut| 0 < cut && cut < len).collect();
        let ends = || cuts.iter().copied().chain([len]);
        let longest = ends().zip([0].into_iter().chain(ends())).map(|(end, start)| end - start).max().unwrap_or(len);
        chunk[dimension] = if cuts.is_empty() {
            len.div_ceil(len.div_ceil(room))
        } else {
            // A side that straddles nothing is worth up to half of the length.
            let longest_with =
                |most: usize| (1..=longest.min(room)).rfind(|&side| straddling(&cuts, side) * side <= most);
            let (exact, near) = (longest_with(0).unwrap_or(1), longest_with(len / STRADDLING).unwrap_or(1));
            if 2 * exact >= near { exact } else { near }
        };
        room /= chunk[dimension];
    }
    chunk
}

/// How many chunks of that side have a cut inside them.
fn straddling(cuts: &[usize], side: usize) -> usize {
    let mut last = None;
    cuts.iter().filter(|&&cut| cut % side != 0 && last.replace(cut / side) != Some(cut / side)).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_follow_the_blocks_unless_those_are_tiny() {
        let chunk_shape = |shape: &[usize], edges: &[Vec<usize>]| chunk_shape(shape, edges, 1 << 20);
        let every = |step: usize, len: usize| (0..len).step_by(step).collect::<Vec<_>>();
        assert_eq!(chunk_shape(&[], &[]), [0; 0]);
        assert_eq!(chunk_shape(&[721, 1440], &[every(30, 721), vec![]]), [30, 1440]);
        assert_eq!(chunk_shape(&[731, 90, 180], &[vec![0, 100, 200, 300, 365, 465, 565, 665], vec![], vec![]])[0], 5);
        assert_eq!(chunk_shape(&[10, 2001, 2000], &[every(1, 10), vec![], vec![]]), [1, 501, 2000]);
        assert_eq!(chunk_shape(&[721, 1440], &[every(1, 721), every(400, 1440)]), [721, 1440]);
    }
}
