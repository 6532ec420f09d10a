//! Runs a coordinator in this process, with worker processes that it strikes when the job has come so far.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use arrayjob_crds::{ArrayJobStatus, Stats};
use arrayjob_grpc::{Authority, Identity};
use arrayjob_rpc::GrpcNetwork;
use arrayjob_sdk::{Failure, Job, Link, Output, Session, Site, Target, WorkerProvisioner};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tokio::sync::watch;

use super::cases::{Archive, Case, NODES};

pub(super) const HANG: Duration = Duration::from_secs(300);

/// A signal for a node's worker.
#[derive(Clone, Copy)]
pub(super) struct Strike {
    read: f64,
    retried_tasks: u64,
    node: usize,
    signal: Signal,
}

impl Strike {
    /// It comes once the job has read so many times its input.
    pub(super) const fn new(read: f64, node: usize, signal: Signal) -> Self {
        Self { read, retried_tasks: 0, node, signal }
    }

    /// It comes once the job has begun to make good an earlier loss.
    pub(super) const fn in_recovery(node: usize, signal: Signal) -> Self {
        Self { read: 0.0, retried_tasks: 1, node, signal }
    }

    fn is_due(&self, stats: &Stats) -> bool {
        stats.read_bytes as f64 / stats.input_bytes as f64 >= self.read && stats.retried_tasks >= self.retried_tasks
    }
}

pub(super) struct Trial<'a> {
    pub(super) archive: &'a Archive,
    pub(super) case: Case,
    pub(super) strikes: Vec<Strike>,
    /// A node whose first worker listens, and is then frozen before the job begins.
    pub(super) frozen: Option<&'a str>,
    /// Whether a lost worker is started again, and what happens just before.
    pub(super) replaces: bool,
    pub(super) meanwhile: &'a dyn Fn(),
    pub(super) tuning: Value,
    pub(super) most_recoveries: u32,
    pub(super) files_before: Option<u64>,
}

/// A worker's process, which ends with this.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl<'a> Trial<'a> {
    pub(super) fn new(archive: &'a Archive, case: Case) -> Self {
        let (strikes, tuning) = (Vec::new(), json!({ "speculation": false }));
        Self {
            archive,
            case,
            strikes,
            frozen: None,
            replaces: true,
            meanwhile: &|| {},
            tuning,
            most_recoveries: 6,
            files_before: None,
        }
    }

    #[track_caller]
    pub(super) fn succeed(self) -> ArrayJobStatus {
        let status = self.run().unwrap();
        self.archive.assert_answer(self.case, &format!("{status:?}"));
        status
    }

    #[track_caller]
    pub(super) fn fail(self) -> Failure {
        let failure = self.run().unwrap_err();
        let names = self.archive.workspace.listing();
        assert!(names.iter().all(|(path, _)| !path.to_string_lossy().contains("out.nc")), "{names:?}");
        failure
    }

    fn run(&self) -> Result<ArrayJobStatus, Failure> {
        let identity = Authority::generate().unwrap().issue("job").unwrap();
        let provisioner = WorkerProvisioner::punctual(GrpcNetwork::new(&identity));
        let names: Vec<String> = (0..NODES).map(|node| format!("n{node}")).collect();
        let session =
            Session::on(names.iter().map(|name| Link::provisioned(name, Site::default(), &provisioner)).collect());
        let mut processes: HashMap<String, Process> =
            names.iter().map(|name| (name.clone(), self.start(name, &provisioner, &identity))).collect();
        if let Some(node) = self.frozen {
            kill_process(Pid::from_child(&processes[node].0), Signal::STOP).unwrap();
        }
        let path = self.archive.workspace.path("out.nc").display().to_string();
        let spec = json!({ "inputs": [], "query": { "sql": self.case.sql() }, "tuning": self.tuning });
        let job = Job {
            spec: serde_json::from_value(spec).unwrap(),
            target: Target::Output(Output { path, overwrite: true, ..Output::default() }),
            namespace: "default".into(),
            stores: None,
            most_recoveries: self.most_recoveries,
        };
        let status = watch::Sender::new(ArrayJobStatus { files: self.files_before, ..ArrayJobStatus::default() });
        let (mut changes, mut strikes) = (status.subscribe(), &self.strikes[..]);
        let operate = async {
            loop {
                let is_due = |status: &ArrayJobStatus| {
                    strikes.first().zip(status.stats.as_ref()).is_some_and(|(strike, stats)| strike.is_due(stats))
                };
                tokio::select! {
                    _ = async { changes.wait_for(is_due).await.map(drop) } => {
                        let Strike { node, signal, .. } = *strikes.split_off_first().unwrap();
                        kill_process(Pid::from_child(&processes[&names[node]].0), signal).unwrap();
                    }
                    () = provisioner.until_wanted(), if self.replaces => {
                        (self.meanwhile)();
                        for name in provisioner.wanted() {
                            processes.insert(name.clone(), self.start(&name, &provisioner, &identity));
                        }
                    }
                }
            }
        };
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            tokio::select! {
                outcome = tokio::time::timeout(HANG, session.run(job, &status)) => outcome.expect("the job hangs"),
                never = operate => never,
            }
        })?;
        Ok(status.borrow().clone())
    }

    fn start(&self, node: &str, provisioner: &WorkerProvisioner, identity: &Identity) -> Process {
        let flags =
            ["worker", "--listen=127.0.0.1:0", "--threads=1", "--memory=256Mi", "--node", node, "--directory", node];
        let mut command = self.archive.workspace.command(&flags);
        let mut process = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        process.0.stdin.as_mut().unwrap().write_all(identity.to_line().as_bytes()).unwrap();
        let address = BufReader::new(process.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        provisioner.announce(node, &process.0.id().to_string(), &address);
        process
    }
}
