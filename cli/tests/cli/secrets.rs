//! No secret of a URL is ever shown, and no metadata server is asked unless the user chose it.

use std::fs;
use std::process::Command;

use crate::outputs::{COPY, with_cube};
use crate::s3::{Bucket, Fault};

/// It stands between any two odd characters of a secret, so that no part of one can be shown unnoticed.
const MARK: &str = "zq7x";

fn said(mut command: Command) -> (bool, String) {
    let run = command.env("AWS_MAX_ATTEMPTS", "1").output().unwrap();
    (run.status.success(), String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).into_owned())
}

#[test]
fn seeded_secrets_reach_no_result_message_or_status() {
    let (workspace, bucket) = (with_cube([2, 2, 2]), Bucket::new("secrets"));
    bucket.publish("a.nc", &fs::read(workspace.path("a.nc")).unwrap());
    // The server would take these for credentials of its own.
    bucket.proxy.inject(|_, _| Fault::Drop("authorization"));
    let (host, mut results) = (bucket.proxy.url().replace("http://", ""), 0);
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let odd = ["'", "''", "\"", " ", "', ", ":", "@", "%27", "--", "/*", ")", ";", "\\", "é", "$", "&"];
        let secret: String =
            (0..random.usize(1..4)).flat_map(|_| [MARK, odd[random.usize(..odd.len())]]).chain([MARK]).collect();
        let file = ["a.nc", "a.nc", "absent.nc"][random.usize(..3)];
        let url = match random.bool() {
            true => format!("http://me:{secret}@{host}/secrets/{file}"),
            false => format!("http://{host}/secrets/{file}?sig={secret}"),
        };
        let quoted = format!("'{}'", url.replace('\'', "''"));
        let sql = match random.u8(..8) {
            0 => format!("SELECT v FROM read([{quoted}], overlap => 'first')"),
            1 => format!("SELECT nothing FROM {quoted} WHERE nothing > 0"),
            2 => format!("SELECT v FROM {quoted} {quoted} {quoted}"),
            3 => format!("SELECT v FROM '{url}' WHERE"),
            4 => format!("SELECT v FROM \"{}\"", url.replace('"', "\"\"")),
            _ => format!("SELECT v FROM {quoted} -- {}", url.replace(' ', "%20")),
        };
        let run = ["query", &sql, "-o=out.nc", "--overwrite", "--report=report.json", "--node=n0=."];
        let (has_result, mut all) = said(bucket.anonymous(workspace.command(&run)));
        all += &said(bucket.anonymous(workspace.command(&["explain", &sql]))).1;
        all += &said(bucket.anonymous(workspace.command(&["inspect", &url]))).1;
        for name in ["report.json", "out.nc"] {
            all += &String::from_utf8_lossy(&fs::read(workspace.path(name)).unwrap_or_default());
        }
        assert!(!all.contains(MARK) && !all.contains("panicked"), "seed {seed}: {sql}\n{all}");
        results += usize::from(has_result);
    }
    assert!(results >= 10, "only {results} queries had a result");
}

#[test]
fn a_metadata_server_is_asked_only_if_that_identity_was_chosen() {
    let (workspace, store, metadata) = (with_cube([2, 2, 2]), Bucket::new("unsigned"), Bucket::new("metadata"));
    let mock = metadata.proxy.url();
    let asks = |output: &str, variables: &[(&str, &str)]| {
        store.proxy.inject(|_, head| {
            if head.starts_with("put") { Fault::Refuse(403, "AccessDenied") } else { Fault::Refuse(404, "NoSuchKey") }
        });
        metadata.proxy.inject(|_, _| Fault::Refuse(404, "NotFound"));
        let mut command = store.anonymous(workspace.command(&["query", COPY, "-o", output]));
        command.env("HOME", workspace.path("")).env("GOOGLE_BASE_URL", store.proxy.url());
        command.env("AZURE_STORAGE_ACCOUNT_NAME", "a").env("AZURE_STORAGE_ENDPOINT", store.proxy.url());
        command.env("AWS_METADATA_ENDPOINT", &mock).env("AZURE_MSI_ENDPOINT", &mock);
        command.envs(["GCE_METADATA_HOST", "GCE_METADATA_IP"].map(|name| (name, mock.replace("http://", ""))));
        command.envs(variables.iter().copied());
        let (has_result, said) = said(command);
        assert!(!has_result, "{output}: {said}");
        (!metadata.proxy.requests().is_empty(), said)
    };
    for (scheme, provider) in [("gs", "GOOGLE"), ("s3", "AWS"), ("az", "AZURE")] {
        let output = format!("{scheme}://unsigned/out.csv");
        let (is_asked, said) = asks(&output, &[]);
        assert!(!is_asked && said.contains("denied"), "{scheme}: {said}");
        assert!(asks(&output, &[(&format!("{provider}_SKIP_SIGNATURE"), "false")]).0, "{scheme}");
    }
    for (scheme, half, missing) in [
        ("s3", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
        ("s3", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_FULL_URI"),
        ("az", "AZURE_CLIENT_SECRET", "CLIENT_ID"),
    ] {
        let (is_asked, said) = asks(&format!("{scheme}://unsigned/out.csv"), &[(half, "half")]);
        assert!(!is_asked && said.contains(missing), "{half}: {said}");
    }
}
