//! The CF conventions: which variables are coordinates and bounds, and what stored numbers mean.

mod encoding;
mod fill;
mod labels;
mod number;
mod references;

use std::collections::{HashMap, HashSet};

use arrayjob_array::auxiliary::is_location;
use arrayjob_array::calendar::TimeUnits;
use arrayjob_array::{
    Attributes, CellBox, Coordinate, DataType, Decoding, Dimension, ElementType, Layout, Mosaic, Piece, Table, Values,
    Variable, WarningKind, Warnings, path, with_values,
};
use arrayjob_io::{ByteSource, ReadError};

use self::encoding::Encoding;
use self::labels::Labeller;
use crate::Reader;
use crate::contents::{Contents, StoredVariable, with_namesakes};

/// Coordinates are held in memory. Past this many cells the file must store a byte for each, so that a small file
/// cannot ask for a large allocation.
const MAX_UNBACKED_CELLS: u64 = 1 << 24;
/// As many as a dimension may have labels of text.
const MAX_IDENTIFIERS: usize = 1 << 20;

/// Makes a table of a file's contents, and warnings of what is odd about them.
pub(crate) fn interpret(
    source: &dyn ByteSource,
    mut contents: Contents,
    wanted: &dyn Fn(&str) -> bool,
) -> Result<(Table, Warnings), ReadError> {
    references::resolve(&mut contents);
    contents.variables.iter_mut().for_each(|stored| encoding::respell(&mut stored.attributes));
    let Contents { dimensions, variables, non_numeric, texts, attributes, warnings } = contents;
    let wanted = &*with_namesakes(wanted, variables.iter().map(|stored| &stored.name));
    let mut file = Interpreter { source, reader: Reader::default(), warnings };
    let named: HashMap<&str, &StoredVariable> = variables.iter().map(|stored| (stored.name.as_str(), stored)).collect();
    let dimensions_of = |chosen: &dyn Fn(&str) -> bool| -> HashSet<usize> {
        variables.iter().filter(|stored| chosen(&stored.name)).flat_map(|stored| stored.dimensions.clone()).collect()
    };
    let needed = dimensions_of(wanted);
    let listed_by_wanted = |key| -> HashSet<&str> {
        let wanted = variables.iter().filter(|stored| wanted(&stored.name));
        wanted.flat_map(|stored| references::listed(&stored.attributes, key)).collect()
    };
    let (mut auxiliaries, mappings) = (listed_by_wanted("coordinates"), listed_by_wanted("grid_mapping"));
    let labeller = Labeller { source, texts: &texts, non_numeric: &non_numeric, auxiliaries: &auxiliaries };

    // Coordinates and their bounds become part of their dimensions.
    let mut absorbed = HashSet::new();
    let mut coordinates = Vec::new();
    for (at, (name, _)) in dimensions.iter().enumerate() {
        // A group may hold the coordinate of a dimension that it inherits.
        let namesakes = || {
            variables.iter().filter(|stored| stored.dimensions == [at] && path::leaf(&stored.name) == path::leaf(name))
        };
        let own = named.get(name.as_str()).copied().filter(|stored| stored.dimensions == [at]);
        let Some(stored) = own.or_else(|| namesakes().next().filter(|_| namesakes().count() == 1)) else {
            let is_needed = needed.contains(&at) || wanted(name);
            let labels = if is_needed { labeller.coordinate(at, name, &mut file.warnings)? } else { None };
            absorbed.extend(labels.as_ref().map(|(text, _)| *text).filter(|text| path::leaf(text) == path::leaf(name)));
            let identifiers = if is_needed && labels.is_none() { file.identifiers(&variables, at)? } else { None };
            coordinates.push(labels.map(|(_, coordinate)| coordinate).or(identifiers));
            continue;
        };
        let has_two_ends = |bounds: &&StoredVariable| matches!(bounds.dimensions[..], [along, ends] if along == at && dimensions[ends].1 == 2);
        let bounds = stored.attributes.text("bounds").and_then(|name| named.get(name).copied()).filter(has_two_ends);
        if let Some(absent) =
            stored.attributes.text("bounds").filter(|it| !named.contains_key(it) && needed.contains(&at))
        {
            let message = format!("the bounds of {name:?}, {absent:?}, are not in {:?}", source.name());
            file.warnings.add(WarningKind::AbsentBounds, message);
        }
        absorbed.extend([Some(stored), bounds].into_iter().flatten().map(|stored| stored.name.as_str()));
        coordinates.push(match file.coordinate(stored, bounds) {
            Err(error @ ReadError::Unsupported { .. }) if !needed.contains(&at) => {
                file.warnings.add(WarningKind::Unread, format!("the coordinate {name:?} is left out, since {error}"));
                None
            }
            coordinate => Some(coordinate?),
        });
    }

    let is_unread = |name: &str| wanted(name) && !absorbed.contains(name) && !mappings.contains(name);
    for (name, _) in non_numeric.iter().filter(|(name, _)| is_unread(name)) {
        file.warnings.add(
            WarningKind::Unread,
            format!("{name:?} in {:?} does not hold numbers of a type that is read", source.name()),
        );
    }

    let used = dimensions_of(&|name| !absorbed.contains(name));
    let mut table = Table { attributes, ..Table::default() };
    let mut places = Vec::new();
    for (at, ((name, len), coordinate)) in dimensions.into_iter().zip(coordinates).enumerate() {
        places.push(table.dimensions.len());
        if coordinate.is_some() || used.contains(&at) {
            table.dimensions.push(Dimension { name, len, coordinate });
        }
    }
    let locates = |stored: &&StoredVariable| {
        is_location(&stored.name, &stored.attributes) && stored.dimensions.iter().all(|at| needed.contains(at))
    };
    if variables.iter().any(|stored| wanted(&stored.name)) {
        auxiliaries.extend(variables.iter().filter(locates).map(|stored| stored.name.as_str()));
    }
    let vertices: Vec<&str> =
        auxiliaries.iter().filter_map(|name| named.get(name)?.attributes.text("bounds")).collect();
    auxiliaries.extend(vertices);
    for stored in variables.iter().filter(|stored| !absorbed.contains(stored.name.as_str())) {
        // A result can do without an auxiliary coordinate that cannot be read.
        let piece = if wanted(&stored.name) {
            Some(file.piece(stored)?)
        } else {
            auxiliaries.contains(stored.name.as_str()).then(|| file.piece(stored).ok()).flatten()
        };
        table.variables.push(Variable {
            name: stored.name.clone(),
            dimensions: stored.dimensions.iter().map(|&at| places[at]).collect(),
            element: Encoding::of(stored.element, &stored.attributes).decoded_element(),
            attributes: descriptive(&stored.attributes),
            mosaic: piece.map(Mosaic::single),
        });
    }
    for (name, attributes) in non_numeric.into_iter().filter(|(name, _)| mappings.contains(&**name)) {
        let (element, attributes) = (ElementType::I32, descriptive(&attributes));
        table.variables.push(Variable { name, dimensions: Vec::new(), element, attributes, mosaic: None });
    }
    Ok((table, file.warnings))
}

struct Interpreter<'a> {
    source: &'a dyn ByteSource,
    reader: Reader,
    warnings: Warnings,
}

impl Interpreter<'_> {
    fn piece(&mut self, stored: &StoredVariable) -> Result<Piece, ReadError> {
        let (file, name) = (self.source.name(), &stored.name);
        let refuse = |problem| ReadError::unsupported(file, format!("{name:?} {problem}"));
        if stored.dimensions.len() > Layout::MAX_RANK {
            return Err(refuse(format!("has more dimensions than the limit of {}", Layout::MAX_RANK)));
        }
        let encoding = Encoding::of(stored.element, &stored.attributes);
        let mut warn = |oddity| self.warnings.add(WarningKind::OddAttribute, format!("{name:?} in {file:?} {oddity}"));
        let decoding = encoding.decoding(stored.fill.is_netcdfs(stored.element), &mut warn).map_err(refuse)?;
        let mut decoding = Decoding { written: stored.written.clone(), ..decoding };
        let layout = Layout { element: encoding.raw_element(), ..(stored.layout)()? };
        stored.fill.apply(&layout, &mut decoding);
        Ok(Piece { file: 0, layout, decoding })
    }

    /// The numbers that identify the positions of a dimension, as its labels: those of the only variable along it that
    /// has a `cf_role`, if they all differ.
    fn identifiers(&mut self, variables: &[StoredVariable], dimension: usize) -> Result<Option<Coordinate>, ReadError> {
        let has_role = |it: &&StoredVariable| it.dimensions == [dimension] && it.attributes.text("cf_role").is_some();
        let [stored] = variables.iter().filter(has_role).collect::<Vec<_>>()[..] else { return Ok(None) };
        let data_type = Encoding::of(stored.element, &stored.attributes).decoded_element().data_type();
        let values = match self.values(stored, data_type) {
            Err(ReadError::Unsupported { .. }) => return Ok(None),
            values => values?,
        };
        if !(1..=MAX_IDENTIFIERS).contains(&values.len()) {
            return Ok(None);
        }
        let labels: Vec<String> = with_values!(&values, values => values.iter().map(ToString::to_string).collect());
        let are_distinct = labels.iter().collect::<HashSet<_>>().len() == labels.len();
        Ok(are_distinct.then(|| Coordinate::labelled(labels, Attributes::default())))
    }

    fn coordinate(
        &mut self,
        stored: &StoredVariable,
        bounds: Option<&StoredVariable>,
    ) -> Result<Coordinate, ReadError> {
        let element = Encoding::of(stored.element, &stored.attributes).decoded_element();
        let values = self.values(stored, element.data_type())?;
        let ends = bounds.map(|bounds| self.values(bounds, DataType::F64)).transpose()?;
        let ends =
            ends.zip(bounds).map(|(ends, bounds)| in_units_of(&stored.attributes, ends.to_f64(), &bounds.attributes));
        // Bounds that were declared but never written say nothing.
        let ends = ends.filter(|ends| !ends.iter().any(|end| end.is_nan()));
        let bounds = ends.map(|ends| ends.as_chunks().0.into());
        let mut attributes = descriptive(&stored.attributes);
        if bounds.is_none() {
            attributes.remove("bounds");
        }
        Ok(Coordinate { element, values: values.into(), labels: None, bounds, attributes })
    }

    /// All the cells of a coordinate or of its bounds.
    fn values(&mut self, stored: &StoredVariable, data_type: DataType) -> Result<Values, ReadError> {
        let mut piece = self.piece(stored)?;
        // A coordinate has no missing values, whereas a range left over from another convention of longitude is common.
        piece.decoding.valid = None;
        let (shape, cells) = (&piece.layout.shape, CellBox::whole(&piece.layout.shape));
        if cells.cells() as u64 > piece.layout.stored_bytes().min(self.source.size()).max(MAX_UNBACKED_CELLS) {
            let problem = format!("the coordinate {:?} is too long, with {} cells", stored.name, cells.cells());
            return Err(ReadError::unsupported(self.source.name(), problem));
        }
        let mut values = Values::zeros(data_type, cells.cells());
        self.reader.read(self.source, &piece, &cells, &mut values, shape, &cells.corner())?;
        Ok(values)
    }
}

/// CF gives bounds the units of their coordinate, but xarray may choose others for the bounds of a time.
fn in_units_of(coordinate: &Attributes, ends: Vec<f64>, bounds: &Attributes) -> Vec<f64> {
    let mut own = coordinate.clone();
    own.set_text("units", bounds.text("units").unwrap_or_default());
    match (TimeUnits::of(&own), TimeUnits::of(coordinate)) {
        (Ok(from), Ok(to)) if from != to => {
            ends.iter().map(|&end| from.convert(end, &to).unwrap_or(f64::NAN)).collect()
        }
        _ => ends,
    }
}

/// The attributes that still hold once the cells are decoded.
fn descriptive(attributes: &Attributes) -> Attributes {
    Attributes(
        attributes.0.iter().filter(|(name, _)| !encoding::ATTRIBUTES.contains(&name.as_str())).cloned().collect(),
    )
}
