//! From URLs with wildcards to the objects that are there.
//!
//! A bucket is walked a level at a time, and only from each pattern's fixed beginning, so that neither the rest of the
//! bucket nor the chunks of Zarr stores that are not wanted are ever listed.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrayjob_array::url::{public_name, query_start};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::list::PaginatedListOptions;
use object_store::path::Path;
use object_store::{ListResult, ObjectMeta};

use super::error::{BODY_ATTEMPTS, is_broken_body};
use super::object::{Object, ObjectFolder};
use super::{Credentials, FindKeys, ODD_PATH, Store, StoreError, web};
use crate::list::{MAX_DEPTH, SKIP_HIDDEN, wildcard};
use crate::runtime::RUNTIME;
use crate::{ByteSource, STORE_MARKERS};

const LISTINGS_AT_ONCE: usize = 32;
/// The most names that one listing may give.
const MOST_NAMES: usize = 5_000_000;

/// An object or a Zarr store that a URL matched.
pub struct ListedObject {
    /// Its URL, without secrets.
    pub name: String,
    /// Its bytes as they were listed. Once they have changed, a read fails.
    pub source: Arc<dyn ByteSource>,
    /// Text that differs between its versions.
    pub version: String,
    /// The indexes of all the URLs that matched it, ascending.
    pub patterns: Vec<usize>,
}

impl ListedObject {
    pub(super) fn file(object: Object) -> Self {
        let (name, version) = (object.name().to_owned(), object.version());
        Self { name, source: Arc::new(object), version, patterns: Vec::new() }
    }

    pub(super) fn store(name: String, objects: BTreeMap<String, Object>, unlisted: Vec<String>) -> Self {
        let version = objects.iter().map(|(key, object)| key.clone() + &object.version()).collect();
        let source = Arc::new(ObjectFolder::new(name.clone(), objects, unlisted));
        Self { name, source, version, patterns: Vec::new() }
    }
}

/// What `urls` match, by name. There may be nothing. Wildcards are those of [`list_files`](crate::list_files), but
/// a web server's URL has none. Of a Zarr store there, only the members that `find_keys` names can be read.
pub fn list_objects<'a>(
    urls: &[&'a str],
    credentials: &Credentials,
    find_keys: &FindKeys,
) -> Result<Vec<ListedObject>, StoreError> {
    let mut buckets = HashMap::new();
    let starts = urls.iter().enumerate().map(|(pattern, url)| Step::first(pattern, url, credentials, &mut buckets));
    let mut steps = starts.collect::<Result<Vec<_>, _>>()?;
    // Web URLs that differ only in their secret parts have one name, and may well be different files.
    let mut found = BTreeMap::<(String, &str), ListedObject>::new();
    let take = async |step: Step<'a>| {
        if !step.store.is_web() {
            return step.take().await;
        }
        let object = web::find(&step.store, urls[step.pattern], credentials, find_keys).await?;
        Ok((vec![step.matched(object)], Vec::new()))
    };
    while !steps.is_empty() {
        let taken = stream::iter(std::mem::take(&mut steps)).map(take).buffered(LISTINGS_AT_ONCE);
        for (objects, next) in RUNTIME.block_on(taken.try_collect::<Vec<_>>())? {
            steps.extend(next);
            for object in objects {
                let (pattern, url) = (object.patterns[0], urls[object.patterns[0]]);
                let key = (object.name.clone(), if public_name(url) == url { "" } else { url });
                found.entry(key).or_insert(object).patterns.push(pattern);
            }
        }
    }
    let mut namesakes = HashMap::<String, usize>::new();
    let finish = |mut object: ListedObject| {
        object.patterns.sort_unstable();
        object.patterns.dedup();
        let count = namesakes.entry(object.name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            object.name += &format!(" ({count})");
        }
        object
    };
    Ok(found.into_values().map(finish).collect())
}

/// The rest of a pattern, to be matched below a path.
#[derive(Clone)]
struct Step<'a> {
    pattern: usize,
    store: Store,
    path: Path,
    /// With none left, `path` is what was asked for.
    parts: Vec<&'a str>,
    /// No wildcard led here.
    is_literal: bool,
}

/// What a step matched, and the steps that follow from it.
type StepOutcome<'a> = (Vec<ListedObject>, Vec<Step<'a>>);

impl<'a> Step<'a> {
    fn first(
        pattern: usize,
        url: &'a str,
        credentials: &Credentials,
        buckets: &mut HashMap<&'a str, Store>,
    ) -> Result<Self, StoreError> {
        let unusable = |problem: &str| StoreError::Unusable { name: public_name(url), problem: problem.into() };
        let (bucket, key) = url.match_indices('/').nth(2).map_or((url, ""), |(at, _)| url.split_at(at));
        let known = buckets.get(bucket).filter(|_| query_start(url).is_none()).cloned();
        let store = known.map_or_else(|| Store::open(url, credentials).map(|(store, _)| store), Ok)?;
        let mut parts: Vec<&str> = key.split('/').filter(|part| !part.is_empty()).collect();
        if store.is_web() {
            if url[..query_start(url).unwrap_or(url.len())].contains('*') {
                return Err(unusable(
                    "a web server cannot list its files, as a wildcard needs. Give each file's URL, or the s3://, \
                     gs:// or az:// form",
                ));
            }
            parts.clear();
        } else {
            buckets.insert(bucket, store.clone());
        }
        parts.dedup_by(|a, b| *a == "**" && *b == "**");
        if parts.len() > MAX_DEPTH {
            return Err(unusable(&format!("it is more than {MAX_DEPTH} levels deep")));
        }
        if parts.last() == Some(&"**") {
            parts.push("*");
        }
        Ok(Self { pattern, store, path: Path::default(), parts, is_literal: true })
    }

    async fn take(mut self) -> Result<StepOutcome<'a>, StoreError> {
        let fixed = self.parts.iter().take_while(|part| wildcard(part).is_none()).count();
        // Below a wildcard the last name is looked for in a listing, since many directories may lack it.
        let fixed = if self.is_literal { fixed } else { fixed.min(self.parts.len().saturating_sub(1)) };
        let names: Vec<&str> = [self.path.as_ref()].into_iter().chain(self.parts.drain(..fixed)).collect();
        let odd = |_| StoreError::Unusable { name: self.store.name(&self.path), problem: ODD_PATH.into() };
        self.path = Path::parse(names.join("/")).map_err(odd)?;
        match self.parts.first() {
            None => Ok((Vec::from_iter(self.whole().await?), Vec::new())),
            Some(&"**") => self.descend().await,
            Some(part) => self.expand(part).await,
        }
    }

    /// The object or the store at `path`.
    async fn whole(&self) -> Result<Option<ListedObject>, StoreError> {
        if self.is_literal && !self.path.as_ref().is_empty() {
            match Object::find(&self.store, &self.path).await {
                Err(StoreError::NotFound { .. }) => {}
                found => return Ok(Some(self.matched(ListedObject::file(found?)))),
            }
        }
        let level = self.list("", true).await?;
        if is_zarr(&level) {
            self.zarr().await.map(Some)
        } else if self.is_literal && !(level.objects.is_empty() && level.common_prefixes.is_empty()) {
            let problem = "it is a prefix, and not a Zarr store. Name the objects below it, as with \"*.nc\"".into();
            Err(StoreError::Unusable { name: self.store.name(&self.path), problem })
        } else {
            Ok(None)
        }
    }

    async fn descend(&self) -> Result<StepOutcome<'a>, StoreError> {
        let level = self.list("", true).await?;
        if is_zarr(&level) && !self.is_literal {
            return Ok(StepOutcome::default());
        }
        let is_visible = |path: &Path| path.filename().is_some_and(|name| !name.starts_with('.'));
        let below = level.common_prefixes.into_iter().filter(is_visible).map(|path| self.then(path, &self.parts));
        Ok((Vec::new(), below.chain([self.then(self.path.clone(), &self.parts[1..])]).collect()))
    }

    async fn expand(&self, part: &str) -> Result<StepOutcome<'a>, StoreError> {
        let level = self.list(part.split(['*', '?', '[']).next().unwrap_or_default(), true).await?;
        let pattern = wildcard(part);
        let fits = |name: &str| name == part || pattern.as_ref().is_some_and(|it| it.matches_with(name, SKIP_HIDDEN));
        let matches = |path: &Path| path.filename().is_some_and(fits);
        let rest = &self.parts[1..];
        let objects = level.objects.into_iter().filter(|meta| rest.is_empty() && matches(&meta.location));
        let objects = objects.map(|meta| ListedObject::file(Object::new(self.store.clone(), meta)));
        let objects = objects.map(|object| self.matched(object)).collect();
        Ok((objects, level.common_prefixes.into_iter().filter(matches).map(|path| self.then(path, rest)).collect()))
    }

    async fn zarr(&self) -> Result<ListedObject, StoreError> {
        let member = |meta: ObjectMeta| {
            let key = meta.location.as_ref()[self.path.as_ref().len()..].trim_start_matches('/').to_owned();
            (key, Object::new(self.store.clone(), meta))
        };
        let objects = self.list("", false).await?.objects.into_iter().map(member).collect();
        Ok(self.matched(ListedObject::store(self.store.name(&self.path), objects, Vec::new())))
    }

    /// What lies below `path` and begins with `start`: one level of it, or all.
    async fn list(&self, start: &str, is_one_level: bool) -> Result<ListResult, StoreError> {
        let prefix = if self.path.as_ref().is_empty() { start.to_owned() } else { format!("{}/{start}", self.path) };
        let lister = self.store.lister.as_ref().expect("a web server's URL is never listed");
        let options = PaginatedListOptions { delimiter: is_one_level.then_some("/".into()), ..Default::default() };
        let prefix = Some(prefix.as_str()).filter(|prefix| !prefix.is_empty());
        let page = async |page_token| {
            let mut attempts = 1..BODY_ATTEMPTS;
            let options = PaginatedListOptions { page_token, ..options.clone() };
            loop {
                match lister.list_paginated(prefix, options.clone()).await {
                    Err(error) if is_broken_body(&error) && attempts.next().is_some() => {}
                    page => return page.map_err(|error| self.store.explain(&self.path, &error)),
                }
            }
        };
        let mut all = page(None).await?;
        while let Some(token) = all.page_token.take().filter(|token| !token.is_empty()) {
            if all.result.objects.len() + all.result.common_prefixes.len() > MOST_NAMES {
                let problem = format!("it holds more than {MOST_NAMES} objects");
                return Err(StoreError::Unusable { name: self.store.name(&self.path), problem });
            }
            let next = page(Some(token)).await?;
            all.result.objects.extend(next.result.objects);
            all.result.common_prefixes.extend(next.result.common_prefixes);
            all.page_token = next.page_token;
        }
        // A console marks a directory with an empty object, which then has the directory's own path.
        all.result.objects.retain(|meta| meta.location != self.path);
        all.result.common_prefixes.retain(|path| *path != self.path);
        Ok(all.result)
    }

    fn then(&self, path: Path, parts: &[&'a str]) -> Self {
        Self { pattern: self.pattern, store: self.store.clone(), path, parts: parts.to_vec(), is_literal: false }
    }

    fn matched(&self, object: ListedObject) -> ListedObject {
        ListedObject { patterns: vec![self.pattern], ..object }
    }
}

fn is_zarr(level: &ListResult) -> bool {
    level.objects.iter().any(|meta| meta.location.filename().is_some_and(|name| STORE_MARKERS.contains(&name)))
}
