//! After an interruption: finds the workers that are gone, and asks for others.

use std::time::Duration;

use arrayjob_array::WarningKind;
use arrayjob_crds::ArrayJobStatus;
use arrayjob_protocol::Failure;
use futures::future::join_all;
use tokio::sync::watch;

use crate::status::JobWarnings;
use crate::workers::Link;

/// A worker that does not answer for this long is given up.
const SILENCE: Duration = Duration::from_secs(10);
/// How long a replacement is waited for before replicas take its work. Work that has no replica waits on.
const GRACE: Duration = Duration::from_secs(10);

/// What a job may do about lost workers.
#[derive(Clone, Copy)]
pub(crate) struct Recovery<'a> {
    pub(crate) links: &'a [Link],
    pub(crate) status: &'a watch::Sender<ArrayJobStatus>,
    pub(crate) warnings: &'a JobWarnings<'a>,
    pub(crate) most: u32,
}

impl Recovery<'_> {
    /// Returns if the job can go on. If every worker is there, the `failure` had another cause, and stands.
    pub(crate) async fn after(self, failure: Failure) -> Result<(), Failure> {
        self.mend(failure, false).await
    }

    /// The same, but if a connection `is_severed` between two workers that are both there, that too is worth a try.
    pub(crate) async fn mend(self, failure: Failure, is_severed: bool) -> Result<(), Failure> {
        let count = self.status.borrow().recoveries.unwrap_or(0);
        // Only a new coordinator can match a worker of another build.
        let is_outdated = self.links.iter().any(Link::has_met_other_build);
        if !failure.is_interruption() || count >= self.most || is_outdated {
            return Err(failure);
        }
        let answers = join_all(self.links.iter().map(|link| link.is_dead(SILENCE))).await;
        let dead: Vec<&Link> = self.links.iter().zip(answers).filter_map(|(link, is)| is.then_some(link)).collect();
        if dead.is_empty() && !is_severed {
            return Err(failure);
        }
        tracing::warn!(%failure, workers = dead.len(), "carrying on after a loss");
        self.status.send_modify(|status| status.recoveries = Some(count + 1));
        let nodes: Vec<&str> = dead.iter().map(|link| link.peer.node.as_str()).collect();
        let what = match nodes.is_empty() {
            true => "a connection between workers broke".to_owned(),
            false => format!("the worker on {} was lost", nodes.join(" and that on ")),
        };
        self.warnings
            .warn([WarningKind::Recovery.says(format!("{what}, and the work that went with it is done again"))]);
        dead.iter().for_each(|link| link.abandon());
        // One that is lost again at once is found out when it is next called.
        _ = tokio::time::timeout(GRACE, join_all(dead.into_iter().map(Link::start))).await;
        Ok(())
    }
}
