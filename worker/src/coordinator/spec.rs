//! Reads the query and its tables out of a job's spec.

use arrayjob_crds::ArrayJobSpec;
use arrayjob_query::{Apply, Query, Source};

use crate::Failure;
use crate::messages::Search;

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

/// Where to look for each of the query's tables.
pub(super) fn searches(spec: &ArrayJobSpec, query: &Query) -> Result<Vec<Search>, Failure> {
    let search = |source: &Source| match source {
        Source::Files(patterns) => Ok(Search { input: String::new(), patterns: patterns.clone() }),
        Source::Input(name) => {
            let exact = spec.inputs.iter().find(|input| input.name == *name);
            let input = exact.or_else(|| spec.inputs.iter().find(|input| input.name.eq_ignore_ascii_case(name)));
            let input = input.ok_or_else(|| unknown_input(spec, name))?;
            Ok(Search { input: input.name.clone(), patterns: input.files.clone() })
        }
    };
    query.sources().iter().map(search).collect()
}

fn unknown_input(spec: &ArrayJobSpec, name: &str) -> Failure {
    let names: Vec<&str> = spec.inputs.iter().map(|input| input.name.as_str()).collect();
    Failure::query(if names.is_empty() {
        format!("there is no input named {name:?}. To name files, put them in single quotes: FROM '{name}'")
    } else {
        format!("there is no input named {name:?}. The inputs are: {}", names.join(", "))
    })
}
