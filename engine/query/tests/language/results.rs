//! A result's names, types and metadata.

use arrayjob_array::ElementType::{F32, F64, I8, I16, I64};
use arrayjob_array::{DataType, Values};
use arrayjob_query::Operand;

use crate::tables::{attributes, bind};

#[test]
fn names_types_and_units() {
    let cases = [
        ("TAS", "tas", F32, Some("K")),
        ("pR", "pR", F64, None),
        ("tas - 273.15", "value", F32, None),
        ("tas * wind", "value", F64, None),
        ("tas > 0 AS warm", "warm", I8, None),
        ("basin", "basin", I16, None),
        ("-basin", "value", I64, None),
        ("basin / 2", "value", F64, None),
        ("index(x)", "index_x", I64, None),
        ("count(*)", "count", I64, Some("1")),
        ("Mean(tas)", "mean_tas", F32, Some("K")),
        ("mean(tas * 2)", "mean", F32, None),
        ("max(tas) - min(tas)", "value", F32, Some("K")),
        ("var_pop(tas)", "var_pop_tas", F32, Some("K2")),
        ("variance(wind)", "variance_wind", F64, Some("(m s-1)^2")),
        ("stddev(time)", "stddev_time", F64, Some("days")),
        ("min(basin)", "min_basin", I16, None),
        ("sum(basin)", "sum_basin", I64, None),
        ("median(basin)", "median_basin", F64, None),
        ("sum(tas > 0)", "sum", I64, None),
        ("max(tas > 0) AND TRUE", "value", I8, None),
    ];
    for (item, name, element, units) in cases {
        let stage = bind(&format!("SELECT {item} FROM t"));
        let variable = &stage.schema.variables[0];
        assert_eq!(
            (&*variable.name, variable.element, variable.attributes.text("units")),
            (name, element, units),
            "{item}"
        );
        let operands: Vec<DataType> = stage.operands.iter().map(Operand::data_type).collect();
        let types: Vec<DataType> = stage.aggregates.iter().map(|aggregate| aggregate.data_type(&operands)).collect();
        assert_eq!(stage.outputs[0].data_type(&types), element.data_type(), "{item}");
    }
}

#[test]
fn dimensions_are_not_variables_and_default_names_give_way() {
    let schema = bind("SELECT lat, max(tas), max(tas), min(tas) AS max_tas FROM t GROUP BY lat").schema;
    let names: Vec<_> = schema.variables.iter().map(|variable| &variable.name).collect();
    assert_eq!(names, ["max_tas_2", "max_tas_3", "max_tas"]);
}

#[test]
fn only_attributes_that_still_hold_are_kept() {
    let schema = bind("SELECT max(tas) FROM t GROUP BY lat, tile(x, 2)").schema;
    let expected = attributes(&[("units", "K"), ("cell_methods", "area: mean time: x: maximum")]);
    assert_eq!(schema.variables[0].attributes, expected);
    assert_eq!(schema.dimensions[0].coordinate.as_ref().unwrap().attributes, attributes(&[("units", "degrees_north")]));
    assert_eq!(schema.attributes, attributes(&[("source", "a model"), ("Conventions", "CF-1.11")]));
}

#[test]
fn a_subset_keeps_its_coordinates() {
    let schema = bind("SELECT tas FROM t WHERE time IN (11, 14) AND x > 7").schema;
    let [time, x] = [0, 2].map(|d| schema.dimensions[d].coordinate.clone().unwrap());
    assert_eq!(
        (time.values, time.bounds),
        (Values::I64(vec![11, 14]).into(), Some([[11.0, 12.0], [14.0, 15.0]].into()))
    );
    assert_eq!(x.values, Values::I64(vec![8, 9]).into());
    assert_eq!(schema.variables[0].attributes, attributes(&[("units", "K"), ("cell_methods", "area: mean")]));
}

#[test]
fn a_tile_has_its_mean_coordinate_and_bounds() {
    let schema = bind("SELECT mean(tas) FROM t WHERE lat > 20 GROUP BY tile(time, 2), tile(lat, 9)").schema;
    let [time, lat] = [0, 1].map(|d| schema.dimensions[d].coordinate.clone().unwrap());
    assert_eq!(time.values, Values::F64(vec![10.5, 12.5, 14.0]).into());
    assert_eq!(time.bounds, Some([[10.0, 12.0], [12.0, 14.0], [14.0, 15.0]].into()));
    assert_eq!(time.attributes.text("bounds"), Some("tb"));
    assert_eq!(lat.values, Values::F32(vec![60.0]).into());
    assert_eq!(lat.bounds, Some([[90.0, (30.0 + f64::from(0.1_f32)) / 2.0]].into()));
}
