//! Finds the coarse cell in which each fine cell lies.

use arrayjob_array::auxiliary::SHARE_OF_STEP;

use super::nearest::turns;
use super::ruler::Ruler;

/// The cells by their lower ends, each with its position.
fn sorted(ruler: &Ruler) -> Vec<([f64; 2], usize)> {
    let mut cells: Vec<([f64; 2], usize)> = ruler.cells.iter().copied().zip(0..).collect();
    cells.retain(|([low, high], _)| low <= high);
    cells.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]));
    cells
}

/// Whether one of the points lies inside a stated cell, or between two, and is not that cell's own point.
pub(super) fn holds_any(ruler: &Ruler, points: &[f64]) -> bool {
    let (cells, slack) = (sorted(ruler), ruler.error + SHARE_OF_STEP * ruler.step.unwrap_or(0.0));
    let holder = |point: f64| {
        let &([_, high], cell) = cells[..cells.partition_point(|([low, _], _)| *low <= point)].last()?;
        (point < high || (ruler.is_closed && point <= high + 2.0 * slack)).then_some(cell)
    };
    let is_held = |point: f64| {
        let ends = holder(point - slack).zip(holder(point + slack));
        ends.is_some_and(|(below, above)| [below, above].iter().all(|&cell| (ruler.values[cell] - point).abs() > slack))
    };
    ruler.has_bounds && points.iter().any(|point| turns(ruler.wraps).any(|turn| is_held(point + turn)))
}

/// The positions of `fine` that lie in a cell of `coarse`, ascending, each with that cell. There are none unless each
/// fine cell lies wholly in one coarse cell or outside all.
pub(super) fn pairs(fine: &Ruler, coarse: &Ruler) -> Vec<(usize, usize)> {
    let cells = sorted(coarse);
    let widest = cells.iter().fold(0.0, |widest, ([low, high], _)| (high - low).max(widest));
    // A monthly mean that is stamped with an instant does not lie in that day.
    let Some(step) = fine.step.filter(|step| coarse.has_bounds && *step <= widest * (1.0 + SHARE_OF_STEP)) else {
        return Vec::new();
    };
    let slack = (SHARE_OF_STEP * step).max(fine.error + coarse.error).min(step / 4.0);
    // Running means overlap, so that a day lies in several.
    if cells.windows(2).any(|pair| pair[1].0[0] < pair[0].0[1] - slack) {
        return Vec::new();
    }
    let mut pairs = Vec::new();
    for (position, &[from, to]) in fine.cells.iter().enumerate() {
        // The cell less what rounding may have added. An instant is moved past an edge that it is meant to be on.
        let instant = from + fine.error.min(slack);
        let inner = if from == to { [instant; 2] } else { [from + slack, to - slack] };
        let touched = turns(fine.wraps).find_map(|turn| {
            let [from, to] = inner.map(|end| end + turn);
            let &([low, high], cell) = cells[..cells.partition_point(|([low, _], _)| *low <= to)].last()?;
            let high = if coarse.is_closed { high + 2.0 * slack } else { high };
            (from < high).then_some((cell, low <= from && to < high))
        });
        match touched {
            Some((cell, true)) => pairs.push((position, cell)),
            Some((_, false)) => return Vec::new(),
            None => {}
        }
    }
    pairs
}
