//! `arrayjob explain`: a job's plan, for people or as JSON.

use arrayjob_sdk::{Explained, Explanation, Failure, Feeder, Forecast, Method};
use serde_json::{Value, json};

use super::job_of;
use super::nodes::Nodes;
use crate::arguments::ExplainOptions;
use crate::exit::unless_signalled;
use crate::manifest::{self, Resource};
use crate::size::{count, show_size};
use crate::terminal::{aligned, print, print_lines, show_warnings};

pub(crate) async fn explain(options: ExplainOptions) -> anyhow::Result<()> {
    let ExplainOptions { sql, manifest, cell, json, workers } = options;
    let resources = manifest.map_or_else(|| Ok(sql.map(job_of).into_iter().collect()), |path| manifest::load(&path))?;
    let job = resources.into_iter().rev().find_map(|resource| match resource {
        Resource::Job { namespace, spec } => Some((namespace, spec)),
        Resource::Dataset(_) => None,
    });
    let (namespace, spec) = job.ok_or_else(|| Failure::query("the manifest has no ArrayJob to explain"))?;
    let explanation = unless_signalled(async {
        let nodes = Nodes::start(&workers).await?;
        nodes.attend(async |session| Ok(session.explain(&spec, &namespace, cell.as_deref()).await?)).await
    })
    .await?;
    show_warnings(&explanation.warnings);
    if json {
        print(&format!("{:#}", as_json(&explanation)))
    } else {
        print_lines(&lines(&explanation, cell.as_deref()))
    }
}

fn lines(Explanation { stages, later_stages, feeders, .. }: &Explanation, cell: Option<&[usize]>) -> Vec<String> {
    let all = stages.len() + later_stages;
    let mut lines: Vec<String> = (1..).zip(stages).flat_map(|(number, stage)| of_stage(number, all, stage)).collect();
    if *later_stages > 0 {
        lines.push(format!(
            "The plan of {} depends on the keys that are found.",
            count(*later_stages as u64, "more stage")
        ));
    }
    if let Some(cell) = cell {
        let row = |Feeder { file, variable, positions }: &Feeder| {
            let along = positions.iter().map(|(name, range)| match range.len() {
                1 => format!("{name} {}", range.start),
                _ => format!("{name} {} to {}", range.start, range.end - 1),
            });
            [file.as_deref().unwrap_or("a sub-query").into(), variable.clone()].into_iter().chain(along).collect()
        };
        lines.push(format!("The cell {cell:?} comes from these positions:"));
        lines.extend(aligned(&feeders.iter().map(row).collect::<Vec<_>>()));
    }
    lines
}

fn of_stage(number: usize, all: usize, stage: &Explained) -> Vec<String> {
    let size =
        |(name, len): &(String, Option<usize>)| format!("{name} ({})", len.map_or("?".into(), |len| len.to_string()));
    let shape = stage.shape.iter().map(size).reduce(|all, next| format!("{all} x {next}"));
    let title = if all > 1 { format!("Stage {number} of {all}: ") } else { String::new() };
    let mut lines =
        vec![format!("{title}{} become {}.", count(stage.cells, "cell"), shape.as_deref().unwrap_or("one row"))];
    lines.extend(stage.methods.iter().map(|&method| describe(method).1.into()));
    if stage.workers.is_empty() {
        return [lines, vec![String::new()]].concat();
    }

    let figures = |it: &Forecast| {
        let foreseen = [it.shuffled_bytes, it.spilled_bytes, it.memory_bytes]
            .map(|it| if is_foreseen(stage) { show_size(it) } else { "?".into() });
        let start = [it.node.clone(), it.tasks.to_string(), show_size(it.read_bytes), show_size(it.remote_read_bytes)];
        start.into_iter().chain(foreseen).collect()
    };
    let heading = ["node", "tasks", "reads", "of them remote", "shuffles", "spills", "memory"].map(String::from).into();
    lines.push(String::new());
    lines.extend(aligned(&[heading].into_iter().chain(stage.workers.iter().map(figures)).collect::<Vec<_>>()));
    lines.extend([format!("  Each worker keeps within {}.", show_size(stage.budget_bytes)), String::new()]);
    lines
}

/// Whether more is known of a stage than its reads.
fn is_foreseen(stage: &Explained) -> bool {
    !stage.methods.iter().any(|method| matches!(method, Method::Hashed | Method::Scanned))
}

/// Its name, and a sentence.
fn describe(method: Method) -> (&'static str, &'static str) {
    match method {
        Method::Copied => ("copy", "Copy: cells pass through to the result."),
        Method::Scanned => ("scan", "Scan: each read passes to later ones the rows that their windows need."),
        Method::Pipelined => ("pipeline", "Pipeline: the stages that read these cells compute them, and none is kept."),
        Method::Folded => {
            ("combine", "Combine: cells are folded into states where they are read, and only states travel.")
        }
        Method::Tails => ("tails", "Tails: of each group, only the cells near an end are kept, and only those travel."),
        Method::Held => ("hold", "Hold: each group's cells are brought together on one node, and finished there."),
        Method::Narrowed => (
            "narrow",
            "Narrow: a sample brackets each quantile and a pass counts around it. A miss costs another pass.",
        ),
        Method::Hashed => {
            ("hash", "Hash: groups are found by their values, so what is sent and kept depends on the data.")
        }
    }
}

fn as_json(Explanation { stages, later_stages, feeders, .. }: &Explanation) -> Value {
    let stage = |stage: &Explained| {
        let foreseen = |bytes: u64| is_foreseen(stage).then_some(bytes);
        let worker = |it: &Forecast| {
            json!({
                "node": it.node, "tasks": it.tasks, "readBytes": it.read_bytes, "remoteReadBytes": it.remote_read_bytes,
                "shuffledBytes": foreseen(it.shuffled_bytes), "spilledBytes": foreseen(it.spilled_bytes),
                "peakMemoryBytes": foreseen(it.memory_bytes),
            })
        };
        json!({
            "cells": stage.cells, "budgetBytes": stage.budget_bytes,
            "result": Value::from_iter(stage.shape.iter().map(|(name, len)| json!({"name": name, "length": len}))),
            "strategy": Value::from_iter(stage.methods.iter().map(|&method| describe(method).0)),
            "workers": Value::from_iter(stage.workers.iter().map(worker)),
        })
    };
    let feeder = |Feeder { file, variable, positions }: &Feeder| {
        let along = positions.iter().map(|(name, it)| json!({"name": name, "start": it.start, "count": it.len()}));
        json!({"file": file, "variable": variable, "box": Value::from_iter(along)})
    };
    let (stages, feeders) = (Value::from_iter(stages.iter().map(stage)), Value::from_iter(feeders.iter().map(feeder)));
    json!({"stages": stages, "laterStages": later_stages, "cell": feeders})
}
