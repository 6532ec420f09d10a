//! Reads the jobs and datasets out of manifest files, and writes the manifest of a query.
//!
//! ```text
//! bytes ─ text ─ documents ─ the items of lists ─ fields ─ Resource
//! ```

mod fields;
mod resource;
#[cfg(test)]
mod tests;
mod text;
mod write;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use arrayjob_sdk::Failure;
use serde_json::Value;
use serde_saphyr::Error;

use self::fields::Schema;
use self::resource::Schemas;
pub(crate) use self::resource::{DEFAULT_NAMESPACE, Resource};
pub(crate) use self::write::of_query;

/// More than an API server takes in one request.
const MOST_BYTES: usize = 4 << 20;
/// These three hold once aliases are expanded, so that a small file cannot stand for a huge one.
const MOST_TEXT_BYTES: usize = 4 * MOST_BYTES;
const MOST_VALUES: usize = 250_000;
const MOST_DEPTH: usize = 64;

/// Each resource of a file, checked.
pub(crate) fn load(path: &Path) -> Result<Vec<Resource>, Failure> {
    Ok(load_with_documents(path)?.into_iter().map(|(resource, _)| resource).collect())
}

/// The same, each with the document that an API server takes for it.
pub(crate) fn load_with_documents(path: &Path) -> Result<Vec<(Resource, Value)>, Failure> {
    let resources = read(path).map_err(|error| error.to_string()).and_then(|bytes| parse_with_documents(&bytes));
    resources.map_err(|problem| Failure::query(format!("{}: {problem}", path.display())))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(path)?),
    };
    let mut bytes = Vec::new();
    file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn parse(bytes: &[u8]) -> Result<Vec<Resource>, String> {
    Ok(parse_with_documents(bytes)?.into_iter().map(|(resource, _)| resource).collect())
}

fn parse_with_documents(bytes: &[u8]) -> Result<Vec<(Resource, Value)>, String> {
    if bytes.len() > MOST_BYTES {
        return Err(format!("a manifest may have at most {} MiB", MOST_BYTES >> 20));
    }
    let (documents, schemas, mut resources) = (documents(&text::decode(bytes)?)?, Schemas::default(), Vec::new());
    let has_several = documents.len() > 1;
    for (number, mut document) in (1..).zip(documents) {
        let place = if has_several { format!("document {number}: ") } else { String::new() };
        if !matches!(document["kind"].as_str(), Some("List" | "ArrayJobList" | "ArrayDatasetList")) {
            resources.push(schemas.read(document).map_err(|problem| format!("{place}{problem}"))?);
            continue;
        }
        Schema::of_list().check(&mut document).map_err(|problem| format!("{place}{problem}"))?;
        for (index, item) in document["items"].as_array_mut().into_iter().flatten().enumerate() {
            resources.push(schemas.read(item.take()).map_err(|problem| format!("{place}items[{index}]: {problem}"))?);
        }
    }
    if resources.is_empty() { Err("there is no ArrayJob or ArrayDataset in it".into()) } else { Ok(resources) }
}

/// The documents that are not empty: JSON objects one after another, as `jq` prints them, or else YAML.
fn documents(text: &str) -> Result<Vec<Value>, String> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_depth: MOST_DEPTH,
            max_nodes: MOST_VALUES,
            max_documents: MOST_VALUES,
            max_total_scalar_bytes: MOST_TEXT_BYTES,
            enforce_alias_anchor_ratio: false,
        },
        // A variable may well be called `y`.
        strict_booleans: true,
        with_snippet: false,
    };
    let mut stream = serde_json::Deserializer::from_str(text).into_iter::<serde::de::IgnoredAny>();
    let (mut separated, mut start) = (String::new(), 0);
    while text[start..].trim_start().starts_with('{') && matches!(stream.next(), Some(Ok(_))) {
        separated.extend([if start == 0 { "" } else { "\n--- " }, text[start..stream.byte_offset()].trim_start()]);
        start = stream.byte_offset();
    }
    // JSON is YAML too, and that parser has the limits and refuses a repeated key.
    let text = if text[start..].trim().is_empty() { &separated } else { text };
    let documents = serde_saphyr::from_multiple_with_options::<Value>(text, options);
    Ok(documents.map_err(describe)?.into_iter().filter(|document| !document.is_null()).collect())
}

fn describe(error: Error) -> String {
    match error {
        Error::AliasError { error, .. } => describe(*error),
        Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } | Error::AliasReplayStackDepthExceeded { .. } => {
            let (line, text) = (error.location().map_or(1, |at| at.line()), MOST_TEXT_BYTES >> 20);
            format!(
                "line {line}: with its aliases expanded, a manifest may have at most {MOST_VALUES} values and {text} MiB \
                 of text, nested {MOST_DEPTH} deep"
            )
        }
        _ => error.render_with_formatter(&serde_saphyr::UserMessageFormatter),
    }
}
