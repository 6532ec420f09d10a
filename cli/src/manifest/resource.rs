//! One document of a manifest, as a job or a dataset.

use std::cell::OnceCell;

use arrayjob_crds::{ArrayDataset, ArrayJob, ArrayJobSpec, DatasetAction, DatasetWork};
use arrayjob_crds::{DATASET_SCHEMA, JOB_SCHEMA, is_dataset_name};
use serde_json::Value;

use super::fields::Schema;

pub(super) const API_VERSION: &str = "arrayjob.io/v1alpha1";
/// That of a resource that names none.
pub(crate) const DEFAULT_NAMESPACE: &str = "default";

/// What a manifest asks for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Resource {
    /// A job, which looks for datasets in its namespace.
    Job {
        namespace: String,
        spec: Box<ArrayJobSpec>,
    },
    Dataset(Box<DatasetWork>),
}

/// The schema of each kind, parsed when it is first needed.
#[derive(Default)]
pub(super) struct Schemas {
    job: OnceCell<Result<Schema, String>>,
    dataset: OnceCell<Result<Schema, String>>,
}

impl Schemas {
    /// Checks a document against the schema and the rules of its kind.
    pub(super) fn read(&self, mut document: Value) -> Result<(Resource, Value), String> {
        let wrong_kind = |found: &str| {
            Err(format!("{found}, but a manifest has apiVersion: {API_VERSION} and kind: ArrayJob or ArrayDataset"))
        };
        if !document.is_object() {
            return wrong_kind("this is not a mapping of fields");
        }
        let is_dataset = document["kind"] == "ArrayDataset";
        let expected = [("kind", if is_dataset { "ArrayDataset" } else { "ArrayJob" }), ("apiVersion", API_VERSION)];
        if let Some((key, _)) = expected.iter().find(|(key, value)| document.get(key).is_some_and(|own| own != value)) {
            return wrong_kind(&format!("{key} is {}", document[key]));
        }
        // A field that is missing may be misspelt, which the schema finds.
        self.schema(is_dataset)?.check(&mut document)?;
        if let Some((key, _)) = expected.iter().find(|(key, _)| document.get(key).is_none()) {
            return wrong_kind(&format!("{key} is missing"));
        }
        Ok((if is_dataset { dataset(document.clone()) } else { job(document.clone()) }?, document))
    }

    fn schema(&self, is_dataset: bool) -> Result<&Schema, String> {
        let schema = if is_dataset { &self.dataset } else { &self.job }.get_or_init(|| {
            let schema = serde_json::from_str(if is_dataset { DATASET_SCHEMA } else { JOB_SCHEMA });
            schema.map(Schema::of_resource).map_err(|error| error.to_string())
        });
        schema.as_ref().map_err(String::clone)
    }
}

fn job(document: Value) -> Result<Resource, String> {
    let ArrayJob { metadata, spec, .. } = serde_json::from_value(document).map_err(|error| error.to_string())?;
    spec.validate().map_err(|error| error.to_string())?;
    Ok(Resource::Job { namespace: namespace(metadata.namespace), spec: Box::new(spec) })
}

fn dataset(document: Value) -> Result<Resource, String> {
    let ArrayDataset { metadata, spec, .. } = serde_json::from_value(document).map_err(|error| error.to_string())?;
    spec.validate().map_err(|error| error.to_string())?;
    let (namespace, name) = (namespace(metadata.namespace), metadata.name.unwrap_or_default());
    if let Some((field, _)) = [("name", &name), ("namespace", &namespace)].iter().find(|(_, it)| !is_dataset_name(it)) {
        return Err(format!(
            "metadata.{field} must be 1 to 63 lower-case letters, digits, dots and hyphens, as in a cluster"
        ));
    }
    let work = DatasetWork { namespace, name, uid: None, spec, action: DatasetAction::Refresh, keep: Vec::new() };
    Ok(Resource::Dataset(Box::new(work)))
}

fn namespace(given: Option<String>) -> String {
    given.filter(|name| !name.is_empty()).unwrap_or_else(|| DEFAULT_NAMESPACE.into())
}
