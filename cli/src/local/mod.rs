//! Runs jobs on this machine, with the coordinator in this process.

mod nodes;
mod report;

use std::fmt;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

use anyhow::Context;
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus, Query};
use arrayjob_formats::{Collected, write_table};
use arrayjob_worker::{Failure, Job, Target, run_job};
use tokio::sync::watch;

use self::nodes::Nodes;
use self::report::Report;
use crate::arguments::JobOptions;
use crate::exit::unless_signalled;
use crate::manifest;

pub(crate) async fn query(sql: String, options: &JobOptions) -> anyhow::Result<()> {
    let spec = ArrayJobSpec { query: Query { sql: Some(sql), apply: None }, ..ArrayJobSpec::default() };
    run_and_report(Ok(vec![spec]), options).await
}

/// All manifests are checked before the first job starts.
pub(crate) async fn run(manifests: &[PathBuf], options: &JobOptions) -> anyhow::Result<()> {
    let specs: Result<Vec<_>, _> = manifests.iter().map(|path| manifest::load(path)).collect();
    run_and_report(specs.map(|specs| specs.concat()), options).await
}

/// Writes a line to standard error. If nobody reads that any more, the work goes on.
pub(crate) fn say(line: fmt::Arguments) {
    _ = writeln!(io::stderr(), "{line}");
}

async fn run_and_report(specs: Result<Vec<ArrayJobSpec>, Failure>, options: &JobOptions) -> anyhow::Result<()> {
    let mut report = Report::new(options.report.as_deref())?;
    let outcome = unless_signalled(async { run_in_order(specs?, options, &mut report).await }).await;
    let written = report.write(&outcome);
    outcome.and(written)
}

async fn run_in_order(specs: Vec<ArrayJobSpec>, options: &JobOptions, report: &mut Report) -> anyhow::Result<()> {
    let nodes = Nodes::start(&options.nodes, options.limits).await?;
    let last = specs.len() - 1;
    for (index, spec) in specs.into_iter().enumerate() {
        let target = target(&spec, options.output.as_ref().filter(|_| index == last), options.overwrite);
        let is_printed = matches!(target, Target::Caller);
        let status = report.start_job();
        let outcome = run_job(Job { spec, target }, nodes.links(), status).await;
        show_warnings(status);
        if let Some(result) = outcome?.result.filter(|_| is_printed) {
            tokio::task::spawn_blocking(move || print(&result)).await??;
        }
    }
    Ok(())
}

/// `-o` takes the place of the manifest's output, whose volume or claim is the current directory here.
fn target(spec: &ArrayJobSpec, flag: Option<&String>, overwrite: bool) -> Target {
    let file = |path: &String, overwrite| Target::File { root: None, path: path.clone(), node: None, overwrite };
    match (flag, &spec.output) {
        (Some(path), _) => file(path, overwrite),
        (None, Some(output)) => file(&output.path, overwrite || output.overwrite),
        (None, None) => Target::Caller,
    }
}

fn show_warnings(status: &watch::Sender<ArrayJobStatus>) {
    status.borrow().warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

fn print(result: &Collected) -> anyhow::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write_table(result, &mut out).and_then(|()| out.flush()) {
        // As under `| head`: the reader has what it wanted.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot print the result"),
    }
}
