//! Opens connections to the workers of one's own job.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use arrayjob_protocol::execution_client::ExecutionClient;
use arrayjob_protocol::{Empty, Identity};
use tonic::transport::{Channel, Endpoint};

use crate::Failure;
use crate::build_id::{self, BUILD};
use crate::messages::{MAX_MESSAGE_BYTES, Peer};

/// HTTP/2's default window of 64 KiB would cap a stream far below the speed of a network.
pub(crate) const WINDOW_BYTES: u32 = 2 << 20;
/// A peer that is silent for twice this long is taken as lost.
pub(crate) const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// The default has no identity and reaches nobody, which suits a worker that is alone in its coordinator's process.
#[derive(Clone, Default)]
pub(crate) struct Dialer {
    identity: Option<Identity>,
    has_met_other_build: Arc<AtomicBool>,
}

impl Dialer {
    pub(crate) fn new(identity: &Identity) -> Self {
        Self { identity: Some(identity.clone()), ..Self::default() }
    }

    pub(crate) fn has_met_other_build(&self) -> bool {
        self.has_met_other_build.load(Ordering::Relaxed)
    }

    /// A client that connects when it is first used.
    pub(crate) fn client(&self, peer: &Peer) -> Result<ExecutionClient<Channel>, Failure> {
        self.client_with_window(peer, WINDOW_BYTES)
    }

    pub(crate) fn client_with_window(&self, peer: &Peer, window: u32) -> Result<ExecutionClient<Channel>, Failure> {
        Ok(bounded(self.endpoint(peer)?.initial_stream_window_size(window).connect_lazy()))
    }

    /// Waits so long for the worker to listen, and makes sure that it is this build.
    pub(crate) async fn reach(&self, peer: &Peer, patience: Duration) -> Result<ExecutionClient<Channel>, Failure> {
        let (endpoint, deadline) = (self.endpoint(peer)?, tokio::time::Instant::now() + patience);
        loop {
            match endpoint.connect().await {
                Ok(channel) => return self.greet(peer, bounded(channel)).await,
                Err(_) if tokio::time::Instant::now() < deadline => tokio::time::sleep(Duration::from_millis(50)).await,
                Err(error) => {
                    let cause = std::error::Error::source(&error).unwrap_or(&error);
                    return Err(Failure::interrupted(format!("cannot reach the worker on {}: {cause}", peer.node)));
                }
            }
        }
    }

    async fn greet(
        &self,
        peer: &Peer,
        mut client: ExecutionClient<Channel>,
    ) -> Result<ExecutionClient<Channel>, Failure> {
        let answer = client.ping(Empty {}).await;
        if build_id::is_other(&answer) {
            self.has_met_other_build.store(true, Ordering::Relaxed);
            let message = format!("the worker on {} is another build than its coordinator, {BUILD}", peer.node);
            return Err(Failure::interrupted(message));
        }
        answer.map(|_| client).map_err(|status| Failure::from_status(&peer.node, &status))
    }

    fn endpoint(&self, peer: &Peer) -> Result<Endpoint, Failure> {
        let Some(identity) = self.identity.as_ref().filter(|_| !peer.address.is_empty()) else {
            return Err(Failure::interrupted(format!("the worker on {} is needed, but was not started", peer.node)));
        };
        let endpoint = identity
            .endpoint(&peer.address, identity.name())
            .map_err(|error| Failure::interrupted(format!("cannot call {:?}: {error}", peer.address)))?;
        Ok(endpoint
            .user_agent(BUILD)
            .expect("a build's name is plain text")
            .connect_timeout(KEEP_ALIVE)
            .http2_keep_alive_interval(KEEP_ALIVE)
            .keep_alive_timeout(KEEP_ALIVE)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(2 * WINDOW_BYTES))
    }
}

fn bounded(channel: Channel) -> ExecutionClient<Channel> {
    ExecutionClient::new(channel)
        .max_decoding_message_size(MAX_MESSAGE_BYTES)
        .max_encoding_message_size(MAX_MESSAGE_BYTES)
}

/// The window of a stream that may have so many bytes waiting to be read.
pub(crate) fn window(bytes: usize) -> u32 {
    bytes.clamp(64 << 10, WINDOW_BYTES as usize) as u32
}
