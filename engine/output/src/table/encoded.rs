//! Rows that a worker encodes and compresses itself, so that the writer of the file only has to put them in order.
//!
//! An encoded block is a series of *frames*. Each has the number of its last cell and its length, and then a batch of rows
//! as the format's encoding gives them. No frame spans two runs of its block.

use arrayjob_array::{ResultBlock, ResultSchema};
use serde::{Deserialize, Serialize};

use super::column::columns;
use super::csv::CsvEncoding;
use super::parquet::ParquetEncoding;
use super::runs::Runs;
use super::{BATCH_ROWS, LEAST_RUN_ROWS, RowEncoding, Rows, has_row};
use crate::error::WriteFailure;
use crate::{WriteError, streamed};

/// The size of a frame's header.
pub(super) const HEADER_BYTES: usize = 16;
/// A smaller table is not worth sending its schema around for.
const LEAST_CELLS: usize = 1 << 16;
/// Every worker has a copy of the coordinates, so they may have no more values than this.
const MOST_COORDINATE_VALUES: usize = 1 << 18;

/// How others can encode their own rows of a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowPlan {
    schema: ResultSchema,
    is_text: bool,
}

impl RowPlan {
    /// There is none if the rows are sorted or limited, which takes all of them in one place.
    pub(crate) fn new(schema: &ResultSchema, is_text: bool) -> Option<Self> {
        let coordinates = schema.dimensions.iter().filter_map(|it| it.coordinate.as_ref()).map(|it| it.values.len());
        let values: usize = coordinates.chain(schema.auxiliaries.iter().map(|it| it.values.len())).sum();
        let is_plain = schema.rows.is_none() && streamed::coordinates(schema).next().is_none();
        let pays = schema.shape().iter().product::<usize>() >= LEAST_CELLS && values <= MOST_COORDINATE_VALUES;
        (is_plain && pays).then(|| Self { schema: schema.clone(), is_text })
    }
}

/// Encodes blocks by a [`RowPlan`]. Threads may share one.
pub struct RowEncoder {
    encoding: Box<dyn RowEncoding>,
    shape: Vec<usize>,
    growth: usize,
}

impl RowEncoder {
    /// The encoder of that plan.
    pub fn new(RowPlan { schema, is_text }: &RowPlan) -> Self {
        let (columns, shape) = (columns(schema), schema.shape());
        let cell_bytes: usize = schema.variables.iter().map(|it| it.element.data_type().size()).sum();
        let row_bytes: usize =
            columns.iter().map(|it| if *is_text { it.usual_text_bytes() } else { it.element.size() }).sum();
        let encoding: Box<dyn RowEncoding> =
            if *is_text { Box::new(CsvEncoding(columns)) } else { Box::new(ParquetEncoding::new(columns)) };
        Self { encoding, shape, growth: row_bytes.div_ceil(cell_bytes.max(1)).max(1) }
    }

    /// About how many times as large as its cells an encoded block can be.
    pub const fn growth(&self) -> usize {
        self.growth
    }

    /// What [`Sink::write_encoded`](crate::Sink::write_encoded) takes in place of the block, unless its runs of rows
    /// are too short.
    pub fn encode(&self, block: &ResultBlock) -> Result<Option<Vec<u8>>, WriteError> {
        let (runs, all) = (Runs::new(&block.cells, &self.shape), 0..block.cells.cells());
        let has_value = has_row(block, block.columns.len(), all.clone());
        if has_value.iter().filter(|&&has| has).count() < LEAST_RUN_ROWS * (all.len() / runs.len) {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        for run in all.step_by(runs.len) {
            // The batches of a run are of one size, so that the last is not a short one.
            let batch = runs.len.div_ceil(runs.len.div_ceil(BATCH_ROWS));
            for cells in (run..run + runs.len).step_by(batch).map(|start| start..(start + batch).min(run + runs.len)) {
                let columns = Vec::from_iter(block.columns.iter().map(|it| it.take_runs(std::slice::from_ref(&cells))));
                let rows = runs.rows((std::slice::from_ref(&cells), &columns), &has_value[cells.clone()]);
                self.frame(&rows, &mut bytes).map_err(|failure| failure.at("the table".as_ref()))?;
            }
        }
        Ok(Some(bytes))
    }

    fn frame(&self, rows: &Rows, bytes: &mut Vec<u8>) -> Result<(), WriteFailure> {
        let Some(&last) = rows.cells.last() else { return Ok(()) };
        let start = bytes.len() + HEADER_BYTES;
        bytes.resize(start, 0);
        self.encoding.encode(rows, bytes)?;
        let header = [last, bytes.len() - start].map(|number| (number as u64).to_le_bytes());
        bytes[start - HEADER_BYTES..start].copy_from_slice(header.as_flattened());
        Ok(())
    }
}

/// The last cell of a frame, and how many bytes follow its header.
pub(super) fn parse_header(header: &[u8; HEADER_BYTES]) -> [usize; 2] {
    let (words, _) = header.as_chunks();
    [words[0], words[1]].map(|word| u64::from_le_bytes(word) as usize)
}
