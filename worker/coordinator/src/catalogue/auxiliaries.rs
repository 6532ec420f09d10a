//! Reads the cells of the auxiliary coordinates that a result carries.

use std::ops::Range;

use arrayjob_array::{
    Auxiliary, Cell, CellBox, Odometer, Positions, ResultSchema, Transfer, Values, Variable, WarningKind, Warnings,
    strides, with_values,
};
use arrayjob_formats::{Probe, Question};
use arrayjob_protocol::{Failure, footprint};
use arrayjob_query::{Operand, Stage};

use super::Catalogue;
use super::probes::Prober;
use crate::workers::WorkerSet;

/// An auxiliary coordinate is held in the coordinator's memory.
const MOST_CELLS: usize = 1 << 24;

/// Fills in the stage's auxiliaries. Those that cannot be had are left out, with the warnings that are returned.
pub(crate) async fn read_auxiliaries(
    stage: &mut Stage,
    catalogue: &mut Catalogue,
    workers: &WorkerSet<'_>,
) -> Result<Warnings, Failure> {
    catalogue.grow(stage.carried.iter().map(|(_, operand)| cost(operand)).sum())?;
    let (catalogue, mut warnings) = (&*catalogue, Warnings::default());
    // From the last, so that removing one does not renumber the rest.
    for (at, operand) in std::mem::take(&mut stage.carried).into_iter().rev() {
        let Operand::Stored { table, variable, maps, .. } = operand else { continue };
        let prober = catalogue.prober(workers, table);
        let positions: Vec<Positions> = maps.into_iter().map(|(_, positions)| positions).collect();
        match read(prober, catalogue, (table, variable), &positions).await? {
            Ok(values) => stage.schema.auxiliaries[at].values = values,
            Err(reason) => {
                let name = leave_out(&mut stage.schema, at);
                warnings.add(
                    WarningKind::Auxiliary,
                    format!("the coordinate {name:?} is left out of the result: {reason}"),
                );
            }
        }
    }
    Ok(warnings)
}

/// The memory that carrying it takes.
fn cost(operand: &Operand) -> usize {
    let Operand::Stored { data_type, maps, .. } = operand else { return 0 };
    let cells = maps.iter().map(|(_, positions)| extent(positions).len()).fold(1, usize::saturating_mul);
    if cells > MOST_CELLS { 0 } else { footprint::of_auxiliary(cells * data_type.size()) }
}

fn extent(positions: &Positions) -> Range<usize> {
    let distinct = positions.distinct();
    distinct.get(0)..distinct.get(distinct.len() - 1) + 1
}

/// The least box that has the product of these positions.
pub(crate) fn hull(positions: &[Positions]) -> CellBox {
    CellBox(positions.iter().map(extent).collect())
}

/// The cells of a variable at those positions, or why there are none to be had.
async fn read(
    prober: Prober<'_>,
    catalogue: &Catalogue,
    (table, index): (usize, usize),
    positions: &[Positions],
) -> Result<Result<Values, String>, Failure> {
    let variable = &catalogue.tables[table].variables[index];
    if hull(positions).cells() > MOST_CELLS {
        return Ok(Err(format!("it spans more than {MOST_CELLS} cells, and can only be selected as a variable")));
    }
    if let Some([first, other]) = prober.compare(variable, &catalogue.repeats(table, index)).await? {
        return Ok(Err(format!("it differs between {first:?} and {other:?}")));
    }

    Ok(fetch(prober, variable, positions).await?.ok_or_else(|| "it cannot be read as one array".to_owned()))
}

/// The cells of a variable at the product of those positions, if it has a mosaic.
pub(crate) async fn fetch(
    prober: Prober<'_>,
    variable: &Variable,
    positions: &[Positions],
) -> Result<Option<Values>, Failure> {
    let Some(mosaic) = &variable.mosaic else { return Ok(None) };
    let (hull, data_type) = (hull(positions), variable.element.data_type());
    let held = mosaic.locate(&hull).into_iter().filter_map(|(part, stored)| {
        let (piece, cells) = stored?;
        Some((part, Probe { piece: mosaic.pieces[piece].clone(), cells, data_type, question: Question::Cells }))
    });
    let (parts, probes): (Vec<CellBox>, Vec<Probe>) = held.unzip();
    let (mut all, hull_shape, origin) = (Values::nulls(data_type, hull.cells()), hull.shape(), hull.corner());
    for (part, values) in parts.iter().zip(prober.ask(probes).await?) {
        let (shape, zeros) = (part.shape(), vec![0; origin.len()]);
        let corner: Vec<usize> = part.corner().iter().zip(&origin).map(|(at, origin)| at - origin).collect();
        let transfer = Transfer {
            shape: &shape,
            source_shape: &shape,
            source_corner: &zeros,
            target_shape: &hull_shape,
            target_corner: &corner,
        };
        with_values!(&mut all, all => transfer.copy(Cell::of(&values), all));
    }
    let (strides, mut indexes) = (strides(&hull_shape), Odometer::new(positions.iter().map(Positions::len)));
    let offset =
        |index: &[usize]| (0..index.len()).map(|d| (positions[d].get(index[d]) - origin[d]) * strides[d]).sum();
    Ok(Some(all.take(std::iter::from_fn(|| indexes.advance().map(offset)))))
}

/// Removes an auxiliary, its bounds and every mention of it, and returns its name.
fn leave_out(schema: &mut ResultSchema, at: usize) -> String {
    let Auxiliary { name, attributes, .. } = schema.auxiliaries.remove(at);
    // Bounds come right after their coordinate.
    if attributes.text("bounds").is_some() {
        schema.auxiliaries.remove(at);
    }
    let owners = schema.auxiliaries.iter_mut().filter(|other| other.attributes.text("bounds") == Some(&name));
    owners.for_each(|owner| owner.attributes.remove("bounds"));
    for attributes in schema.variables.iter_mut().map(|variable| &mut variable.attributes) {
        let listed = attributes.text("coordinates").unwrap_or_default().split(' ');
        match listed.filter(|other| *other != name).collect::<Vec<_>>().join(" ") {
            rest if rest.is_empty() => attributes.remove("coordinates"),
            rest => attributes.set_text("coordinates", rest),
        }
    }
    name
}
