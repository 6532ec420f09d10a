//! Object stores: S3, Google Cloud Storage, Azure Blob Storage and web servers.
//!
//! Each read is checked against the listed ETag, or failing that the size and time. An error quotes only a reply's
//! status and code, since its body may hold a secret.
//!
//! On a web server only a 404 is an absent Zarr chunk. The 403 that S3 gives for an absent key, to those who may not
//! list the bucket, is an error.

mod blocks;
mod client;
mod credentials;
mod error;
mod list;
mod object;
mod web;

use std::fmt;
use std::sync::Arc;

use arrayjob_array::url::{HIDDEN_QUERY, public_name, query_start};
use object_store::ObjectStore;
use object_store::list::PaginatedListStore;
use object_store::path::Path;
use url::Url;

pub use self::blocks::BlockCache;
pub use self::credentials::Credentials;
pub use self::error::StoreError;
pub use self::list::{ListedObject, list_objects};
pub use self::web::{FindKeys, ZarrKeys};

const ODD_PATH: &str = "a part of its path is empty, \".\" or \"..\", or holds a control character";

/// A client for one bucket, or for one URL of a web server and what lies below it.
#[derive(Clone)]
pub struct Store {
    client: Arc<dyn ObjectStore>,
    /// A web server has none.
    lister: Option<Arc<dyn PaginatedListStore>>,
    /// The URL of the empty path, without its secrets.
    root: Arc<str>,
    is_signed: bool,
    secrets: Arc<[String]>,
}

impl Store {
    /// The store that `url` lies in, and its path there. Nothing is sent yet.
    ///
    /// A bucket's keys are taken as they are written, with no percent-decoding, as the providers' own tools do.
    pub fn open(url: &str, credentials: &Credentials) -> Result<(Self, Path), StoreError> {
        let unusable = |problem: String| StoreError::Unusable { name: public_name(url), problem };
        // Fails if it has been done before.
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but needs no CMake and is the operator's too"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let secrets: Arc<[String]> = credentials.secrets().map(str::to_owned).collect();
        let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let scheme = scheme.to_ascii_lowercase();
        let (built, root, key) = if matches!(scheme.as_str(), "http" | "https") {
            let parsed = Url::parse(url).map_err(|error| unusable(error.to_string()))?;
            (client::web(parsed, credentials), public_name(url), "")
        } else {
            let build = match scheme.as_str() {
                "s3" => client::s3,
                "gs" => client::google,
                "az" => client::azure,
                _ => return Err(unusable("a URL must start with s3://, gs://, az:// or https://".into())),
            };
            check_bucket(url, bucket).map_err(|problem| unusable(problem.into()))?;
            (build(bucket, credentials), format!("{scheme}://{bucket}"), key)
        };
        let (client, lister, is_signed) = built.map_err(|error| unusable(error::root_cause(&error, &secrets)))?;
        let path = Path::parse(key).map_err(|_| unusable(ODD_PATH.into()))?;
        Ok((Self { client, lister, root: root.into(), is_signed, secrets }, path))
    }

    /// The client. Give its errors to [`Store::explain`], and never show them: they may hold secrets.
    pub fn client(&self) -> &Arc<dyn ObjectStore> {
        &self.client
    }

    /// Whether this is a web server, which can neither list nor be written to.
    pub fn is_web(&self) -> bool {
        self.lister.is_none()
    }

    /// What messages call the object at `path`.
    pub fn name(&self, path: &Path) -> String {
        match self.root.strip_suffix(HIDDEN_QUERY) {
            _ if path.as_ref().is_empty() => self.root.to_string(),
            Some(root) => format!("{root}/{path}{HIDDEN_QUERY}"),
            None => format!("{}/{path}", self.root),
        }
    }

    /// What a failed request for `path` means.
    pub fn explain(&self, path: &Path, error: &object_store::Error) -> StoreError {
        StoreError::of(self.name(path), error, self.is_signed, &self.secrets)
    }
}

fn check_bucket(url: &str, bucket: &str) -> Result<(), &'static str> {
    if bucket.contains([':', '@']) || query_start(url).is_some() {
        Err("credentials do not go in a bucket's URL. Give them in the provider's variables, or in a Secret")
    } else if bucket.is_empty()
        || !bucket.chars().all(|letter| letter.is_ascii_alphanumeric() || "-._$".contains(letter))
    {
        Err("the name of a bucket must follow the ://, with no wildcard in it")
    } else {
        Ok(())
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.root)
    }
}
