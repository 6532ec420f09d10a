//! Reads the query and its tables out of a job's spec.

use arrayjob_array::{FillValue, Overlap, ReadOptions};
use arrayjob_crds::{ArrayJobSpec, Input};
use arrayjob_query::{Apply, Query, Source};

use crate::Failure;

pub(super) fn query(spec: &ArrayJobSpec) -> Result<Query, Failure> {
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
pub(super) struct Table {
    /// The input's name, which is empty for files that the query names itself.
    pub(super) input: String,
    pub(super) patterns: Vec<String>,
    pub(super) dataset: Option<String>,
    pub(super) options: ReadOptions,
}

/// Where to look for each of the query's tables, and how to read it.
pub(super) fn tables(spec: &ArrayJobSpec, query: &Query) -> Result<Vec<Table>, Failure> {
    let table = |source: &Source| match source {
        Source::Files(patterns, options) => {
            Ok(Table { input: String::new(), patterns: patterns.clone(), dataset: None, options: options.clone() })
        }
        Source::Input(name) => {
            let exact = spec.inputs.iter().find(|input| input.name == *name);
            let input = exact.or_else(|| spec.inputs.iter().find(|input| input.name.eq_ignore_ascii_case(name)));
            let input = input.ok_or_else(|| unknown_input(spec, name))?;
            Ok(Table {
                input: input.name.clone(),
                patterns: input.files.clone(),
                dataset: input.dataset.clone(),
                options: options(input)?,
            })
        }
    };
    query.sources().iter().map(table).collect()
}

pub(crate) fn options(input: &Input) -> Result<ReadOptions, Failure> {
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
