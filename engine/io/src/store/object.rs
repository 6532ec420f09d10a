//! An object, or the objects of a Zarr store, read by range and only in the version that was listed.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures::future::try_join_all;
use object_store::path::Path;
use object_store::{GetOptions, ObjectMeta};
use tokio::sync::Semaphore;

use super::error::BODY_ATTEMPTS;
use super::{Store, StoreError};
use crate::source::check_extent;
use crate::{ByteSource, Folder, Member, ReadError, Request};

/// Each request takes a connection, and a process may usually have 1,024 files open.
pub(super) const MOST_CONNECTIONS: usize = 128;
static CONNECTIONS: Semaphore = Semaphore::const_new(MOST_CONNECTIONS);
/// A longer range is fetched in parts, side by side, since a store limits the speed of each connection.
const PART_BYTES: u64 = 4 << 20;
/// With many requests under way, one more costs about as much as this many bytes.
const NEGLIGIBLE_GAP: u64 = 64 << 10;

/// One version of an object.
#[derive(Clone)]
pub(super) struct Object {
    store: Store,
    meta: Arc<ObjectMeta>,
    name: String,
}

impl Object {
    pub(super) fn new(store: Store, meta: ObjectMeta) -> Self {
        Self { name: store.name(&meta.location), store, meta: Arc::new(meta) }
    }

    /// The object at `path` as it is now.
    pub(super) async fn find(store: &Store, path: &Path) -> Result<Self, StoreError> {
        // Not HEAD: a signed URL allows one method, and a reply to HEAD cannot say why it refuses.
        let first_byte = GetOptions::new().with_range(Some(0..1));
        let meta = match store.client().get_opts(path, first_byte).await.map_err(|error| store.explain(path, &error)) {
            Err(StoreError::Refused { status: 416, .. }) => {
                let (location, last_modified) = (path.clone(), Default::default());
                ObjectMeta { location, last_modified, size: 0, e_tag: None, version: None }
            }
            reply => reply?.meta,
        };
        Ok(Self::new(store.clone(), meta))
    }

    /// The same with no body to wait for, so that the connection serves the next of many such requests.
    pub(super) async fn head(store: &Store, path: &Path) -> Result<Self, StoreError> {
        let _connection = CONNECTIONS.acquire().await;
        let reply = store.client().get_opts(path, GetOptions::new().with_head(true)).await;
        Ok(Self::new(store.clone(), reply.map_err(|error| store.explain(path, &error))?.meta))
    }

    /// Text that differs between versions of the object.
    pub(super) fn version(&self) -> String {
        version(&self.meta)
    }

    async fn get(self, range: Range<u64>) -> Result<Bytes, StoreError> {
        let Self { store, meta, name } = self;
        let _connection = CONNECTIONS.acquire().await;
        // A weak tag matches nothing, by the rules of HTTP. The reply's is compared in any case.
        let tag = meta.e_tag.as_ref().filter(|tag| !tag.starts_with("W/"));
        let tag = tag.map(|tag| format!("\"{}\"", tag.trim_matches('"')));
        let options = GetOptions::new().with_range(Some(range.clone())).with_if_match(tag);
        let explain = |error| match store.explain(&meta.location, &error) {
            StoreError::NotFound { name } | StoreError::Refused { name, status: 416, .. } => {
                StoreError::Changed { name }
            }
            error => error,
        };
        let mut attempts = 1;
        loop {
            let reply = store.client().get_opts(&meta.location, options.clone()).await.map_err(explain)?;
            if version(&reply.meta) != version(&meta) {
                return Err(StoreError::Changed { name });
            }
            match reply.bytes().await.map_err(explain) {
                Ok(bytes) if bytes.len() as u64 == range.end - range.start => return Ok(bytes),
                Ok(_) if attempts == BODY_ATTEMPTS => {
                    return Err(StoreError::Unreachable { name, cause: "its replies are of the wrong length".into() });
                }
                Err(error) if attempts == BODY_ATTEMPTS || meta.e_tag.is_some() => return Err(error),
                _ => attempts += 1,
            }
        }
    }

    fn parts(&self, range: Range<u64>) -> impl Iterator<Item = (Self, Range<u64>)> {
        range.clone().step_by(PART_BYTES as usize).map(move |at| (self.clone(), at..range.end.min(at + PART_BYTES)))
    }
}

/// Listings and replies differ in how they quote a tag, and in how finely they give a time.
fn version(meta: &ObjectMeta) -> String {
    match &meta.e_tag {
        Some(tag) => format!("{} {}", meta.size, tag.trim_start_matches("W/").trim_matches('"')),
        None => format!("{} {}", meta.size, meta.last_modified.timestamp()),
    }
}

/// Asks for `range` of `source`, which those parts of objects make up.
fn request(source: &dyn ByteSource, range: Range<u64>, parts: impl FnOnce() -> Vec<(Object, Range<u64>)>) -> Request {
    let parts = check_extent(source, range.start, range.end - range.start, || "a read".to_owned()).map(|()| parts());
    let name = source.name().to_owned();
    Request::start(async move {
        let replies = try_join_all(parts?.into_iter().map(|(object, range)| object.get(range))).await;
        let mut replies = replies.map_err(|error| ReadError::Io { name, source: io::Error::other(error) })?;
        Ok(if replies.len() == 1 { replies.remove(0) } else { replies.concat().into() })
    })
}

impl ByteSource for Object {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.meta.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        Request::read(self, offset, into)
    }

    fn negligible_gap(&self) -> u64 {
        NEGLIGIBLE_GAP
    }

    fn is_distant(&self) -> bool {
        true
    }

    fn request(&self, range: Range<u64>) -> Option<Request> {
        Some(request(self, range.clone(), || self.parts(range).collect()))
    }
}

/// A Zarr store in a bucket or on a web server.
pub(super) struct ObjectFolder {
    folder: Folder,
    objects: Arc<[Object]>,
}

impl ObjectFolder {
    /// `objects` are the members, by key. They leave out the chunks of the arrays at the `unlisted` prefixes.
    pub(super) fn new(name: String, objects: BTreeMap<String, Object>, unlisted: Vec<String>) -> Self {
        let (members, objects): (Vec<_>, Vec<_>) =
            objects.into_iter().map(|(key, object)| (Member { key, size: object.size() }, object)).unzip();
        let objects = Arc::<[Object]>::from(objects);
        let opened = objects.clone();
        let open = move |at: usize| Ok(Arc::new(opened[at].clone()) as Arc<dyn ByteSource>);
        let folder = Folder::new(name, members, Box::new(open));
        Self { folder: folder.with_negligible_gap(NEGLIGIBLE_GAP).with_unlisted(unlisted), objects }
    }

    fn parts(&self, range: Range<u64>) -> Vec<(Object, Range<u64>)> {
        let (mut parts, mut offset) = (Vec::new(), range.start);
        while offset < range.end {
            let member = self.folder.member_at(offset);
            let (object, start) = (&self.objects[member], self.folder.start(member));
            let end = range.end.min(start + object.size());
            parts.extend(object.parts(offset - start..end - start));
            offset = end;
        }
        parts
    }
}

impl ByteSource for ObjectFolder {
    fn name(&self) -> &str {
        self.folder.name()
    }

    fn size(&self) -> u64 {
        self.folder.size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        Request::read(self, offset, into)
    }

    fn negligible_gap(&self) -> u64 {
        NEGLIGIBLE_GAP
    }

    fn folder(&self) -> Option<&Folder> {
        Some(&self.folder)
    }

    fn is_distant(&self) -> bool {
        true
    }

    fn request(&self, range: Range<u64>) -> Option<Request> {
        Some(request(self, range.clone(), || self.parts(range)))
    }
}
