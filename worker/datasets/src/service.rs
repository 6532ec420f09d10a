//! A worker's side: it holds the lock of its node's shelf, and runs the requests.

use arrayjob_coordinator::BUILD_TAG;
use arrayjob_executor::files::{Files, Roots};
use arrayjob_planner::physical::Resources;
use arrayjob_protocol::{Failure, decode, encode};
use arrayjob_store::{BlockId, Shelf, ShelfError, Writer};
use bytes::Bytes;
use parking_lot::Mutex;

use crate::indexing::{build_index, distribution};
use crate::pull::{Clients, Puller};
use crate::request::{Access, Address, Contents, DatasetRequest, IndexTarget, Opening};

/// What a worker keeps between the requests of one run.
pub struct DatasetService {
    roots: Roots,
    resources: Resources,
    writer: Mutex<Option<Writer>>,
    clients: Clients,
}

impl DatasetService {
    /// The service of a worker that has these roots and resources.
    pub fn new(roots: Roots, resources: Resources) -> Self {
        Self { roots, resources, writer: Mutex::default(), clients: Clients::default() }
    }

    /// Answers an encoded request, for a worker that has listed `files`. It blocks. Long work stops once
    /// `is_abandoned` says that nobody waits for the answer.
    pub fn answer(
        &self,
        request: &[u8],
        files: &Files,
        is_abandoned: &(dyn Fn() -> bool + Sync),
    ) -> Result<Bytes, Failure> {
        let (roots, resources) = (&self.roots, self.resources);
        let open = self.writer.lock().clone();
        let puller = Puller { files, shelf: open.as_deref(), clients: &self.clients };
        let writer = || open.as_ref().ok_or_else(|| Failure::interrupted("no dataset is open on this node"));
        match decode(request)? {
            DatasetRequest::Open(address) => {
                return Ok(encode(&Opening { memory: resources.memory, access: self.open(&address)? }).into());
            }
            DatasetRequest::Name(member) => writer()?.set_member(&member).map_err(Failure::storing)?,
            DatasetRequest::Load(version) => {
                let catalogue = writer()?.load(version).map_err(Failure::storing)?;
                return Ok(encode(&(&catalogue, writer()?.headers(&catalogue, BUILD_TAG))).into());
            }
            DatasetRequest::SetPublic(is_public) => writer()?.set_public(is_public).map_err(Failure::storing)?,
            DatasetRequest::Checksum(origin, bytes) => return Ok(encode(&puller.checksum(&origin, bytes).ok()).into()),
            DatasetRequest::Audit(blocks) => return Ok(encode(&audit(writer()?, &blocks)).into()),
            DatasetRequest::Copy { transfers, step } => {
                transfers.iter().try_for_each(|transfer| puller.copy(transfer, step, writer()?))?;
            }
            DatasetRequest::Read(origin, bytes) => return puller.read(&origin, bytes),
            DatasetRequest::CheckSource => files.check_unchanged()?,
            DatasetRequest::Commit { catalogue, headers } => {
                if let Some(headers) = headers {
                    writer()?.put_headers(&catalogue, BUILD_TAG, &headers).map_err(Failure::storing)?;
                }
                writer()?.commit(&catalogue).map_err(Failure::storing)?;
            }
            DatasetRequest::Collect { keep } => _ = writer()?.collect(&keep).map_err(Failure::storing)?,
            DatasetRequest::Index(targets) => {
                // A worker that has a dataset's source and no part of its store has nowhere to put an index.
                let has_room = |target: &&IndexTarget| open.is_some() || !files.is_of_dataset(&target.file);
                let built = targets
                    .iter()
                    .filter(has_room)
                    .map(|target| build_index(target, files, open.as_ref(), resources, is_abandoned));
                return Ok(encode(&built.sum::<Result<u64, _>>()?).into());
            }
            DatasetRequest::RetainIndexes(names) => writer()?.retain_indexes(&names).map_err(Failure::storing)?,
            DatasetRequest::Distribution(targets) => return Ok(encode(&distribution(&targets, files)).into()),
            DatasetRequest::Close => *self.writer.lock() = None,
            DatasetRequest::Remove(address) => remove(roots, &address).map_err(Failure::storing)?,
        }
        Ok(Bytes::new())
    }

    fn open(&self, address: &Address) -> Result<Access, Failure> {
        let Some(shelf) = shelf(&self.roots, address).map_err(Failure::storing)? else { return Ok(Access::NoStore) };
        let mut writer = match shelf.lock() {
            Err(busy @ ShelfError::Busy { .. }) => {
                return Ok(Access::Busy { member: shelf.member().unwrap_or_default(), message: busy.to_string() });
            }
            locked => locked.map_err(Failure::storing)?,
        };
        let (mut contents, owner) = contents(&shelf).map_err(Failure::storing)?;
        if contents.newest.is_some() && owner != address.uid {
            if address.uid.is_none() {
                return Err(Failure::input(format!(
                    "{} belongs to an ArrayDataset of a cluster. Choose another name or namespace.",
                    shelf.path().display()
                )));
            }
            writer = writer.remove().and_then(|_| shelf.lock()).map_err(Failure::storing)?;
            contents = Contents { member: None, last_version: 0, newest: None };
        }
        *self.writer.lock() = Some(writer);
        Ok(Access::Locked(contents))
    }
}

fn shelf(roots: &Roots, address: &Address) -> Result<Option<Shelf>, ShelfError> {
    roots.store(&address.name).map(|root| Shelf::open(root, &address.namespace, &address.name)).transpose()
}

/// What is there, and the UID of its owner. What is damaged counts as absent, since the run will replace it.
fn contents(shelf: &Shelf) -> Result<(Contents, Option<String>), ShelfError> {
    let versions = shelf.versions()?;
    let newest =
        versions.iter().rev().find_map(|&version| unless_damaged(shelf.load(version)).transpose()).transpose()?;
    let contents = Contents {
        member: unless_damaged(shelf.member())?.flatten(),
        last_version: versions.last().copied().unwrap_or(0),
        newest: newest.as_ref().map(|catalogue| (catalogue.version, catalogue.digest())),
    };
    Ok((contents, newest.and_then(|catalogue| catalogue.uid)))
}

fn unless_damaged<T>(read: Result<T, ShelfError>) -> Result<Option<T>, ShelfError> {
    if matches!(read, Err(ShelfError::Damaged { .. })) { Ok(None) } else { read.map(Some) }
}

fn audit(shelf: &Shelf, blocks: &[BlockId]) -> Vec<usize> {
    (0..blocks.len()).filter(|&index| shelf.verify(blocks[index]).is_err()).collect()
}

/// A removal that comes late must not take a newer dataset of the same name.
fn remove(roots: &Roots, address: &Address) -> Result<(), ShelfError> {
    let Some(shelf) = shelf(roots, address)?.filter(|shelf| shelf.path().exists()) else { return Ok(()) };
    let writer = shelf.lock()?;
    let owner = contents(&shelf).ok().and_then(|(_, owner)| owner);
    if address.uid.is_none() || owner.is_none() || owner == address.uid {
        writer.remove()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use arrayjob_store::Catalogue;

    use super::*;

    #[test]
    fn a_dataset_is_never_taken_for_another_of_the_same_name() {
        let directory = tempfile::tempdir().unwrap();
        let roots = Roots::Directory(directory.path().into());
        let address = |uid: Option<&str>| Address { namespace: "n".into(), name: "d".into(), uid: uid.map(Into::into) };
        let shelf = shelf(&roots, &address(None)).unwrap().unwrap();
        let catalogue = Catalogue { version: 7, uid: Some("first".into()), ..Catalogue::default() };
        shelf.lock().unwrap().commit(&catalogue).unwrap();
        let last_version = |uid| match DatasetService::new(roots.clone(), Resources { threads: 1, memory: 1 << 30 })
            .open(&address(uid))?
        {
            Access::Locked(contents) => Ok(contents.last_version),
            other => panic!("{other:?}"),
        };

        remove(&roots, &address(Some("second"))).unwrap();
        assert!(last_version(None).is_err_and(|failure: Failure| failure.message.contains("of a cluster")));
        assert_eq!(last_version(Some("first")), Ok(7));
        assert_eq!(last_version(Some("second")), Ok(0));
        assert!(shelf.versions().unwrap().is_empty());
    }
}
