//! Groups, links and attributes, and variables that are refused without their file being so.

use arrayjob_array::{Attribute, ElementType, Table, Values};

use super::h5py::suite;
use super::{Format, InMemory, Opened, present, written};

fn dimensions(file: &Opened) -> Vec<(&str, usize)> {
    let Table { dimensions, .. } = &file.header.table;
    file.variable().dimensions.iter().map(|&at| (&*dimensions[at].name, dimensions[at].len)).collect()
}

#[test]
fn groups_inherit_dimensions_and_keep_their_own_apart() {
    let bytes = written(Format::NetCdf4, |file| {
        file.add_dimension("x", 2)?;
        file.add_dimension("ends", 2)?;
        file.add_variable::<f32>("x", &["x"])?.put_values(&[10f32, 20.], ..)?;
        file.add_variable::<f32>("height", &["x"])?;
        let mut forecast = file.add_group("forecast")?;
        forecast.add_unlimited_dimension("step")?;
        let mut step = forecast.add_variable::<i32>("step", &["step"])?;
        step.put_attribute("bounds", "edges")?;
        step.put_values(&[6], 0..1)?;
        forecast.add_variable::<i32>("edges", &["step", "ends"])?.put_values(&[0, 6], [0..1, 0..2])?;
        let mut member = forecast.add_group("member")?;
        let mut tas = member.add_variable::<f32>("tas", &["step", "x"])?;
        tas.put_attribute("related", netcdf::AttributeValue::Strs(vec!["a".into(), "é".into()]))?;
        tas.put_values(&[1f32, 2.], [0..1, 0..2])?;
        let mut fine = file.add_group("fine")?;
        fine.add_dimension("x", 3)?;
        fine.add_variable::<f32>("x", &["x"])?.put_values(&[1f32, 2., 3.], ..)?;
        fine.add_variable::<f32>("tas", &["x"])?.put_values(&[4f32, 5., 6.], ..)
    });
    let open = |name| Opened::named(InMemory("a.nc", bytes.clone()), name).unwrap();
    let coordinate =
        |file: &Opened| file.header.table.dimensions[file.variable().dimensions[0]].coordinate.clone().unwrap();

    let member = open("/forecast/member/tas");
    assert_eq!((dimensions(&member), member.all()), (vec![("step", 1), ("x", 2)], present([1., 2.])));
    assert_eq!(coordinate(&member).bounds, Some([[0., 6.]].into()));
    assert_eq!(member.variable().attributes.text("related"), Some("a é"));
    let fine = open("/fine/tas");
    assert_eq!((dimensions(&fine), fine.all()), (vec![("/fine/x", 3)], present([4., 5., 6.])));
    assert_eq!(coordinate(&fine).values, Values::F32(vec![1., 2., 3.]).into());
    assert_eq!(coordinate(&open("height")).values, Values::F32(vec![10., 20.]).into());
}

#[test]
fn links_attributes_and_refusals_in_plain_hdf5() {
    let files = suite("structure");
    for version in ["earliest", "v110", "latest"] {
        let open = |name| Opened::named(InMemory("a.nc", files[&format!("{version}.h5")].clone()), name);
        for name in ["v", "twin", "/a/near"] {
            let file = open(name).unwrap();
            assert_eq!(dimensions(&file), [("dim_0", 2), ("dim_1", 3)], "{name} in {version}");
            assert_eq!(file.all(), present((0..6).map(f64::from)));
        }
        assert_eq!(dimensions(&open("/crowd/1199").unwrap()), [("dim_0", 4)]);

        let attributes = open("v").unwrap().variable().attributes.clone();
        let texts = ["strings", "fixed", "latin"].map(|name| attributes.text(name).unwrap());
        assert_eq!(texts, ["a  café", "°C", "µm"]);
        for (name, element, values) in [
            ("half", ElementType::F32, Values::F32(vec![-0.375])),
            ("café", ElementType::I8, Values::I64(vec![-3])),
            ("many", ElementType::F64, Values::F64((0..1200).map(f64::from).collect())),
        ] {
            assert_eq!(attributes.get(name), Some(&Attribute::Numbers(element, values)), "{name} in {version}");
        }

        for (name, cause) in [
            ("ring", "leads nowhere"),
            ("outside", "link to another file"),
            ("external", "external storage"),
            ("virtual", "virtual dataset"),
            ("long", "more than 64 bits"),
            ("lz4", "filter lz4 (number 32004)"),
        ] {
            let error = open(name).err().unwrap().to_string();
            assert!(
                error.starts_with(&format!("\"a.nc\" cannot be read: {name:?}")) && error.contains(cause),
                "{error}"
            );
        }
    }
}
