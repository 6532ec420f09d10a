//! Inputs in an object store. Each answer must be that of the same files on disk, which other tests hold to a reference.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::s3::{self, Bucket, Fault, KEY_ID, SECRET_KEY};
use crate::workspace::{Cube, Workspace};

pub(crate) const MEDIANS: &str = "SELECT median(v) AS m FROM 'FILES' GROUP BY y, x";
const SIGNATURE: &str = "never-show-this-signature";

/// A workspace and a bucket that both hold `a.nc`.
pub(crate) fn with_one_file(bucket: &'static str) -> (Workspace, Bucket) {
    let (workspace, bucket) = (Workspace::new(), Bucket::new(bucket));
    workspace.write("a.nc", &Cube::random([24, 60, 80], 1), 0..24, Some([2, 30, 40]));
    bucket.upload("a.nc", &workspace.path("a.nc"));
    (workspace, bucket)
}

pub(crate) fn query(workspace: &Workspace, sql: &str, files: &str) -> Command {
    workspace.command(&[
        "query",
        &sql.replace("FILES", files),
        "-o",
        "out.nc",
        "--overwrite",
        "--report",
        "report.json",
    ])
}

/// Returns the exit status and the messages, having checked that nothing that the command made holds a secret.
fn run(workspace: &Workspace, mut command: Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    let files = ["out.nc", "report.json"].map(|name| fs::read(workspace.path(name)).unwrap_or_default());
    for bytes in files.iter().chain([&output.stdout, &output.stderr]) {
        let text = String::from_utf8_lossy(bytes);
        assert!(![KEY_ID, SECRET_KEY, SIGNATURE].iter().any(|secret| text.contains(secret)), "{text}");
    }
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// Checks that `command` gives what `sql` gives for the files at `local`, and returns its statistics.
#[track_caller]
pub(crate) fn same_as_local(workspace: &Workspace, command: Command, sql: &str, local: &str) -> Value {
    let bits = || Vec::from_iter(workspace.read("out.nc", "m").into_iter().map(f64::to_bits));
    let (code, messages) = run(workspace, command);
    assert_eq!(code, Some(0), "{messages}");
    let (found, stats) = (bits(), workspace.report()["stats"].take());
    workspace.query(&sql.replace("FILES", local), &[]);
    assert!(found == bits(), "the answers differ");
    fs::remove_file(workspace.path("out.nc")).unwrap();
    stats
}

#[track_caller]
pub(crate) fn fails(workspace: &Workspace, command: Command, words: &str) {
    let (code, messages) = run(workspace, command);
    assert!(code == Some(1) && messages.contains(words), "{code:?}: {messages}");
    assert!(!workspace.path("out.nc").exists());
}

#[test]
fn a_glob_lists_only_what_it_can_match_and_every_worker_reads() {
    let (workspace, bucket) = (Workspace::new(), Bucket::new("glob"));
    let cube = Cube::random([30, 40, 50], 2);
    workspace.write("d/y=1/t 1.nc", &cube, 0..10, None);
    workspace.write("d/y=2/t 2.nc", &cube, 10..20, Some([3, 16, 16]));
    workspace.write("d/y=2/t 3.nc", &cube, 20..30, None);
    bucket.upload("d", &workspace.path("d"));
    ["d/y=1/other.nc", "d/.old/t 1.nc", "d/y=2/", "else/t 4.nc"].iter().for_each(|key| bucket.put(key, b""));

    for (pattern, nodes) in [("d/y=?/t*.nc", 0), ("d/**/t [1-3].nc", 3)] {
        let mut command = bucket.signed(query(&workspace, MEDIANS, &format!("s3://glob/{pattern}")));
        command.args(workspace.nodes(nodes));
        let stats = same_as_local(&workspace, command, MEDIANS, "d/*/*.nc");
        assert_eq!(stats["remoteReadBytes"], stats["readBytes"]);
        assert!(stats["readBytes"].as_u64() >= stats["inputBytes"].as_u64(), "{stats}");
    }
    let listings = Vec::from_iter(bucket.proxy.requests().into_iter().filter(|head| head.contains("list-type")));
    assert!(!listings.is_empty() && listings.iter().all(|head| head.contains("prefix=d%2f")), "{listings:?}");
}

#[test]
fn a_hundredth_of_an_object_fetches_under_three_hundredths() {
    let (workspace, bucket) = (Workspace::new(), Bucket::new("selection"));
    workspace.write("a.nc", &Cube::random([100, 320, 320], 3), 0..100, Some([10, 32, 320]));
    bucket.upload("a.nc", &workspace.path("a.nc"));
    let sql = "SELECT median(v) AS m FROM 'FILES' WHERE index(time) BETWEEN 50 AND 59 AND index(y) < 32 GROUP BY x";
    same_as_local(&workspace, bucket.signed(query(&workspace, sql, "s3://selection/a.nc")), sql, "a.nc");
    let (fetched, size) = (bucket.proxy.bytes() as u64, workspace.path("a.nc").metadata().unwrap().len());
    assert!(fetched * 100 < size * 3, "fetched {fetched} of {size} bytes");
}

#[test]
fn neighbouring_chunks_share_a_request() {
    let (workspace, bucket) = with_one_file("joined");
    same_as_local(&workspace, bucket.signed(query(&workspace, MEDIANS, "s3://joined/a.nc")), MEDIANS, "a.nc");
    let requests = bucket.proxy.requests();
    assert!(requests.len() < 12, "48 chunks took {requests:?}");
}

#[test]
fn throttling_and_broken_connections_are_ridden_out_but_not_for_ever() {
    let (workspace, bucket) = with_one_file("faults");
    let command = || bucket.signed(query(&workspace, MEDIANS, "s3://faults/*.nc"));
    bucket.proxy.inject(|nth, _| match nth % 4 {
        0 => Fault::Refuse(503, "SlowDown"),
        1 => Fault::Cut,
        2 => Fault::Refuse(500, "InternalError"),
        _ => Fault::None,
    });
    same_as_local(&workspace, command(), MEDIANS, "a.nc");

    bucket.proxy.inject(|_, _| Fault::Refuse(503, "SlowDown"));
    let mut command = command();
    command.env("AWS_MAX_ATTEMPTS", "2");
    fails(&workspace, command, "s3://faults could not be reached, even on trying again: HTTP 503, SlowDown");
}

#[test]
fn an_object_that_changes_is_an_error_even_if_the_server_checks_nothing() {
    let (workspace, bucket) = with_one_file("changed");
    for unheeded in ["none", "if-match"] {
        bucket.upload("a.nc", &workspace.path("a.nc"));
        let mut bytes = fs::read(workspace.path("a.nc")).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        bucket.proxy.inject(move |nth, _| {
            if nth == 2 {
                s3::put("changed", "a.nc", &bytes);
            }
            Fault::Drop(unheeded)
        });
        let command = bucket.signed(query(&workspace, MEDIANS, "s3://changed/a.nc"));
        fails(&workspace, command, "s3://changed/a.nc changed while the job ran");
    }
    bucket.upload("a.nc", &workspace.path("a.nc"));
    bucket.proxy.inject(|_, _| Fault::None);
    same_as_local(&workspace, bucket.signed(query(&workspace, MEDIANS, "s3://changed/a.nc")), MEDIANS, "a.nc");
}

#[test]
fn a_zarr_store_reads_the_same_from_a_bucket_and_from_replicas() {
    const CONVERT: &str = "
import h5py, zarr
with h5py.File('a.nc') as file:
    for node in ['n0', 'n1']:
        zarr.open_group(node + '/a.zarr').create_array(
            'v', data=file['v'][:], chunks=(6, 30, 40), dimension_names=['time', 'y', 'x']
        ).attrs['missing_value'] = -999";
    let (workspace, bucket) = with_one_file("zarr");
    assert!(s3::python(CONVERT).current_dir(workspace.path("")).status().unwrap().success());
    bucket.upload("runs/a.zarr", &workspace.path("n0/a.zarr"));
    for url in ["s3://zarr/runs/a.zarr/", "s3://zarr/**/*.zarr"] {
        same_as_local(&workspace, bucket.signed(query(&workspace, MEDIANS, url)), MEDIANS, "a.nc");
    }

    let on_nodes = || {
        let mut command = query(&workspace, MEDIANS, "a.zarr");
        command.args(workspace.nodes(3));
        command
    };
    same_as_local(&workspace, on_nodes(), MEDIANS, "a.nc");
    fs::rename(workspace.path("n1/a.zarr/v/c/3/1/1"), workspace.path("n1/a.zarr/v/c/3/1/2")).unwrap();
    fails(&workspace, on_nodes(), "a.zarr differs between n0 and n1");
}

#[test]
fn a_public_object_needs_no_credentials_in_any_form_of_url() {
    let (workspace, bucket) = with_one_file("public");
    bucket.publish("open.nc", &fs::read(workspace.path("a.nc")).unwrap());
    let command = |url: &str| {
        let mut command = bucket.anonymous(query(&workspace, MEDIANS, url));
        command.envs(["GOOGLE_BASE_URL", "AZURE_STORAGE_ENDPOINT"].map(|name| (name, bucket.proxy.url())));
        command.env("AZURE_STORAGE_ACCOUNT_NAME", "account");
        command
    };
    let web = format!("{}/public/open.nc", bucket.proxy.url());
    for url in ["s3://public/open.nc", "gs://public/open.nc", "az://public/open.nc", &web] {
        same_as_local(&workspace, command(url), MEDIANS, "a.nc");
    }
    assert!(bucket.proxy.requests().iter().all(|head| !head.contains("authorization")));
    fails(&workspace, command("s3://public/a.nc"), "No credentials were given");
    same_as_local(&workspace, bucket.signed(command("s3://public/a.nc")), MEDIANS, "a.nc");

    bucket.proxy.inject(|_, _| Fault::Drop("etag"));
    same_as_local(&workspace, command(&web), MEDIANS, "a.nc");
    bucket.proxy.inject(|_, _| Fault::Drop("range"));
    fails(&workspace, command(&web), "ignores requests for a range of bytes. Download the file");
    let mut download = s3::python("import sys, urllib.request; urllib.request.urlretrieve(sys.argv[1], 'copy.nc')");
    assert!(
        download.arg(&web).env("NO_PROXY", "127.0.0.1").current_dir(workspace.path("")).status().unwrap().success()
    );
    same_as_local(&workspace, command("copy.nc"), MEDIANS, "a.nc");
}

#[test]
fn half_of_a_key_names_the_other_half() {
    let (workspace, bucket) = with_one_file("halves");
    let command = || bucket.signed(query(&workspace, MEDIANS, "s3://halves/a.nc"));
    for half in ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"] {
        let mut lacking = command();
        lacking.env_remove(half);
        fails(&workspace, lacking, &format!("but {half} is not"));
    }
    same_as_local(&workspace, command(), MEDIANS, "a.nc");
}

#[test]
fn the_secrets_in_a_url_reach_the_server_and_nothing_else() {
    let (workspace, bucket) = with_one_file("signed");
    let url =
        format!("{}/signed/a.nc?sig={SIGNATURE}", bucket.proxy.url()).replace("://", &format!("://me:{SECRET_KEY}@"));
    let command = |sql| bucket.anonymous(query(&workspace, sql, &url));
    same_as_local(&workspace, command(MEDIANS), MEDIANS, "a.nc");
    assert!(
        bucket.proxy.requests().iter().all(|head| head.contains(SIGNATURE) && head.contains("authorization: basic"))
    );

    let (code, messages) = run(&workspace, command("SELECT median(v) FROM 'FILES' GROUP y"));
    assert!(code == Some(2) && !messages.contains("signature"), "{messages}");
    bucket.proxy.inject(|_, _| Fault::Refuse(403, "AccessDenied"));
    fails(&workspace, command(MEDIANS), "/signed/a.nc?*** is denied (HTTP 403, AccessDenied)");
}

#[test]
fn a_refusal_names_its_cause() {
    let (workspace, bucket) = with_one_file("refusals");
    bucket.put("directory/empty.nc", b"");
    let command = |url: &str| bucket.signed(query(&workspace, MEDIANS, url));
    for (url, words) in [
        ("s3://absent/a.nc", "the bucket of s3://absent/a.nc does not exist"),
        ("s3://refusals/b.nc", "no file matches 's3://refusals/b.nc'"),
        ("s3://refusals/directory", "it is a prefix"),
        ("s3://refusals/directory/*", "it is empty"),
        ("s3://ref*/a.nc", "with no wildcard"),
        ("ftp://127.0.0.1/a.nc", "must start with s3://"),
        (&format!("s3://{KEY_ID}:{SECRET_KEY}@refusals/a.nc"), "credentials do not go in a bucket's URL"),
        (&format!("{}/refusals/*.zarr", bucket.proxy.url()), "a web server cannot list"),
    ] {
        fails(&workspace, command(url), words);
    }
    bucket.proxy.inject(|_, _| Fault::Refuse(403, "InvalidAccessKeyId"));
    fails(&workspace, command("s3://refusals/a.nc"), "is denied");

    bucket.proxy.inject(|_, head| {
        if head.contains("/eu-west-1/s3/") { Fault::None } else { Fault::Refuse(301, "PermanentRedirect") }
    });
    fails(&workspace, command("s3://refusals/a.nc"), "Set AWS_REGION");
    let mut elsewhere = command("s3://refusals/a.nc");
    elsewhere.env("AWS_REGION", "eu-west-1");
    same_as_local(&workspace, elsewhere, MEDIANS, "a.nc");
}
