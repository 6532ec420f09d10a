//! `query --manifest`: the ArrayJob that does what a query did.

use std::path::Path;

use arrayjob_array::url::is_url;
use arrayjob_array::{FillValue, Overlap, ReadOptions};
use arrayjob_crds::is_dataset_name;
use arrayjob_query::{Source, with_inputs};
use arrayjob_sdk::Failure;
use serde::Serialize;
use serde_json::{Value, json};

use super::resource::API_VERSION;
use crate::arguments::JobOptions;

const PLACES: &str =
    "# For a cluster, give each `volume` a name that it declares, and make the paths relative to those.\n";

/// Its fields are in the order in which people write them.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Manifest {
    api_version: &'static str,
    kind: &'static str,
    metadata: Value,
    spec: arrayjob_crds::ArrayJobSpec,
}

pub(crate) fn of_query(sql: &str, options: &JobOptions) -> anyhow::Result<String> {
    let (sql, sources) = with_inputs(sql).map_err(Failure::query)?;
    let volume = |path: &str, name: &'static str| (!is_url(path)).then_some(name);
    let input = |(name, source): &(String, Source)| match source {
        Source::Files(files, options) => Some(
            json!({"name": name, "files": files, "volume": volume(&files[0], "archive"), "options": of_options(options)}),
        ),
        Source::Input(_) => None,
    };
    let inputs: Vec<Value> = sources.iter().filter_map(input).collect();
    if inputs.is_empty() {
        return Err(Failure::query("the query names no files. Put them in single quotes: FROM 'tas_*.nc'").into());
    }
    let output = options.output.as_ref();
    let output =
        output.map(|path| json!({"path": path, "volume": volume(path, "results"), "overwrite": options.overwrite}));
    let limits = options.workers.limits;
    let limits = [("memory", limits.memory.map(quantity)), ("cpu", limits.threads.map(|threads| threads.to_string()))];
    let limits: Vec<_> = limits.into_iter().filter_map(|(name, limit)| Some((name, limit?))).collect();
    let workers = (!limits.is_empty()).then(|| json!({"resources": {"limits": Value::from_iter(limits)}}));

    let has_volumes = inputs.iter().chain(&output).any(|place| !place["volume"].is_null());
    let spec =
        serde_json::from_value(json!({"inputs": inputs, "query": {"sql": sql}, "output": output, "workers": workers}))?;
    let metadata = json!({"name": name_of(options.output.as_deref())});
    let yaml = serde_yaml::to_string(&Manifest { api_version: API_VERSION, kind: "ArrayJob", metadata, spec })?;
    super::parse(yaml.as_bytes()).map_err(|problem| Failure::query(format!("this cannot be a manifest: {problem}")))?;
    Ok([if has_volumes { PLACES } else { "" }, &yaml].concat())
}

fn of_options(options: &ReadOptions) -> Option<Value> {
    let overlap = match options.overlap {
        Overlap::Error => "error",
        Overlap::First => "first",
        Overlap::Last => "last",
    };
    let fill_value = options.fill_value.map(|meaning| match meaning {
        FillValue::Missing => "missing",
        FillValue::Data => "data",
    });
    let fields = json!({
        "overlap": overlap, "calendar": options.calendar.map(|it| it.to_string()), "concatDim": options.concat_dim,
        "validRange": options.valid_range, "fillValue": fill_value,
    });
    (*options != ReadOptions::default()).then_some(fields)
}

fn quantity(bytes: usize) -> String {
    let unit = [(30, "Gi"), (20, "Mi")].into_iter().find(|(shift, _)| bytes.is_multiple_of(1 << shift));
    unit.map_or_else(|| bytes.to_string(), |(shift, unit)| format!("{}{unit}", bytes >> shift))
}

/// After the output, if a resource can be called that.
fn name_of(output: Option<&str>) -> String {
    let stem = output.and_then(|path| Path::new(path).file_stem()?.to_str());
    stem.map(|stem| stem.to_ascii_lowercase().replace(['_', ' '], "-"))
        .filter(|name| is_dataset_name(name))
        .unwrap_or_else(|| "query".into())
}
