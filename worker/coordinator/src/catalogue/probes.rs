//! Reads cells before a query runs, to settle what the headers leave open.

use std::collections::{BTreeMap, HashSet};

use arrayjob_array::auxiliary::{Difference, Likeness};
use arrayjob_array::{CellBox, DataType, ElementType, Piece, ReadOptions, Storage, Table, Values, Variable};
use arrayjob_formats::{FileTable, MergeError, Merged, Probe, Question, Repeat, merge};
use arrayjob_protocol::{Calls, Failure, PlacedFile, detached, encode};
use arrayjob_query::Wanted;
use parking_lot::Mutex;

use super::holders::ask_holders;
use crate::dataset::HeaderCache;
use crate::workers::{Link, WorkerSet};

/// How many files are sampled for the effect of each valid range that a variable has, and how many such ranges.
const SAMPLED_FILES: usize = 4;
const SAMPLED_RANGES: usize = 64;
/// A sample with fewer values than this is taken again, wider.
const ENOUGH_VALUES: i64 = 100;
/// Copies that are not the same to the bit are fetched and compared so many cells at a time.
const COMPARED_CELLS: usize = 1 << 18;

/// One file's cells of a tile that several hold.
type TileCopy = (Piece, CellBox);

/// The files of one table, and the workers that can read them.
#[derive(Clone, Copy)]
pub(crate) struct Prober<'a> {
    pub(crate) workers: &'a WorkerSet<'a>,
    pub(crate) files: &'a [PlacedFile],
    /// If the table is a dataset.
    pub(crate) cache: Option<&'a Mutex<HeaderCache>>,
}

impl Prober<'_> {
    /// The answers, in order.
    pub(crate) async fn ask(self, probes: Vec<Probe>) -> Result<Vec<Values>, Failure> {
        let file = |probe: &Probe| &self.files[probe.piece.file];
        let cached = |probe| self.cache?.lock().answer(&file(probe).key.name, probe);
        let known: Vec<Option<Values>> = probes.iter().map(cached).collect();
        let open: Vec<&Probe> = probes.iter().zip(&known).filter(|(_, it)| it.is_none()).map(|(it, _)| it).collect();
        let call = |link: Link, batch: &[usize]| {
            let request = batch.iter().map(|&at| (file(open[at]).key.clone(), open[at].clone())).collect();
            async move { link.probe(request).await }
        };
        let places: Vec<_> = open.iter().map(|probe| (file(probe), locations(probe))).collect();
        let answers = ask_holders(self.workers, &places, call).await?;
        if let Some(cache) = self.cache {
            for (probe, answer) in open.iter().zip(&answers) {
                cache.lock().add_answer(&file(probe).key.name, probe, answer);
            }
        }
        let mut answers = answers.into_iter();
        Ok(known.into_iter().filter_map(|known| known.or_else(|| answers.next())).collect())
    }

    /// Makes one table of the files' own.
    pub(crate) async fn merge(
        self,
        tables: Vec<Table>,
        options: ReadOptions,
        wanted: Wanted,
    ) -> Result<Merged, Failure> {
        let labels = self.scalars(&tables, options.concat_dim.as_deref()).await?;
        let member =
            |((file, table), label): ((&PlacedFile, _), _)| FileTable { name: file.key.name.clone(), table, label };
        let members = self.files.iter().zip(tables).zip(labels).map(member).collect();
        detached(move || merge(members, &options, &|name| wanted.contains(name)).map_err(Failure::input)).await
    }

    /// The value of the scalar variable `name` in each of the files that has one.
    async fn scalars(self, tables: &[Table], name: Option<&str>) -> Result<Vec<Option<Values>>, Failure> {
        let probe = |(file, table): (usize, &Table)| {
            let scalar = table.variables.iter().find(|v| Some(&*v.name) == name && v.dimensions.is_empty())?;
            let piece = Piece { file, ..scalar.mosaic.as_ref()?.pieces.first()?.clone() };
            Some(Probe {
                piece,
                cells: CellBox::default(),
                data_type: scalar.element.data_type(),
                question: Question::Cells,
            })
        };
        let probes: Vec<Option<Probe>> = tables.iter().enumerate().map(probe).collect();
        let mut values = self.ask(probes.iter().flatten().cloned().collect()).await?.into_iter();
        Ok(probes.iter().map(|probe| probe.as_ref().and_then(|_| values.next())).collect())
    }

    /// For each tile, its first copy with each other set of values that its copies have.
    async fn unequal<'r>(self, variable: &Variable, repeats: &[&'r Repeat]) -> Result<Vec<[&'r TileCopy; 2]>, Failure> {
        let data_type = if variable.element.is_integer() { DataType::I64 } else { DataType::F64 };
        let tiles: Vec<&[TileCopy]> = repeats.iter().map(|it| &it.copies[..]).filter(|it| it.len() > 1).collect();
        let mut probes = Vec::new();
        for copies in &tiles {
            // A float32 copy of a float64 field is the same field.
            let as_float32 = variable.element == ElementType::F32
                || copies.iter().any(|(piece, _)| piece.layout.element == ElementType::F32);
            let question = Question::Digest { as_float32 };
            let probe = |(piece, cells): (Piece, CellBox)| Probe { piece, cells, data_type, question };
            probes.extend(copies.iter().cloned().map(probe));
        }
        let (mut digests, mut pairs) = (self.ask(probes).await?.into_iter(), Vec::new());
        for copies in tiles {
            let mut seen = HashSet::new();
            let distinct = copies.iter().zip(digests.by_ref()).filter(|(_, it)| seen.insert(it.bytes().to_vec()));
            pairs.extend(distinct.skip(1).map(|(other, _)| [&copies[0], other]));
        }
        Ok(pairs)
    }

    fn names(self, pair: [&TileCopy; 2]) -> [String; 2] {
        pair.map(|(piece, _)| self.files[piece.file].key.name.clone())
    }

    /// Names two files whose copies of a variable differ, if any do.
    pub(crate) async fn compare(
        self,
        variable: &Variable,
        repeats: &[&Repeat],
    ) -> Result<Option<[String; 2]>, Failure> {
        Ok(self.unequal(variable, repeats).await?.first().map(|&pair| self.names(pair)))
    }

    /// Refuses an auxiliary coordinate whose copies differ by more than rounding.
    pub(crate) async fn require_likeness(
        self,
        variable: &Variable,
        repeats: &[&Repeat],
        likeness: Likeness,
    ) -> Result<(), Failure> {
        for pair in self.unequal(variable, repeats).await? {
            let [first, other] = pair.map(|(piece, cells)| {
                let probe =
                    |cells| Probe { piece: piece.clone(), cells, data_type: DataType::F64, question: Question::Cells };
                Probe::blocks(cells, COMPARED_CELLS).map(probe)
            });
            for (first, other) in first.zip(other) {
                let cells = self.ask(vec![first, other]).await?;
                let difference = likeness.difference(&cells[0].to_f64(), &cells[1].to_f64());
                if let Some(Difference { values: [a, b], is_slight: false }) = difference {
                    let [first, other] = self.names(pair);
                    return Err(Failure::input(format!(
                        "the coordinate {:?} differs between {first:?} and {other:?} ({a} against {b}), so their \
                         cells lie in different places. Read them apart, or set \
                         the option overlap to 'first' if the first is right for all.",
                        variable.name
                    )));
                }
            }
        }
        Ok(())
    }

    /// Refuses a variable unless all of its copies agree.
    pub(crate) async fn require_agreement(self, variable: &Variable, repeats: &[&Repeat]) -> Result<(), Failure> {
        match self.compare(variable, repeats).await? {
            Some(files) => Err(Failure::input(MergeError::Copies { variable: variable.name.clone(), files })),
            None => Ok(()),
        }
    }

    /// How many cells of a sample are in their valid range, and how many are not fill.
    async fn count_valid(self, ranged: Vec<Probe>) -> Result<(i64, i64), Failure> {
        let mut unranged = ranged.clone();
        unranged.iter_mut().for_each(|probe| probe.piece.decoding.valid = None);
        let counts: Vec<i64> = self.ask([ranged, unranged].concat()).await?.iter().map(|it| it.get(0) as i64).collect();
        let (ranged, unranged) = counts.split_at(counts.len() / 2);
        Ok((ranged.iter().sum(), unranged.iter().sum()))
    }

    /// Refuses a valid range that masks most of a sample of its variable's values, as one in the wrong units does.
    pub(crate) async fn check_valid_range(self, variable: &Variable) -> Result<(), Failure> {
        let mut ranges: BTreeMap<Vec<u8>, Vec<&Piece>> = BTreeMap::new();
        for piece in variable.mosaic.iter().flat_map(|it| &it.pieces).filter(|it| it.decoding.valid.is_some()) {
            ranges.entry(encode(&piece.decoding.valid)).or_default().push(piece);
        }
        for pieces in spread(&Vec::from_iter(ranges.into_values()), SAMPLED_RANGES) {
            let sampled = spread(pieces, SAMPLED_FILES);
            let (mut valid, mut all) = self.count_valid(counts_of(&sampled, Probe::samples)).await?;
            if all < ENOUGH_VALUES {
                (valid, all) = self.count_valid(counts_of(&sampled, wider_samples)).await?;
            }
            if 2 * valid < all {
                return Err(Failure::input(format!(
                    "the valid range of {:?} in {:?} masks most of its values ({} of {all} sampled). Set the option \
                     validRange: true if those are flags, or validRange: false if the range is wrong.",
                    variable.name,
                    self.files[pieces[0].file].key.name,
                    all - valid
                )));
            }
        }
        Ok(())
    }
}

/// Probes that count the values in some boxes of each piece.
fn counts_of(pieces: &[&&Piece], boxes: fn(&Piece) -> Vec<CellBox>) -> Vec<Probe> {
    let probe = |piece: &Piece, cells| Probe {
        piece: piece.clone(),
        cells,
        data_type: DataType::F64,
        question: Question::Count,
    };
    pieces.iter().flat_map(|piece| boxes(piece).into_iter().map(|cells| probe(piece, cells))).collect()
}

/// For a variable that is mostly fill: up to two million cells of a piece.
fn wider_samples(piece: &Piece) -> Vec<CellBox> {
    let blocks: Vec<CellBox> = Probe::blocks(&CellBox::whole(&piece.layout.shape), COMPARED_CELLS).collect();
    spread(&blocks, 8).into_iter().cloned().collect()
}

/// A byte that is likely to be in the same block as the cells.
fn locations(Probe { piece, cells, .. }: &Probe) -> u64 {
    match &piece.layout.storage {
        Storage::Strided { offset, step } => offset + step * cells.0.first().map_or(0, |steps| steps.start as u64),
        Storage::Chunked { chunks, .. } => chunks.first().map_or(0, |chunk| chunk.offset),
        Storage::Inline(_) => 0,
    }
}

/// At most so many of the items, evenly spread from the first to the last.
fn spread<T>(items: &[T], most: usize) -> Vec<&T> {
    let count = items.len().min(most);
    (0..count).map(|at| &items[at * (items.len() - 1) / (count - 1).max(1)]).collect()
}
