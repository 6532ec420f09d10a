//! Stores that zarr-python and xarray wrote, read as they read them.

mod damage;
mod meaning;

use std::collections::BTreeMap;
use std::fs;
use std::sync::{Arc, LazyLock};

use arrayjob_array::{CellBox, DataType, Piece, Values};
use arrayjob_io::{ByteSource, Folder, Member, ReadError, list_members};
use parking_lot::Mutex;

use crate::in_memory::InMemory;
use crate::{Header, Reader, read_header};

/// Every file that `stores.py` writes, by its path.
static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    crate::python::run(include_str!("stores.py"), &["."], directory.path());
    let members = list_members(directory.path(), ".", true).unwrap().members.into_iter();
    members.map(|Member { key, .. }| (key.clone(), fs::read(directory.path().join(key)).unwrap())).collect()
});

/// A store in memory, where a test can damage it.
#[derive(Clone)]
struct Store {
    name: String,
    members: BTreeMap<String, Vec<u8>>,
    /// The key of each read so far.
    reads: Arc<Mutex<Vec<String>>>,
}

impl Store {
    fn named(name: &str) -> Self {
        let prefix = format!("{name}/");
        let files = FILES.range(prefix.clone()..);
        let members = files.map_while(|(path, bytes)| Some((path.strip_prefix(&prefix)?.to_owned(), bytes.clone())));
        Self { name: name.to_owned(), members: members.collect(), reads: Arc::default() }
    }

    /// As if it were far away, so that its parts are read several at a time.
    fn open(&self, variable: &str) -> Result<Opened, ReadError> {
        let members = self.members.iter().map(|(key, bytes)| Member { key: key.clone(), size: bytes.len() as u64 });
        let store = self.clone();
        let open = move |at| -> Result<Arc<dyn ByteSource>, ReadError> {
            let (key, bytes) = store.members.iter().nth(at).unwrap();
            store.reads.lock().push(key.clone());
            Ok(Arc::new(InMemory("member", bytes.clone())))
        };
        let source = Arc::new(Folder::new(&self.name, members.collect(), Box::new(open)).with_negligible_gap(1 << 20));
        let header = read_header(source.clone(), &|name| name == variable)?;
        let mosaic = header.table.variables.iter().find(|found| found.name == variable).and_then(|v| v.mosaic.as_ref());
        Ok(Opened { piece: mosaic.map(|mosaic| mosaic.pieces[0].clone()), source, header })
    }

    /// All the cells of a variable.
    fn cells(&self, variable: &str) -> Result<Vec<Option<f64>>, ReadError> {
        let opened = self.open(variable)?;
        opened.read(&CellBox::whole(opened.shape()))
    }
}

struct Opened {
    source: Arc<Folder>,
    header: Header,
    piece: Option<Piece>,
}

impl Opened {
    fn shape(&self) -> &[usize] {
        &self.piece.as_ref().unwrap().layout.shape
    }

    fn read(&self, cells: &CellBox) -> Result<Vec<Option<f64>>, ReadError> {
        let (mut out, corner) = (Values::zeros(DataType::F64, cells.cells()), vec![0; cells.0.len()]);
        let piece = self.piece.as_ref().unwrap();
        Reader::default().read(&*self.source, piece, cells, &mut out, &cells.shape(), &corner)?;
        Ok(out.to_f64().into_iter().map(present).collect())
    }
}

fn present(value: f64) -> Option<f64> {
    Some(value).filter(|value| !value.is_nan())
}

/// The stores of random shape, type, chunks, shards and codecs, with the cells of each.
fn random_stores() -> impl Iterator<Item = (Store, Vec<Option<f64>>)> {
    FILES.iter().filter_map(|(path, bytes)| {
        let cells = bytes.as_chunks().0.iter().map(|cell| present(f64::from_le_bytes(*cell)));
        Some((Store::named(path.strip_suffix(".f8")?), cells.collect()))
    })
}

#[test]
fn random_boxes_of_random_stores_match_zarr_python() {
    let mut random = fastrand::Rng::with_seed(1);
    assert_eq!(random_stores().count(), 168);
    for (store, expected) in random_stores() {
        assert_eq!(store.cells("v").unwrap(), expected, "{}", store.name);
        let opened = store.open("v").unwrap();
        let range = |&len: &usize| {
            let start = random.usize(..len);
            start..random.usize(start..len) + 1
        };
        let cells = CellBox(opened.shape().iter().map(range).collect());
        let mut places = vec![0];
        for (range, len) in cells.0.iter().zip(opened.shape()) {
            places = places.iter().flat_map(|outer| range.clone().map(move |at| outer * len + at)).collect();
        }
        let expected: Vec<_> = places.into_iter().map(|place| expected[place]).collect();
        assert_eq!(opened.read(&cells).unwrap(), expected, "{cells:?} of {}", store.name);
    }
}
