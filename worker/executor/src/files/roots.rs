//! The directories in which a worker looks for its inputs.

use std::collections::HashMap;
use std::path::PathBuf;

use arrayjob_output::Tenant;

/// Where a worker's relative paths start.
#[derive(Clone, Debug)]
pub enum Roots {
    /// On the user's own machine: every input starts in this directory, and any path is allowed.
    Directory(PathBuf),
    /// In a pod: each input has its own mounts, and no path may lead out of them.
    Mounts {
        /// Those of the inputs.
        inputs: Vec<Root>,
        /// The mount that holds each dataset's store, by the dataset's name.
        stores: HashMap<String, PathBuf>,
    },
}

/// A volume or a claim that a pod has mounted for one input.
#[derive(Clone, Debug)]
pub struct Root {
    /// The input's name.
    pub input: String,
    /// Where it is mounted.
    pub directory: PathBuf,
    /// Whether every worker sees the same files there.
    pub shared: bool,
    /// The job's namespace, if others may have results there.
    pub tenant: Option<Tenant>,
}

impl Roots {
    /// The roots of one input.
    pub(crate) fn of(&self, input: &str) -> Vec<Root> {
        match self {
            Self::Directory(directory) => {
                vec![Root { input: input.into(), directory: directory.clone(), shared: false, tenant: None }]
            }
            Self::Mounts { inputs, .. } => inputs.iter().filter(|root| root.input == input).cloned().collect(),
        }
    }

    /// The directory that has the `.arrayjob` of a dataset, if this node is part of its store.
    pub fn store(&self, dataset: &str) -> Option<PathBuf> {
        match self {
            Self::Directory(directory) => Some(directory.clone()),
            Self::Mounts { stores, .. } => stores.get(dataset).cloned(),
        }
    }

    pub(crate) fn are_confined(&self) -> bool {
        matches!(self, Self::Mounts { .. })
    }
}
