//! However an array is cut into files, it reads the same.

use std::ops::Range;

use super::{Workspace, array, axis};
use crate::workspace::assert_close;

/// Ranges that cover `0..len`, each reaching up to `halo` into the next.
fn cut(random: &mut fastrand::Rng, len: usize, halo: usize) -> Vec<Range<usize>> {
    let edges: Vec<usize> = (0..=len).filter(|&edge| edge == 0 || edge == len || random.u8(..4) == 0).collect();
    edges.windows(2).map(|pair| pair[0]..len.min(pair[1] + random.usize(..=halo))).collect()
}

#[test]
fn by_time_space_and_variable_in_any_order_on_any_nodes() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (workspace, nodes) = (Workspace::new(), random.usize(1..3));
        let flags = workspace.nodes(nodes);
        let [steps, rows, columns] = [(); 3].map(|()| random.usize(2..7));
        let (halo, overlap) = [(0, "error"), (1, "first"), (2, "last")][random.usize(..3)];
        let cell = |variable: usize, t: usize, y: usize, x: usize| (((variable * 7 + t) * 7 + y) * 7 + x) as f64;
        let area = |y: usize, x: usize| (7 * y + x) as f64;

        for (variable, name) in ["u", "v"].into_iter().enumerate() {
            for times in cut(&mut random, steps, halo) {
                for ys in cut(&mut random, rows, halo) {
                    for xs in cut(&mut random, columns, halo) {
                        let places = || ys.clone().flat_map(|y| xs.clone().map(move |x| (y, x)));
                        let cells = times.clone().flat_map(|t| places().map(move |(y, x)| cell(variable, t, y, x)));
                        let epoch = format!("hours since 2000-01-{}", times.start + 1);
                        let arrays = [
                            axis("time", &epoch, (0..times.len()).map(|step| 24.0 * step as f64)),
                            axis("lat", "degrees_north", ys.clone().map(|y| y as f64)),
                            axis("lon", "degrees_east", xs.clone().map(|x| 60.0 * x as f64)),
                            array("area", "lat lon", places().map(|(y, x)| area(y, x))),
                            array(name, "time lat lon", cells).with("coordinates", "area"),
                        ];
                        workspace.put(&format!("n{}/{}.nc", random.usize(..nodes), random.u64(..)), &arrays);
                    }
                }
            }
        }

        workspace.query(&format!("SELECT u, v FROM read('*.nc', overlap => '{overlap}')"), &flags);
        let places = || (0..rows).flat_map(|y| (0..columns).map(move |x| (y, x)));
        for (variable, name) in ["u", "v"].into_iter().enumerate() {
            let expected: Vec<f64> =
                (0..steps).flat_map(|t| places().map(move |(y, x)| cell(variable, t, y, x))).collect();
            assert_close(&workspace.read("out.nc", name), &expected, &format!("{name}, seed {seed}"));
        }
        let areas: Vec<f64> = places().map(|(y, x)| area(y, x)).collect();
        assert_close(&workspace.read("out.nc", "area"), &areas, &format!("area, seed {seed}"));
    }
}
