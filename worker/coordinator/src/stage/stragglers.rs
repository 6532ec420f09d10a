//! Finds a node so slow that it pays to give its tasks to others. Pure: it is told how much time has gone by.
//!
//! It goes by the time that a node has left, and nothing moves until some other node has read its share.
//!
//! A node that is slow only at finishing groups is waited for. So is one whose link holds up those that send to it,
//! since they are the measure of what a share should take.

use std::collections::BTreeMap;
use std::time::Duration;

use arrayjob_planner::Node;
use serde::{Deserialize, Serialize};

/// A node's present rate is taken over this long, so no shorter attempt is ever disturbed.
const WINDOW: Duration = Duration::from_secs(5);
/// A node is slow once it has taken so many times what the largest share should, and needs as long again. A takeover
/// costs about two shares, so a wrong guess adds less than has been spent.
const SLOWNESS: f64 = 3.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct StragglerDetector {
    elapsed: Duration,
    window_start: Duration,
    readers: BTreeMap<Node, Reader>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Reader {
    due: u64,
    read: u64,
    /// By the start of the window.
    read_before: u64,
    /// When it had read everything.
    end: Option<Duration>,
}

impl StragglerDetector {
    pub(crate) fn new(nodes: impl Iterator<Item = Node>) -> Self {
        Self { readers: nodes.map(|node| (node, Reader::default())).collect(), ..Self::default() }
    }

    pub(crate) fn wait(&mut self, time: Duration) {
        self.elapsed += time;
    }

    /// Takes note that `node` has `read` so many of the cells that are `due` from it.
    pub(crate) fn note(&mut self, node: Node, read: u64, due: u64) {
        if let Some(reader) = self.readers.get_mut(&node) {
            *reader = Reader { read, due, end: reader.end.or((read >= due).then_some(self.elapsed)), ..*reader };
        }
    }

    pub(crate) fn forget(&mut self, node: Node) {
        self.readers.remove(&node);
    }

    /// At the end of each window, the node with the most time left, if that is slow.
    pub(crate) fn straggler(&mut self) -> Option<Node> {
        let window = Some(self.elapsed - self.window_start).filter(|&window| window >= WINDOW)?;
        let slowest = self.slowest(window);
        self.window_start = self.elapsed;
        self.readers.values_mut().for_each(|reader| reader.read_before = reader.read);
        slowest
    }

    fn slowest(&self, window: Duration) -> Option<Node> {
        let done = self.readers.values().filter(|reader| reader.due > 0);
        let mut per_cell: Vec<f64> = done.filter_map(|it| Some(it.end?.as_secs_f64() / it.due as f64)).collect();
        per_cell.sort_by(f64::total_cmp);
        let largest = self.readers.values().map(|reader| reader.due).max()?;
        let bound = (SLOWNESS * per_cell.get(per_cell.len() / 2)? * largest as f64).max(WINDOW.as_secs_f64());
        // One that has yet to report has cells left all the same.
        let left = |reader: &Reader| {
            let cells = reader.due.saturating_sub(reader.read).max(1);
            window.as_secs_f64() * cells as f64 / (reader.read - reader.read_before) as f64
        };
        let reading = self.readers.iter().filter(|(_, reader)| reader.end.is_none());
        let (&node, left) = reading.map(|(node, reader)| (node, left(reader))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (self.elapsed.as_secs_f64() >= bound && left > bound).then_some(node)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first straggler and the second at which it is found, if each node has read `read(node, second)` cells.
    fn first_found(due: [u64; 3], read: impl Fn(Node, u64) -> u64) -> Option<(Node, u64)> {
        let mut detector = StragglerDetector::new(0..3);
        (1..=1000).find_map(|second| {
            detector.wait(Duration::from_secs(1));
            (0..3).for_each(|node| detector.note(node, read(node, second).min(due[node]), due[node]));
            Some((detector.straggler()?, second))
        })
    }

    #[test]
    fn only_a_node_that_is_far_behind_and_has_far_to_go_is_slow() {
        let steady = |rates: [u64; 3]| move |node: Node, second| rates[node] * second;
        assert_eq!(first_found([1000; 3], steady([100, 100, 10])), Some((2, 30)));
        assert_eq!(first_found([1000; 3], steady([100, 100, 20])), None, "it is nearly done by then");
        assert_eq!(first_found([1000; 3], steady([10, 10, 10])), None, "all are slow");
        assert_eq!(first_found([100, 100, 9000], steady([100, 100, 100])), None, "it has more to do");
        assert_eq!(first_found([0, 1000, 1000], steady([100, 10, 10])), None, "having no cells is not speed");
    }

    #[test]
    fn a_node_that_stalls_near_its_end_is_slow() {
        assert_eq!(first_found([1000; 3], |node, _| if node == 1 { 990 } else { 1000 }), Some((1, 10)));
    }
}
