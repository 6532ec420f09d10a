//! The operands, aggregates and outputs that a query becomes.

use arrayjob_array::Expr::{Input, Integer, Real};
use arrayjob_array::{BinaryOp, DataType, Grouping, Values};
use arrayjob_query::{Aggregate, Operand, Query, Source};

use crate::tables::bind;

#[test]
fn sources_and_wanted_variables_are_known_without_files() {
    let query =
        Query::parse("select MAX(Tas) filter (where wind > 0) from 'it''s/*.nc' f where f.\"a b\" > 0;").unwrap();
    assert_eq!(query.sources(), [Source::Files(vec!["it's/*.nc".into()], arrayjob_array::ReadOptions::default())]);
    assert_eq!(["TAS", "wind", "a b", "basin"].map(|name| query.wanted(0).contains(name)), [true, true, true, false]);
    assert_eq!(Query::parse("SELECT v FROM era5").unwrap().sources(), [Source::Input("era5".into())]);
}

#[test]
fn aggregates_are_shared_and_read_their_input_directly() {
    let stage = bind("SELECT lat * max(tas), median(tas), quantile(TAS, 0.5), max(tas) FROM t GROUP BY lat");
    let median = Aggregate::of("median", [Input(0)]);
    assert_eq!(stage.operands.len(), 1);
    assert_eq!(stage.aggregates, [Aggregate::of("max", [Input(0)]), median]);
    assert_eq!(stage.labels, [(1, Values::F32(vec![90.0, 30.0, 0.1, -30.0]))]);
    let product = Input(2).binary(BinaryOp::Multiply, Input(0)).cast(DataType::F32);
    assert_eq!(stage.outputs, [product, Input(1).cast(DataType::F32), Input(1).cast(DataType::F32), Input(0)]);
}

#[test]
fn other_terms_mask() {
    let hot = || Input(0).binary(BinaryOp::Greater, Real(0.1_f32.into()));
    let cases = [
        ("count(*) FROM t WHERE tas > 0.1", Aggregate::of("count", [Integer(1).mask(hot())])),
        ("count(*) FILTER (WHERE tas > 0.1) FROM t", Aggregate::of("count", [Integer(1).mask(hot())])),
        ("tas FROM t WHERE tas > 0.1 AND x < 3", Aggregate::cell(Input(0).mask(hot()))),
        ("wind > 0.1 FROM t", Aggregate::cell(Input(0).binary(BinaryOp::Greater, Real(0.1)))),
        ("tas = 1e300 FROM t", Aggregate::cell(Input(0).binary(BinaryOp::Equal, Real(1e300)))),
        (
            "sum(tas) FROM t WHERE x < lat",
            Aggregate::of("sum", [Input(2).mask(Input(0).binary(BinaryOp::Less, Input(1)))]),
        ),
    ];
    for (sql, expected) in cases {
        assert_eq!(bind(&format!("SELECT {sql}")).aggregates, [expected], "{sql}");
    }
}

#[test]
fn axes_follow_the_variable_with_most_dimensions() {
    let stage = bind("SELECT sum(basin * tas) FROM t WHERE x > 2 GROUP BY tile(x, 3), time");
    let axes: Vec<_> =
        stage.axes.iter().map(|axis| (&*axis.name, axis.grouping.clone(), &*axis.result_shape)).collect();
    let tiles = Grouping::Tiles { len: 7, size: 3 };
    assert_eq!(axes, [("time", Grouping::each(5), &[5][..]), ("lat", Grouping::all(4), &[]), ("x", tiles, &[3])]);
    let maps = vec![(2, (3..10).into()), (1, (0..4).into())];
    assert_eq!(stage.operands[0], Operand::Stored { table: 0, variable: 2, data_type: DataType::I64, maps });
    assert_eq!(stage.schema.shape(), [5, 3]);
}

#[test]
fn with_no_variable_a_query_spans_the_data_variables() {
    let stage = bind("SELECT count(*) FROM t");
    assert_eq!(stage.axes.iter().map(|axis| &axis.name).collect::<Vec<_>>(), ["time", "lat", "x"]);
    assert_eq!((stage.operands, stage.aggregates), (vec![], vec![Aggregate::of("count", [Integer(1)])]));
}

#[test]
fn each_quantile_method_has_its_numpy_name() {
    let names = "inverted_cdf averaged_inverted_cdf closest_observation interpolated_inverted_cdf hazen weibull linear \
                 median_unbiased normal_unbiased lower higher midpoint nearest";
    let mut methods = std::collections::HashSet::new();
    for name in names.split(' ') {
        let stage = bind(&format!("SELECT quantile(tas, 1, '{name}') FROM t"));
        methods.insert(stage.aggregates[0].constants[1] as usize);
    }
    assert_eq!(methods.len(), 13);
}
