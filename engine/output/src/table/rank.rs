//! Sort keys as integers, so that rows compare as slices whatever their types, directions and missing values.

use std::ops::Range;

use arrayjob_array::calendar::SEASONS;
use arrayjob_array::{Cell, Coordinate, ElementType, ResultBlock, ResultSchema, SortColumn, SortKey, Values, strides};

/// One term of ORDER BY. A row that comes earlier has a smaller rank.
pub(super) struct Ranker {
    key: SortKey,
    is_unsigned: bool,
    coordinate: Option<Values>,
}

/// What a coordinate is sorted by. Labels go by their text, but seasons in the order of the year.
fn sorted_by(coordinate: &Coordinate) -> (ElementType, Values) {
    match &coordinate.labels {
        Some(labels) if !labels.iter().all(|label| SEASONS.contains(&label.as_str())) => {
            let mut sorted: Vec<&String> = labels.iter().collect();
            sorted.sort_unstable();
            let place = |label| sorted.partition_point(|other| *other < label) as i64;
            (ElementType::I64, Values::I64(labels.iter().map(place).collect()))
        }
        _ => (coordinate.element, Values::clone(&coordinate.values)),
    }
}

impl Ranker {
    pub(super) fn new(schema: &ResultSchema, key: SortKey) -> Self {
        let (element, coordinate) = match key.column {
            SortColumn::Variable(at) => (Some(schema.variables[at].element), None),
            SortColumn::Dimension(at) => schema.dimensions[at].coordinate.as_ref().map(sorted_by).unzip(),
        };
        Self { key, is_unsigned: element == Some(ElementType::U64), coordinate }
    }

    /// Replaces `ranks` with those of so many consecutive cells of a block.
    pub(super) fn rank(&self, block: &ResultBlock, cells: Range<usize>, ranks: &mut Vec<i64>) {
        ranks.clear();
        match self.key.column {
            SortColumn::Variable(at) => self.rank_values(&block.columns[at], cells, ranks),
            SortColumn::Dimension(at) => {
                let (along, stride) = (&block.cells.0[at], strides(&block.cells.shape())[at]);
                let positions = cells.map(|cell| along.start + cell / stride % along.len());
                match &self.coordinate {
                    Some(values) => self.rank_values(values, positions, ranks),
                    None => ranks.extend(positions.map(|position| self.directed(position as u64 + 1))),
                }
            }
        }
    }

    fn rank_values(&self, values: &Values, places: impl Iterator<Item = usize>, ranks: &mut Vec<i64>) {
        match values {
            Values::F32(cells) => ranks.extend(places.map(|at| self.directed(of_real(cells[at].into())))),
            Values::F64(cells) => ranks.extend(places.map(|at| self.directed(of_real(cells[at])))),
            Values::I64(cells) => ranks.extend(places.map(|at| self.directed(of_integer(cells[at], self.is_unsigned)))),
        }
    }

    /// Takes a word that ascends with the value, and is 0 for a missing one alone.
    fn directed(&self, word: u64) -> i64 {
        let word = if self.key.descending { word.wrapping_neg() } else { word };
        (word.wrapping_sub(u64::from(!self.key.nulls_first)) ^ SIGN).cast_signed()
    }
}

const SIGN: u64 = 1 << 63;

fn of_real(value: f64) -> u64 {
    // Adding zero makes -0 equal to 0.
    match (value + 0.0).to_bits() {
        _ if value.is_nan() => 0,
        bits if bits & SIGN == 0 => bits | SIGN,
        bits => !bits,
    }
}

fn of_integer(value: i64, is_unsigned: bool) -> u64 {
    match value.cast_unsigned() {
        _ if value.is_null() => 0,
        // The missing value leaves a gap in the middle of the range.
        bits if is_unsigned => bits + u64::from(bits < SIGN),
        bits => bits ^ SIGN,
    }
}
