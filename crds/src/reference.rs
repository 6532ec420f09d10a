//! The manual's page of every field, made from the schemas that the API server has.

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::{
    CustomResourceDefinition, JSONSchemaProps, JSONSchemaPropsOrArray,
};

/// These are Kubernetes' own types, whose fields its manual has.
const BORROWED: [&str; 2] = ["conditions", "tolerations"];

pub(crate) fn page(notice: &str, definitions: &[CustomResourceDefinition]) -> String {
    let mut page = format!(
        "# Resources\n\n<!-- {notice} -->\n\n`kubectl explain` shows the same. [Running on a cluster](install.md) and \
         [datasets](datasets.md) say how the fields work together.\n"
    );
    for definition in definitions {
        let schemas =
            definition.spec.versions.iter().filter_map(|version| version.schema.as_ref()?.open_api_v3_schema.as_ref());
        for (part, schema) in schemas.flat_map(|schema| schema.properties.iter().flatten()) {
            page +=
                &format!("\n## {} {part}\n\n| field | type | meaning |\n|---|---|---|\n", definition.spec.names.kind);
            add_rows("", schema, &mut page);
        }
    }
    page
}

fn add_rows(prefix: &str, parent: &JSONSchemaProps, page: &mut String) {
    for (name, schema) in parent.properties.iter().flatten() {
        let item = match &schema.items {
            Some(JSONSchemaPropsOrArray::Schema(item)) => Some(&**item),
            _ => None,
        };
        let kind = item.map_or_else(|| type_of(schema), |item| format!("list of {}", type_of(item)));
        let required = if parent.required.iter().flatten().any(|it| it == name) { ", required" } else { "" };
        let meaning =
            schema.description.as_deref().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        *page += &format!("| `{prefix}{name}` | {kind}{required} | {} |\n", meaning.replace('|', "\\|"));
        if !BORROWED.contains(&name.as_str()) {
            add_rows(
                &format!("{prefix}{name}{}.", if item.is_some() { "[]" } else { "" }),
                item.unwrap_or(schema),
                page,
            );
        }
    }
}

fn type_of(schema: &JSONSchemaProps) -> String {
    let names: Vec<_> =
        schema.enum_.iter().flatten().filter_map(|value| Some(format!("`{}`", value.0.as_str()?))).collect();
    match &schema.type_ {
        _ if !names.is_empty() => names.join(", "),
        _ if schema.additional_properties.is_some() => "map".into(),
        _ if schema.x_kubernetes_int_or_string == Some(true) => "quantity".into(),
        other => other.clone().unwrap_or_else(|| "any".into()),
    }
}
