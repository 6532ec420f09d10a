//! The variables that say where a store is and who may use it.

use std::collections::BTreeMap;
use std::path::{Component, Path};
use std::{fmt, fs, io};

use super::StoreError;

const PREFIXES: [&str; 3] = ["AWS_", "GOOGLE_", "AZURE_"];
/// Variables that name a file, besides those that end in `_FILE`.
const FILES: [&str; 3] = ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_SERVICE_ACCOUNT", "GOOGLE_SERVICE_ACCOUNT_PATH"];
/// Where clusters mount a service account's tokens.
const TOKENS: &str = "/var/run/secrets";
/// A variable whose name holds one of these words has a value that no message may show.
const SECRET_WORDS: [&str; 3] = ["KEY", "SECRET", "TOKEN"];

/// The providers' usual variables, such as `AWS_ACCESS_KEY_ID` and `AWS_ENDPOINT_URL`. With none, access is anonymous.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Credentials(BTreeMap<String, String>);

impl Credentials {
    /// Those of this process's environment.
    pub fn from_environment() -> Self {
        let variables = std::env::vars_os();
        variables.filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?))).collect()
    }

    /// Those of a directory with a file for each, as a mounted Secret is. They add to the environment's, where a
    /// cluster puts a service account's identity.
    pub fn from_directory(directory: &Path) -> Result<Self, StoreError> {
        let unreadable = |cause: io::Error| StoreError::Secret { problem: format!("cannot be read: {cause}") };
        let mut variables = Vec::new();
        for entry in fs::read_dir(directory).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let Some(name) = entry.file_name().into_string().ok().filter(|name| is_usual(name)) else { continue };
            let mut value = fs::read_to_string(entry.path()).map_err(unreadable)?;
            if names_a_file(&name) && !value.trim().is_empty() {
                value = locate(directory, &name, value.trim())?;
            }
            variables.push((name, value));
        }
        if variables.is_empty() {
            let problem = "has no key that starts with AWS_, GOOGLE_ or AZURE_. Name its keys as the provider names \
                           its variables, such as AWS_ACCESS_KEY_ID";
            return Err(StoreError::Secret { problem: problem.into() });
        }
        Ok(Self::from_environment().0.into_iter().chain(variables).collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The variables that start with `prefix` and that a client has a setting for.
    pub(super) fn settings<Key: std::str::FromStr>(&self, prefix: &str) -> impl Iterator<Item = (Key, &str)> {
        let variables = self.0.iter().filter(move |(name, _)| name.starts_with(prefix));
        variables.filter_map(|(name, value)| Some((name.to_ascii_lowercase().parse().ok()?, value.as_str())))
    }

    pub(super) fn secrets(&self) -> impl Iterator<Item = &str> {
        let secret = self.0.iter().filter(|(name, _)| SECRET_WORDS.iter().any(|word| name.contains(word)));
        secret.map(|(_, value)| value.as_str())
    }
}

/// The clients take their settings in either case.
fn names_a_file(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    name.ends_with("_FILE") || FILES.contains(&name.as_str())
}

/// A client sends such a file to a server that the same Secret chooses, so it must be none on the pod's volumes.
fn locate(directory: &Path, name: &str, file: &str) -> Result<String, StoreError> {
    let path = directory.join(file);
    let climbs = Path::new(file).components().any(|part| part == Component::ParentDir);
    if climbs || !(path.starts_with(directory) || path.starts_with(TOKENS)) {
        let problem = format!("has a key {name} that must name another of its keys, or a file under {TOKENS}");
        return Err(StoreError::Secret { problem });
    }
    Ok(path.to_string_lossy().into_owned())
}

fn is_usual(name: &str) -> bool {
    PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

/// Keeps the providers' variables that are not empty, without the line end that `echo` leaves in a Secret.
impl<Name: Into<String>, Value: AsRef<str>> FromIterator<(Name, Value)> for Credentials {
    fn from_iter<I: IntoIterator<Item = (Name, Value)>>(variables: I) -> Self {
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.as_ref().trim().to_owned()));
        Self(variables.filter(|(name, value): &(String, String)| is_usual(name) && !value.is_empty()).collect())
    }
}

/// Shows the names alone.
impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mounted_secret_is_read_and_never_shown() {
        let directory = tempfile::tempdir().unwrap();
        let write = |name: &str, value: &str| fs::write(directory.path().join(name), value).unwrap();
        write("key.json", "{}");
        assert!(Credentials::from_directory(directory.path()).unwrap_err().to_string().contains("AWS_ACCESS_KEY_ID"));

        write("AWS_SECRET_ACCESS_KEY", "hunter2\n");
        write("GOOGLE_APPLICATION_CREDENTIALS", "key.json");
        let credentials = Credentials::from_directory(directory.path()).unwrap();
        assert_eq!(credentials.get("AWS_SECRET_ACCESS_KEY"), Some("hunter2"));
        assert_eq!(credentials.get("GOOGLE_APPLICATION_CREDENTIALS"), directory.path().join("key.json").to_str());
        assert!(!format!("{credentials:?}").contains("hunter2"));
    }

    #[test]
    fn a_secret_names_no_file_on_a_volume() {
        for name in ["AWS_WEB_IDENTITY_TOKEN_FILE", "AZURE_federated_token_file", "GOOGLE_SERVICE_ACCOUNT"] {
            for (file, is_allowed) in [
                ("token", true),
                ("/var/run/secrets/provider/token", true),
                ("/volumes/scratch/a", false),
                ("../../volumes/scratch/a", false),
                ("/var/run/secrets/../../../volumes/scratch/a", false),
            ] {
                let directory = tempfile::tempdir().unwrap();
                fs::write(directory.path().join(name), file).unwrap();
                assert_eq!(Credentials::from_directory(directory.path()).is_ok(), is_allowed, "{name}={file}");
            }
        }
    }
}
