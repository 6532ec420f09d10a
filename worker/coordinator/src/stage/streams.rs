//! The events of all the workers of an attempt, as one stream.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_planner::Node;
use arrayjob_protocol::{Connection, Event, Failure};
use futures::stream::{self, AbortHandle, BoxStream, SelectAll};
use futures::{StreamExt, TryFutureExt};
use parking_lot::Mutex;

use crate::workers::Link;

/// A worker's event, or the end of its stream.
type Item = (Node, Option<Result<Event, Failure>>);

/// Dropping it cancels the workers' work.
#[derive(Default)]
pub(super) struct Streams {
    /// It is never locked. The mutex only lets a stage be lent across an await.
    events: Mutex<SelectAll<BoxStream<'static, Item>>>,
    handles: BTreeMap<Node, AbortHandle>,
}

impl Streams {
    /// Starts prepared workers. Each may have so many bytes on their way.
    pub(super) fn start(links: &[Link], working: &[Node], buffer_bytes: usize) -> Self {
        let mut streams = Self::default();
        for &node in working {
            let link = links[node].clone();
            let events = async move { link.run(buffer_bytes).await }.try_flatten_stream();
            let (events, handle) = stream::abortable(events.map(Some).chain(stream::iter([None])));
            streams.events.get_mut().push(events.map(move |event| (node, event)).boxed());
            streams.handles.insert(node, handle);
        }
        streams
    }

    /// None once every stream has ended.
    pub(super) async fn next(&mut self) -> Option<Item> {
        self.events.get_mut().next().await
    }

    /// Hears no more from these workers, which cancels their work.
    pub(super) fn abort(&self, nodes: &BTreeSet<Node>) {
        nodes.iter().filter_map(|node| self.handles.get(node)).for_each(AbortHandle::abort);
    }
}
