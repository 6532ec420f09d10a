//! Windows read each chunk once, and send only their edges.

use std::ops::Range;

use super::{Archive, assert_about, day_of_year, mean, median};

fn window(centre: usize, reach: usize, len: usize) -> Range<usize> {
    centre.saturating_sub(reach)..len.min(centre + reach + 1)
}

/// What three nodes send for a rolling mean and for a rolling median in time.
fn sent_for_rolling(archive: &Archive, reach: usize) -> [u64; 2] {
    let steps = archive.cube.shape[0];
    let cells = |time, y, x| window(time, reach, steps).map(move |time| archive.at(time, y, x));
    let means = archive.grid(steps, |time, y, x| mean(cells(time, y, x)));
    let medians = archive.grid(steps, |time, y, x| median(cells(time, y, x)));
    [("mean", means), ("median", medians)].map(|(function, expected)| {
        let sql = format!("SELECT {function}(v) AS r FROM '$v*.nc' GROUP BY rolling(time, {}), y, x", 2 * reach + 1);
        let [one, three] = archive.check(&sql, &[], &expected);
        assert_eq!((one.read_bytes, three.read_bytes, three.remote_read_bytes), (one.input_bytes, one.input_bytes, 0));
        three.shuffled_bytes
    })
}

#[test]
fn a_window_in_time_sends_only_its_edges() {
    let archive = Archive::new([90, 12, 20], 30, Some([4, 12, 10]));
    for sent in sent_for_rolling(&archive, 3) {
        assert_about(sent, archive.bytes(2 * 6));
    }
}

#[test]
fn a_window_wider_than_the_files_sends_a_cell_about_once() {
    let archive = Archive::new([60, 12, 20], 2, Some([1, 12, 20]));
    for sent in sent_for_rolling(&archive, 7) {
        assert!(sent < archive.bytes(60), "{sent}");
    }
}

#[test]
fn a_window_in_space_stays_on_its_node_even_in_little_memory() {
    let archive = Archive::new([6, 40, 50], 2, Some([1, 8, 10]));
    let cells = |time, y, x| {
        let archive = &archive;
        window(y, 2, 40).flat_map(move |y| window(x, 1, 50).map(move |x| archive.at(time, y, x)))
    };
    let expected = archive.grid(6, |time, y, x| median(cells(time, y, x)) - mean(cells(time, y, x)));
    let sql = "SELECT CAST(median(v) AS DOUBLE) - mean(CAST(v AS DOUBLE)) AS r FROM '$v*.nc' \
               GROUP BY time, rolling(y, 5), rolling(x, 3)";
    for stats in archive.check(sql, &["--memory=256Ki"], &expected) {
        assert_eq!((stats.read_bytes, stats.shuffled_bytes), (stats.input_bytes, 0));
    }
}

#[test]
fn a_window_over_a_reduced_grid_sends_states() {
    let archive = Archive::new([90, 12, 20], 30, Some([4, 12, 10]));
    let cells = |time| archive.cube.cells[window(time, 2, 90).start * 240..window(time, 2, 90).end * 240].iter();
    let expected: Vec<f64> = (0..90).map(|time| mean(cells(time).map(|&cell| cell.into()))).collect();
    let [_, three] = archive.check("SELECT mean(v) AS r FROM '$v*.nc' GROUP BY rolling(time, 5)", &[], &expected);
    assert!(three.read_bytes == three.input_bytes && three.shuffled_bytes < archive.bytes(1), "{three:?}");
}

#[test]
fn a_pooled_window_reads_each_chunk_once() {
    const STEPS: usize = 1096;
    let archive = Archive::new([STEPS, 4, 16], 100, Some([10, 4, 16]));
    let pool = |day| (0..STEPS).filter(move |&step| day_of_year(step) == day).flat_map(|step| window(step, 2, STEPS));
    let pools: Vec<Vec<usize>> = (0..366).map(|day| pool(day).collect()).collect();
    let expected = archive.grid(366, |day, y, x| median(pools[day].iter().map(|&time| archive.at(time, y, x))));
    let sql = "SELECT median(v) AS r FROM '$v*.nc' GROUP BY dayofyear(rolling(time, 5)), y, x";
    for stats in archive.check(sql, &["--memory=1Mi"], &expected) {
        assert!(stats.read_bytes == stats.input_bytes && stats.shuffled_bytes < archive.bytes(STEPS), "{stats:?}");
    }
}
