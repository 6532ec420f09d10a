//! How the workers of a job are reached.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use crate::{Connection, Failure, Peer};

/// A peer that is silent for twice this long is taken as lost.
pub const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// Makes connections to the workers of one job.
#[async_trait]
pub trait Network: Send + Sync {
    /// A connection that is made when it is first used.
    fn connect(&self, peer: &Peer) -> Result<Arc<dyn Connection>, Failure>;

    /// Waits so long for a worker to listen, and makes sure that it is this build.
    async fn reach(&self, peer: &Peer, patience: Duration) -> Result<Arc<dyn Connection>, Failure>;

    /// Whether any worker was another build, as its replacement would be.
    fn has_met_other_build(&self) -> bool;
}

/// A worker's way to its peers. The default reaches nobody, which suits a worker that is alone.
#[derive(Clone, Default)]
pub struct Dialer(Option<Arc<dyn Network>>);

impl Dialer {
    /// One that reaches the workers on this network.
    pub fn new(network: Arc<dyn Network>) -> Self {
        Self(Some(network))
    }

    /// A connection that is made when it is first used.
    pub fn connect(&self, peer: &Peer) -> Result<Arc<dyn Connection>, Failure> {
        match &self.0 {
            Some(network) if !peer.address.is_empty() => network.connect(peer),
            _ => Err(Failure::interrupted(format!("the worker on {} is needed, but was not started", peer.node))),
        }
    }
}
