//! `arrayjob fetch`: copies a finished job's output here, from a pod that the operator starts beside it.

use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use arrayjob_array::url::is_url;
use arrayjob_crds::{ArrayJob, FETCH_ANNOTATION, FETCH_LABEL, FETCH_PORT, FETCH_REFUSED, OutputStatus, Phase};
use arrayjob_sdk::Failure;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};

use super::kubectl::{Kubectl, resource};
use crate::arguments::Connection;
use crate::exit::unless_signalled;
use crate::parcel::Inbox;
use crate::size::{show_duration, show_size};
use crate::terminal::{Progress, during, say, tamed};

const PAUSE: Duration = Duration::from_millis(300);
/// For the pod to start, and for each further byte.
const PATIENCE: Duration = Duration::from_secs(120);
/// A pod that runs may not yet listen.
const MOST_TRIES: usize = 5;

pub(crate) async fn fetch(
    name: &str,
    path: Option<PathBuf>,
    overwrite: bool,
    connection: &Connection,
) -> anyhow::Result<()> {
    let (kubectl, start) = (Kubectl(connection), Instant::now());
    let job = unless_signalled(kubectl.job(name)).await?;
    let output = output_of(name, &job)?;
    let inbox = Inbox::new(local_path(output, path)?, overwrite)?;

    let (id, received) = (format!("{:08x}", fastrand::u32(..)), Arc::new(AtomicU64::new(0)));
    let annotate = async |change: &str| {
        kubectl.json::<Value>(&["annotate", &resource(name), &format!("{FETCH_ANNOTATION}{id}{change}")], "").await
    };
    let copying = async {
        annotate("=").await?;
        let mut tries = 0;
        loop {
            tries += 1;
            match receive(kubectl, &await_sender(kubectl, &job, &id).await?, &inbox, &received).await {
                Err(_) if tries < MOST_TRIES && received.load(Ordering::Relaxed) == 0 => {
                    tokio::time::sleep(PAUSE).await
                }
                outcome => return outcome,
            }
        }
    };
    let look = || {
        let bytes = received.load(Ordering::Relaxed);
        Progress { label: "fetching".into(), percent: (bytes * 100 / output.bytes.max(1)).min(100) as u8, bytes }
    };
    let outcome = unless_signalled(during(copying, look)).await;
    // If this fails, the pod ends by itself.
    _ = unless_signalled(annotate("-")).await;
    outcome?;
    let (path, size) = (tamed(&inbox.path().to_string_lossy()), show_size(received.load(Ordering::Relaxed)));
    say(format_args!("fetched {path} ({size}) in {}", show_duration(start.elapsed())));
    Ok(())
}

fn output_of<'a>(name: &str, job: &'a ArrayJob) -> anyhow::Result<&'a OutputStatus> {
    let phase = job.status.as_ref().and_then(|status| status.phase).unwrap_or_default();
    match job.status.as_ref().and_then(|status| status.output.as_ref()) {
        _ if phase != Phase::Succeeded => {
            bail!("{name} has no result, as its phase is {phase:?}. See: arrayjob watch {name}")
        }
        None => bail!("{name} has no output, only a result in its status. See: arrayjob watch {name}"),
        Some(output) if is_url(&output.path) => {
            bail!("the output is at {:?}. Copy it with that store's own client.", output.path)
        }
        Some(output) => Ok(output),
    }
}

fn local_path(output: &OutputStatus, path: Option<PathBuf>) -> Result<PathBuf, Failure> {
    let name = Path::new(Path::new(&output.path).file_name().unwrap_or_default());
    let format = |path: &Path| path.extension().map(|extension| extension.to_ascii_lowercase());
    match path {
        None => Ok(name.into()),
        Some(path) if format(&path) == format(name) => Ok(path.components().collect()),
        Some(path) if path.is_dir() => Ok(path.join(name)),
        Some(path) => {
            Err(Failure::query(format!("{name:?} is copied as it is, so {path:?} must end as that name does")))
        }
    }
}

/// The name of the request's pod, once it runs.
async fn await_sender(kubectl: Kubectl<'_>, job: &ArrayJob, id: &str) -> anyhow::Result<String> {
    let (start, uid) = (Instant::now(), job.metadata.uid.as_deref().unwrap_or_default());
    let list = async |kind, selector: String| {
        let listed: Value = kubectl.json(&["get", kind, &selector], "").await?.unwrap_or_default();
        anyhow::Ok(listed["items"].as_array().cloned().unwrap_or_default())
    };
    loop {
        let pod = list("pods", format!("--selector={FETCH_LABEL}={id},arrayjob.io/role=sender"))
            .await?
            .pop()
            .unwrap_or_default();
        let text = |field: &str| pod.pointer(field).and_then(Value::as_str).map(|text| tamed(text.trim()));
        match text("/status/phase").as_deref() {
            Some("Running") => return text("/metadata/name").context("a pod has no name"),
            Some("Failed" | "Succeeded") => {
                let why =
                    text("/status/containerStatuses/0/state/terminated/message").or_else(|| text("/status/message"));
                bail!(
                    "{}",
                    why.as_deref().unwrap_or("the pod that was to send it has ended").trim_start_matches("error: ")
                );
            }
            Some(_) => {}
            None => {
                let events =
                    list("events", format!("--field-selector=involvedObject.uid={uid},reason={FETCH_REFUSED}")).await;
                let mut notes = events.iter().flatten().filter_map(|event| event["message"].as_str());
                if let Some(why) = notes.find_map(|note| note.strip_prefix(id)) {
                    bail!("the output cannot be fetched{}", tamed(why));
                }
            }
        }
        if start.elapsed() > PATIENCE {
            let why = text("/status/containerStatuses/0/state/waiting/reason")
                .or_else(|| text("/status/conditions/0/message"));
            bail!("no pod has started to send the output: {}", why.as_deref().unwrap_or("is the operator running?"));
        }
        tokio::time::sleep(PAUSE).await;
    }
}

async fn receive(kubectl: Kubectl<'_>, pod: &str, inbox: &Inbox, received: &Arc<AtomicU64>) -> anyhow::Result<()> {
    let mut tunnel =
        kubectl.start(&["port-forward", "--address=127.0.0.1", &format!("pod/{pod}"), &format!(":{FETCH_PORT}")])?;
    let mut said = BufReader::new(tunnel.stdout.take().context("kubectl has no standard output")?).lines();
    // "Forwarding from 127.0.0.1:PORT -> 7071"
    let Some(address) =
        said.next_line().await?.and_then(|line| line.split(' ').find_map(|it| it.parse::<SocketAddr>().ok()))
    else {
        let mut why = String::new();
        tunnel.stderr.take().context("kubectl has no standard error")?.read_to_string(&mut why).await?;
        bail!("kubectl port-forward: {}", why.trim());
    };
    let (inbox, received) = (inbox.clone(), received.clone());
    // If this is dropped so is the tunnel, which ends the thread and removes its work.
    let copying = tokio::task::spawn_blocking(move || {
        let stream = TcpStream::connect(address)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        inbox.receive(stream, &received)
    });
    copying.await?
}
