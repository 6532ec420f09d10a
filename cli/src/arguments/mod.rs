//! The command line's grammar. Its doc comments are what `--help` shows.

mod cluster;
mod pods;

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand};

pub(crate) use self::cluster::{ClusterCommand, Connection};
pub(crate) use self::pods::{CoordinatorOptions, SendOptions, ServerOptions, WorkerOptions};
use crate::size::parse_memory;

const MOST_THREADS: u64 = 1024;

/// Exact statistics over array files as they are, here or on a Kubernetes cluster.
#[derive(Debug, Parser)]
#[command(name = "arrayjob", version)]
#[command(after_help = "\
Examples:
  arrayjob sample data
  arrayjob inspect 'data/tasmax_*.nc'
  arrayjob query \"SELECT median(tasmax) FROM 'data/tasmax_*.nc' GROUP BY lat, lon\" -o median.png

Exit status: 0 done; 2 the query, manifest or flags are wrong; 1 the data or the run failed.")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Run a query on this machine
    #[command(
        after_help = "Example:\n  arrayjob query \"SELECT median(tas) FROM 'tas_*.nc' GROUP BY lat, lon\" -o m.nc"
    )]
    Query {
        /// A SELECT statement. FROM 'glob' names its files
        // A query may open with an SQL comment, which looks like a flag.
        #[arg(allow_hyphen_values = true)]
        sql: String,
        /// Print the ArrayJob that does the same, and run nothing
        #[arg(long, conflicts_with = "report")]
        manifest: bool,
        #[command(flatten)]
        options: JobOptions,
    },
    /// Run the manifests that a cluster takes on this machine, in order
    #[command(after_help = "Example:\n  arrayjob run job.yaml --node a=disk1 --node b=disk2")]
    Run {
        /// YAML or JSON files; - is standard input
        #[arg(required = true, value_name = "MANIFEST")]
        manifests: Vec<PathBuf>,
        /// Restore each dataset's lost replicas from the others, without reading its source
        #[arg(long)]
        repair: bool,
        /// Remove the manifests' datasets from their stores, and run no job. Their sources stay
        #[arg(long, conflicts_with_all = ["repair", "output", "report"])]
        delete: bool,
        #[command(flatten)]
        options: JobOptions,
    },
    /// Index the values of some files, so that later queries with a condition on them read little else
    #[command(after_help = "Example:\n  arrayjob index tas_*.nc --variable tas")]
    Index {
        /// Files, Zarr stores or globs. Each index goes in .arrayjob/index beside its file, which is not changed
        #[arg(required = true, value_name = "FILES")]
        files: Vec<String>,
        /// A variable to index. May be repeated [default: all but coordinates and their bounds]
        #[arg(long = "variable", value_name = "NAME")]
        variables: Vec<String>,
        #[command(flatten)]
        limits: Limits,
    },
    /// Show some files' variables, units, dimensions and dates, their values if they are indexed, and their storage
    #[command(after_help = "Example:\n  arrayjob inspect 'tas_*.nc'")]
    Inspect {
        /// Files, Zarr stores, globs or URLs that make one table
        #[arg(required = true, value_name = "FILES")]
        files: Vec<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Show a job's plan, and what it will read, shuffle and keep in memory. No data is read
    #[command(after_help = "\
Examples:
  arrayjob explain \"SELECT median(tas) FROM 'tas_*.nc' GROUP BY lat, lon\" --cell 10,20
  arrayjob explain -f job.yaml --memory 512Mi")]
    Explain(ExplainOptions),
    /// Draw a result, or any array: a line for one dimension, a map for two, and panels for a short third
    #[command(after_help = "\
Examples:
  arrayjob plot median.nc -o median.png
  arrayjob plot tas_2001.nc --variable tas --where \"time = '2001-07-01'\" -o day.png")]
    Plot(PlotOptions),
    #[command(flatten)]
    Cluster(ClusterCommand),
    /// Write ten years of made-up daily temperatures and rain, and small files of other kinds, to try queries on
    #[command(after_help = "Example:\n  arrayjob sample data")]
    Sample {
        /// Where to put the files
        directory: PathBuf,
        /// The side of a grid cell
        #[arg(long, default_value = "5", value_parser = cell_side)]
        degrees: u8,
        /// Replace files of the same names
        #[arg(long)]
        overwrite: bool,
    },
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(arrayjob completions bash)")]
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    Send(SendOptions),
    #[command(hide = true)]
    Worker(WorkerOptions),
    #[command(hide = true)]
    Coordinator(CoordinatorOptions),
}

impl Command {
    /// Those of the workers that it is or starts.
    pub(crate) fn limits(&self) -> Limits {
        match self {
            Self::Query { options, .. } | Self::Run { options, .. } => options.workers.limits,
            Self::Index { limits, .. } | Self::Worker(WorkerOptions { limits, .. }) => *limits,
            _ => Limits::default(),
        }
    }
}

#[derive(Debug, Default, Args)]
pub(crate) struct JobOptions {
    /// Write the (last) result to this .nc, .zarr, .csv, .parquet or .png path or URL. Without it, or an output in the manifest, a table is printed
    #[arg(short, long, value_name = "PATH")]
    pub(crate) output: Option<String>,
    /// Replace the output if it exists
    #[arg(long)]
    pub(crate) overwrite: bool,
    /// Keep the last job's status, or with no job the last dataset's, in this file as JSON, while it runs and however it ends
    #[arg(long, value_name = "FILE")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) workers: Workers,
}

#[derive(Debug, Args)]
pub(crate) struct ExplainOptions {
    /// A SELECT statement
    #[arg(allow_hyphen_values = true, required_unless_present = "manifest")]
    pub(crate) sql: Option<String>,
    /// Explain the last job of this manifest. A dataset that it reads must have been made
    #[arg(short = 'f', long = "filename", value_name = "MANIFEST", conflicts_with = "sql")]
    pub(crate) manifest: Option<PathBuf>,
    /// Also list the files and boxes that feed the result's cell at these positions, which count from 0
    #[arg(long, value_name = "I,J,…", value_delimiter = ',', num_args = 0..=1)]
    pub(crate) cell: Option<Vec<usize>>,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) workers: Workers,
}

#[derive(Debug, Args)]
pub(crate) struct PlotOptions {
    /// Files, Zarr stores, globs or URLs that make one table
    #[arg(required = true, value_name = "FILES")]
    pub(crate) files: Vec<String>,
    /// The picture
    #[arg(short, long, value_name = "PNG")]
    pub(crate) output: String,
    /// Replace it if it exists
    #[arg(long)]
    pub(crate) overwrite: bool,
    /// What to draw. May be repeated for lines [default: the first with the most dimensions]
    #[arg(long = "variable", value_name = "NAME")]
    pub(crate) variables: Vec<String>,
    /// Draw only the cells that meet this, as in a query
    #[arg(long = "where", value_name = "CONDITION")]
    pub(crate) condition: Option<String>,
}

#[derive(Debug, Default, Args)]
pub(crate) struct Workers {
    /// Start a worker process that sees only DIR, as one on a cluster's node would. May be repeated
    #[arg(long = "node", value_name = "NAME=DIR", value_parser = named_directory)]
    pub(crate) nodes: Vec<(String, PathBuf)>,
    /// Put a --node in a zone. A dataset's replicas go to different zones, and reads prefer their own. May be repeated
    #[arg(long = "zone", value_name = "NAME=ZONE", value_parser = named_zone)]
    pub(crate) zones: Vec<(String, String)>,
    #[command(flatten)]
    pub(crate) limits: Limits,
}

#[derive(Clone, Copy, Debug, Default, Args)]
pub(crate) struct Limits {
    /// Each worker's memory, such as 512Mi or 4Gi [default: the container's limit, or half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    pub(crate) memory: Option<usize>,
    /// Each worker's compute threads [default: all cores]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_THREADS))]
    pub(crate) threads: Option<usize>,
}

fn cell_side(text: &str) -> Result<u8, &'static str> {
    text.parse().ok().filter(|&degrees| 180_u8.is_multiple_of(degrees)).ok_or("give a whole number that divides 180")
}

fn named_directory(text: &str) -> Result<(String, PathBuf), String> {
    named(text).ok_or_else(|| "give a name and a directory, as in n1=/data/n1".into())
}

fn named_zone(text: &str) -> Result<(String, String), String> {
    named(text).ok_or_else(|| "give a node's name and a zone, as in n1=east".into())
}

fn named<T: for<'a> From<&'a str>>(text: &str) -> Option<(String, T)> {
    let (name, value) = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty())?;
    Some((name.into(), value.into()))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_grammar_is_consistent() {
        super::Arguments::command().debug_assert();
    }
}
