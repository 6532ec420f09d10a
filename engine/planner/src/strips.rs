//! Cuts an axis's positions into strips, and routes each strip to the partitions that it feeds.
//!
//! A strip never leaves a file and never splits a chunk, so that each chunk is decoded once. Within those
//! bounds it ends where a partition's footprint does, so that most reads feed one partition.

use arrayjob_array::{Grouping, Positions};

use crate::storage_layout::AxisStorage;
use crate::{AxisCuts, Route};

pub(crate) fn cut(grouping: &Grouping, group_edges: Vec<usize>, axis_storage: &AxisStorage) -> AxisCuts {
    let footprints = || group_edges.windows(2).map(|edge| grouping.footprint(edge[0]..edge[1]));
    let strip_edges = strip_edges(footprints(), axis_storage);
    let mut routes = Vec::new();
    for (partition, footprint) in footprints().enumerate() {
        for (mut target, mut run) in footprint.indexed_runs() {
            let mut strip = strip_edges.partition_point(|&edge| edge <= run.start) - 1;
            while !run.is_empty() {
                let len = run.end.min(strip_edges[strip + 1]) - run.start;
                routes.push((strip, Route { partition, source: run.start - strip_edges[strip], target, len }));
                (target, run.start, strip) = (target + len, run.start + len, strip + 1);
            }
        }
    }
    routes.sort_unstable_by_key(|&(strip, route)| (strip, route.partition, route.source));
    let route_edges = (0..strip_edges.len()).map(|strip| routes.partition_point(|&(of, _)| of < strip)).collect();
    AxisCuts { group_edges, strip_edges, route_edges, routes: routes.into_iter().map(|(_, route)| route).collect() }
}

fn strip_edges(footprints: impl Iterator<Item = Positions>, axis_storage: &AxisStorage) -> Vec<usize> {
    let mut stops = Vec::new();
    footprints.for_each(|footprint| stops.extend(footprint.runs().flat_map(|run| [run.start, run.end])));
    stops.sort_unstable();
    let mut edges = vec![0];
    for segment in &axis_storage.segments {
        let mut start = segment.positions.start;
        while start < segment.positions.end {
            let stop = stops.get(stops.partition_point(|&stop| stop < start + axis_storage.least));
            let stop = stop.map_or(segment.positions.end, |&stop| stop.min(segment.positions.end));
            if segment.chunk == 1 {
                let len = stop - start;
                start += len.div_ceil(len.div_ceil(axis_storage.most));
            } else {
                for _ in 0..(axis_storage.most / segment.chunk).max(1) {
                    start = axis_storage.chunk_end(start);
                    if start >= stop {
                        break;
                    }
                }
            }
            edges.push(start);
        }
    }
    edges
}
