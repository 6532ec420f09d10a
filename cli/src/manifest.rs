//! Reads the jobs out of manifest files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use arrayjob_crds::{ArrayJob, ArrayJobSpec};
use arrayjob_worker::Failure;
use serde::Deserialize;
use serde_yaml::{Deserializer, Value};

const API_VERSION: &str = "arrayjob.io/v1alpha1";
/// More than an API server takes in one request.
const MOST_BYTES: u64 = 4 << 20;

/// The spec of each job in a file, checked.
pub(crate) fn load(path: &Path) -> Result<Vec<ArrayJobSpec>, Failure> {
    read(path).and_then(|text| parse(&text)).map_err(|problem| Failure::query(format!("{}: {problem}", path.display())))
}

fn read(path: &Path) -> Result<String, String> {
    let file: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(path).map_err(|error| error.to_string())?),
    };
    let mut bytes = Vec::new();
    file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(format!("a manifest may have at most {} MiB", MOST_BYTES >> 20));
    }
    String::from_utf8(bytes).map_err(|_| "this is not text in UTF-8".into())
}

fn parse(text: &str) -> Result<Vec<ArrayJobSpec>, String> {
    let mut specs = Vec::new();
    // Each document is read twice: for its kind, and then as that kind, so that an error has its line.
    for (loose, typed) in Deserializer::from_str(text).zip(Deserializer::from_str(text)) {
        let document = Value::deserialize(loose).map_err(|error| error.to_string())?;
        if document.is_null() {
            continue;
        }
        if document["apiVersion"].as_str() != Some(API_VERSION) || document["kind"].as_str() != Some("ArrayJob") {
            return Err(format!("each document must have apiVersion: {API_VERSION} and kind: ArrayJob"));
        }
        let job = ArrayJob::deserialize(typed).map_err(|error| error.to_string())?;
        job.spec.validate().map_err(|error| error.to_string())?;
        specs.push(job.spec);
    }
    if specs.is_empty() { Err("there is no ArrayJob in it".into()) } else { Ok(specs) }
}
