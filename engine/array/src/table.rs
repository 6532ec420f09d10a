//! An input as a query sees it: the files' headers, merged into one set of dimensions and variables.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::calendar::SEASONS;
use crate::{Attributes, ElementType, Mosaic, Values, path};

/// The catalogue of one input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// Every dimension that a variable uses.
    pub dimensions: Vec<Dimension>,
    /// The numeric variables, but for the dimensions' own coordinates and their bounds.
    pub variables: Vec<Variable>,
    /// The first file's global attributes.
    pub attributes: Attributes,
}

/// A named axis of a table or of a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dimension {
    /// Its name.
    pub name: String,
    /// How many positions it has.
    pub len: usize,
    /// What they stand for, if the files say.
    pub coordinate: Option<Coordinate>,
}

/// The value of each position of a dimension. Clones share its values and bounds, which may be millions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coordinate {
    /// The type in which the values are, or will be, stored.
    pub element: ElementType,
    /// The decoded values, in the type of `element`. A result leaves out those of a coordinate that is too long to
    /// hold: they come with its [blocks](crate::ResultBlock::columns).
    pub values: Arc<Values>,
    /// Text for each position (DJF, MAM …), which is written in place of `values`.
    pub labels: Option<Vec<String>>,
    /// The two ends of each cell. The attribute `bounds` names their variable.
    pub bounds: Option<Arc<[[f64; 2]]>>,
    /// Its attributes, but for those that describe the encoding (`_FillValue`, `scale_factor` …).
    pub attributes: Attributes,
}

/// An array of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Indexes into [`Table::dimensions`], in storage order.
    pub dimensions: Vec<usize>,
    /// Its type once decoded. Cells are read in this type's type.
    pub element: ElementType,
    /// Its attributes, but for those that describe the encoding.
    pub attributes: Attributes,
    /// Where its cells are. Chunk indexes are costly, so only the variables that a query names, and their
    /// auxiliary coordinates, have this.
    pub mosaic: Option<Mosaic>,
}

impl Table {
    /// The attributes by which one variable names others that describe it. In a table they hold its own names, not
    /// paths relative to a group.
    pub const REFERENCES: [&str; 7] =
        ["coordinates", "bounds", "climatology", "edges", "cell_measures", "grid_mapping", "formula_terms"];

    /// The arrays that can be read and hold data, and do not only describe others.
    pub fn data_variables(&self) -> Vec<&Variable> {
        let descriptive = self.descriptive_names();
        let is_data =
            |it: &&Variable| it.mosaic.is_some() && !it.dimensions.is_empty() && !descriptive.contains(&*it.name);
        self.variables.iter().filter(is_data).collect()
    }

    /// The names of the variables that hold no data of their own, but describe others.
    pub fn descriptive_names(&self) -> HashSet<&str> {
        let variables = self.variables.iter().map(|variable| (&variable.name, &variable.attributes));
        let coordinates = self.dimensions.iter().filter_map(|d| Some((&d.name, &d.coordinate.as_ref()?.attributes)));
        let mut names = HashSet::new();
        for (own, attributes) in variables.chain(coordinates) {
            let lists = Self::REFERENCES.iter().filter_map(|reference| attributes.text(reference));
            names.extend(
                lists.flat_map(str::split_whitespace).map(|name| name.trim_end_matches(':')).filter(|name| name != own),
            );
        }
        names
    }
}

impl Variable {
    /// The name that its `cell_measures` gives for the areas of its cells.
    pub fn area_measure(&self) -> Option<&str> {
        let (_, rest) = self.attributes.text("cell_measures")?.split_once("area:")?;
        rest.split_whitespace().next()
    }
}

impl Coordinate {
    /// A coordinate of text. Its values are the seasons' numbers if all labels are seasons, and otherwise the position
    /// at which each label first occurs.
    pub fn labelled(labels: Vec<String>, attributes: Attributes) -> Self {
        let values = labels.iter().map(|label| season(label)).collect::<Option<_>>().unwrap_or_else(|| {
            let mut firsts = HashMap::new();
            labels.iter().zip(0..).map(|(label, at)| *firsts.entry(label).or_insert(at)).collect()
        });
        Self {
            element: ElementType::I32,
            values: Values::I64(values).into(),
            labels: Some(labels),
            bounds: None,
            attributes,
        }
    }

    /// Whether its labels are seasons, and its values their numbers.
    pub fn holds_seasons(&self) -> bool {
        let Some(labels) = &self.labels else { return false };
        labels.iter().enumerate().all(|(at, label)| season(label).is_some_and(|it| it as f64 == self.values.get(at)))
    }
}

fn season(label: &str) -> Option<i64> {
    SEASONS.into_iter().zip(1..).find_map(|(name, number)| (name == label).then_some(number))
}

impl Dimension {
    /// The text of each position, if its coordinate is text.
    pub fn labels(&self) -> Option<&[String]> {
        self.coordinate.as_ref()?.labels.as_deref()
    }

    /// Whether its coordinate names things, such as stations, which have no order.
    pub fn has_identifiers(&self) -> bool {
        self.coordinate.as_ref().is_some_and(|it| it.labels.is_some() || it.attributes.text("cf_role").is_some())
    }

    /// Whether it is time, be it decodable or not.
    pub fn is_time(&self) -> bool {
        self.coordinate.as_ref().is_some_and(|Coordinate { attributes, .. }| {
            attributes.count_from_a_date()
                || attributes.text("axis") == Some("T")
                || attributes.text("standard_name") == Some("time")
                || path::leaf(&self.name).eq_ignore_ascii_case("time")
        })
    }
}
