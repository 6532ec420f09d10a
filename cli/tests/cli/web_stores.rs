//! Zarr stores on a web server. Each answer must be that of the same store on disk.

use crate::s3::{self, Bucket, Fault};
use crate::stores::{MEDIANS, fails, query, same_as_local, with_one_file};
use crate::workspace::Workspace;

/// `v` lacks a chunk, and `vast` has too many to look for.
const WRITE: &str = "
import h5py, numpy, os, warnings, zarr
warnings.simplefilter('ignore')
cells = h5py.File('a.nc')['v'][:]
cells[:12, :40] = -999
for version in [2, 3]:
    def add(path, dimensions, attributes={}, **settings):
        if version == 2:
            attributes = attributes | {'_ARRAY_DIMENSIONS': dimensions}
        else:
            settings['dimension_names'] = dimensions
        zarr.create_array(f'd/{version}.zarr', name=path, zarr_format=version, attributes=attributes, **settings)
    zarr.open_group(f'd/{version}.zarr', zarr_format=version)
    zarr.open_group(f'd/loose{version}.zarr', zarr_format=version)
    chunks = {'chunks': (12, 40, 80)} if version == 2 else {'chunks': (6, 20, 80), 'shards': (12, 40, 80)}
    add('v', ['time', 'y', 'x'], {'missing_value': -999}, data=cells, fill_value=-999, **chunks)
    add('y', ['y'], {'bounds': 'ends'}, data=numpy.arange(60.0) * 2, chunks=(40,))
    add('ends', ['y', 'end'], data=numpy.arange(120.0).reshape(60, 2) - 0.5)
    add('vast', ['a', 'b'], shape=(1000, 1000), chunks=(1, 1), dtype='f4')
    zarr.consolidate_metadata(f'd/{version}.zarr')
assert not os.path.exists('d/2.zarr/v/0.0.0') and not os.path.exists('d/3.zarr/v/c/0/0/0')";

/// The stores in `d`, and their URL. The server wants some authorization, but does not check it.
fn with_stores(name: &'static str) -> (Workspace, Bucket, String) {
    let (workspace, bucket) = with_one_file(name);
    assert!(s3::python(WRITE).current_dir(workspace.path("")).status().unwrap().success());
    bucket.upload("d", &workspace.path("d"));
    let url = format!("{}/{name}/d", bucket.proxy.url()).replace("://", "://me:word@");
    (workspace, bucket, url)
}

#[test]
fn a_consolidated_store_or_one_array_is_read_without_a_listing() {
    let (workspace, bucket, url) = with_stores("web-zarr");
    let selection = "SELECT median(v) AS m FROM 'FILES' WHERE y BETWEEN 30 AND 100 GROUP BY y, x";
    for (sql, store, ending, nodes) in [
        (selection, "2.zarr", "", 0),
        (selection, "3.zarr", "/?token=1", 2),
        (MEDIANS, "2.zarr/v", "/?token=1", 0),
        (MEDIANS, "3.zarr/v", "", 0),
    ] {
        let mut command = bucket.anonymous(query(&workspace, sql, &format!("{url}/{store}{ending}")));
        command.args(workspace.nodes(nodes));
        same_as_local(&workspace, command, sql, &format!("d/{store}"));
    }
    let requests = bucket.proxy.requests();
    assert!(!requests.iter().any(|head| head.contains("list-type") || head.contains("/vast/0")), "{requests:?}");
}

#[test]
fn only_a_404_is_an_absent_chunk_and_what_cannot_be_found_is_refused() {
    let (workspace, bucket, url) = with_stores("web-refusals");
    let command = |sql, store| bucket.anonymous(query(&workspace, sql, &format!("{url}/{store}")));
    fails(&workspace, command(MEDIANS, "absent.zarr"), "absent.zarr does not exist");
    fails(&workspace, command(MEDIANS, "loose2.zarr"), "zarr.consolidate_metadata");
    fails(&workspace, command(MEDIANS, "loose3.zarr"), "zarr.consolidate_metadata");
    let consolidate = "import shutil, zarr; shutil.copytree('d/2.zarr/v', 'd/loose2.zarr/v'); zarr.consolidate_metadata('d/loose2.zarr')";
    assert!(s3::python(consolidate).current_dir(workspace.path("")).status().unwrap().success());
    bucket.upload("d/loose2.zarr", &workspace.path("d/loose2.zarr"));
    same_as_local(&workspace, command(MEDIANS, "loose2.zarr"), MEDIANS, "d/loose2.zarr");
    fails(&workspace, command("SELECT max(vast) FROM 'FILES'", "3.zarr"), "more than 250000 chunks");
    for status in [403, 405, 503] {
        let refuse =
            move |_, head: &str| if head.contains("/v/1.0.0 ") { Fault::Refuse(status, "No") } else { Fault::None };
        bucket.proxy.inject(refuse);
        let mut command = command(MEDIANS, "2.zarr");
        command.env("AWS_MAX_ATTEMPTS", "2");
        fails(&workspace, command, &format!("HTTP {status}"));
    }
}
