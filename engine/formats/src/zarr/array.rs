//! One array, as its metadata describes it.

use arrayjob_array::Layout;
use arrayjob_io::{ByteSource, Folder, ReadError};
use serde_json::Value;

use super::data_type::Dtype;
use super::grid::Grid;
use super::hierarchy::{self, Format, Node};
use super::json;
use super::problem::Problem;
use super::text::Text;

/// What is needed of every array. The rest is parsed only for those that are read, so the others may be anything.
pub(super) struct Array {
    pub(super) name: String,
    pub(super) node: Node,
    pub(super) format: Format,
    pub(super) shape: Vec<usize>,
    pub(super) data_type: Dtype,
    /// What its cells are, if they are strings. All else then describes it as an array of bytes.
    pub(super) text: Option<Text>,
}

impl Array {
    /// `None` if its cells are neither numbers of a type that is read, nor the strings of a named dimension.
    pub(super) fn new(name: &str, mut node: Node, format: Format) -> Result<Option<Self>, Problem> {
        let text = Text::take(&mut node, format);
        let Some(data_type) = data_type(format, &node.metadata) else { return Ok(None) };
        let shape = json::sizes(&node.metadata["shape"]).ok_or(Problem::invalid("shape"))?;
        if shape.len() > Layout::MAX_RANK {
            return Err(Problem::Unsupported(format!("has more dimensions than the limit of {}", Layout::MAX_RANK)));
        }
        let array = Self { name: name.to_owned(), node, format, shape, data_type, text };
        Ok((array.text.is_none() || array.dimension_name(0).is_some()).then_some(array))
    }

    /// The path of its group: nothing for the root, and otherwise with a slash at both ends.
    pub(super) fn group(&self) -> &str {
        hierarchy::split(&self.name).0
    }

    /// The name of the dimension along `axis`, if it has one.
    pub(super) fn dimension_name(&self, axis: usize) -> Option<&str> {
        let lists = [&self.node.metadata["dimension_names"], &self.node.attributes["_ARRAY_DIMENSIONS"]];
        let names = lists.into_iter().filter_map(Value::as_array).find(|names| names.len() == self.shape.len())?;
        json::string(&names[axis]).filter(|name| !name.is_empty())
    }

    pub(super) fn is_coordinate(&self) -> bool {
        self.shape.len() == 1 && self.dimension_name(0) == Some(hierarchy::split(&self.name).1)
    }

    /// The cell that fills absent chunks, least significant byte first.
    pub(super) fn fill(&self) -> Option<Vec<u8>> {
        self.data_type.fill(&self.node.metadata["fill_value"])
    }

    pub(super) fn grid(&self) -> Result<Grid, Problem> {
        Grid::parse(self.format, &self.node.metadata, self.shape.len(), self.data_type.cell)
    }

    /// Fails if the array was resized, rewritten or given other attributes after its metadata was consolidated. That
    /// costs a read of each of its own documents.
    pub(super) fn check_current(&self, folder: &Folder) -> Result<(), ReadError> {
        let Some(original) = self.node.original else { return Ok(()) };
        let describe = |metadata: &Value| {
            let (cells, shape) = (data_type(self.format, metadata)?, json::sizes(&metadata["shape"])?);
            let grid = Grid::parse(self.format, metadata, self.shape.len(), cells.cell);
            Some((shape, cells, cells.fill(&metadata["fill_value"]), grid))
        };
        let metadata = hierarchy::document(folder, original)?;
        let attributes = hierarchy::own_attributes(folder, self.format, &self.node.prefix, &metadata)?;
        let entries = |attributes: &Value| attributes.as_object().cloned().unwrap_or_default();
        if describe(&metadata) == describe(&self.node.metadata)
            && entries(&attributes) == entries(&self.node.attributes)
        {
            return Ok(());
        }
        let problem = "has changed since the metadata was consolidated. Run zarr.consolidate_metadata on the store.";
        Err(Problem::Unsupported(problem.into()).at(folder.name(), &self.name))
    }
}

fn data_type(format: Format, metadata: &Value) -> Option<Dtype> {
    Dtype::parse(&metadata[format.type_field()])
}
