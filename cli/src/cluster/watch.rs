//! `arrayjob watch`: follows a job on a cluster to its end.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use arrayjob_crds::{ArrayJob, ArrayJobStatus, FailureReason, Phase};
use arrayjob_sdk::Failure;
use tokio::sync::watch::Sender;

use super::kubectl::Kubectl;
use crate::arguments::Connection;
use crate::exit::unless_signalled;
use crate::summary::{progress, show_summary};
use crate::terminal::{during, print_lines, say, show_warnings, tamed};

const PAUSE: Duration = Duration::from_millis(500);
/// The job goes on while the API server is away, so that is borne for this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) async fn watch(name: &str, connection: &Connection) -> anyhow::Result<()> {
    let latest = Sender::<ArrayJobStatus>::default();
    let look = || {
        let status = latest.borrow();
        progress(&format!("{name} is {:?}", status.phase.unwrap_or_default()), &status)
    };
    unless_signalled(during(follow(Kubectl(connection), name, &latest), look)).await?;
    let status = latest.borrow();
    show_warnings(&status.warnings.iter().map(|warning| tamed(warning)).collect::<Vec<_>>());
    if let Some(failed) = status.conditions.iter().find(|it| it.type_ == "Failed" && it.status == "True") {
        let why = failed.message.lines().map(tamed).collect::<Vec<_>>().join("\n");
        let message = format!("{name} failed ({}): {why}", failed.reason);
        let is_users = failed.reason == FailureReason::InvalidQuery.as_str();
        return Err(if is_users { Failure::query(message).into() } else { anyhow!(message) });
    }
    if let Some(result) = &status.result {
        print_lines(&result.iter().map(|(name, value)| format!("{name}: {value}")).collect::<Vec<_>>())?;
    }
    let time = status
        .start_time
        .as_ref()
        .zip(status.completion_time.as_ref())
        .map(|(start, end)| end.0.duration_since(start.0));
    show_summary(&status, time.and_then(|time| time.try_into().ok()).unwrap_or_default());
    Ok(())
}

/// Says once what each wait is for.
async fn follow(kubectl: Kubectl<'_>, name: &str, latest: &Sender<ArrayJobStatus>) -> anyhow::Result<()> {
    let (mut job, mut heard, mut said) = (kubectl.job(name).await?, Instant::now(), HashSet::new());
    loop {
        let status = job.status.clone().unwrap_or_default();
        let has_ended = matches!(status.phase, Some(Phase::Succeeded | Phase::Failed));
        // These two tell of a wait when they are false, and any other condition when it is not.
        let is_news = |kind: &str, holds: &str| matches!(kind, "Admitted" | "PodsReady") == (holds == "False");
        for condition in status.conditions.iter().filter(|it| !has_ended && is_news(&it.type_, &it.status)) {
            if said.insert(condition.message.clone()) {
                say(format_args!("{}", tamed(&format!("{}: {}", condition.reason, condition.message))));
            }
        }
        latest.send_replace(status);
        if has_ended {
            return Ok(());
        }
        tokio::time::sleep(PAUSE).await;
        match kubectl.job_if_any(name).await {
            Ok(found) => {
                let is_same = |found: &ArrayJob| found.metadata.uid == job.metadata.uid;
                (job, heard) =
                    (found.filter(is_same).with_context(|| format!("{name} has been deleted"))?, Instant::now());
            }
            Err(error) if heard.elapsed() > PATIENCE => return Err(error),
            Err(_) => {}
        }
    }
}
