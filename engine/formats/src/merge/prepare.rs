//! What is done to each file's table before the files are joined.

use arrayjob_array::{Coordinate, Dimension, Layout, Piece, ReadOptions, Storage, Table, Values};

use super::{Input, MergeError};

/// Applies the options that change what one file means.
pub(super) fn reinterpret(table: &mut Table, options: &ReadOptions) {
    if let Some(calendar) = options.calendar {
        let coordinates = table.dimensions.iter_mut().filter_map(|dimension| dimension.coordinate.as_mut());
        (coordinates.map(|coordinate| &mut coordinate.attributes))
            .chain(table.variables.iter_mut().map(|variable| &mut variable.attributes))
            .filter(|attributes| attributes.count_from_a_date())
            .for_each(|attributes| attributes.set_text("calendar", calendar.to_string()));
    }
    let mosaics = table.variables.iter_mut().filter_map(|variable| variable.mosaic.as_mut());
    for Piece { decoding, .. } in mosaics.flat_map(|mosaic| &mut mosaic.pieces) {
        decoding.valid = decoding.valid.filter(|_| options.valid_range != Some(false));
        options.fill_value.inspect(|&meaning| decoding.settle_fill(meaning));
    }
}

/// Gives every file's time axis the name that the first has for it: an archive may change from `time` to `valid_time`.
pub(super) fn name_time_alike(inputs: &mut [Input]) {
    let mut first = None;
    for Input { table, .. } in inputs {
        let is_dated = |&at: &usize| {
            table.dimensions[at].coordinate.as_ref().is_some_and(|Coordinate { attributes, .. }| {
                attributes.count_from_a_date() && attributes.text("standard_name").is_none_or(|name| name == "time")
            })
        };
        let [time] = (0..table.dimensions.len()).filter(is_dated).collect::<Vec<_>>()[..] else { continue };
        let name: &String = first.get_or_insert_with(|| table.dimensions[time].name.clone());
        let mut names = table.dimensions.iter().map(|d| &d.name).chain(table.variables.iter().map(|v| &v.name));
        if names.all(|taken| taken != name) {
            table.dimensions[time].name.clone_from(name);
        }
    }
}

/// Gives a file that lacks the dimension `name` one position along it, whose coordinate is the `label`, if the file has
/// a scalar of that name. In each data variable it comes first, or next after time.
pub(super) fn add_dimension(
    file: &str,
    table: &mut Table,
    name: &str,
    label: Option<Values>,
) -> Result<(), MergeError> {
    if table.dimensions.iter().any(|dimension| dimension.name == name) {
        return Ok(());
    }
    let refuse = |variable: &str, problem| MergeError::Unstackable {
        dimension: name.to_owned(),
        variable: variable.to_owned(),
        file: file.to_owned(),
        problem,
    };
    let scalar = table.variables.iter().position(|variable| variable.name == name).map(|at| table.variables.remove(at));
    let coordinate = match (scalar, label) {
        (Some(scalar), Some(values)) => Some(Coordinate {
            element: scalar.element,
            values: values.into(),
            labels: None,
            bounds: None,
            attributes: scalar.attributes,
        }),
        (Some(_), None) => return Err(refuse(name, "is not one number. Name the dimension that it runs along.")),
        (None, _) => None,
    };
    let descriptive = table.descriptive_names();
    let are_data: Vec<bool> = table.variables.iter().map(|variable| !descriptive.contains(&*variable.name)).collect();
    for (variable, _) in table.variables.iter_mut().zip(are_data).filter(|(_, is_data)| *is_data) {
        if variable.mosaic.is_some() && variable.dimensions.len() == Layout::MAX_RANK {
            return Err(refuse(&variable.name, "already has as many dimensions as a variable may"));
        }
        let at = usize::from(variable.dimensions.first().is_some_and(|&first| table.dimensions[first].is_time()));
        variable.dimensions.insert(at, table.dimensions.len());
        if let Some(mosaic) = &mut variable.mosaic {
            mosaic.edges.insert(at, vec![0, 1]);
            mosaic.tiles.iter_mut().flatten().for_each(|tile| tile.corner.insert(at, 0));
            if !mosaic.pieces.iter_mut().all(|piece| widen(piece, at)) {
                return Err(refuse(&variable.name, "has interleaved records. Convert the file, as with `nccopy -u`."));
            }
        }
    }
    table.dimensions.push(Dimension { name: name.to_owned(), len: 1, coordinate });
    Ok(())
}

/// Inserts a dimension of length 1, if the layout map can then still say where the cells are.
fn widen(Piece { layout, decoding, .. }: &mut Piece, at: usize) -> bool {
    let bytes = |shape: &[usize]| (shape.iter().product::<usize>() * layout.element.size()) as u64;
    match &mut layout.storage {
        Storage::Strided { step, .. } if at == 0 => {
            if layout.shape.first().is_some_and(|&len| len > 1 && *step != bytes(&layout.shape[1..])) {
                return false;
            }
            *step = bytes(&layout.shape);
        }
        Storage::Strided { .. } | Storage::Inline(_) => {}
        Storage::Chunked { chunk_shape, .. } => chunk_shape.insert(at, 1),
    }
    layout.shape.insert(at, 1);
    decoding.written.iter_mut().for_each(|written| written.insert(at, 1));
    true
}
