//! What a dimension runs along, whatever its file calls it.

use arrayjob_array::calendar::{Field, Seasons};
use arrayjob_array::units::Unit;
use arrayjob_array::{Coordinate, Dimension, globe};

use super::side::same_name;
use crate::bind::coordinates::TERM;
use crate::bind::metadata;

const FIELDS: [Field; 7] =
    [Field::Year, Field::Month, Field::Day, Field::Hour, Field::DayOfYear, Field::MonthDay, Field::Season];
const VERTICAL_NAMES: [&str; 8] = ["lev", "level", "plev", "depth", "height", "altitude", "pressure", "air_pressure"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::bind) enum Kind {
    /// Or a field of the calendar.
    Time,
    Vertical,
    /// Or the `y` of a rotated or projected grid.
    Latitude,
    Longitude,
    Quantile,
}

impl Kind {
    pub(in crate::bind) fn of(dimension: &Dimension) -> Option<Self> {
        let (name, attributes) = (&dimension.name, &dimension.coordinate.as_ref()?.attributes);
        let (axis, standard) = (attributes.text("axis"), attributes.text("standard_name").unwrap_or_default());
        let is_vertical = axis == Some("Z")
            || attributes.get("positive").is_some()
            || attributes.text("units").and_then(Unit::parse).is_some_and(Unit::is_pressure)
            || VERTICAL_NAMES.iter().any(|known| same_name(known, name) || *known == standard);
        match () {
            () if dimension.is_time() || field(dimension).is_some() => Some(Self::Time),
            () if globe::is_latitude(name, attributes) => Some(Self::Latitude),
            () if globe::is_longitude(name, attributes) => Some(Self::Longitude),
            () if is_vertical => Some(Self::Vertical),
            () if axis == Some("Y") || standard == "projection_y_coordinate" => Some(Self::Latitude),
            () if axis == Some("X") || standard == "projection_x_coordinate" => Some(Self::Longitude),
            () => (name == "quantile").then_some(Self::Quantile),
        }
    }

    /// The kind by which a dimension finds a partner of another name. A rotated latitude is not a true one.
    pub(super) fn for_pairing(dimension: &Dimension) -> Option<Self> {
        let units = dimension.coordinate.as_ref()?.attributes.text("units").unwrap_or_default().to_ascii_lowercase();
        let direction = units.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
        let is_called = |names: [&str; 2]| names.iter().any(|name| same_name(name, &dimension.name));
        match direction {
            _ if dimension.is_time() => Some(Self::Time),
            Some("north" | "n") => Some(Self::Latitude),
            Some("east" | "e") => Some(Self::Longitude),
            _ if is_called(["lat", "latitude"]) => Some(Self::Latitude),
            _ if is_called(["lon", "longitude"]) => Some(Self::Longitude),
            _ => Self::of(dimension).filter(|&kind| kind == Self::Vertical),
        }
    }
}

/// Whether two vertical axes measure the same thing: not a pressure and a height, nor a height and a depth.
pub(super) fn measure_alike(left: &Dimension, right: &Dimension) -> bool {
    let text = |name| [left, right].map(|it| it.coordinate.as_ref().and_then(|it| it.attributes.text(name)));
    let [left_units, right_units] = text("units").map(Option::unwrap_or_default);
    let units = Unit::parse(left_units).zip(Unit::parse(right_units));
    let is_opposed = matches!(text("positive"), [Some(left), Some(right)] if !left.eq_ignore_ascii_case(right));
    let is_pressure = units.is_some_and(|(left, _)| left.is_pressure());
    (left_units == right_units || units.is_some_and(|(left, right)| left.to(right).is_some()))
        && (is_pressure || !is_opposed)
}

/// The calendar field that a dimension is named after, or that an alias has been given to.
pub(in crate::bind) fn field(dimension: &Dimension) -> Option<Field> {
    let coordinate = dimension.coordinate.as_ref();
    let is_described = |field: &Field| {
        coordinate.is_some_and(|it| {
            it.attributes.text("units").is_none()
                && it.attributes.get("long_name") == metadata::of_field(*field).get("long_name")
        })
    };
    let named = FIELDS.into_iter().find(|field| same_name(field.name(), &dimension.name));
    let field = named.or_else(|| FIELDS.into_iter().find(is_described)).filter(|_| !dimension.is_time())?;
    let labels =
        dimension.labels().filter(|_| field == Field::Season && !coordinate.is_some_and(Coordinate::holds_seasons));
    Some(labels.and_then(|labels| Seasons::parse(labels.iter().map(String::as_str)).ok()).map_or(field, Field::Seasons))
}

/// What a dimension would be called if it had been given no alias.
pub(super) fn term_name(dimension: &Dimension) -> &str {
    let term = dimension.coordinate.as_ref().and_then(|it| it.attributes.text(TERM));
    term.or(field(dimension).map(Field::name)).unwrap_or(&dimension.name)
}
