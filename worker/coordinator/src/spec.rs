//! Reads the query and its tables out of a job's spec.

use arrayjob_array::{FillValue, Overlap, ReadOptions};
use arrayjob_crds::{ArrayJobSpec, Input};
use arrayjob_protocol::Failure;
use arrayjob_query::{Apply, Query, Source};

pub(crate) fn parse_query(spec: &ArrayJobSpec) -> Result<Query, Failure> {
    match (&spec.query.sql, spec.query.apply.clone(), spec.inputs.as_slice()) {
        (Some(sql), None, _) => Query::parse(sql).map_err(Failure::query),
        (None, Some(arrayjob_crds::Apply { function, variable, corner, shape, slab }), [input]) => {
            Query::apply(Apply { input: input.name.clone(), function, variable, corner, shape, slab })
                .map_err(Failure::query)
        }
        _ => Err(Failure::query("a query is either sql, or apply with exactly one input")),
    }
}

/// What the spec says of one of the query's tables.
#[derive(Clone, Default)]
pub(crate) struct TableSpec {
    /// The input's name, which is empty for files that the query names itself.
    pub(crate) input: String,
    pub(crate) patterns: Vec<String>,
    pub(crate) dataset: Option<String>,
    pub(crate) options: ReadOptions,
}

/// Where to look for each of the query's tables, and how to read it.
pub(crate) fn table_specs(spec: &ArrayJobSpec, query: &Query) -> Result<Vec<TableSpec>, Failure> {
    let table = |source: &Source| match source {
        Source::Files(patterns, options) => {
            Ok(TableSpec { input: String::new(), patterns: patterns.clone(), dataset: None, options: options.clone() })
        }
        Source::Input(name) => {
            let exact = spec.inputs.iter().find(|input| input.name == *name);
            let input = exact.or_else(|| spec.inputs.iter().find(|input| input.name.eq_ignore_ascii_case(name)));
            let input = input.ok_or_else(|| unknown_input(spec, name))?;
            Ok(TableSpec {
                input: input.name.clone(),
                patterns: input.files.clone(),
                dataset: input.dataset.clone(),
                options: read_options(input)?,
            })
        }
    };
    query.sources().iter().map(table).collect()
}

/// How the files of an input are to be read.
pub fn read_options(input: &Input) -> Result<ReadOptions, Failure> {
    let options = input.options.clone().unwrap_or_default();
    let calendar = options.calendar.map(|name| name.parse()).transpose();
    Ok(ReadOptions {
        overlap: match options.overlap {
            arrayjob_crds::Overlap::Error => Overlap::Error,
            arrayjob_crds::Overlap::First => Overlap::First,
            arrayjob_crds::Overlap::Last => Overlap::Last,
        },
        calendar: calendar.map_err(|error| Failure::query(format!("in the options of {:?}, {error}", input.name)))?,
        concat_dim: options.concat_dim,
        valid_range: options.valid_range,
        fill_value: options.fill_value.map(|meaning| match meaning {
            arrayjob_crds::FillValue::Missing => FillValue::Missing,
            arrayjob_crds::FillValue::Data => FillValue::Data,
        }),
    })
}

fn unknown_input(spec: &ArrayJobSpec, name: &str) -> Failure {
    let names: Vec<&str> = spec.inputs.iter().map(|input| input.name.as_str()).collect();
    Failure::query(if names.is_empty() {
        format!("there is no input named {name:?}. To name files, put them in single quotes: FROM '{name}'")
    } else {
        format!("there is no input named {name:?}. The inputs are: {}", names.join(", "))
    })
}
