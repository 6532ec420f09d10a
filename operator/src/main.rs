//! The operator's process.

use std::path::PathBuf;

use anyhow::Context;
use arrayjob_operator::Settings;
use clap::Parser;

/// Users' queries are parsed recursively on the runtime's threads.
const STACK_BYTES: usize = 16 << 20;

/// Runs ArrayJobs in the cluster of the current kubeconfig or service account.
#[derive(Parser)]
#[command(version)]
struct Flags {
    /// A JSON file with the image of the jobs' pods and the declared volumes. The chart writes it.
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
}

fn main() -> anyhow::Result<()> {
    let path = Flags::parse().settings;
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();

    let text = std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let settings: Settings = serde_json::from_slice(&text).with_context(|| format!("{} is wrong", path.display()))?;

    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .thread_stack_size(STACK_BYTES)
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let client = kube::Client::try_default().await.context("cannot find a cluster to connect to")?;
        arrayjob_operator::run(client, settings).await;
        Ok(())
    })
}
