//! Quantiles of few large groups are found by counting, and their cells stay where they are.

use super::{Archive, median};

const SHAPE: [usize; 3] = [36, 64, 64];

#[test]
fn a_global_median_sends_little() {
    let archive = Archive::new(SHAPE, 4, Some([1, 64, 64]));
    let expected = median(archive.cube.cells.iter().map(|&cell| cell.into()));
    let [one, three] = archive.check("SELECT median(v) AS r FROM '$v*.nc'", &[], &[expected]);
    assert_eq!((one.read_bytes, one.shuffled_bytes), (one.input_bytes, 0), "what fits on one node is held");
    assert!((1..archive.bytes(SHAPE[0]) / 10).contains(&three.shuffled_bytes), "{three:?}");
    assert!(three.read_bytes > three.input_bytes && (three.remote_read_bytes, three.groups) == (0, 1), "{three:?}");
}

#[test]
fn groups_larger_than_the_memory_are_not_held() {
    let archive = Archive::new(SHAPE, 4, Some([1, 64, 64]));
    let half = |half: usize| {
        let cells = archive.cube.cells.iter().enumerate().filter(|(at, _)| at % 64 / 32 == half && at / 4096 != 3);
        median(cells.map(|(_, &cell)| cell.into()))
    };
    let sql = "SELECT median(v) FILTER (WHERE index(time) <> 3) AS r FROM '$v*.nc' GROUP BY tile(x, 32)";
    for stats in archive.check(sql, &["--memory=256Ki"], &[half(0), half(1)]) {
        assert!(stats.read_bytes > stats.input_bytes && (stats.spilled_bytes, stats.groups) == (0, 2), "{stats:?}");
    }
}
