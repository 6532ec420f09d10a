//! What stored numbers mean, and which variables are coordinates.

use arrayjob_array::{CellBox, ElementType, Values};
use arrayjob_io::ReadError;
use netcdf::{AttributeValue, NcTypeDescriptor};

use super::{FORMATS, Format, Opened, present, written};

const GAP: f64 = f64::NAN;

fn open<T: NcTypeDescriptor>(raw: &[T], attributes: &[(&str, AttributeValue)]) -> Result<Opened, ReadError> {
    Opened::bytes(written(Format::NetCdf4, |file| {
        file.add_dimension("x", raw.len())?;
        let mut variable = file.add_variable::<T>("v", &["x"])?;
        attributes.iter().try_for_each(|(name, value)| variable.put_attribute(name, value.clone()).map(drop))?;
        variable.put_values(raw, ..)
    }))
}

#[track_caller]
fn check<T: NcTypeDescriptor>(raw: &[T], attributes: &[(&str, AttributeValue)], want: &[f64]) -> Opened {
    let file = open(raw, attributes).unwrap();
    assert_eq!(file.all(), present(want.iter().copied()));
    assert_eq!(file.variable().attributes.0, []);
    file
}

#[test]
fn missing_values() {
    let both = [("_FillValue", (-999f32).into()), ("missing_value", (-99f32).into())];
    check(&[1f32, -999., -99., f32::NAN], &both, &[1., GAP, GAP, GAP]);
    check(&[0i16, 1, 2, 3, 4], &[("missing_value", vec![0i16, 1, 3, 4].into())], &[GAP, GAP, 2., GAP, GAP]);
    check(&[1f32, 1e20], &[("missing_value", 1e20f64.into())], &[1., GAP]);
    check(&[1f32, -99.9], &[("missing_value", "-99.9f".into())], &[1., GAP]);
    check(&[-1f32, 0.], &[("_FillValue", 0f32.into())], &[-1., GAP]);
    let unfit = check(&[0i16, i16::MAX], &[("missing_value", 1e20f64.into())], &[0., 32767.]);
    assert!(unfit.header.warnings.lines()[0].contains("missing_value 1e20"));
}

#[test]
fn the_default_fill_is_missing_unless_it_is_replaced_or_one_byte() {
    check(&[0., 9.969_209_968_386_869e36], &[], &[0., GAP]);
    check(&[0f32, 9.969_21e36], &[], &[0., GAP]);
    check(&[0, u64::MAX - 1], &[], &[0., GAP]);
    check(&[0i16, -32767], &[("_FillValue", 0i16.into())], &[GAP, -32767.]);
    check(&[0i8, -127], &[], &[0., -127.]);
}

#[test]
fn packing_and_valid_ranges() {
    let reversed = [("scale_factor", (-1f64).into()), ("valid_range", vec![0i16, 4].into())];
    assert_eq!(check(&[-1i16, 1, 4, 9], &reversed, &[GAP, -1., -4., GAP]).variable().element, ElementType::F64);
    let unpacked =
        [("scale_factor", 0.5f32.into()), ("add_offset", 200f32.into()), ("valid_range", vec![150f32, 350.].into())];
    let file = check(&[-101i16, -100, 300, 301], &unpacked, &[GAP, 150., 350., GAP]);
    assert_eq!(file.variable().element, ElementType::F32);
    check(&[-3i16, -2, 9], &[("scale_factor", (-1f64).into()), ("valid_max", 2f64.into())], &[GAP, 2., -9.]);
    check(&[10i16, 11], &[("scale_factor", 0.1f32.into()), ("valid_max", 1f32.into())], &[1., GAP]);
    check(&[-1f32, 0., f32::INFINITY], &[("valid_min", 0f64.into())], &[GAP, 0., f64::INFINITY]);
    let error = open(&[1i16], &[("scale_factor", "tenth".into())]).err().unwrap();
    assert!(error.to_string().contains("scale_factor"), "{error}");
}

#[test]
fn unsigned_integers() {
    let attributes =
        [("_FillValue", (-1i16).into()), ("_Unsigned", "true".into()), ("valid_range", vec![0i16, -6].into())];
    check(&[0i16, -25536, -5, -1], &attributes, &[0., 40000., GAP, GAP]);
    check(&[-32767i16], &[("_Unsigned", "true".into())], &[32769.]);
    let whole = CellBox::whole(&[1]);
    assert_eq!(open(&[i64::MAX as u64], &[]).unwrap().read(&whole).unwrap().0, Values::I64(vec![i64::MAX]));
    assert!(matches!(open(&[1u64 << 63], &[]).unwrap().read(&whole), Err(ReadError::Unsupported { .. })));
}

#[test]
fn coordinates_and_bounds_belong_to_their_dimension() {
    for format in FORMATS {
        let bytes = written(format, |file| {
            file.add_attribute("title", "café")?;
            file.add_unlimited_dimension("time")?;
            file.add_dimension("ends", 2)?;
            file.add_dimension("x", 3)?;
            let mut time = file.add_variable::<i16>("time", &["time"])?;
            time.put_attribute("bounds", "time_bounds")?;
            time.put_attribute("scale_factor", 0.5)?;
            file.add_variable::<f32>("time_bounds", &["time", "ends"])?;
            file.add_variable::<f32>("v", &["time", "x"])?.put_attribute("units", "K")?;
            file.add_variable::<f32>("other", &["x"])?;
            file.enddef()?;
            file.variable_mut("time").unwrap().put_values(&[1i16, 3], 0..2)?;
            file.variable_mut("time_bounds").unwrap().put_values(&[0f32, 1., 1., 2.], [0..2, 0..2])
        });
        let file = Opened::bytes(bytes).unwrap();
        let table = &file.header.table;
        let dimensions: Vec<_> = table.dimensions.iter().map(|dimension| (&*dimension.name, dimension.len)).collect();
        assert_eq!(dimensions, [("time", 2), ("x", 3)]);
        let variables: Vec<_> =
            table.variables.iter().map(|v| (&*v.name, &v.dimensions[..], v.mosaic.is_some())).collect();
        assert_eq!(variables, [("v", &[0, 1][..], true), ("other", &[1], false)]);
        let time = table.dimensions[0].coordinate.as_ref().unwrap();
        assert_eq!((&*time.values, &time.bounds), (&Values::F64(vec![0.5, 1.5]), &Some([[0., 1.], [1., 2.]].into())));
        assert_eq!(
            (table.attributes.text("title"), file.variable().attributes.text("units")),
            (Some("café"), Some("K"))
        );
        assert_eq!(file.all(), [None; 6]);
    }
}
