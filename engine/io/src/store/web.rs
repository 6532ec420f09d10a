//! A file or a Zarr store on a web server. It cannot list, so each member that the metadata implies is asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrayjob_array::url::query_start;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;

use super::object::{MOST_CONNECTIONS, Object, ObjectFolder};
use super::{Credentials, ListedObject, ODD_PATH, Store, StoreError};
use crate::runtime::RUNTIME;
use crate::{ByteSource, Folder, ReadError};

/// The members to look for in a Zarr store that cannot be listed.
#[derive(Default)]
pub struct ZarrKeys {
    /// Each array's own metadata, and every chunk of those that may be read. Empty if no array is described.
    pub possible: Vec<String>,
    /// The prefixes of the other arrays.
    pub unlisted: Vec<String>,
}

/// Works out a store's [`ZarrKeys`] from a folder that holds only the documents at its top.
pub type FindKeys = Arc<dyn Fn(&Folder) -> Result<ZarrKeys, ReadError> + Send + Sync>;

const UNCONSOLIDATED: &str = "its metadata names no array, and a web server cannot list them. Run \
    zarr.consolidate_metadata on the store, or give the URL of one array, or the s3://, gs:// or az:// form";

/// What lies at `url`, which `file` was opened with.
pub(super) async fn find(
    file: &Store,
    url: &str,
    credentials: &Credentials,
    find_keys: &FindKeys,
) -> Result<ListedObject, StoreError> {
    let (path, query) = url.split_at(query_start(url).unwrap_or(url.len()));
    let as_file = async || Object::find(file, &Path::default()).await.map(ListedObject::file);
    let as_store = async || {
        let (store, _) = Store::open(&format!("{}{query}", path.trim_end_matches('/')), credentials)?;
        zarr_store(&store, find_keys.clone()).await
    };
    // Servers answer for a directory in all sorts of ways, so what looks like one is not asked for first.
    let is_like_a_store = path.ends_with('/') || path.ends_with(".zarr");
    if is_like_a_store && let Some(store) = as_store().await? {
        return Ok(store);
    }
    match as_file().await {
        Err(absent @ StoreError::NotFound { .. }) if !is_like_a_store => as_store().await?.ok_or(absent),
        file => file,
    }
}

async fn zarr_store(store: &Store, find_keys: FindKeys) -> Result<Option<ListedObject>, StoreError> {
    let name = store.name(&Path::default());
    let unusable = |problem: &str| StoreError::Unusable { name: name.clone(), problem: problem.into() };
    let mut objects = root_documents(store).await?;
    if objects.is_empty() {
        return Ok(None);
    }
    let root = ObjectFolder::new(name.clone(), objects.clone(), Vec::new());
    let keys = RUNTIME.spawn_blocking(move || find_keys(root.folder().expect("it is a folder"))).await;
    let keys = keys.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
    let keys = keys.map_err(cause)?;
    if keys.possible.is_empty() {
        return Err(unusable(UNCONSOLIDATED));
    }
    let look_for = async |key: String| {
        let path = Path::parse(&key).map_err(|_| unusable(ODD_PATH))?;
        Ok::<_, StoreError>(if_present(Object::head(store, &path).await)?.map(|object| (key, object)))
    };
    let unknown = keys.possible.into_iter().filter(|key| !objects.contains_key(key));
    let found: Vec<_> = stream::iter(unknown).map(look_for).buffer_unordered(MOST_CONNECTIONS).try_collect().await?;
    objects.extend(found.into_iter().flatten());
    Ok(Some(ListedObject::store(name, objects, keys.unlisted)))
}

/// The document that says the most about the store, and a lone array's attributes.
async fn root_documents(store: &Store) -> Result<BTreeMap<String, Object>, StoreError> {
    let find = async |key: &str| {
        if_present(Object::find(store, &Path::from(key)).await).map(|found| found.map(|it| (key.to_owned(), it)))
    };
    for key in ["zarr.json", ".zmetadata", ".zarray", ".zgroup"] {
        if let Some(document) = find(key).await? {
            let attributes = if key == ".zarray" { find(".zattrs").await? } else { None };
            return Ok(attributes.into_iter().chain([document]).collect());
        }
    }
    Ok(BTreeMap::new())
}

/// A store's own failure is kept as it is, since it says whether to try again.
fn cause(error: ReadError) -> StoreError {
    let own = match &error {
        ReadError::Io { source, .. } => source.get_ref().and_then(|inner| inner.downcast_ref::<StoreError>()),
        _ => None,
    };
    own.cloned().unwrap_or_else(|| StoreError::Metadata { message: error.to_string() })
}

/// Only a 404 means absent. To take a refusal for it would turn a chunk into fill values.
fn if_present(found: Result<Object, StoreError>) -> Result<Option<Object>, StoreError> {
    match found {
        Err(StoreError::NotFound { .. }) => Ok(None),
        found => found.map(Some),
    }
}
