//! The `arrayjob` command.
//!
//! ```text
//! query SQL, plot ────────┐                        ┌─ one worker in this process
//!                         ├─▶ spec ─▶ coordinator ─┤
//! run MANIFEST ─ manifest ┘                        └─ a worker process for each --node
//!
//! explain                  the same path, as far as the plan
//! index, inspect           files, through one worker in this process
//! worker, coordinator      those two parts, as the operator starts them in pods
//! submit, watch, logs      by way of kubectl
//! fetch ◀─ parcel ─ send   likewise, from a pod beside a result
//! ```

mod allocator;
mod arguments;
mod cluster;
mod exit;
mod inspect;
mod local;
mod manifest;
mod parcel;
mod quote;
mod sample;
mod send;
mod serve;
mod size;
mod summary;
mod terminal;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, ensure};
use arrayjob_crds::DatasetAction;
use arrayjob_sdk::detect_resources;
use clap::{CommandFactory, Parser};
use rustix::process::{Resource, getrlimit};

use crate::arguments::{Arguments, ClusterCommand, Command};

/// How long a cancelled job's threads are given to remove their half-written files.
const CLEAN_UP: Duration = Duration::from_secs(10);
/// With fewer, the runtime may panic as it starts.
const LEAST_OPEN_FILES: u64 = 10;

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    allocator::fit(detect_resources(Some(1), command.limits().memory, 1).memory);
    match run(command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::show_error(&error);
            exit::code(&error)
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    let open_files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    ensure!(open_files >= LEAST_OPEN_FILES, "Too many open files: only {open_files} are allowed. Raise `ulimit -n`.");
    // These threads only move messages. Reading and computing have their own.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let runtime = runtime.context("cannot start threads")?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Query { sql, manifest: true, options } => terminal::print(&manifest::of_query(&sql, &options)?),
            Command::Query { sql, options, .. } => local::query(sql, &options).await,
            Command::Run { manifests, repair, delete, options } => {
                let action = match (delete, repair) {
                    (true, _) => DatasetAction::Remove,
                    (_, true) => DatasetAction::Repair,
                    _ => DatasetAction::Refresh,
                };
                local::run(&manifests, action, &options).await
            }
            Command::Index { files, variables, limits } => local::index(&files, &variables, limits).await,
            Command::Inspect { files, json } => inspect::run(&files, json).await,
            Command::Explain(options) => local::explain(options).await,
            Command::Plot(options) => local::plot(options).await,
            Command::Cluster(command) => on_cluster(command).await,
            Command::Completions { shell } => terminal::print(&completions(shell)),
            Command::Send(options) => send::send(options).await,
            Command::Sample { directory, degrees, overwrite } => sample::write(&directory, degrees, overwrite),
            Command::Worker(options) => serve::worker(options).await,
            Command::Coordinator(options) => serve::coordinator(options).await,
        }
    });
    runtime.shutdown_timeout(CLEAN_UP);
    outcome
}

async fn on_cluster(command: ClusterCommand) -> anyhow::Result<()> {
    match command {
        ClusterCommand::Submit { manifests, watch, connection } => {
            cluster::submit(&manifests, watch, &connection).await
        }
        ClusterCommand::Watch(job) => cluster::watch(&job.name, &job.connection).await,
        ClusterCommand::Logs { job, follow } => cluster::logs(&job.name, follow, &job.connection).await,
        ClusterCommand::Fetch { job, output, overwrite } => {
            cluster::fetch(&job.name, output, overwrite, &job.connection).await
        }
    }
}

/// Of the commands that `--help` shows.
fn completions(shell: clap_complete::Shell) -> String {
    let (grammar, mut script) = (Arguments::command(), Vec::new());
    let shown = grammar.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut grammar = clap::Command::new("arrayjob").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
    clap_complete::generate(shell, &mut grammar, "arrayjob", &mut script);
    String::from_utf8_lossy(&script).into()
}
