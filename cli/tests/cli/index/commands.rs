//! `arrayjob index` and `arrayjob inspect`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use super::{SHAPE, waves};
use crate::workspace::Workspace;

#[test]
fn inspect_gives_storage_layout_and_once_indexed_values() {
    let (workspace, cube) = (Workspace::new(), waves(0.0));
    workspace.write("a1.nc", &cube, 0..10, Some([1, 80, 200]));
    workspace.write("a2.nc", &cube, 10..SHAPE[0], None);
    let inspect = || serde_json::from_str::<Value>(&workspace.succeed(&["inspect", "a*.nc", "--json"])).unwrap();
    let schema = inspect();
    let stored = &schema["storage"]["variables"][0];
    assert_eq!(
        [&stored["files"], &stored["chunks"], &stored["codecs"]],
        [&json!([0, 1]), &json!([1, 80, 200]), &json!(["shuffle", "deflate"])]
    );
    assert_eq!(schema["layout"]["dimensions"][0]["last"], "2000-01-24T00:00:00");
    assert_eq!(
        [&schema["layout"]["variables"][0]["dimensions"], &schema["values"]],
        [&json!(["time", "y", "x"]), &json!([])]
    );

    let before = fs::read(workspace.path("a1.nc")).unwrap();
    workspace.succeed(&["index", "a1.nc", "a2.nc", "--variable=v"]);
    assert!(fs::read(workspace.path("a1.nc")).unwrap() == before);
    let (values, valid) = (inspect()["values"][0].take(), || cube.cells.iter().copied().filter(|cell| !cell.is_nan()));
    assert_eq!([&values["count"], &values["max"]], [&json!(valid().count()), &json!(valid().fold(0.0, f32::max))]);
    assert!(values["indexBytes"].as_u64().unwrap() < 4 * cube.cells.len() as u64 * 15 / 100, "{values}");
    let (first, second) = (&values["histogram"][0], values["histogram"][1]["from"].as_f64().unwrap());
    let lowest = valid().filter(|&value| f64::from(value) < second).count() as f64;
    assert!((first["count"].as_f64().unwrap() / lowest - 1.0).abs() < 0.1, "{values}");

    let text = workspace.succeed(&["inspect", "a1.nc", "a2.nc"]);
    let dates = "2000-01-01T00:00:00 to 2000-01-24";
    let places = ["v(time, y, x)", dates, "every day", "####", "Storage: 2 files", "chunks of 1 x 80 x 200"];
    assert!(places.map(|words| text.find(words).expect(words)).is_sorted(), "{text}");
}

#[test]
fn the_index_of_a_private_file_is_private() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &waves(0.0), 0..2, None);
    fs::set_permissions(workspace.path("a.nc"), PermissionsExt::from_mode(0o400)).unwrap();
    workspace.succeed(&["index", "a.nc"]);
    let [(path, _)] = &workspace.listing_of(".arrayjob/index")[..] else { panic!("not one index") };
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn what_cannot_be_indexed_is_refused_by_name() {
    let workspace = Workspace::new();
    workspace.write("a.nc", &waves(0.0), 0..2, None);
    workspace.fail(&["index", "a.nc", "--variable=w"], 2, "no variable \"w\" to index. The variables are: v");
    workspace.fail(&["index", "b.nc"], 1, "no file matches 'b.nc'");
    workspace.fail(&["inspect", "b.nc"], 1, "no file matches 'b.nc'");
    fs::write(workspace.path(".arrayjob"), "").unwrap();
    workspace.fail(&["index", "a.nc"], 1, "the index of a.nc cannot be written");
}
