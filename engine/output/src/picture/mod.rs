//! A result as a picture: a line for one dimension, a map for two, and panels of maps for a short third.
//!
//! Only what the pixels can show is kept of each block, so a result of any size takes a few megabytes.

mod canvas;
mod lines;
mod maps;
mod scale;

use std::io::Write;

use arrayjob_array::{Attributes, ResultBlock, ResultSchema, Values};

use self::lines::Lines;
use self::maps::Maps;
use crate::encoder::{Encoder, Stored};
use crate::error::WriteFailure;
use crate::publish::destination::Destination;
use crate::publish::stream::{self, Stream};

const MOST_PANELS: usize = 12;

pub(crate) struct Picture {
    drawing: Drawing,
    out: Box<dyn Stream>,
}

enum Drawing {
    Lines(Box<Lines>),
    Maps(Box<Maps>),
}

impl Picture {
    /// Dimensions of one position do not count.
    pub(crate) fn new(destination: &Destination, schema: &ResultSchema) -> Result<Self, WriteFailure> {
        let refuse = |why: String| Err(WriteFailure::Unrepresentable(why));
        let shape = schema.shape();
        let mut long: Vec<usize> = (0..shape.len()).filter(|&at| shape[at] > 1).collect();
        let panels = long.iter().position(|&at| shape[at] <= MOST_PANELS).filter(|_| long.len() == 3);
        let panels = panels.map(|at| long.remove(at));
        let drawing = match long[..] {
            _ if shape.contains(&0) || schema.variables.is_empty() => return refuse("there is no cell to draw".into()),
            [] => return refuse("a single value makes no picture. Print it, or GROUP BY a dimension".into()),
            [x] => Drawing::Lines(Box::new(Lines::new(schema, x))),
            [y, x] => Drawing::Maps(Box::new(Maps::new(schema, panels, y, x))),
            _ => {
                let sizes = schema.dimensions.iter().map(|it| format!("{:?} has {}", it.name, it.len));
                return refuse(format!(
                    "a picture shows two dimensions, and a third of up to {MOST_PANELS} positions, but {}. Choose \
                     positions with WHERE (or --where), or leave a dimension out of GROUP BY",
                    sizes.collect::<Vec<_>>().join(", ")
                ));
            }
        };
        Ok(Self { drawing, out: stream::open(destination)? })
    }
}

impl Encoder for Picture {
    fn write(&mut self, block: &ResultBlock) -> Result<(), WriteFailure> {
        match &mut self.drawing {
            Drawing::Lines(lines) => lines.add(block),
            Drawing::Maps(maps) => maps.add(block),
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, _: Stored) -> Result<u64, WriteFailure> {
        let canvas = match &self.drawing {
            Drawing::Lines(lines) => lines.draw(),
            Drawing::Maps(maps) => maps.draw(),
        };
        self.out.write_all(&canvas.to_png()?)?;
        self.out.publish()
    }
}

/// A name with its units, such as `tas [K]`.
fn caption(name: &str, attributes: &Attributes) -> String {
    match attributes.text("units").filter(|units| !matches!(*units, "" | "1")) {
        Some(units) => format!("{name} [{units}]"),
        None => name.into(),
    }
}

/// NaN if it is missing, or infinite and so off any scale.
fn drawable(column: &Values, at: usize) -> f64 {
    Some(column.get(at)).filter(|value| value.is_finite()).unwrap_or(f64::NAN)
}

/// The least and the greatest of those that are not NaN.
fn range_of(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let (low, high) = values.fold((f64::NAN, f64::NAN), |(low, high), value| (low.min(value), high.max(value)));
    (low <= high).then_some((low, high))
}
