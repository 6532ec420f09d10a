//! What a dataset remembers of its files, so that a job opens none of them before it plans.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrayjob_array::{Cell, CellBox, Piece, Transfer, Values, with_values};
use arrayjob_formats::{Header, Probe, Question};
use arrayjob_protocol::{decode, encode};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

pub(crate) type SharedCache = Arc<Mutex<HeaderCache>>;

/// Headers and the answers to probes. Whatever it lacks is asked of the workers.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct HeaderCache {
    /// By file. Each is encoded on its own, since only what a query needs of it is kept in memory.
    headers: BTreeMap<String, Vec<u8>>,
    answers: BTreeMap<u128, Values>,
    /// A job's own answers are not worth their memory.
    #[serde(skip)]
    keeps_answers: bool,
}

impl HeaderCache {
    /// An empty one, to be filled.
    pub(crate) fn recording() -> Self {
        Self { keeps_answers: true, ..Self::default() }
    }

    pub(crate) fn add_header(&mut self, file: &str, header: &Header) {
        self.headers.insert(file.to_owned(), encode(header));
    }

    pub(crate) fn header(&self, file: &str) -> Option<Header> {
        decode(self.headers.get(file)?).ok()
    }

    pub(crate) fn forget_headers(&mut self) {
        self.headers.clear();
    }

    pub(crate) fn add_answer(&mut self, file: &str, probe: &Probe, answer: &Values) {
        if self.keeps_answers {
            self.answers.insert(key(file, probe, &probe.cells), answer.clone());
        }
    }

    /// The answer to this very probe, or its part of the whole piece's cells.
    pub(crate) fn answer(&self, file: &str, probe: &Probe) -> Option<Values> {
        if let Some(answer) = self.answers.get(&key(file, probe, &probe.cells)) {
            return Some(answer.clone());
        }
        let (whole_shape, shape) = (&probe.piece.layout.shape, probe.cells.shape());
        let whole = self.answers.get(&key(file, probe, &CellBox::whole(whole_shape)));
        let whole = whole.filter(|_| probe.question == Question::Cells)?;
        let transfer = Transfer {
            shape: &shape,
            source_shape: whole_shape,
            source_corner: &probe.cells.corner(),
            target_shape: &shape,
            target_corner: &vec![0; shape.len()],
        };
        let mut part = Values::zeros(probe.data_type, probe.cells.cells());
        with_values!(&mut part, part => transfer.copy(Cell::of(whole), part));
        Some(part)
    }
}

fn key(file: &str, Probe { piece, data_type, question, .. }: &Probe, cells: &CellBox) -> u128 {
    let Piece { layout, decoding, .. } = piece;
    xxh3_128(&encode(&(file, layout, decoding, cells, data_type, question)))
}
