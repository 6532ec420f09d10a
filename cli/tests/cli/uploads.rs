//! Results in an object store. Each must be what the same query writes on a disk.

use std::fs;

use arrayjob_array::{CellBox, ElementType, ResultBlock, ResultSchema, ResultVariable, Values};
use arrayjob_io::Credentials;
use arrayjob_output::{Destination, Replace, Sink, Stored, WriteError};

use crate::outputs::{COPY, FORMATS, with_cube};
use crate::s3::{self, Bucket, Fault, KEY_ID, SECRET_KEY, send};
use crate::workspace::Workspace;

/// Runs a query that must end with that status, and say that and no secret.
#[track_caller]
fn upload(workspace: &Workspace, bucket: &Bucket, arguments: &[&str], code: i32, words: &str) {
    let run = bucket.signed(workspace.command(&[&["query"], arguments].concat())).output().unwrap();
    let said = String::from_utf8_lossy(&run.stderr);
    assert!(run.status.code() == Some(code) && said.contains(words), "{arguments:?}: {said}");
    assert!(!said.contains(KEY_ID) && !said.contains(SECRET_KEY), "{said}");
}

/// The keys of a listing, of objects or of unfinished uploads.
fn keys(listing: &str) -> Vec<String> {
    let reply = String::from_utf8(send("GET", listing, "", &[]).unwrap()).unwrap();
    reply.split("<Key>").skip(1).map(|rest| rest.split_once('<').unwrap().0.to_owned()).collect()
}

fn get(object: &str) -> Vec<u8> {
    send("GET", object, "", &[]).unwrap()
}

fn files_in(workspace: &Workspace, name: &str) -> Vec<String> {
    let Ok(entries) = fs::read_dir(workspace.path(name)) else { return vec![name.into()] };
    entries.flat_map(|entry| files_in(workspace, &format!("{name}/{}", entry.unwrap().file_name().display()))).collect()
}

#[test]
fn every_format_is_uploaded_and_replaced_only_if_asked() {
    let (workspace, bucket) = (with_cube([4, 50, 100]), Bucket::new("formats"));
    let mut expected = Vec::new();
    for name in FORMATS {
        let url = format!("s3://formats/{name}");
        upload(&workspace, &bucket, &["SELECT v AS old FROM 'a.nc'", "-o", &url], 0, "");
        upload(&workspace, &bucket, &[COPY, "-o", &url], 1, "already exists");
        upload(&workspace, &bucket, &[COPY, "-o", &url, "--overwrite", "--node=n=.", "--report=report.json"], 0, "");
        let output = workspace.report()["output"].clone();
        workspace.succeed(&["query", COPY, "-o", name, "--node=n=.", "--report=report.json"]);
        assert_eq!((&output["path"], &output["bytes"]), (&url.into(), &workspace.report()["output"]["bytes"]));
        expected.extend(files_in(&workspace, name));
    }
    expected.sort();
    assert_eq!(keys("/formats?list-type=2"), expected);
    fs::write(workspace.path("back.nc"), get("/formats/out.nc")).unwrap();
    assert_eq!(format!("{:?}", workspace.read("back.nc", "v")), format!("{:?}", workspace.read("out.nc", "v")));
    for key in expected.iter().filter(|key| *key != "out.nc") {
        assert!(get(&format!("/formats/{key}")) == fs::read(workspace.path(key)).unwrap(), "{key}");
    }
    upload(
        &workspace,
        &bucket,
        &["SELECT v FROM 's3://formats/out.nc'", "-o", "s3://formats/out.nc", "--overwrite"],
        2,
        "inputs",
    );
    bucket.put("mine.zarr/notes", b"precious");
    upload(&workspace, &bucket, &[COPY, "-o", "s3://formats/mine.zarr", "--overwrite"], 1, "not a Zarr store");
}

#[test]
fn a_large_result_goes_in_parts_and_a_failed_upload_is_aborted() {
    let (workspace, bucket) = (with_cube([220, 100, 100]), Bucket::new("parts"));
    bucket
        .proxy
        .inject(|_, head| if head.contains("partnumber=2") { Fault::Refuse(403, "AccessDenied") } else { Fault::None });
    upload(&workspace, &bucket, &[COPY, "-o", "s3://parts/out.nc"], 1, "denied");
    assert_eq!((keys("/parts?list-type=2"), keys("/parts?uploads")), (vec![], vec![]));

    bucket.proxy.inject(|at, _| if at % 3 == 1 { Fault::Refuse(503, "SlowDown") } else { Fault::None });
    upload(&workspace, &bucket, &[COPY, "-o", "s3://parts/out.nc"], 0, "");
    fs::write(workspace.path("back.nc"), get("/parts/out.nc")).unwrap();
    let bits = |name| Vec::from_iter(workspace.read(name, "v").into_iter().map(|cell| cell.max(-1e9).to_bits()));
    assert!(bits("back.nc") == bits("a.nc"));
}

#[test]
fn an_object_that_appears_meanwhile_is_kept() {
    let (workspace, bucket) = (with_cube([2, 2, 2]), Bucket::new("overtaken"));
    bucket.proxy.inject(|_, head| {
        if head.starts_with("put") {
            s3::put("overtaken", "out.csv", b"theirs");
        }
        Fault::None
    });
    upload(&workspace, &bucket, &[COPY, "-o", "s3://overtaken/out.csv"], 1, "already exists");
    assert_eq!(get("/overtaken/out.csv"), b"theirs");
}

#[test]
fn a_store_is_never_a_mixture_and_one_whole_result_always_remains() {
    let (workspace, bucket) = (with_cube([4, 50, 100]), Bucket::new("mixture"));
    let replace = [COPY, "-o", "s3://mixture/out.zarr", "--overwrite"];
    let refuse = |words: &'static str| {
        bucket.proxy.inject(move |_, head| {
            if head.starts_with("put") && head.contains(words) {
                Fault::Refuse(403, "AccessDenied")
            } else {
                Fault::None
            }
        });
    };
    upload(&workspace, &bucket, &replace, 0, "");
    let whole = keys("/mixture?list-type=2");
    refuse("/time/0 ");
    upload(&workspace, &bucket, &replace, 1, "denied");
    assert_eq!(keys("/mixture?list-type=2"), whole);

    refuse("/out.zarr/time/0 ");
    upload(&workspace, &bucket, &replace, 1, "The whole result is at s3://mixture/out.zarr/.arrayjob-");
    assert!(!keys("/mixture?list-type=2").iter().any(|key| key == "out.zarr/.zgroup" || key == "out.zarr/.zmetadata"));

    refuse("nothing");
    upload(&workspace, &bucket, &replace, 0, "");
    assert_eq!(keys("/mixture?list-type=2"), whole);
}

#[test]
fn a_later_attempt_of_a_job_may_replace_its_result_and_another_job_may_not() {
    let bucket = Bucket::new("attempts");
    let variables = [
        ("AWS_ENDPOINT_URL", &*bucket.proxy.url()),
        ("AWS_ACCESS_KEY_ID", KEY_ID),
        ("AWS_SECRET_ACCESS_KEY", SECRET_KEY),
    ];
    let (credentials, directory) = (Credentials::from_iter(variables), tempfile::tempdir().unwrap());
    let (name, element, attributes) = ("v".to_owned(), ElementType::F64, Default::default());
    let variables = vec![ResultVariable { name, element, attributes, lacks_first_dimension: false }];
    let schema = ResultSchema { variables, ..ResultSchema::default() };
    for (name, is_in_store) in FORMATS.into_iter().flat_map(|name| [(name, true), (name, false)]) {
        let start = |job: &str| {
            let replace = Replace { any: false, job: Some(job.to_owned()) };
            let destination = match is_in_store {
                true => Destination::in_store(&format!("s3://attempts/{name}"), &credentials, replace),
                false => Destination::on_volume(&directory.path().join(name), replace, None),
            };
            let mut sink = Sink::create(&destination?, &schema, &[])?;
            sink.write(&ResultBlock { cells: CellBox::default(), columns: vec![Values::F64(vec![1.0])] }).map(|()| sink)
        };
        let write = |job| start(job)?.finish(Stored::default());
        let overtaken = start("one").unwrap();
        write("one").unwrap();
        assert!(matches!(write("another"), Err(WriteError::Exists { .. })), "{name}");
        write("one").unwrap_or_else(|error| panic!("{name}: {error}"));
        // In a bucket, a Zarr store's first publication sweeps away the chunks of any other.
        let outcome = overtaken.finish(Stored::default());
        assert!(outcome.is_ok() || matches!(outcome, Err(WriteError::ChunksLost { .. })), "{name}: {outcome:?}");
    }
}
