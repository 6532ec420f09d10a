//! The CF arrays that describe a result's grid: coordinates, their bounds, and auxiliaries.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use arrayjob_array::{Attributes, Cell, ElementType, ResultSchema, Values, with_values};

use crate::error::WriteFailure;
use crate::fill::{UnusedValues, default_fill, fill_value};

/// The first version that has unsigned and 64-bit integers.
const CONVENTIONS: &str = "CF-1.9";

/// An array that is known in full before the first block, unless it [is streamed](GridArray::is_streamed).
pub(crate) struct GridArray {
    pub(crate) name: String,
    pub(crate) dimensions: Vec<String>,
    pub(crate) shape: Vec<usize>,
    pub(crate) element: ElementType,
    pub(crate) attributes: Attributes,
    /// With `fill` in place of the missing ones.
    pub(crate) cells: Cells,
    /// There is one only if a cell is missing.
    pub(crate) fill: Option<Values>,
    /// What is written in place of the values, if anything.
    pub(crate) labels: Option<Labels>,
}

/// The cells of such an array. Those of a coordinate may be millions, so they are shared with the schema.
#[derive(Clone)]
pub(crate) enum Cells {
    Values(Arc<Values>),
    Bounds(Arc<[[f64; 2]]>),
}

impl Cells {
    /// In native byte order.
    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Values(values) => values.bytes(),
            Self::Bounds(bounds) => bytemuck::cast_slice(bounds),
        }
    }

    pub(crate) fn values(&self) -> Cow<'_, Values> {
        match self {
            Self::Values(values) => Cow::Borrowed(values),
            Self::Bounds(bounds) => Cow::Owned(Values::F64(bounds.concat())),
        }
    }

    /// A copy of some of them, which may reach past the end. It then ends in missing values.
    pub(crate) fn part(&self, first: usize, len: usize) -> Values {
        let within = |all: usize| first..all.min(first + len);
        let mut part = match self {
            Self::Values(values) => values.take_runs(&[within(values.len())]),
            Self::Bounds(bounds) => Values::F64(bounds.as_flattened()[within(2 * bounds.len())].to_vec()),
        };
        part.resize(len);
        part
    }

    fn has_missing(&self) -> bool {
        match self {
            Self::Values(values) => with_values!(&**values, cells => cells.iter().any(|cell| cell.is_null())),
            Self::Bounds(bounds) => bounds.as_flattened().iter().any(|end| end.is_null()),
        }
    }
}

/// The text of each position of one dimension.
pub(crate) struct Labels {
    texts: Vec<String>,
    /// The length of the longest in bytes, and at least 1.
    pub(crate) width: usize,
    /// A name for a dimension of that length.
    pub(crate) letters: String,
}

impl Labels {
    fn new(texts: &[String], taken: &mut Vec<String>) -> Self {
        let width = texts.iter().map(String::len).fold(1, usize::max);
        Self { texts: texts.to_vec(), width, letters: unused_name(&format!("string{width}"), taken) }
    }

    /// All the texts, each as `width` units that end in zeros.
    pub(crate) fn padded<T: Clone + Default>(&self, units: impl Fn(&str) -> Vec<T>) -> Vec<T> {
        let pad = |text: &String| units(text).into_iter().chain(std::iter::repeat(T::default())).take(self.width);
        self.texts.iter().flat_map(pad).collect()
    }
}

/// Also checks that every name of the result can be that of an array.
pub(crate) fn arrays(schema: &ResultSchema) -> Result<Vec<GridArray>, WriteFailure> {
    let mut taken = checked_names(schema)?;
    let ends = unused_name("bnds", &mut taken);
    let mut arrays = Vec::new();
    for (at, dimension) in schema.dimensions.iter().enumerate() {
        let Some(coordinate) = &dimension.coordinate else { continue };
        let name = &dimension.name;
        let mut array =
            GridArray::new(schema, name, &[at], coordinate.element, Cells::Values(coordinate.values.clone()));
        array.attributes = coordinate.attributes.clone();
        array.labels = coordinate.labels.as_ref().map(|texts| Labels::new(texts, &mut taken));
        let bounds = coordinate.bounds.as_ref().map(|bounds| {
            let wanted = coordinate.attributes.text("bounds").filter(|it| is_plain(it));
            let name = unused_name(&wanted.map_or_else(|| format!("{name}_bnds"), str::to_owned), &mut taken);
            let mut array = GridArray::new(schema, &name, &[at], ElementType::F64, Cells::Bounds(bounds.clone()));
            array.dimensions.push(ends.clone());
            array.shape.push(2);
            array
        });
        match &bounds {
            Some(bounds) => array.attributes.set_text("bounds", &bounds.name),
            None => array.attributes.remove("bounds"),
        }
        arrays.extend([array].into_iter().chain(bounds));
    }
    let mut vertices = HashMap::from([(2, ends)]);
    for it in &schema.auxiliaries {
        let mut array =
            GridArray::new(schema, &it.name, &it.dimensions, it.element, Cells::Values(it.values.clone().into()));
        if let Some(count) = it.vertices {
            let name = vertices.entry(count).or_insert_with(|| unused_name(&format!("nv{count}"), &mut taken));
            array.dimensions.push(name.clone());
            array.shape.push(count);
        }
        arrays.push(GridArray { attributes: it.attributes.clone(), ..array });
    }
    arrays.into_iter().map(GridArray::filled).collect()
}

pub(crate) fn global_attributes(schema: &ResultSchema) -> Attributes {
    let mut attributes = schema.attributes.clone();
    if attributes.get("Conventions").is_none() {
        attributes.set_text("Conventions", CONVENTIONS);
    }
    attributes
}

impl GridArray {
    fn new(schema: &ResultSchema, name: &str, along: &[usize], element: ElementType, cells: Cells) -> Self {
        let (dimensions, shape) =
            along.iter().map(|&at| &schema.dimensions[at]).map(|it| (it.name.clone(), it.len)).unzip();
        let attributes = Attributes::default();
        Self { name: name.to_owned(), dimensions, shape, element, attributes, cells, fill: None, labels: None }
    }

    /// Whether it is a coordinate whose values come with the blocks.
    pub(crate) fn is_streamed(&self) -> bool {
        self.cells.bytes().is_empty() && !self.shape.contains(&0)
    }

    fn filled(mut self) -> Result<Self, WriteFailure> {
        if !self.cells.has_missing() {
            return Ok(self);
        }
        let mut fill = default_fill(self.element);
        if let Cells::Values(values) = &mut self.cells
            && let Values::I64(cells) = Arc::make_mut(values)
            && !fill.is_null()
        {
            if cells.contains(&fill) {
                let mut unused = UnusedValues::new(self.element);
                cells.iter().for_each(|&cell| unused.rule_out(cell));
                fill = unused.choose(&self.name, true)?.unwrap_or(fill);
            }
            cells.iter_mut().filter(|cell| cell.is_null()).for_each(|cell| *cell = fill);
        }
        Ok(Self { fill: Some(fill_value(self.element, fill)), ..self })
    }
}

fn checked_names(schema: &ResultSchema) -> Result<Vec<String>, WriteFailure> {
    let names = schema.dimensions.iter().map(|it| &it.name).chain(schema.auxiliaries.iter().map(|it| &it.name));
    let mut taken: Vec<String> = Vec::new();
    for name in names.chain(schema.variables.iter().map(|it| &it.name)) {
        if !is_plain(name) || taken.contains(name) {
            let reason = format!("the name {name:?} is used twice or is not one that an array can have");
            return Err(WriteFailure::Unrepresentable(format!("{reason}. Give another with AS")));
        }
        taken.push(name.clone());
    }
    Ok(taken)
}

/// A slash leads into a group, and in a Zarr store a name is that of a directory beside the metadata.
fn is_plain(name: &str) -> bool {
    let is_reserved = name.is_empty() || name.starts_with('.') || name == "zarr.json";
    !is_reserved && !name.contains(|letter: char| letter.is_control() || letter == '/' || letter == '\\')
}

fn unused_name(wanted: &str, taken: &mut Vec<String>) -> String {
    let mut name = wanted.to_owned();
    while taken.contains(&name) {
        name.push('_');
    }
    taken.push(name.clone());
    name
}
