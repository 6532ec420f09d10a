//! Holds a document's fields to the resource's schema, as an API server does.
//!
//! The Rust types cannot: Kubernetes' own, such as a toleration, ignore a field that they do not know.

use serde_json::{Map, Value, json};

/// The fields of Kubernetes' `ObjectMeta` that need no checking here. A CRD leaves all of them to the server.
const OTHER_METADATA: [&str; 10] = [
    "creationTimestamp",
    "deletionGracePeriodSeconds",
    "deletionTimestamp",
    "finalizers",
    "generation",
    "managedFields",
    "ownerReferences",
    "resourceVersion",
    "selfLink",
    "uid",
];

/// An OpenAPI schema.
pub(super) struct Schema(Value);

impl Schema {
    /// From the one in a CustomResourceDefinition, which leaves out what all resources have.
    pub(super) fn of_resource(mut schema: Value) -> Self {
        let text = json!({"type": "string"});
        let texts = json!({"type": "object", "additionalProperties": text});
        let mut metadata =
            json!({"name": text, "generateName": text, "namespace": text, "labels": texts, "annotations": texts});
        OTHER_METADATA.iter().for_each(|field| metadata[field] = json!({}));
        schema["properties"]["metadata"] = json!({"type": "object", "properties": metadata});
        schema["properties"]["apiVersion"] = text.clone();
        schema["properties"]["kind"] = text;
        Self(schema)
    }

    /// What `kubectl get -o yaml` puts around several resources.
    pub(super) fn of_list() -> Self {
        Self(json!({"properties": {"apiVersion": {}, "kind": {}, "metadata": {}, "items": {"type": "array"}}}))
    }

    /// Refuses what does not fit, and respells what Kubernetes takes in more than one form.
    pub(super) fn check(&self, document: &mut Value) -> Result<(), String> {
        check(&self.0, document, "")
    }
}

fn check(schema: &Value, value: &mut Value, path: &str) -> Result<(), String> {
    respell(schema, value);
    let (fits, expected) = match schema["type"].as_str() {
        Some("object") => (value.is_object(), "a mapping of fields"),
        Some("array") => (value.is_array(), "a list"),
        Some("string") => (value.is_string(), "text. Put it in quotes"),
        Some("boolean") => (value.is_boolean(), "true or false"),
        Some("integer") if schema["minimum"].as_f64() >= Some(0.0) => (value.is_u64(), "a whole number, not negative"),
        Some("integer") => (value.is_i64(), "a whole number"),
        _ => (true, ""),
    };
    match value {
        _ if !fits => Err(format!("{path} must be {expected}")),
        Value::Array(items) if schema["items"].is_object() => (items.iter_mut().enumerate())
            .try_for_each(|(index, item)| check(&schema["items"], item, &format!("{path}[{index}]"))),
        Value::Object(fields) => check_fields(schema, fields, path),
        _ => Ok(()),
    }
}

fn check_fields(schema: &Value, fields: &mut Map<String, Value>, path: &str) -> Result<(), String> {
    let below = |name: &str| format!("{path}{}{}", if path.is_empty() { "" } else { "." }, name.escape_debug());
    let known = schema["properties"].as_object();
    for (name, value) in fields.iter_mut() {
        let field = match known {
            Some(known) => {
                known.get(name).ok_or_else(|| format!("unknown field {}; {}", below(name), hint(name, known)))?
            }
            None => &schema["additionalProperties"],
        };
        if value.is_null() && known.is_none() && field.is_object() {
            let example = if field["type"] == "string" { ", such as \"\"" } else { "" };
            return Err(format!("{} is empty. Give it a value{example}, or leave it out", below(name)));
        }
        if !value.is_null() && field.is_object() {
            check(field, value, &below(name))?;
        }
    }
    // As on a server, a field that is left empty is left out.
    if known.is_some() {
        fields.retain(|_, value| !value.is_null());
    }
    let mut required = schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
    required.find(|name| !fields.contains_key(*name)).map_or(Ok(()), |name| Err(format!("{} is missing", below(name))))
}

/// A quantity may be a number, and kubectl reads YAML 1.1's booleans.
fn respell(schema: &Value, value: &mut Value) {
    if schema["x-kubernetes-int-or-string"] == true && value.is_number() {
        *value = value.to_string().into();
    } else if schema["type"] == "boolean" {
        match value.as_str().map(str::to_lowercase).as_deref() {
            Some("true" | "yes" | "y" | "on") => *value = true.into(),
            Some("false" | "no" | "n" | "off") => *value = false.into(),
            _ => {}
        }
    }
}

/// The known field that is nearest to `name`, or else all of them.
fn hint(name: &str, known: &Map<String, Value>) -> String {
    let folded: String = name.to_lowercase().chars().filter(|letter| !"_- ".contains(*letter)).take(64).collect();
    let distances = known.keys().map(|field| (strsim::osa_distance(&folded, &field.to_lowercase()), field));
    match distances.min() {
        Some((distance, field)) if distance <= (folded.len() / 3).max(1) => format!("did you mean {field:?}?"),
        _ => format!("choose from {}", known.keys().map(String::as_str).collect::<Vec<_>>().join(", ")),
    }
}
