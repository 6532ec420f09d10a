//! A quantile near an end sends only the cells at that end.

use super::Archive;

#[test]
fn high_and_low_quantiles_send_only_their_tails() {
    let steps = 3000;
    let archive = Archive::new([steps, 5, 8], 500, None);
    for q in [0.01, 0.99] {
        let expected = archive.grid(1, |_, y, x| {
            let mut valid: Vec<f64> = (0..steps).map(|time| archive.at(time, y, x)).filter(|v| !v.is_nan()).collect();
            valid.sort_by(f64::total_cmp);
            valid[((valid.len() - 1) as f64 * q) as usize]
        });
        let sql = format!("SELECT quantile(v, {q}, 'lower') AS r, count(v) AS n FROM '$v*.nc' GROUP BY y, x");
        let [_, three] = archive.check(&sql, &[], &expected);
        // Two nodes each send a little over a hundredth of a group.
        let sent = three.shuffled_bytes + three.remote_read_bytes;
        assert!((archive.bytes(steps) / 50..archive.bytes(steps) / 30).contains(&sent), "{sent}");
    }
}
