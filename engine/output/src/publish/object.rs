//! The requests that writing a result makes of an object store.

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::Duration;

use arrayjob_io::{RUNTIME, Store, StoreError};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{Attributes, Error, GetOptions, ObjectStoreExt, PutMode, PutOptions, PutPayload};

use super::replace::Replace;
use crate::error::WriteFailure;

const CONCURRENT_REQUESTS: usize = 32;

/// How long a run that has failed waits for a store to forget it.
const CLEAN_UP: Duration = Duration::from_secs(8);

/// An object, or the prefix of several.
#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub(crate) store: Store,
    pub(crate) path: Path,
}

impl Object {
    /// The object at `key` below this prefix. Keys are made of checked names, or come from a listing.
    pub(crate) fn below(&self, key: &str) -> Self {
        let path = Path::parse(format!("{}/{key}", self.path)).unwrap_or_else(|_| self.path.clone().join(key));
        Self { store: self.store.clone(), path }
    }

    pub(crate) fn url(&self) -> String {
        self.store.name(&self.path)
    }

    pub(super) fn explain(&self, error: &Error) -> StoreError {
        self.store.explain(&self.path, error)
    }

    pub(super) fn unless_absent<T>(&self, outcome: Result<T, Error>) -> Result<Option<T>, StoreError> {
        match outcome {
            Ok(found) => Ok(Some(found)),
            Err(Error::NotFound { .. }) => Ok(None),
            Err(error) => Err(self.explain(&error)),
        }
    }

    /// Its attributes, if it exists.
    pub(super) async fn head(&self) -> Result<Option<Attributes>, StoreError> {
        let found = self.store.client().get_opts(&self.path, GetOptions { head: true, ..GetOptions::default() }).await;
        self.unless_absent(found.map(|found| found.attributes))
    }

    /// Fails if it exists and may not be replaced.
    pub(crate) async fn check_vacant(&self, replace: &Replace) -> Result<(), WriteFailure> {
        let is_vacant = replace.any || self.head().await?.is_none() || replace.allows_object(self).await?;
        if is_vacant { Ok(()) } else { Err(WriteFailure::Exists) }
    }

    pub(crate) async fn get(&self) -> Result<Option<Vec<u8>>, StoreError> {
        self.unless_absent(async { Ok(self.store.client().get(&self.path).await?.bytes().await?.into()) }.await)
    }

    /// Unless it may replace any, the put is conditional. A store that has no such put is asked just before.
    pub(crate) async fn put(&self, payload: PutPayload, replace: &Replace) -> Result<(), WriteFailure> {
        let put = async |mode| {
            let options = PutOptions { mode, attributes: replace.attributes(), ..PutOptions::default() };
            self.store.client().put_opts(&self.path, payload.clone(), options).await
        };
        match put(if replace.any { PutMode::Overwrite } else { PutMode::Create }).await {
            Ok(_) => return Ok(()),
            Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => {
                replace.allows_object(self).await?.then_some(()).ok_or(WriteFailure::Exists)?;
            }
            Err(Error::NotImplemented { .. } | Error::NotSupported { .. }) => self.check_vacant(replace).await?,
            Err(error) => return Err(self.explain(&error).into()),
        }
        put(PutMode::Overwrite).await.map(drop).map_err(|error| self.explain(&error).into())
    }

    pub(crate) async fn put_all(&self, objects: Vec<(String, Vec<u8>)>) -> Result<(), StoreError> {
        let put = |(key, bytes): (String, Vec<u8>)| async move {
            self.store.client().put(&self.below(&key).path, bytes.into()).await.map(drop)
        };
        self.for_all(objects.into_iter().map(put)).await
    }

    /// Copies objects within the store, from below this prefix to below another.
    pub(super) async fn copy_all(&self, keys: impl Iterator<Item = &String>, target: &Self) -> Result<(), StoreError> {
        let client = self.store.client();
        self.for_all(keys.map(|key| async { client.copy(&self.below(key).path, &target.below(key).path).await })).await
    }

    pub(super) async fn delete_all(&self, keys: impl Iterator<Item = &String>) -> Result<(), StoreError> {
        let paths: Vec<_> = keys.map(|key| Ok(self.below(key).path)).collect();
        let mut outcomes = self.store.client().delete_stream(stream::iter(paths).boxed());
        while let Some(outcome) = outcomes.next().await {
            self.unless_absent(outcome)?;
        }
        Ok(())
    }

    /// The size of each object below this prefix, by its key.
    pub(super) async fn list(&self) -> Result<BTreeMap<String, u64>, StoreError> {
        let prefix = format!("{}/", self.path);
        let found = self.store.client().list(Some(&self.path)).try_filter_map(|found| {
            std::future::ready(Ok(found
                .location
                .as_ref()
                .strip_prefix(&prefix)
                .map(|key| (key.to_owned(), found.size))))
        });
        found.try_collect().await.map_err(|error| self.explain(&error))
    }

    /// Removes all below this prefix, as far as the store lets it.
    pub(super) fn discard(&self) {
        let Self { store, path } = self.clone();
        clean_up(async move {
            let paths = store.client().list(Some(&path)).map_ok(|found| found.location).boxed();
            _ = store.client().delete_stream(paths).try_for_each(|_| std::future::ready(Ok(()))).await;
        });
    }

    async fn for_all(
        &self,
        requests: impl Iterator<Item: Future<Output = Result<(), Error>>>,
    ) -> Result<(), StoreError> {
        stream::iter(requests)
            .buffer_unordered(CONCURRENT_REQUESTS)
            .try_collect()
            .await
            .map_err(|error| self.explain(&error))
    }
}

/// Runs a destructor's requests. It may be on another runtime's thread, where `block_on` would panic.
pub(super) fn clean_up(work: impl Future<Output = ()> + Send + 'static) {
    let (done, waiting) = mpsc::channel::<()>();
    RUNTIME.spawn(async move {
        work.await;
        drop(done);
    });
    _ = waiting.recv_timeout(CLEAN_UP);
}
