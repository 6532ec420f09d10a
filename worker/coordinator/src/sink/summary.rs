//! A small result as a job's status shows it.

use std::collections::BTreeMap;

use arrayjob_array::{Cell, Dimension, ResultBlock, ResultSchema, ResultVariable, SparseBlock, Values};
use arrayjob_output::{Collected, Entries, Listing};
use arrayjob_protocol::Failure;
use serde_json::Value;

/// The most values of a result's variables that the status holds.
const MOST_VALUES: usize = 64;

/// A number or a flat list for each name.
pub(crate) type Shown = BTreeMap<String, Value>;

/// A result that is small enough for the status, while its blocks come in.
pub(crate) enum Summary {
    Array(Collected),
    /// Rows that ORDER BY or LIMIT picked. Their places no longer tell their coordinates, so those are shown too.
    Rows(Box<Listing>),
}

impl Summary {
    /// Fails if the result may be too large.
    pub(crate) fn new(schema: &ResultSchema) -> Result<Self, Failure> {
        let values = match &schema.rows {
            None => schema
                .variables
                .iter()
                .map(|it| cells(&schema.dimensions[it.lacks_first_dimension.into()..]))
                .fold(0, usize::saturating_add),
            Some(rows) => (cells(&schema.dimensions).saturating_sub(rows.offset))
                .min(rows.limit.unwrap_or(usize::MAX))
                .saturating_mul(schema.shown_variables().len().max(1)),
        };
        match schema.rows {
            _ if values > MOST_VALUES => Err(Failure::query(format!(
                "the result has {values} values, and at most {MOST_VALUES} can be shown. Give the job an output."
            ))),
            None => Ok(Self::Array(Collected::new(schema.clone()))),
            Some(_) => Ok(Self::Rows(Box::new(Listing::new(schema)))),
        }
    }

    pub(crate) fn add(&mut self, block: &ResultBlock) -> Result<(), Failure> {
        match self {
            Self::Array(array) => array.add(block),
            Self::Rows(rows) => rows.add(block).map_err(Failure::writing)?,
        }
        Ok(())
    }

    pub(crate) fn add_sparse(&mut self, block: &SparseBlock) -> Result<(), Failure> {
        match self {
            Self::Array(_) => self.add(&block.to_dense()),
            Self::Rows(rows) => rows.add_sparse(block).map_err(Failure::writing),
        }
    }

    pub(crate) fn finish(self) -> Result<Shown, Failure> {
        match self {
            Self::Array(array) => {
                let entry = |(variable, column): (&ResultVariable, &Values)| {
                    let value = match &array.schema().dimensions[variable.lacks_first_dimension.into()..] {
                        [] => json(column, 0),
                        dimensions => list(column, cells(dimensions)),
                    };
                    (variable.name.clone(), value)
                };
                Ok(array.schema().variables.iter().zip(array.columns()).map(entry).collect())
            }
            Self::Rows(rows) => {
                let entry = |(name, column)| match column {
                    Entries::Numbers(numbers) => (name, list(&numbers, numbers.len())),
                    Entries::Text(texts) => (name, texts.into()),
                };
                Ok(rows.finish().map_err(Failure::writing)?.into_iter().map(entry).collect())
            }
        }
    }
}

fn cells(dimensions: &[Dimension]) -> usize {
    dimensions.iter().fold(1, |cells, dimension| cells.saturating_mul(dimension.len))
}

pub(crate) fn list(column: &Values, len: usize) -> Value {
    (0..len).map(|index| json(column, index)).collect()
}

fn json(column: &Values, index: usize) -> Value {
    let real = match column {
        Values::I64(cells) => return if cells[index].is_null() { Value::Null } else { cells[index].into() },
        // By way of its shortest decimal, so that 301.2 is not shown as 301.20001220703125.
        Values::F32(cells) => cells[index].to_string().parse().unwrap_or(f64::NAN),
        Values::F64(cells) => cells[index],
    };
    match real {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => real.into(),
    }
}
