//! The CF attributes of a result. An attribute is carried over only while it is still true.

use arrayjob_array::calendar::Field;
use arrayjob_array::units::Unit;
use arrayjob_array::{Attributes, BinaryOp, path};
use arrayjob_kernels::Aggregate;
use arrayjob_kernels::functions::Units;

use super::coordinates::{INSTANTS, STEP, TERM};
use super::units::{self, Scale};

const CONVENTIONS: &str = "CF-1.11";
/// The global attributes that say where the data came from, and so hold for anything made of it.
const PROVENANCE: [&str; 4] = ["institution", "source", "references", "license"];
/// Marks a variable of a sub-query's result that is float32 only in name: it was computed, and is kept, in float64.
pub(super) const UNROUNDED: &str = "(unrounded)";
/// Marks one that is the same all along some of its dimensions, because only other columns had those. It numbers them.
pub(super) const REPEATED: &str = "(repeated)";
/// Attributes that describe the whole of the stored values, or name variables that a result does not have.
const STALE: [&str; 21] = [
    TERM,
    REPEATED,
    UNROUNDED,
    STEP,
    INSTANTS,
    "actual_range",
    "valid_range",
    "valid_min",
    "valid_max",
    "unpacked_valid_range",
    "point_spacing",
    "modulo",
    "_ChunkSizes",
    "ancillary_variables",
    "bounds",
    "cell_measures",
    "climatology",
    "coordinates",
    "edges",
    "formula_terms",
    "grid_mapping",
];

pub(super) fn global(input: &Attributes) -> Attributes {
    let mut attributes = keep(input, |name| PROVENANCE.contains(&name));
    attributes.set_text("Conventions", CONVENTIONS);
    attributes
}

/// For some of a column's cells, unchanged.
pub(super) fn of_cells(input: &Attributes) -> Attributes {
    keep(input, |name| !STALE.contains(&name))
}

pub(super) fn of_coordinate(input: &Attributes, dimension: &str, has_bounds: bool) -> Attributes {
    let mut attributes = of_cells(input);
    if has_bounds {
        let name = input
            .text("bounds")
            .map(path::leaf)
            .map_or_else(|| format!("{}_bnds", path::leaf(dimension)), str::to_owned);
        attributes.set_text("bounds", name);
    }
    attributes
}

/// For the dimension of a calendar field. It has no units, since `days` would be read as a duration.
pub(super) fn of_field(field: Field) -> Attributes {
    let long_name = match field {
        Field::Year | Field::Season | Field::Seasons(_) => field.name(),
        Field::Month => "month of the year",
        Field::Day => "day of the month",
        Field::Hour => "hour of the day",
        Field::DayOfYear => "day of the year",
        Field::MonthDay => "month and day, as MMDD",
        Field::DaysInMonth => "days in the month",
    };
    let mut attributes = Attributes::default();
    attributes.set_text("long_name", long_name);
    attributes
}

/// For the dimension of a value key. With the `axis` of a coordinate, it would be taken for that coordinate.
pub(super) fn of_key(value: &Attributes) -> Attributes {
    keep(value, |name| !["cell_methods", "axis"].contains(&name))
}

/// Takes the `q` out of the last cell method, for a variable whose dimension `quantile` gives it.
pub(super) fn name_any_quantile(attributes: &mut Attributes) {
    if let Some((earlier, _)) = attributes.text("cell_methods").and_then(|methods| methods.rsplit_once(": ")) {
        attributes.set_text("cell_methods", format!("{earlier}: quantile"));
    }
}

/// For a sum or a difference of values in one unit. Adding a bare number drops the units, since that is how they are
/// converted by hand.
pub(super) fn of_sum(left: &Attributes, op: BinaryOp, right: &Attributes) -> Attributes {
    let (Some(first), Some(second)) = (left.text("units"), right.text("units")) else { return Attributes::default() };
    let (units, scale) = match (Scale::of(left), op, Scale::of(right)) {
        _ if left.count_from_a_date() || right.count_from_a_date() => {
            (units::of_spread(left).filter(|_| first == second && op == BinaryOp::Subtract), Scale::Difference)
        }
        (Some(scale), _, Some(Scale::Difference)) => (Some(first), scale),
        (Some(Scale::Difference), BinaryOp::Add, Some(scale)) => (Some(second), scale),
        (Some(Scale::On), BinaryOp::Subtract, Some(Scale::On)) => (Some(first), Scale::Difference),
        _ => (Some(first).filter(|_| Unit::are_alike(first, second)), Scale::Unknown),
    };
    let mut attributes = units::only(units.map(str::to_owned));
    scale.mark(&mut attributes);
    attributes
}

/// For an aggregate along the dimensions `over`, given those of its first and last arguments.
pub(super) fn of_aggregate(aggregate: &Aggregate, first: &Attributes, last: &Attributes, over: &[&str]) -> Attributes {
    let spread = units::of_spread(first);
    let combined = |rule: fn(&str, &str) -> String| spread.zip(units::of_spread(last)).map(|(y, x)| rule(y, x));
    let mut attributes = match aggregate.function.units {
        Units::Unknown => Attributes::default(),
        Units::One => units::only(Some("1".to_owned())),
        Units::Quantity => {
            keep(first, |name| ["standard_name", "long_name", "units", "units_metadata", "calendar"].contains(&name))
        }
        Units::First => units::shared([first]),
        Units::Sum => of_sum(first, BinaryOp::Add, first),
        Units::Spread => units::of_difference(spread.map(str::to_owned)),
        Units::SpreadSquared => units::of_difference(spread.map(units::squared)),
        Units::Product => units::of_difference(combined(units::product)),
        Units::Quotient => units::of_difference(combined(units::quotient)),
    };
    let Some(method) = aggregate.function.cell_method else { return attributes };
    let method = method.replace("{}", &aggregate.constants.first().map(f64::to_string).unwrap_or_default());
    let applied = (!over.is_empty()).then(|| format!("{}: {method}", over.join(": ")));
    let methods: Vec<&str> = first.text("cell_methods").into_iter().chain(applied.as_deref()).collect();
    if !methods.is_empty() {
        attributes.set_text("cell_methods", methods.join(" "));
    }
    attributes
}

fn keep(attributes: &Attributes, wanted: impl Fn(&str) -> bool) -> Attributes {
    Attributes(attributes.0.iter().filter(|(name, _)| wanted(name)).cloned().collect())
}
