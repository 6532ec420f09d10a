//! The manual's page of every field, made from the schemas that the API server has.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    CustomResourceDefinition, JSONSchemaProps, JSONSchemaPropsOrArray,
};

/// These are Kubernetes' own types, whose fields its manual has.
const BORROWED: [&str; 2] = ["conditions", "tolerations"];

/// Fields of a dataset whose own fields are those of a job's field.
const REPEATED: [(&str, &str); 2] = [("source.options", "inputs[].options"), ("workers", "workers")];

pub(crate) fn page(notice: &str, definitions: &[CustomResourceDefinition]) -> String {
    let mut page = Page {
        text: format!(
            "# Resources\n\n<!-- {notice} -->\n\n[Jobs](jobs.md) and [datasets](datasets.md) have examples, and \
             `kubectl explain` shows the types. Bold fields are required.\n"
        ),
        listed: Vec::new(),
    };
    for definition in definitions {
        let schemas =
            definition.spec.versions.iter().filter_map(|version| version.schema.as_ref()?.open_api_v3_schema.as_ref());
        for (part, schema) in schemas.flat_map(|schema| schema.properties.iter().flatten()) {
            page.text += &format!("\n## {} {part}\n\n", definition.spec.names.kind);
            page.add_fields("", 0, schema);
        }
    }
    page.text
}

struct Page {
    text: String,
    /// The paths whose fields it has.
    listed: Vec<String>,
}

impl Page {
    /// Adds a nested list, with an item for each field.
    fn add_fields(&mut self, prefix: &str, depth: usize, parent: &JSONSchemaProps) {
        for (name, schema) in parent.properties.iter().flatten() {
            let item = match &schema.items {
                Some(JSONSchemaPropsOrArray::Schema(item)) => Some(&**item),
                _ => None,
            };
            let shown = format!("{name}{}", if item.is_some() { "[]" } else { "" });
            let bold = if parent.required.iter().flatten().any(|it| it == name) { "**" } else { "" };
            self.text += &format!("{}- {bold}`{shown}`{bold}: {}", "  ".repeat(depth), meaning(schema));
            let path = format!("{prefix}{shown}");
            match REPEATED.iter().find(|(copy, original)| *copy == path && self.listed.iter().any(|it| it == original))
            {
                Some((_, original)) => self.text += &format!(" As a job's `{original}`.\n"),
                None if BORROWED.contains(&name.as_str()) => self.text += "\n",
                None => {
                    self.text += "\n";
                    self.add_fields(&format!("{path}."), depth + 1, item.unwrap_or(schema));
                    self.listed.push(path);
                }
            }
        }
    }
}

/// A field's description, and the values that it may take unless that names them all.
fn meaning(schema: &JSONSchemaProps) -> String {
    let text = schema.description.as_deref().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
    let values: Vec<_> =
        schema.enum_.iter().flatten().filter_map(|value| Some(format!("`{}`", value.0.as_str()?))).collect();
    if values.iter().all(|value| text.contains(value)) { text } else { format!("{text} One of {}.", values.join(", ")) }
}
