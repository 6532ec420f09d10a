//! The CustomResourceDefinition, as YAML.

use kube::{CustomResourceExt, ResourceExt};
use serde_yaml::Value;

use crate::ArrayJob;

/// The files that hold the definition, relative to this crate. The chart has it among its templates,
/// since Helm never upgrades a `crds/` folder.
pub const DEFINITION_FILES: [&str; 2] = ["arrayjobs.yaml", "../charts/arrayjob/templates/crd.yaml"];

const GENERATE: &str = "cargo run -p arrayjob-crds --example generate";

/// The definition of `ArrayJob`.
pub fn definition_yaml() -> Result<String, serde_yaml::Error> {
    let mut definition = ArrayJob::crd();
    // Removing the definition would remove every job, and the results in their statuses.
    definition.annotations_mut().insert("helm.sh/resource-policy".into(), "keep".into());
    let mut definition = serde_yaml::to_value(definition)?;
    drop_unsigned_formats(&mut definition);
    let yaml = serde_yaml::to_string(&definition)?;
    Ok(format!("# Generated from crds/src by `{GENERATE}`. Do not edit.\n{yaml}"))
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
    use std::path::Path;

    use super::*;

    #[test]
    fn the_committed_definitions_match_the_types() {
        for path in DEFINITION_FILES {
            let committed = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap();
            assert!(committed == definition_yaml().unwrap(), "{path} is out of date: run `{GENERATE}`");
        }
    }
}
