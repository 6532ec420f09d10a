//! The CustomResourceDefinitions, as YAML and as JSON.

use std::path::{Path, PathBuf};

use kube::{CustomResourceExt, ResourceExt};
use serde_yaml::Value;

use crate::{ArrayDataset, ArrayJob, reference};

const GENERATE: &str = "cargo run -p arrayjob-crds --example generate";

/// Each file of the repository that holds or describes a definition, and its text. The chart has them among its templates,
/// since Helm never upgrades a `crds/` folder.
pub fn definition_files() -> Result<[(PathBuf, String); 7], serde_yaml::Error> {
    let files = [
        ("arrayjobs.yaml", yaml_of::<ArrayJob>()?),
        ("arraydatasets.yaml", yaml_of::<ArrayDataset>()?),
        ("arrayjob.schema.json", schema_of::<ArrayJob>()?),
        ("arraydataset.schema.json", schema_of::<ArrayDataset>()?),
        ("../charts/arrayjob/templates/crd.yaml", yaml_of::<ArrayJob>()?),
        ("../charts/arrayjob/templates/dataset-crd.yaml", yaml_of::<ArrayDataset>()?),
        ("../docs/cluster/resources.md", reference::page(&notice(), &[ArrayJob::crd(), ArrayDataset::crd()])),
    ];
    Ok(files.map(|(path, text)| (Path::new(env!("CARGO_MANIFEST_DIR")).join(path), text)))
}

/// The OpenAPI schema in the definition of `ArrayJob`, as JSON. To derive it takes longer than a small query does.
pub const JOB_SCHEMA: &str = include_str!("../arrayjob.schema.json");
/// The same for `ArrayDataset`.
pub const DATASET_SCHEMA: &str = include_str!("../arraydataset.schema.json");

fn schema_of<Kind: CustomResourceExt>() -> Result<String, serde_yaml::Error> {
    let version = Kind::crd().spec.versions.into_iter().next();
    let schema = serde_json::to_string(&version.and_then(|version| version.schema?.open_api_v3_schema));
    schema.map(|json| json + "\n").map_err(serde::ser::Error::custom)
}

fn yaml_of<Kind: CustomResourceExt>() -> Result<String, serde_yaml::Error> {
    let mut definition = Kind::crd();
    // Removing a definition would remove every job with the result in its status, or every dataset.
    definition.annotations_mut().insert("helm.sh/resource-policy".into(), "keep".into());
    let mut definition = serde_yaml::to_value(definition)?;
    drop_unsigned_formats(&mut definition);
    let yaml = serde_yaml::to_string(&definition)?;
    Ok(format!("# {}\n{yaml}", notice()))
}

fn notice() -> String {
    format!("Generated from crds/src by `{GENERATE}`. Do not edit.")
}

/// The API server warns of each format that it does not know. A minimum of 0 says the same.
fn drop_unsigned_formats(value: &mut Value) {
    match value {
        Value::Mapping(fields) => {
            fields.retain(|key, value| key != "format" || !value.as_str().is_some_and(|name| name.starts_with("uint")));
            fields.values_mut().for_each(drop_unsigned_formats);
        }
        Value::Sequence(items) => items.iter_mut().for_each(drop_unsigned_formats),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_committed_definitions_match_the_types() {
        for (path, text) in definition_files().unwrap() {
            let committed = std::fs::read_to_string(&path).unwrap();
            assert!(committed == text, "{} is out of date: run `{GENERATE}`", path.display());
        }
    }
}
