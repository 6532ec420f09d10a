//! Where a process finds its credentials for object stores.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use arrayjob_io::Credentials;
use arrayjob_protocol::Failure;

/// The directories at which Secrets are mounted. What has none uses the environment.
///
/// They are read when the job needs them, so that a wrong one fails the job with its reason, and not the pod.
#[derive(Clone, Debug, Default)]
pub struct Secrets {
    /// By the input's name.
    pub inputs: HashMap<String, PathBuf>,
    /// The output's.
    pub output: Option<PathBuf>,
}

impl Secrets {
    pub(crate) fn of_input(&self, input: &str) -> Result<Credentials, Failure> {
        read(self.inputs.get(input).map(PathBuf::as_path))
            .map_err(|why| Failure::input(format!("input {input}: {why}")))
    }

    /// The credentials with which to write the result.
    pub fn of_output(&self) -> Result<Credentials, Failure> {
        read(self.output.as_deref()).map_err(|why| Failure::output(format!("the output: {why}")))
    }
}

fn read(directory: Option<&Path>) -> Result<Credentials, arrayjob_io::StoreError> {
    directory.map_or_else(|| Ok(Credentials::from_environment()), Credentials::from_directory)
}
