//! Cuts blocks into chunks and stores the whole ones. Workers and the coordinator both do.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{fs, process, thread};

use arrayjob_array::{Cell, CellBox, ElementType, Odometer, ResultBlock, ResultSchema, Values, with_values};
use arrayjob_io::{Credentials, RUNTIME, Store};
use serde::{Deserialize, Serialize};

use super::codec::encode;
use crate::cut::recut;
use crate::encoder::Stored;
use crate::error::{WriteError, WriteFailure};
use crate::fill::default_fill;
use crate::publish::destination::{Destination, Location};
use crate::publish::object::Object;

/// Encoded chunks are gathered up to this size, so that a store is sent several at once.
const MOST_BATCH_BYTES: usize = 8 << 20;

/// All that a worker must know to write chunks of a result. It holds no credentials.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChunkPlan {
    name: String,
    location: PortableLocation,
    pub(super) shape: Vec<usize>,
    pub(super) chunk: Vec<usize>,
    pub(super) variables: Vec<(String, ElementType)>,
    /// For each variable, whether it lacks the first dimension.
    is_flat: Vec<bool>,
    batch_bytes: usize,
}

/// A [`Location`] in a form that can be sent to another process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum PortableLocation {
    /// With replacement characters if the path is not Unicode, so that no worker finds it.
    Directory(String),
    Url(String),
}

/// Writes the chunks of one result.
pub struct ChunkWriter {
    plan: ChunkPlan,
    location: Location,
}

impl ChunkPlan {
    /// Whether the chunks go to an object store.
    pub fn is_in_store(&self) -> bool {
        matches!(self.location, PortableLocation::Url(_))
    }

    /// The chunk that holds a cell, cut off where the result ends.
    pub(super) fn chunk_at(&self, cell: &[usize]) -> CellBox {
        let along =
            |((&at, &side), &len): ((&usize, &usize), &usize)| at / side * side..len.min((at / side + 1) * side);
        CellBox(cell.iter().zip(&self.chunk).zip(&self.shape).map(along).collect())
    }

    /// The chunks that a box reaches into.
    pub(super) fn chunks_of(&self, cells: &CellBox) -> impl Iterator<Item = CellBox> {
        let spans = cells.0.iter().zip(&self.chunk).map(|(range, side)| range.start / side..range.end.div_ceil(*side));
        let spans = CellBox(spans.collect());
        let mut steps = Odometer::new(spans.shape());
        std::iter::from_fn(move || {
            let corner = steps.advance()?.iter().zip(&spans.0).zip(&self.chunk);
            Some(self.chunk_at(&corner.map(|((step, span), side)| (span.start + step) * side).collect::<Vec<_>>()))
        })
    }

    /// Whether a chunk of the result is one of that variable's.
    pub(super) fn has(&self, variable: usize, chunk: &CellBox) -> bool {
        !self.is_flat[variable] || chunk.0[0].start == 0
    }

    pub(super) fn key(&self, variable: usize, chunk: &CellBox) -> String {
        let index: Vec<String> =
            chunk.0.iter().zip(&self.chunk).map(|(it, side)| (it.start / side).to_string()).collect();
        let index = &index[self.is_flat[variable].into()..];
        format!("{}/{}", self.variables[variable].0, if index.is_empty() { "0".into() } else { index.join(".") })
    }

    /// A chunk's box as it is stored: of full size even where the result ends.
    pub(super) fn padded(&self, chunk: &CellBox) -> CellBox {
        CellBox(chunk.0.iter().zip(&self.chunk).map(|(range, side)| range.start..range.start + side).collect())
    }
}

impl ChunkWriter {
    pub(super) fn new(destination: &Destination, location: Location, schema: &ResultSchema, chunk: Vec<usize>) -> Self {
        let portable = match &location {
            Location::Disk(path) => PortableLocation::Directory(path.to_string_lossy().into()),
            Location::Store(prefix) => PortableLocation::Url(prefix.url()),
        };
        let variables = schema.variables.iter().map(|it| (it.name.clone(), it.element)).collect();
        let is_flat = schema.variables.iter().map(|it| it.lacks_first_dimension).collect();
        let name = destination.name().to_string_lossy().into();
        let batch_bytes = match location {
            Location::Disk(_) => 0,
            Location::Store(_) => (destination.budget.sending() / 2).min(MOST_BATCH_BYTES),
        };
        Self {
            plan: ChunkPlan { name, location: portable, shape: schema.shape(), chunk, variables, is_flat, batch_bytes },
            location,
        }
    }

    /// Joins in the writing of a result, if this process can reach it.
    pub fn join(plan: &ChunkPlan, credentials: &Credentials) -> Option<Self> {
        let location = match &plan.location {
            PortableLocation::Directory(path) => {
                Location::Disk(Some(PathBuf::from(path)).filter(|path| path.is_dir())?)
            }
            PortableLocation::Url(url) => {
                let (store, path) = Store::open(url, credentials).ok()?;
                Location::Store(Object { store, path })
            }
        };
        Some(Self { plan: plan.clone(), location })
    }

    /// Writes the chunks that lie within a block. Returns what that came to, and the rest of it for the [`Sink`].
    ///
    /// [`Sink`]: crate::Sink
    pub fn write(&self, block: &ResultBlock) -> Result<(Stored, Vec<ResultBlock>), WriteError> {
        self.put_whole_chunks(block).map_err(|failure| failure.at(Path::new(&self.plan.name)))
    }

    pub(super) fn plan(&self) -> &ChunkPlan {
        &self.plan
    }

    /// Each piece of the rest lies in one chunk. A chunk in which a real value is the fill value is among them.
    pub(super) fn put_whole_chunks(&self, block: &ResultBlock) -> Result<(Stored, Vec<ResultBlock>), WriteFailure> {
        let (mut stored, mut rest, mut batch) = (Stored::default(), Vec::new(), Vec::new());
        for chunk in self.plan.chunks_of(&block.cells) {
            let Some(cells) = chunk.intersect(&block.cells) else { continue };
            let variables = &block.columns[..self.plan.variables.len()];
            let cut = |to: &CellBox| variables.iter().map(|it| recut(it, &block.cells, to)).collect::<Vec<_>>();
            let whole = (cells == chunk).then(|| cut(&self.plan.padded(&chunk)));
            let Some(columns) = whole.filter(|columns| !self.clashes(columns)) else {
                rest.push(ResultBlock { columns: cut(&cells), cells });
                continue;
            };
            for (variable, ((name, element), cells)) in self.plan.variables.iter().zip(&columns).enumerate() {
                // An absent chunk reads as missing cells.
                if self.plan.has(variable, &chunk)
                    && with_values!(cells, cells => !cells.iter().all(|cell| cell.is_null()))
                {
                    batch.push((
                        self.plan.key(variable, &chunk),
                        encode(name, *element, cells, default_fill(*element))?,
                    ));
                }
            }
            stored.cells += chunk.cells() as u64;
            if batch.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() >= self.plan.batch_bytes {
                stored.bytes += self.put(std::mem::take(&mut batch))?;
            }
        }
        stored.bytes += self.put(batch)?;
        Ok((stored, rest))
    }

    fn clashes(&self, columns: &[Values]) -> bool {
        let fills = self.plan.variables.iter().map(|(_, element)| default_fill(*element));
        fills.zip(columns).any(|(fill, cells)| !fill.is_null() && i64::of(cells).contains(&fill))
    }

    /// Stores some bytes under each key, and returns how many in all.
    pub(super) fn put(&self, files: Vec<(String, Vec<u8>)>) -> Result<u64, WriteFailure> {
        let bytes = files.iter().map(|(_, bytes)| bytes.len() as u64).sum();
        match &self.location {
            Location::Disk(path) => {
                // A slow worker may still be writing a chunk that another has since written, so each appears whole.
                let draft = path.with_file_name(format!("draft-{}-{:?}", process::id(), thread::current().id()));
                for (key, bytes) in &files {
                    fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path.join(key)))?;
                }
            }
            Location::Store(prefix) => RUNTIME.block_on(prefix.put_all(files))?,
        }
        Ok(bytes)
    }

    pub(super) fn get(&self, key: &str) -> Result<Option<Vec<u8>>, WriteFailure> {
        match &self.location {
            Location::Store(prefix) => Ok(RUNTIME.block_on(prefix.below(key).get())?),
            Location::Disk(path) => match fs::read(path.join(key)) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
                read => Ok(Some(read?)),
            },
        }
    }
}
