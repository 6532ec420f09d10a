//! The way to the thread that takes in other workers' packets.

use arrayjob_planner::Node;
use arrayjob_protocol::Packet;
use tokio::sync::mpsc;

/// Where the packets of one attempt go. It is a shared handle.
#[derive(Clone)]
pub(crate) struct Inbox(mpsc::Sender<Option<(Node, Packet)>>);

/// The packets of one attempt, each with its sender.
pub(crate) struct Intake(mpsc::Receiver<Option<(Node, Packet)>>);

pub(crate) fn channel() -> (Inbox, Intake) {
    let (inbox, intake) = mpsc::channel(2);
    (Inbox(inbox), Intake(intake))
}

impl Inbox {
    /// Waits while the thread is behind. If that has ended the packet is dropped: either the sender is taken for
    /// lost, or this worker has failed, and reports the real cause itself.
    pub(crate) async fn put(&self, from: Node, packet: Packet) {
        _ = self.0.send(Some((from, packet))).await;
    }

    /// Ends the thread, once it has taken in what has come so far. A lost worker may hold its stream open.
    pub(crate) async fn close(&self) {
        _ = self.0.send(None).await;
        self.0.closed().await;
    }
}

impl Iterator for Intake {
    type Item = (Node, Packet);

    /// Blocks until a packet comes, or the inbox is closed.
    fn next(&mut self) -> Option<Self::Item> {
        self.0.blocking_recv()?
    }
}
