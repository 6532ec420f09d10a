//! Real files: every numeric variable in Debian's ferret-datasets reads as it does through netCDF-C.

use std::sync::Arc;

use arrayjob_array::{CellBox, DataType, Values};
use arrayjob_io::{ByteSource, LocalFile};
use netcdf::AttributeValue;
use netcdf::types::NcVariableType;

use crate::{Reader, read_header};

const FOLDER: &str = "/usr/share/ferret-vis/data";

/// The library's values, with NaN for those that are marked as missing.
fn theirs(variable: &netcdf::Variable) -> Vec<f64> {
    assert!(variable.attribute("scale_factor").is_none() && variable.attribute("add_offset").is_none());
    let mark =
        |name| variable.attribute_value(name).map(|value| value.and_then(<f64 as TryFrom<AttributeValue>>::try_from));
    let [fill, missing] = ["_FillValue", "missing_value"].map(|name| mark(name).map_or(f64::NAN, Result::unwrap));
    let mut values = variable.get_values::<f64, _>(..).unwrap();
    for value in &mut values {
        if *value == fill || *value == missing {
            *value = f64::NAN;
        }
    }
    values
}

#[test]
fn every_numeric_variable_matches_the_library() {
    let mut compared = 0;
    for entry in std::fs::read_dir(FOLDER).expect("ferret-datasets is installed: run `scripts/setup test`") {
        let path = entry.unwrap().path();
        let source: Arc<dyn ByteSource> = Arc::new(LocalFile::open(&path, path.to_str().unwrap()).unwrap());
        let table = read_header(Arc::clone(&source), &|_| true).unwrap().table;
        let library = netcdf::open(&path).unwrap();
        for variable in library.variables().filter(|variable| variable.vartype() != NcVariableType::Char) {
            let name = variable.name();
            let ours = if let Some(dimension) = table.dimensions.iter().find(|dimension| dimension.name == name) {
                dimension.coordinate.as_ref().unwrap().values.to_f64()
            } else {
                let ours = table.variables.iter().find(|variable| variable.name == name).expect(&name);
                let piece = &ours.mosaic.as_ref().unwrap().pieces[0];
                let (shape, cells) = (&piece.layout.shape, CellBox::whole(&piece.layout.shape));
                assert!(variable.dimensions().iter().map(netcdf::Dimension::len).eq(shape.iter().copied()));
                let mut values = Values::zeros(DataType::F64, cells.cells());
                Reader::default().read(&*source, piece, &cells, &mut values, shape, &cells.corner()).unwrap();
                values.to_f64()
            };
            let theirs = theirs(&variable);
            let is_same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
            assert!(ours.len() == theirs.len() && ours.iter().zip(&theirs).all(is_same), "{name} in {path:?}");
            compared += 1;
        }
    }
    assert!(compared > 50, "only {compared} variables were compared");
}
