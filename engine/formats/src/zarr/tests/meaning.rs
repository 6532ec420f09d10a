//! Names, dimensions and missing cells, and what is read to find them.

use arrayjob_array::Table;

use super::Store;

fn dimensions<'a>(table: &'a Table, name: &str) -> Vec<&'a str> {
    let variable = table.variables.iter().find(|variable| variable.name == name).unwrap();
    variable.dimensions.iter().map(|&at| table.dimensions[at].name.as_str()).collect()
}

#[test]
fn what_xarray_wrote_means_what_it_meant() {
    for name in ["climate2", "climate3", "consolidated2", "consolidated3"] {
        let store = Store::named(name);
        let expected = [Some(280.0), None, Some(281.5), Some(270.25), Some(0.0), Some(300.0)];
        assert_eq!(store.cells("tas").unwrap(), expected, "{name}");
        assert_eq!(store.cells("pr").unwrap(), expected, "{name}");
        assert_eq!(store.cells("count").unwrap(), [Some(0.0), Some(65535.0)], "{name}");
        assert_eq!(store.cells("/forecast/tas").unwrap(), [Some(1.0), Some(2.0)], "{name}");

        let header = store.open("tas").unwrap().header;
        let table = &header.table;
        assert_eq!((&header.warnings.lines()[..], table.attributes.text("title")), (&[][..], Some("Météo")));
        assert_eq!(dimensions(table, "tas"), ["time", "lat"]);
        assert_eq!(dimensions(table, "/forecast/tas"), ["/forecast/time", "lat"]);
        let coordinate = |name| table.dimensions.iter().find(|at| at.name == name).unwrap().coordinate.clone().unwrap();
        assert_eq!(coordinate("lat").values.to_f64(), [0.0, 45.0], "{name}");
        assert_eq!(coordinate("time").bounds.unwrap(), [[0.0, 1.0], [1.0, 2.0], [2.0, 3.0]].into(), "{name}");
    }
}

#[test]
fn a_lone_array_is_named_after_its_store() {
    for name in ["lone2", "lone3"] {
        let store = Store::named(&format!("{name}.zarr"));
        assert_eq!(store.cells(name).unwrap(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(Some));
        let header = store.open(name).unwrap().header;
        assert_eq!(dimensions(&header.table, name), ["dim_0", "dim_1"]);
        assert_eq!(header.warnings.lines(), [""; 0]);
    }
}

#[test]
fn only_an_array_that_is_used_can_be_refused() {
    for store in ["odd2", "odd3"].map(Store::named) {
        assert_eq!(store.cells("dates").unwrap(), [Some(86_400.0), None]);
        let message = |name| store.cells(name).unwrap_err().to_string();
        assert!(message("xz").contains(r#""xz" uses the codec "lzma""#), "{}", message("xz"));
        assert!(message("grown").contains("zarr.consolidate_metadata"), "{}", message("grown"));
    }
}

#[test]
fn a_header_reads_no_more_than_it_needs() {
    let reads = |name, variable, is_counted: fn(&&String) -> bool| {
        let store = Store::named(name);
        store.open(variable).unwrap();
        store.reads.lock().iter().filter(is_counted).cloned().collect::<Vec<_>>()
    };
    // Besides those of the coordinates.
    let of_format_2 =
        reads("consolidated2", "tas", |key| key.contains(".z") && !key.contains("time") && !key.contains("lat"));
    assert_eq!(of_format_2, [".zmetadata", "tas/.zarray", "tas/.zattrs"]);
    let of_format_3 =
        reads("consolidated3", "tas", |key| key.contains("json") && !key.contains("time") && !key.contains("lat"));
    assert_eq!(of_format_3, ["zarr.json", "tas/zarr.json"]);
    assert_eq!(reads("sharded", "v", |key| key.contains("/c/")).len(), 4);
    assert_eq!(reads("sharded", "plain", |key| key.contains("/c/")).len(), 0);
}
