//! Random queries on random arrays, against a cell-by-cell reference that shares no code with the engine.
//!
//! ```text
//! seed ─▶ generate ─▶ tables ─▶ files on one to four nodes ─▶ arrayjob ──┐
//!                  └▶ queries ─▶ reference ──────────────────────────────┴▶ compare
//! ```
//!
//! `ARRAYJOB_SEEDS=17` runs one seed again, and `ARRAYJOB_SEEDS=100..900` many more.

mod calendar;
mod compare;
mod generate;
mod reference;
mod syntax;
mod table;

use std::ops::Range;

use fastrand::Rng;

use crate::workspace::Workspace;

const SEEDS: Range<u64> = 0..16;
/// Seeds from here on have arrays about ten times as large, which take the kernels' other paths.
const FIRST_LARGE: u64 = 1_000_000;
/// Large seeds that are quick, and whose queries both spill and narrow.
const LARGE_SEEDS: [u64; 4] = [1_000_001, 1_000_010, 1_000_011, 1_000_018];
const QUERIES_A_SEED: usize = 10;
/// A large seed has so many more, in budgets that are too small for their groups.
const NARROWABLE_QUERIES: usize = 2;
/// Every seed ends with so many of windows and ordered aggregates.
const SERIES_QUERIES: usize = 5;
/// The arrays are small, so it takes budgets like these to spill, to narrow, to merge runs and to overflow hash tables.
const BUDGETS: [&str; 6] = ["1Ki", "4Ki", "16Ki", "64Ki", "512Ki", "1Gi"];

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("ARRAYJOB_SEEDS") else { return SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("ARRAYJOB_SEEDS is a seed, or a range such as 100..900");
    text.split_once("..").map_or_else(|| number(&text)..number(&text) + 1, |(from, to)| number(from)..number(to))
}

/// How many of a seed's queries went wrong, and how many of the others took the paths for what does not fit in memory.
#[derive(Debug, Default)]
struct Outcome {
    failed: usize,
    spilled: usize,
    narrowed: usize,
}

fn run_seed(seed: u64) -> Outcome {
    let (mut random, workspace) = (Rng::with_seed(seed), Workspace::new());
    let is_large = seed >= FIRST_LARGE;
    let inputs = generate::inputs(&mut random, is_large);
    let nodes = generate::write_files(&mut random, &inputs, &workspace);
    let mut outcome = Outcome::default();
    let first_series = QUERIES_A_SEED + if is_large { NARROWABLE_QUERIES } else { 0 };
    for number in 0..first_series + SERIES_QUERIES {
        let (is_narrowable, is_series) = ((QUERIES_A_SEED..first_series).contains(&number), number >= first_series);
        // Some of the functions of a series refuse a group that does not fit.
        let (generator, budgets): (fn(&mut _, &_) -> _, _) = match (is_narrowable, is_series) {
            (true, _) => (generate::few_quantiles, &BUDGETS[..2]),
            (_, true) => (generate::series, &["2Mi", "1Gi"][..]),
            _ => (generate::query, &BUDGETS[..]),
        };
        let (query, expected) = generator(&mut random, &inputs);
        let output = if query.order.is_some() || random.u8(..8) == 0 { "out.csv" } else { "out.nc" };
        let memory = format!("--memory={}", generate::pick(&mut random, budgets));
        let hashing = generate::pick(&mut random, &["Dynamic", "Incremental", "Basic"]);
        let narrowing = is_narrowable || random.bool();
        let tuning = serde_json::json!({ "narrowing": narrowing, "hashing": hashing });
        let (sql, threads) = (
            format!("{} {query}", if is_series { generate::DEFINITIONS } else { "" }),
            format!("--threads={}", random.u8(1..=4)),
        );
        let mut flags = vec!["-o", output, "--overwrite", "--report=report.json", &memory, &threads];
        flags.extend(nodes.iter().map(String::as_str));

        workspace.write_job(&sql, &tuning);
        let run = workspace.command(&["run", "job.json"]).args(&flags).output().unwrap();
        let verdict = if !run.status.success() {
            Err(format!("{}: {}", run.status, String::from_utf8_lossy(&run.stderr)))
        } else if output == "out.csv" {
            compare::rows(&workspace.path(output), &expected, &reference::rows(&expected, query.order.as_ref()))
        } else {
            compare::arrays(&workspace, output, &expected)
        };
        if let Err(difference) = verdict {
            eprintln!("seed {seed}: \"{sql}\" with tuning {tuning} and {}\n  {difference}\n", flags.join(" "));
            outcome.failed += 1;
        } else if is_large {
            let statistic = |name: &str| workspace.report()["stats"][name].as_u64().unwrap();
            outcome.spilled += usize::from(statistic("spilledBytes") > 0);
            // Narrowing shows as further passes over the input, which the same query does not make without it.
            let read = statistic("readBytes");
            if narrowing && read > statistic("inputBytes") {
                workspace.write_job(&sql, &serde_json::json!({ "narrowing": false, "hashing": hashing }));
                workspace.succeed(&[&["run", "job.json"], &flags[..]].concat());
                outcome.narrowed += usize::from(statistic("readBytes") < read);
            }
        }
    }
    if outcome.failed > 0 && seeds().count() == 1 {
        eprintln!("the files are kept in {}", workspace.path("").display());
        std::mem::forget(workspace);
    }
    outcome
}

#[test]
fn random_queries_agree_with_the_reference() {
    let failed: Vec<u64> = seeds().filter(|&seed| run_seed(seed).failed > 0).collect();
    assert!(failed.is_empty(), "seeds {failed:?} failed; ARRAYJOB_SEEDS=N runs one again and keeps its files");
}

#[test]
fn large_arrays_that_spill_and_narrow_agree_with_the_reference() {
    for seed in LARGE_SEEDS {
        let outcome = run_seed(seed);
        assert_eq!(outcome.failed, 0, "ARRAYJOB_SEEDS={seed} runs it again and keeps its files");
        assert!(outcome.spilled > 0 && outcome.narrowed > 0, "seed {seed} needs replacing: {outcome:?}");
    }
}
