//! The Python that `scripts/setup test` installs, with the other implementations that tests hold this one to.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Runs a script in `directory`, and fails the test unless it succeeds.
pub(crate) fn run(script: &str, arguments: &[&str], directory: &Path) {
    let home = || PathBuf::from(env::var_os("HOME").unwrap()).join(".cache");
    let python = env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from).join("arrayjob/venv/bin/python");
    let output = Command::new(python).args(["-c", script]).args(arguments).current_dir(directory).output();
    let output = output.expect("Python is missing: run `scripts/setup test`");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{errors}\nIf a module is missing, run `scripts/setup test`.");
}
