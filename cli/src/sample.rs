//! Made-up data for a first query: daily maximum temperatures on a five-degree grid, a file for each year.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::path::Path;

use arrayjob_array::{
    Attributes, CellBox, Coordinate, Dimension, ElementType, ResultBlock, ResultSchema, ResultVariable, Values,
};
use arrayjob_formats::{Destination, Stored};

use crate::local::say;

const YEARS: RangeInclusive<u16> = 2001..=2010;
const DAYS: u16 = 365;

pub(crate) fn write(directory: &Path) -> anyhow::Result<()> {
    for year in YEARS {
        let destination = Destination::on_disk(&directory.join(format!("tasmax_{year}.nc")), false)?;
        let (schema, block) = year_of_weather(year);
        let mut sink = destination.create(&schema, &[])?;
        sink.write(&block)?;
        sink.finish(Stored::default())?;
    }
    say(format_args!("wrote tasmax_{}.nc to tasmax_{}.nc in {}", YEARS.start(), YEARS.end(), directory.display()));
    Ok(())
}

fn year_of_weather(year: u16) -> (ResultSchema, ResultBlock) {
    let first_day = (year - YEARS.start()) * DAYS;
    let days: Vec<f64> = (first_day..first_day + DAYS).map(|day| f64::from(day) + 0.5).collect();
    let latitudes: Vec<f64> = (0..36).map(|row| f64::from(row) * 5.0 - 87.5).collect();
    let longitudes: Vec<f64> = (0..72).map(|column| f64::from(column) * 5.0 + 2.5).collect();

    let mut random = fastrand::Rng::with_seed(year.into());
    let mut cells = Vec::new();
    for day in &days {
        for latitude in &latitudes {
            let weather = |longitude| climate(*day, *latitude, longitude) + 8.0 * (random.f64() - random.f64());
            cells.extend(longitudes.iter().copied().map(weather).map(|kelvin| kelvin as f32));
        }
    }

    let epoch = format!("days since {}-01-01", YEARS.start());
    let tasmax = [("standard_name", "air_temperature"), ("long_name", "Daily maximum temperature"), ("units", "K")];
    let schema = ResultSchema {
        auxiliaries: Vec::new(),
        rows: None,
        dimensions: vec![
            dimension("time", days, &[("standard_name", "time"), ("units", &epoch), ("calendar", "noleap")]),
            dimension("lat", latitudes, &[("standard_name", "latitude"), ("units", "degrees_north")]),
            dimension("lon", longitudes, &[("standard_name", "longitude"), ("units", "degrees_east")]),
        ],
        variables: vec![ResultVariable {
            name: "tasmax".into(),
            element: ElementType::F32,
            attributes: text(&tasmax),
            lacks_first_dimension: false,
        }],
        attributes: text(&[("title", "Made-up temperatures, for trying ArrayJob")]),
    };
    let block = ResultBlock { cells: CellBox::whole(&schema.shape()), columns: vec![Values::F32(cells)] };
    (schema, block)
}

/// Warm tropics, opposite seasons in the two hemispheres that are stronger over two "continents", and a trend.
fn climate(day: f64, latitude: f64, longitude: f64) -> f64 {
    let (latitude, years) = (latitude.to_radians(), day / f64::from(DAYS));
    let swing = 13.0 + 6.0 * (2.0 * longitude.to_radians()).sin();
    255.0 + 48.0 * latitude.cos() + swing * latitude.sin() * (TAU * (years - 0.55)).cos() + 0.03 * years
}

fn dimension(name: &str, values: Vec<f64>, attributes: &[(&str, &str)]) -> Dimension {
    let (len, values) = (values.len(), Values::F64(values));
    let coordinate =
        Coordinate { element: ElementType::F64, values, labels: None, bounds: None, attributes: text(attributes) };
    Dimension { name: name.into(), len, coordinate: Some(coordinate) }
}

fn text(pairs: &[(&str, &str)]) -> Attributes {
    let mut attributes = Attributes::default();
    pairs.iter().for_each(|(name, value)| attributes.set_text(name, *value));
    attributes
}
