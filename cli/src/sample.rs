//! Made-up data for a first query and for the recipes: daily temperatures, rain and winds, a forecast, levels and regions.

use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use arrayjob_array::{
    Attributes, Cell, CellBox, Coordinate, Dimension, ElementType, ResultBlock, ResultSchema, ResultVariable, Values,
};
use arrayjob_output::{Destination, Sink, Stored};

use crate::terminal::say;

const YEARS: RangeInclusive<u16> = 2001..=2010;
const DAYS: u16 = 365;

/// The latitudes and longitudes of regions 1, 2 and so on.
const REGIONS: [(Range<f64>, Range<f64>); 4] =
    [(30.0..70.0, 0.0..130.0), (-35.0..30.0, 10.0..50.0), (15.0..70.0, 235.0..290.0), (-55.0..10.0, 280.0..320.0)];

/// `degrees` is the side of a cell, and divides 180.
pub(crate) fn write(directory: &Path, degrees: u8, overwrite: bool) -> anyhow::Result<()> {
    let grid = Grid::new(degrees);
    let file = |name: &str| Destination::on_disk(&directory.join(name), overwrite);
    for year in YEARS {
        let tasmax = [("standard_name", "air_temperature"), ("long_name", "Daily maximum temperature"), ("units", "K")];
        let variables = vec![(variable("tasmax", ElementType::F32, &tasmax), grid.daily(year, 0, temperature))];
        write_file(file(&format!("tasmax_{year}.nc"))?, grid.dimensions(Some(year)), variables)?;
        let pr = variable("pr", ElementType::F32, &[("standard_name", "precipitation_flux"), ("units", "kg m-2 s-1")]);
        let flux =
            Vec::from_iter(grid.rain(DAYS.into(), year.into()).map(|millimetres| (millimetres / 86_400.0) as f32));
        write_file(file(&format!("pr_{year}.nc"))?, grid.dimensions(Some(year)), vec![(pr, Values::F32(flux))])?;
    }

    let year = *YEARS.start();
    let wind = |name, standard| variable(name, ElementType::F32, &[("standard_name", standard), ("units", "m s-1")]);
    let variables = vec![
        (wind("uas", "eastward_wind"), grid.daily(year, 1, |_, latitude, _| -6.0 * (4.0 * latitude).cos())),
        (wind("vas", "northward_wind"), grid.daily(year, 2, |_, _, longitude| 3.0 * (3.0 * longitude).sin())),
    ];
    write_file(file(&format!("winds_{year}.nc"))?, grid.dimensions(Some(year)), variables)?;

    let number = |(latitude, longitude)| {
        let at = REGIONS.iter().position(|(rows, columns)| rows.contains(&latitude) && columns.contains(&longitude));
        at.map_or(i64::NULL, |at| at as i64 + 1)
    };
    let region = variable("region", ElementType::I16, &[("long_name", "Region number")]);
    let variables = vec![(region, Values::I64(grid.places().map(number).collect()))];
    write_file(file("regions.nc")?, grid.dimensions(None), variables)?;

    write_forecast(&grid, file("forecast.nc")?)?;
    write_levels(&grid, file("levels.nc")?)?;

    let (last, directory) = (YEARS.end(), directory.display());
    say(format_args!(
        "wrote tasmax_*.nc and pr_*.nc for {year} to {last}, winds_{year}.nc, regions.nc, forecast.nc and levels.nc in {directory}"
    ));
    Ok(())
}

/// The rain since the start, every six hours.
fn write_forecast(grid: &Grid, file: Destination) -> anyhow::Result<()> {
    let (hours, places) = (Vec::from_iter((1..=20).map(|step| f64::from(6 * step))), grid.places().count());
    let mut totals = Vec::from_iter(grid.rain(hours.len(), 0).map(|millimetres| (millimetres / 4.0) as f32));
    (places..totals.len()).for_each(|at| totals[at] += totals[at - places]);
    let tp = variable("tp", ElementType::F32, &[("long_name", "Total precipitation"), ("units", "mm")]);
    let step = dimension("step", hours, &[("standard_name", "forecast_period"), ("units", "hours")]);
    write_file(file, [vec![step], grid.dimensions(None)].concat(), vec![(tp, Values::F32(totals))])
}

/// Temperatures on levels that follow the ground, and the pressures there.
fn write_levels(grid: &Grid, file: Destination) -> anyhow::Result<()> {
    let shares = Vec::from_iter((1..=10).rev().map(|level| f64::from(level) / 10.0));
    let field = |value: fn(f64, f64, f64) -> f64| {
        let level =
            |&share| grid.places().map(move |(north, east)| value(share, north.to_radians(), east.to_radians()) as f32);
        Values::F32(shares.iter().flat_map(level).collect())
    };
    let of = |name, standard, units| variable(name, ElementType::F32, &[("standard_name", standard), ("units", units)]);
    let variables = vec![
        (
            of("ta", "air_temperature", "K"),
            field(|share, north, east| temperature(0.0, north, east) * share.powf(0.19)),
        ),
        (
            of("pressure", "air_pressure", "hPa"),
            field(|share, north, east| share * (930.0 + 90.0 * (2.0 * east + north).cos())),
        ),
    ];
    let level =
        dimension("level", shares.clone(), &[("long_name", "Share of the surface pressure"), ("positive", "down")]);
    write_file(file, [vec![level], grid.dimensions(None)].concat(), variables)
}

/// Warm tropics, opposite seasons in the two hemispheres that are stronger over two "continents", and a trend.
fn temperature(years: f64, latitude: f64, longitude: f64) -> f64 {
    let swing = 13.0 + 6.0 * (2.0 * longitude).sin();
    255.0 + 48.0 * latitude.cos() + swing * latitude.sin() * (TAU * (years - 0.55)).cos() + 0.03 * years
}

struct Grid {
    latitudes: Vec<f64>,
    longitudes: Vec<f64>,
}

impl Grid {
    fn new(degrees: u8) -> Self {
        let side = f64::from(degrees);
        let centres = |start, count| (0..count).map(|at| start + (f64::from(at) + 0.5) * side).collect();
        Self { latitudes: centres(-90.0, 180 / u16::from(degrees)), longitudes: centres(0.0, 360 / u16::from(degrees)) }
    }

    fn places(&self) -> impl Iterator<Item = (f64, f64)> {
        self.latitudes.iter().flat_map(|&latitude| self.longitudes.iter().map(move |&longitude| (latitude, longitude)))
    }

    /// A year of noise around a climate, which is a function of years since the start, and of a place in radians.
    fn daily(&self, year: u16, seed: u64, climate: fn(f64, f64, f64) -> f64) -> Values {
        let (mut random, mut cells) = (fastrand::Rng::with_seed(seed << 16 | u64::from(year)), Vec::new());
        for day in days(year) {
            cells.extend(self.places().map(|(latitude, longitude)| {
                let usual = climate(day / f64::from(DAYS), latitude.to_radians(), longitude.to_radians());
                (usual + 8.0 * (random.f64() - random.f64())) as f32
            }));
        }
        Values::F32(cells)
    }

    /// Millimetres in each cell on so many days. Most are dry, and the tropics are wettest.
    fn rain(&self, days: usize, seed: u64) -> impl Iterator<Item = f64> {
        let mut random = fastrand::Rng::with_seed(3 << 16 | seed);
        let amount = move |(latitude, _): (f64, f64)| {
            (-(1.0 - random.f64()).ln() - 1.0).max(0.0) * (3.0 + 9.0 * latitude.to_radians().cos())
        };
        (0..days).flat_map(|_| self.places()).map(amount)
    }

    fn dimensions(&self, year: Option<u16>) -> Vec<Dimension> {
        let epoch = format!("days since {}-01-01", YEARS.start());
        let time = [("standard_name", "time"), ("units", &epoch), ("calendar", "noleap")];
        let space = [
            dimension("lat", self.latitudes.clone(), &[("standard_name", "latitude"), ("units", "degrees_north")]),
            dimension("lon", self.longitudes.clone(), &[("standard_name", "longitude"), ("units", "degrees_east")]),
        ];
        year.map(|year| dimension("time", days(year).collect(), &time)).into_iter().chain(space).collect()
    }
}

fn days(year: u16) -> impl Iterator<Item = f64> {
    let first = (year - YEARS.start()) * DAYS;
    (first..first + DAYS).map(|day| f64::from(day) + 0.5)
}

fn write_file(
    file: Destination,
    dimensions: Vec<Dimension>,
    variables: Vec<(ResultVariable, Values)>,
) -> anyhow::Result<()> {
    let (variables, columns) = variables.into_iter().unzip();
    let attributes = text(&[("title", "Made-up data, for trying ArrayJob")]);
    let schema = ResultSchema { dimensions, variables, attributes, ..ResultSchema::default() };
    let mut sink = Sink::create(&file, &schema, &[])?;
    sink.write(&ResultBlock { cells: CellBox::whole(&schema.shape()), columns })?;
    sink.finish(Stored::default())?;
    Ok(())
}

fn variable(name: &str, element: ElementType, attributes: &[(&str, &str)]) -> ResultVariable {
    ResultVariable { name: name.into(), element, attributes: text(attributes), lacks_first_dimension: false }
}

fn dimension(name: &str, values: Vec<f64>, attributes: &[(&str, &str)]) -> Dimension {
    let (len, values) = (values.len(), Values::F64(values));
    let coordinate = Coordinate {
        element: ElementType::F64,
        values: values.into(),
        labels: None,
        bounds: None,
        attributes: text(attributes),
    };
    Dimension { name: name.into(), len, coordinate: Some(coordinate) }
}

fn text(pairs: &[(&str, &str)]) -> Attributes {
    let mut attributes = Attributes::default();
    pairs.iter().for_each(|(name, value)| attributes.set_text(name, *value));
    attributes
}
