//! The table that the tests query.

use arrayjob_array::{Attributes, Coordinate, Dimension, ElementType, Table, Values, Variable};
use arrayjob_query::{Query, QueryError, Stage};

pub(crate) fn attributes(pairs: &[(&str, &str)]) -> Attributes {
    let mut attributes = Attributes::default();
    pairs.iter().for_each(|(name, text)| attributes.set_text(name, *text));
    attributes
}

fn dimension(name: &str, element: ElementType, values: Values, pairs: &[(&str, &str)]) -> Dimension {
    let bounds = (name == "time").then(|| values.to_f64().iter().map(|&day| [day, day + 1.0]).collect());
    let len = values.len();
    Dimension {
        name: name.into(),
        len,
        coordinate: Some(Coordinate {
            element,
            values: values.into(),
            labels: None,
            bounds,
            attributes: attributes(pairs),
        }),
    }
}

fn variable(name: &str, dimensions: &[usize], element: ElementType, pairs: &[(&str, &str)]) -> Variable {
    Variable { name: name.into(), dimensions: dimensions.into(), element, attributes: attributes(pairs), mosaic: None }
}

/// `time` has bounds, `lat` descends, and `x` and `nv` have no coordinate.
pub(crate) fn climate() -> Table {
    use ElementType::{F32, F64, I16, I32};
    let time = [("units", "days since 2000-01-01"), ("bounds", "tb")];
    let lat = [("units", "degrees_north"), ("bounds", "absent"), ("actual_range", "-90 90")];
    let tas = [("units", "K"), ("cell_methods", "area: mean"), ("actual_range", "0 1"), ("coordinates", "corners")];
    Table {
        dimensions: vec![
            Dimension { name: "x".into(), len: 10, coordinate: None },
            dimension("time", I32, Values::I64((10..15).collect()), &time),
            dimension("lat", F32, Values::F32(vec![90.0, 30.0, 0.1, -30.0]), &lat),
            Dimension { name: "nv".into(), len: 4, coordinate: None },
        ],
        variables: vec![
            variable("tas", &[1, 2, 0], F32, &tas),
            variable("wind", &[1, 2, 0], F64, &[("units", "m s-1")]),
            variable("basin", &[0, 2], I16, &[]),
            variable("corners", &[0, 3], F64, &[]),
            variable("Pr", &[1], F32, &[]),
            variable("pR", &[1], F64, &[]),
        ],
        attributes: attributes(&[("source", "a model"), ("frequency", "day")]),
    }
}

pub(crate) fn try_bind(sql: &str) -> Result<Stage, QueryError> {
    Query::parse(sql)?.bind(0, &[climate()])
}

pub(crate) fn bind(sql: &str) -> Stage {
    try_bind(sql).unwrap_or_else(|error| panic!("{sql}: {error}"))
}
