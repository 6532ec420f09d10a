//! Measures the planner on catalogues that have no files behind them. `bench/run planner` drives it.
//!
//! ```text
//! planned scale FILES NODES POLICY RECORD_STEPS SQL    plans a query; RECORD_STEPS may be 0 for the default
//! planned contest                                      set cover, a random choice and the optimum
//! ```
//!
//! Each line of its output is a JSON object.

mod catalogue;
mod contest;

use std::error::Error;
use std::time::Instant;

use arrayjob_planner::distribution::Policy;
use arrayjob_planner::{Problem, Switches, Traffic, plan, traffic};
use arrayjob_query::Query;
use serde_json::json;

use crate::catalogue::Catalogue;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["contest"] => contest::run(),
        ["scale", files, nodes, policy, record_steps, sql] => {
            let policy = match policy {
                "Record" => Policy::Record,
                "Random" => Policy::Random,
                _ => return Err(format!("the policy is {policy:?}: give Record or Random").into()),
            };
            let record_steps = Some(record_steps.parse()?).filter(|&steps| steps > 0);
            scale(&Catalogue::new(files.parse()?, nodes.parse()?, policy, record_steps), sql)?;
        }
        _ => return Err("usage: planned contest | planned scale FILES NODES POLICY RECORD_STEPS SQL".into()),
    }
    Ok(())
}

fn scale(catalogue: &Catalogue, sql: &str) -> Outcome<()> {
    let (start, cpu_at_start) = (Instant::now(), cpu_seconds()?);
    let tables = std::slice::from_ref(&catalogue.table);
    let stage = Query::parse(sql)?.bind(0, tables)?;
    // The sizes that the kernels give for a median and for a mean of float32.
    let is_holistic = stage.aggregates.iter().any(|it| it.is_holistic());
    let (cell_bytes, state_bytes) = if is_holistic { (4, 0) } else { (0, 16) };
    let problem = Problem {
        stage: &stage,
        tables,
        holders: std::slice::from_ref(&catalogue.files),
        sites: &catalogue.sites,
        switches: Switches::default(),
        threads: 4,
        memory: 4 << 30,
        cell_bytes,
        group_bytes: state_bytes + 16,
        finishing_bytes: state_bytes + 24,
    };
    let schedule = plan(&problem);
    let (seconds, cpu, peak) = (start.elapsed().as_secs_f64(), cpu_seconds()? - cpu_at_start, peak_bytes()?);
    let nodes = traffic(&problem, &schedule);
    let sum = |of: fn(&Traffic) -> u64| nodes.iter().map(of).sum::<u64>() as f64;
    let figures = json!({
        "blocks": catalogue.blocks,
        "seconds": seconds,
        "cpu": cpu,
        "peak": peak,
        "remote": sum(|node| node.remote_bytes) / sum(|node| node.local_bytes + node.remote_bytes),
        "shuffled": sum(|node| node.shuffled_cells) / sum(|node| node.cells),
        "loads": nodes.iter().map(|node| node.cells).collect::<Vec<_>>(),
    });
    println!("{figures}");
    Ok(())
}

fn cpu_seconds() -> Outcome<f64> {
    let figures = std::fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(figures.split(' ').next().unwrap_or_default().parse::<f64>()? / 1e9)
}

/// Read here, and not from outside, so that it leaves out the counting of traffic.
fn peak_bytes() -> Outcome<u64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("the kernel gives no VmHWM")?;
    Ok(line.trim_end_matches("kB").trim().parse::<u64>()? << 10)
}
