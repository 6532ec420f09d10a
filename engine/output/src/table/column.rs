//! A table's columns: where each finds its value for a row, and how that reads as text.

use std::fmt::{Display, LowerExp, Write};
use std::sync::Arc;

use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::{Attributes, ElementType, ResultSchema, Values, leading, strides};

use super::Rows;
use crate::streamed;

/// A coordinate of up to so many values is turned into text once, not for each row.
const MOST_LABELS: usize = 1 << 16;

pub(super) struct Column {
    pub(super) name: String,
    pub(super) element: ElementType,
    pub(super) attributes: Attributes,
    /// There are some if its numbers stand for dates.
    pub(super) time: Option<TimeUnits>,
    /// Whether it shows its coordinate's labels, not its numbers.
    pub(super) is_labelled: bool,
    source: Source,
}

enum Source {
    Variable(usize),
    /// A coordinate that the rows carry as they do a variable.
    Carried(usize),
    Grid {
        /// The stride and the length in the result of each dimension that it spans.
        along: Vec<(usize, usize)>,
        /// With none, the position is the value.
        values: Option<Arc<Values>>,
        /// The text of each value, or none.
        labels: Vec<String>,
    },
}

/// The positions that some cells have among a coordinate's values.
enum Stretch {
    /// They all have this one.
    At(usize),
    /// Each has its own number, less this.
    From(usize),
}

/// The dimensions, the auxiliary coordinates, and then the variables.
pub(super) fn columns(schema: &ResultSchema) -> Vec<Column> {
    let (shape, none) = (schema.shape(), Attributes::default());
    let strides = strides(&shape);
    let grid = |dimensions: &[usize], values: Option<Arc<Values>>| Source::Grid {
        along: dimensions.iter().map(|&at| (strides[at], shape[at])).collect(),
        values,
        labels: Vec::new(),
    };
    let source = |at: usize, values| match streamed::coordinates(schema).position(|(other, _)| other == at) {
        Some(place) => Source::Carried(schema.shown_variables().len() + place),
        None => grid(&[at], Some(values)),
    };
    let dimensions = schema.dimensions.iter().enumerate().map(|(at, dimension)| match &dimension.coordinate {
        Some(it) => Column::new(&dimension.name, it.element, &it.attributes, source(at, it.values.clone()))
            .labelled(it.labels.as_ref()),
        None => Column::new(&dimension.name, ElementType::I64, &none, grid(&[at], None)),
    });
    let coordinates = schema.variables.iter().filter_map(|it| it.attributes.text("coordinates"));
    let coordinates: Vec<&str> = coordinates.flat_map(str::split_whitespace).collect();
    let auxiliaries = schema.auxiliaries.iter().filter(|it| coordinates.contains(&it.name.as_str()));
    let auxiliaries = auxiliaries.map(|it| {
        Column::new(&it.name, it.element, &it.attributes, grid(&it.dimensions, Some(it.values.clone().into())))
    });
    let variables = schema.shown_variables().iter().enumerate();
    let variables = variables.map(|(at, it)| Column::new(&it.name, it.element, &it.attributes, Source::Variable(at)));
    dimensions.chain(auxiliaries).chain(variables).collect()
}

impl Column {
    fn new(name: &str, element: ElementType, attributes: &Attributes, mut source: Source) -> Self {
        let time = TimeUnits::of(attributes).ok();
        if let Source::Grid { values: Some(values), labels, .. } = &mut source
            && values.len() <= MOST_LABELS
        {
            labels.resize(values.len(), String::new());
            labels.iter_mut().enumerate().for_each(|(at, label)| write_value(values, at, element, time, label));
        }
        Self { name: name.to_owned(), element, attributes: attributes.clone(), time, is_labelled: false, source }
    }

    fn labelled(mut self, texts: Option<&Vec<String>>) -> Self {
        if let (Some(texts), Source::Grid { labels, .. }) = (texts, &mut self.source) {
            labels.clone_from(texts);
            self.is_labelled = true;
        }
        self
    }

    /// All the values that it can have, if they are known before the rows are.
    pub(super) fn known_values(&self) -> Option<&Values> {
        match &self.source {
            Source::Grid { values, .. } => values.as_deref(),
            Source::Variable(_) | Source::Carried(_) => None,
        }
    }

    /// How many values it has, if they follow from the rows' places in the grid.
    pub(super) fn grid_len(&self) -> Option<usize> {
        if let Source::Grid { along, .. } = &self.source {
            Some(along.iter().map(|(_, len)| len).product())
        } else {
            None
        }
    }

    /// Cuts some cells into stretches, and visits each with its positions among those values.
    #[inline(always)]
    fn for_each_stretch(&self, mut cells: &[usize], mut visit: impl FnMut(&[usize], Stretch)) {
        let Source::Grid { along, .. } = &self.source else { return };
        // A division for each row would take longer than all the rest of its writing.
        let (stride, len) = along.iter().copied().min_by_key(|&(stride, len)| (len == 1, stride)).unwrap_or((1, 1));
        let is_innermost = stride == 1 && along.len() == 1;
        let reach = if is_innermost { len } else { stride };
        while let Some(&first) = cells.first() {
            let start = first - first % reach;
            let (near, rest) = cells.split_at(leading(cells, |cell| cell.wrapping_sub(start) < reach));
            visit(near, if is_innermost { Stretch::From(start) } else { Stretch::At(position(along, first)) });
            cells = rest;
        }
    }

    /// Rows in which it has the values at those positions.
    pub(super) fn rows_at(&self, mut positions: Vec<usize>) -> Rows {
        if let Source::Grid { along, .. } = &self.source
            && let Some(((outermost, _), inner)) = along.split_first()
        {
            let step = |(cell, rest): (usize, usize), &(stride, len): &(usize, usize)| {
                (cell + rest % len * stride, rest / len)
            };
            for position in &mut positions {
                let (cell, rest) = inner.iter().rev().fold((0, *position), step);
                *position = cell + rest * outermost;
            }
        }
        Rows { cells: positions, ..Rows::empty(&[]) }
    }

    /// About the most text that a row has in it.
    pub(super) fn usual_text_bytes(&self) -> usize {
        let labels = if let Source::Grid { labels, .. } = &self.source { &labels[..] } else { &[] };
        1 + labels.iter().map(String::len).max().unwrap_or(3 * self.element.size())
    }

    pub(super) fn is_variable(&self) -> bool {
        matches!(self.source, Source::Variable(_))
    }

    /// Each row's position among its values, if that follows from the row's place in the grid.
    pub(super) fn positions(&self, rows: &Rows) -> Vec<usize> {
        let mut positions = Vec::new();
        self.for_each_stretch(&rows.cells, |cells, stretch| match stretch {
            Stretch::At(position) => positions.resize(positions.len() + cells.len(), position),
            Stretch::From(start) => positions.extend(cells.iter().map(|cell| cell - start)),
        });
        positions
    }

    /// Its numbers in these rows.
    pub(super) fn values(&self, rows: &Rows) -> Values {
        match &self.source {
            Source::Variable(at) | Source::Carried(at) => rows.values[*at].clone(),
            Source::Grid { values: Some(values), .. } => values.take(self.positions(rows)),
            Source::Grid { .. } => Values::I64(self.positions(rows).into_iter().map(|at| at as i64).collect()),
        }
    }

    pub(super) fn text(&self, rows: &Rows, row: usize) -> String {
        let mut text = String::new();
        self.write_text(rows, row, &mut text);
        text
    }

    /// Appends its text in one row, which is empty if the value is missing.
    pub(super) fn write_text(&self, rows: &Rows, row: usize, text: &mut String) {
        let at = if let Source::Grid { along, .. } = &self.source { position(along, rows.cells[row]) } else { row };
        self.write_text_at(rows, at, text);
    }

    /// The same, given the row's [position](Self::positions), or the row itself if it has none.
    #[inline]
    pub(super) fn write_text_at(&self, rows: &Rows, at: usize, text: &mut String) {
        match &self.source {
            Source::Variable(column) | Source::Carried(column) => {
                write_value(&rows.values[*column], at, self.element, self.time, text);
            }
            Source::Grid { values, labels, .. } => match (labels.get(at), values) {
                (Some(label), _) => text.push_str(label),
                (None, Some(values)) => write_value(values, at, self.element, self.time, text),
                (None, None) => text.push_str(itoa::Buffer::new().format(at)),
            },
        }
    }
}

fn position(along: &[(usize, usize)], cell: usize) -> usize {
    along.iter().fold(0, |position, &(stride, len)| position * len + cell / stride % len)
}

fn write_value(values: &Values, at: usize, element: ElementType, time: Option<TimeUnits>, text: &mut String) {
    let number = values.get(at);
    // Writing to a string cannot fail.
    _ = match (time.and_then(|units| units.decode(number)), values) {
        _ if number.is_nan() => Ok(()),
        (Some(date), _) => write!(text, "{date}"),
        (None, Values::F32(cells)) => write_shortest(cells[at], text),
        (None, Values::F64(cells)) => write_shortest(cells[at], text),
        (None, Values::I64(cells)) if element == ElementType::U64 => write!(text, "{}", cells[at].cast_unsigned()),
        (None, Values::I64(cells)) => text.write_str(itoa::Buffer::new().format(cells[at])),
    };
}

/// The fewest digits that read back as the same float, with an exponent in place of a long row of zeros.
fn write_shortest<T: ryu::Float + Display + LowerExp + Into<f64>>(value: T, text: &mut String) -> std::fmt::Result {
    let size = value.into().abs();
    if size != 0.0 && !(1e-5..1e16).contains(&size) {
        return write!(text, "{value:e}");
    }
    // It is several times as quick, but turns to an exponent sooner.
    match ryu::Buffer::new().format(value) {
        digits if size < 1e13 => text.write_str(digits.strip_suffix(".0").unwrap_or(digits)),
        _ => write!(text, "{value}"),
    }
}
