//! The workers of a local run: one in this process, or a process for each `--node`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::Context;
use arrayjob_grpc::{Authority, Identity};
use arrayjob_rpc::GrpcNetwork;
use arrayjob_sdk::{Failure, Link, Resources, Session, Site, WorkerProvisioner, detect_resources};
use futures::future::try_join_all;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, Command};
use tokio::time::timeout;

use crate::arguments::{Limits, Workers};

/// A worker that ends so many times in a row before it listens will not do better.
const MOST_STARTS: usize = 4;
/// A worker listens within milliseconds, even on a busy machine. One that has not after this long hangs.
const LONGEST_START: Duration = Duration::from_secs(10);

/// Running workers. Dropping this ends them.
pub(super) struct Nodes {
    session: Session,
    processes: Option<Processes>,
}

/// Starts worker processes and replaces lost ones, as the operator does with pods on a cluster.
struct Processes {
    provisioner: WorkerProvisioner,
    identity: Identity,
    resources: Resources,
    directories: HashMap<String, PathBuf>,
    /// Each node's latest process.
    children: HashMap<String, Child>,
    started: usize,
}

/// A worker in this process, whose paths start in the current directory.
pub(crate) fn in_process(limits: Limits) -> Session {
    Session::local(detect_resources(limits.threads, limits.memory, 1))
}

impl Nodes {
    pub(super) async fn start(Workers { nodes, zones, limits }: &Workers) -> anyhow::Result<Self> {
        if let Some((name, _)) = zones.iter().find(|(name, _)| nodes.iter().all(|(node, _)| node != name)) {
            return Err(Failure::query(format!("--zone {name}: no --node has that name")).into());
        }
        if nodes.is_empty() {
            return Ok(Self { session: in_process(*limits), processes: None });
        }
        let resources = detect_resources(limits.threads, limits.memory, nodes.len());
        for (index, (name, directory)) in nodes.iter().enumerate() {
            if nodes[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(Failure::query(format!("--node {name} is given twice")).into());
            }
            if !directory.is_dir() {
                return Err(Failure::query(format!("--node {name}: {} is not a directory", directory.display())).into());
            }
        }
        // The authority is dropped at once, so this is the only identity that the workers will ever accept.
        let identity = Authority::generate()?.issue("local")?;
        let provisioner = WorkerProvisioner::punctual(GrpcNetwork::new(&identity));
        let link = |(name, _): &(String, PathBuf)| {
            let zone = zones.iter().rfind(|(node, _)| node == name).map(|(_, zone)| zone.clone());
            Link::provisioned(name, Site { zone, region: None }, &provisioner)
        };
        let (links, directories) = (nodes.iter().map(link).collect(), nodes.iter().cloned().collect());
        let mut processes =
            Processes { provisioner, identity, resources, directories, children: HashMap::new(), started: 0 };
        processes.start(nodes.iter().map(|(name, _)| name.clone()).collect()).await?;
        Ok(Self { session: Session::on(links), processes: Some(processes) })
    }

    /// Does `work` with the workers, and meanwhile starts another for each that it loses.
    pub(super) async fn attend<T>(
        mut self,
        work: impl AsyncFnOnce(&Session) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let Some(processes) = &mut self.processes else { return work(&self.session).await };
        let replacing = async {
            loop {
                processes.provisioner.until_wanted().await;
                processes.start(processes.provisioner.wanted()).await?;
            }
        };
        tokio::select! {
            outcome = work(&self.session) => outcome,
            failure = replacing => failure,
        }
    }
}

impl Processes {
    /// Any worker that these nodes still have is ended first.
    async fn start(&mut self, nodes: Vec<String>) -> anyhow::Result<()> {
        self.children.retain(|node, _| !nodes.contains(node));
        let start = async |node: &String| {
            let spawn = || spawn(node, &self.directories[node], self.resources, &self.identity);
            for _ in 1..MOST_STARTS {
                if let Ok(started) = spawn().await {
                    return Ok(started);
                }
            }
            spawn().await
        };
        let started = try_join_all(nodes.iter().map(start)).await?;
        for (node, (address, child)) in nodes.into_iter().zip(started) {
            self.started += 1;
            self.provisioner.announce(&node, &self.started.to_string(), &address);
            self.children.insert(node, child);
        }
        Ok(())
    }
}

/// A worker's process, and the address at which it listens.
async fn spawn(
    name: &str,
    directory: &Path,
    resources: Resources,
    identity: &Identity,
) -> anyhow::Result<(String, Child)> {
    let mut child = Command::new(std::env::current_exe()?)
        .args(["worker", "--listen=127.0.0.1:0", &format!("--node={name}")])
        .args([format!("--threads={}", resources.threads), format!("--memory={}B", resources.memory)])
        .arg("--directory")
        .arg(std::path::absolute(directory)?)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        // Ctrl-C is for this process alone, so that it is not reported as the loss of a worker.
        .process_group(0)
        .kill_on_drop(true)
        .spawn()
        .with_context(|| format!("cannot start the worker for {name}"))?;
    let stdin = child.stdin.as_mut().context("a worker has no standard input")?;
    let ended = || format!("the worker for {name} ended as it started");
    stdin.write_all(identity.to_line().as_bytes()).await.with_context(ended)?;
    let stdout = child.stdout.take().context("a worker has no standard output")?;
    let address = timeout(LONGEST_START, BufReader::new(stdout).lines().next_line()).await;
    let address = address.ok().with_context(|| format!("the worker for {name} hangs as it starts"))??;
    Ok((address.with_context(ended)?, child))
}
