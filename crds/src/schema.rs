//! The limits of a spec, and the pieces of its schema that cannot be derived.
//!
//! The API server prices a CEL rule by the largest value that the schema admits, so every list and
//! string that a rule reads has a limit.

use schemars::{Schema, SchemaGenerator, json_schema};

pub(crate) const MAX_INPUTS: usize = 16;
pub(crate) const MAX_PATTERNS: usize = 1024;
pub(crate) const MAX_PATH: usize = 1024;
pub(crate) const MAX_NAME: usize = 63;
pub(crate) const MAX_CLAIMS: usize = 1024;
pub(crate) const MAX_WORKERS: u32 = 1024;
pub(crate) const MAX_BACKOFF_LIMIT: u32 = 100;

/// A DNS subdomain, as the names of most Kubernetes objects are.
pub(crate) const OBJECT_NAME: &str = r"^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$";

/// A path that stays inside its volume.
pub(crate) fn confined_path(_: &mut SchemaGenerator) -> Schema {
    json_schema!({
        "type": "string",
        "minLength": 1,
        "maxLength": MAX_PATH,
        "x-kubernetes-validations": [
            {
                "rule": "!self.startsWith('/')",
                "message": "must be relative to the volume or claim, not absolute",
            },
            {
                "rule": "self != '..' && !self.startsWith('../') && !self.endsWith('/..') && !self.contains('/../')",
                "message": "must not contain '..'",
            },
        ],
    })
}

pub(crate) fn confined_paths(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "array", "minItems": 1, "maxItems": MAX_PATTERNS, "items": confined_path(generator)})
}

/// An object that the API server stores untouched. Under any stricter schema it would drop the nulls
/// that stand for missing values.
pub(crate) fn verbatim_object(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "object", "x-kubernetes-preserve-unknown-fields": true})
}
