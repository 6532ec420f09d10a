//! Runs `kubectl`, `helm`, `docker` and a shell.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

/// How long any wait may last. It only ends a test that has already gone wrong.
pub(crate) const PATIENCE_SECONDS: u64 = 180;

/// A command that is yet to be run.
#[must_use]
pub struct Tool {
    command: Command,
    input: String,
}

/// `kubectl` with these arguments.
pub fn kubectl(arguments: &[&str]) -> Tool {
    Tool::new("kubectl").args(arguments)
}

/// `helm` with these arguments.
pub fn helm(arguments: &[&str]) -> Tool {
    Tool::new("helm").args(arguments)
}

/// A script that stops at its first failure.
pub fn shell(directory: &Path, script: &str) -> Tool {
    let mut shell = Tool::new("timeout").args(&[&PATIENCE_SECONDS.to_string(), "bash", "-ec", script]);
    shell.command.current_dir(directory);
    shell
}

pub(crate) fn docker(arguments: &[&str]) -> Tool {
    Tool::new("docker").args(arguments)
}

impl Tool {
    fn new(program: &str) -> Self {
        let mut command = Command::new(program);
        // Never the default kubeconfig, which may well be that of a cluster in use.
        command.env("KUBECONFIG", setting("KUBECONFIG"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self { command, input: String::new() }
    }

    /// Adds arguments.
    pub fn args(mut self, arguments: &[&str]) -> Self {
        self.command.args(arguments);
        self
    }

    /// Sets the standard input.
    pub fn input(self, document: &Value) -> Self {
        self.text(document.to_string())
    }

    pub(crate) fn text(self, input: String) -> Self {
        Self { input, ..self }
    }

    /// Bounds a command that waits.
    pub fn patiently(self) -> Self {
        self.args(&[&format!("--timeout={PATIENCE_SECONDS}s")])
    }

    /// The standard output of a success, or the command and the standard error of a failure.
    pub fn outcome(mut self) -> Result<String, String> {
        let shown = format!("{:?}", self.command);
        let mut child = self.command.spawn().unwrap_or_else(|error| panic!("cannot start {shown}: {error}"));
        // A command that stops reading early says why through its exit status.
        let _ = child.stdin.take().expect("it was piped").write_all(self.input.as_bytes());
        let output = child.wait_with_output().unwrap_or_else(|error| panic!("cannot wait for {shown}: {error}"));
        if output.status.success() {
            Ok(String::from_utf8_lossy(&output.stdout).into())
        } else {
            Err(format!("{shown} failed: {}", String::from_utf8_lossy(&output.stderr)))
        }
    }

    /// The standard output of a command that must succeed.
    pub fn run(self) -> String {
        self.outcome().unwrap_or_else(|why| panic!("{why}"))
    }

    /// The object that the command prints.
    pub fn json(self) -> Value {
        serde_json::from_str(&self.args(&["--output=json"]).run()).expect("the output is JSON")
    }

    /// The items of the list that the command prints.
    pub fn items(self) -> Vec<Value> {
        serde_json::from_value(self.json()["items"].take()).expect("the output is a list")
    }
}

pub(crate) fn setting(name: &str) -> String {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    value.unwrap_or_else(|| panic!("{name} is not set: see e2e/README.md"))
}
