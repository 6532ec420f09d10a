//! A lease on a name in a bucket, for the steps that the bucket cannot take as one.
//!
//! The claim is an object. Its holder rewrites it every few seconds, and drops all its requests once it has failed to
//! for a while. Another run takes it over only after watching it stay the same for twice as long, so no clocks are
//! compared. Its first line is a note for whoever has to take over, and its second says who holds it.

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use arrayjob_io::StoreError;
use object_store::{Error, ObjectStoreExt, PutMode, UpdateVersion};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout_at};

use super::object::Object;
use crate::error::WriteFailure;

const RENEWAL: Duration = Duration::from_secs(2);
const VALIDITY: Duration = Duration::from_secs(10);
const TAKEOVER: Duration = Duration::from_secs(20);
const WATCH: Duration = Duration::from_millis(250);
/// The second line of a claim that its holder has given up, and whose note still matters.
const RELEASED: &str = "released";

pub(super) struct Claim {
    object: Object,
    holder: u64,
    note: RefCell<String>,
    held: Mutex<Held>,
}

struct Held {
    version: UpdateVersion,
    beats: u64,
    /// When the last renewal that succeeded was sent.
    since: Instant,
}

impl Claim {
    /// Waits for whoever holds it to finish, or to fall silent. The note of one that did not finish is kept.
    pub(super) async fn take(object: Object) -> Result<Self, StoreError> {
        let holder = RandomState::new().hash_one(std::process::id());
        let (mut found, mut watched) = (None, Instant::now());
        loop {
            let (mode, note) = match &found {
                None => (Some(PutMode::Create), ""),
                Some(Read { text, version }) => {
                    let (note, state) = text.split_once('\n').unwrap_or((text, ""));
                    let is_free = state == RELEASED || watched.elapsed() >= TAKEOVER;
                    (is_free.then(|| PutMode::Update(version.clone())), note)
                }
            };
            let (text, since) = (format!("{note}\n{holder:016x} 0"), Instant::now());
            match mode {
                Some(mode) => put(&object, &text, mode).await?,
                None => sleep(WATCH).await,
            }
            match read(&object).await? {
                Some(Read { text: now, version }) if now == text => {
                    let held = Mutex::new(Held { version, beats: 0, since });
                    return Ok(Self { object, holder, note: RefCell::new(note.to_owned()), held });
                }
                now if now != found => (found, watched) = (now, Instant::now()),
                _ => {}
            }
        }
    }

    pub(super) fn note(&self) -> String {
        self.note.borrow().clone()
    }

    /// Leaves a word for whoever has to take over.
    pub(super) async fn set_note(&self, note: String) -> Result<(), WriteFailure> {
        self.note.replace(note);
        self.renew().await
    }

    /// Does the work for as long as the claim holds, and then gives it up. A note outlasts work that fails.
    pub(super) async fn during(
        &self,
        work: impl Future<Output = Result<(), WriteFailure>>,
    ) -> Result<(), WriteFailure> {
        let renewing = async {
            loop {
                let since = self.held.lock().await.since;
                tokio::time::sleep_until(since + RENEWAL).await;
                // A process that was stopped must find that out before its work goes on.
                if since.elapsed() >= VALIDITY {
                    break WriteFailure::ClaimLost;
                }
                if let Err(failure) =
                    timeout_at(since + VALIDITY, self.renew()).await.unwrap_or(Err(WriteFailure::ClaimLost))
                {
                    break failure;
                }
            }
        };
        let outcome = tokio::select! {
            biased;
            failure = renewing => return Err(failure),
            outcome = work => outcome,
        };
        let (note, until) = (self.note(), self.held.lock().await.since + VALIDITY);
        let giving_up = async {
            if (outcome.is_ok() || note.is_empty())
                && self.object.store.client().delete(&self.object.path).await.is_ok()
            {
                return Ok(());
            }
            put(&self.object, &format!("{note}\n{RELEASED}"), PutMode::Overwrite).await
        };
        // One that is left behind only makes the next run wait.
        _ = timeout_at(until, giving_up).await;
        outcome
    }

    async fn renew(&self) -> Result<(), WriteFailure> {
        let mut held = self.held.lock().await;
        let (beats, since) = (held.beats + 1, Instant::now());
        let text = format!("{}\n{:016x} {beats}", self.note(), self.holder);
        put(&self.object, &text, PutMode::Update(held.version.clone())).await?;
        let Read { version, .. } =
            read(&self.object).await?.filter(|now| now.text == text).ok_or(WriteFailure::ClaimLost)?;
        *held = Held { version, beats, since };
        Ok(())
    }
}

#[derive(PartialEq)]
struct Read {
    text: String,
    version: UpdateVersion,
}

async fn read(object: &Object) -> Result<Option<Read>, StoreError> {
    let reading = async {
        let found = object.store.client().get(&object.path).await?;
        let version = UpdateVersion { e_tag: found.meta.e_tag.clone(), version: found.meta.version.clone() };
        Ok(Read { text: String::from_utf8_lossy(&found.bytes().await?).into_owned(), version })
    };
    object.unless_absent(reading.await)
}

/// Only reading it back tells who won: a put that is sent again, after its answer was lost, fails its own condition.
async fn put(object: &Object, text: &str, mode: PutMode) -> Result<(), StoreError> {
    let put =
        async |mode: PutMode| object.store.client().put_opts(&object.path, text.to_owned().into(), mode.into()).await;
    let outcome = match put(mode.clone()).await {
        // A store with no conditional put is asked just before.
        Err(Error::NotImplemented { .. } | Error::NotSupported { .. }) => match (mode, read(object).await?) {
            (PutMode::Update(expected), Some(now)) if now.version == expected => put(PutMode::Overwrite).await,
            (PutMode::Create, None) => put(PutMode::Overwrite).await,
            _ => return Ok(()),
        },
        outcome => outcome,
    };
    match outcome {
        Ok(_) | Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => Ok(()),
        Err(error) => Err(object.explain(&error)),
    }
}
