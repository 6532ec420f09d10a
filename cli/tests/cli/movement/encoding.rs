//! Workers encode their own rows of a large table, and the file is the one that the coordinator would write.

use std::fs;

use super::Archive;
use crate::s3::python;

const SAME_TABLES: &str = "
import pyarrow.parquet as pq
ours, theirs = pq.read_table('workers.parquet'), pq.read_table('coordinator.parquet')
assert ours.num_rows > 60_000 and ours.equals(theirs)";

#[test]
fn rows_are_the_same_whoever_encodes_them() {
    let archive = Archive::new([36, 70, 90], 3, None);
    let workspace = &archive.workspace;
    let queries = [
        "SELECT v FROM '$v*.nc'",
        "SELECT median(v) AS m, count(v) AS n, arg_max(time, v) AS t FROM '$v*.nc' GROUP BY rolling(time, 7), y, x",
        "SELECT quantile(v, [0.1, 0.9]) AS q FROM '$v*.nc' GROUP BY tile(time, 4), y, x",
    ];
    for (directory, nodes) in [("n?/", Vec::new()), ("", workspace.nodes(3))] {
        for (sql, memory) in queries.iter().zip(["--memory=1Gi", "--memory=96Mi"].iter().cycle()) {
            // Rows that are limited go to the coordinator as cells.
            for (limit, name) in [("", "workers"), (" LIMIT 1000000", "coordinator")] {
                for output in [format!("{name}.csv"), format!("{name}.parquet")] {
                    let sql = sql.replace('$', directory) + limit;
                    let flags = ["query", &sql, memory, "--overwrite", "-o", &output];
                    workspace.succeed(&Vec::from_iter(flags.into_iter().chain(nodes.iter().map(String::as_str))));
                }
            }
            let text = |name| fs::read(workspace.path(name)).unwrap();
            assert!(text("workers.csv") == text("coordinator.csv"), "{sql}");
            assert!(python(SAME_TABLES).current_dir(workspace.path("")).status().unwrap().success(), "{sql}");
        }
    }
}
