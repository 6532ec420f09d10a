//! The manual's page of functions, which is written from the registry.

use std::fs;

use arrayjob_query::{Category, Signature, functions};

use crate::recipes::repository;
use crate::workspace::Workspace;

const PAGE: &str = "docs/using/functions.md";

const INTRODUCTION: &str = "# Functions

Each example runs on the files that `arrayjob sample data` writes:

```sql
SELECT quantile(tasmax, [0.05, 0.95]) FROM 'data/tasmax_*.nc' GROUP BY date_trunc('year', time)
```

A result that is not defined, such as `ln(0)`, is NULL.
";

const SECTIONS: [(Category, &str, &str); 6] = [
    (
        Category::Aggregate,
        "Aggregates",
        "Each takes an optional `FILTER (WHERE …)`, and skips a cell where an argument is NULL. Over no values, \
         `count` is 0.",
    ),
    (
        Category::Ordered,
        "Ordered aggregates",
        "The groups must keep every other dimension. [Series](series.md#runs) says where a run ends.",
    ),
    (Category::Scalar, "Scalar functions", "Angles are in radians."),
    (Category::Coordinate, "Places and dates", "Dates are in the file's calendar."),
    (Category::Grouping, "Groups", "These are terms of `GROUP BY`."),
    (Category::Window, "Windows", "Every aggregate takes [`OVER`](series.md#windows) too."),
];

fn row(Signature { names, usage, description, example }: &Signature) -> String {
    let arguments = usage.split_inclusive(')').next().unwrap();
    let aliases: String = names[1..].iter().map(|alias| format!(", `{alias}`")).collect();
    format!("| `{}{arguments}`{aliases} | {description} | `{example}` |\n", names[0])
}

fn page() -> String {
    let section = |(category, title, remark)| {
        let rows: String = functions().filter(|(its, _)| *its == category).map(|(_, it)| row(it)).collect();
        format!("\n## {title}\n\n{remark}\n\n| function | gives | example |\n|---|---|---|\n{rows}")
    };
    INTRODUCTION.to_owned() + &SECTIONS.map(section).concat()
}

#[test]
fn the_page_of_functions_is_current() {
    let path = repository().join(PAGE);
    if std::env::var_os("ARRAYJOB_UPDATE").is_some() {
        fs::write(&path, page()).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page(), "{PAGE} is stale; run this test with ARRAYJOB_UPDATE=1");
}

#[test]
fn the_example_of_each_function_calls_it_and_gives_a_number() {
    let workspace = Workspace::new();
    workspace.succeed(&["sample", "data", "--degrees", "60"]);
    for (category, Signature { names, example, .. }) in functions() {
        let called = example.replace("(DISTINCT ", "_distinct(");
        assert!(names.iter().any(|name| called.starts_with(&format!("{name}("))), "{example}");
        let sql = match category {
            Category::Aggregate | Category::Window => format!("SELECT {example} AS x FROM 'data/tasmax_*.nc'"),
            Category::Ordered => format!("SELECT {example} AS x FROM 'data/tasmax_*.nc' GROUP BY lat, lon"),
            Category::Grouping => format!("SELECT max(tasmax) AS x FROM 'data/tasmax_*.nc' GROUP BY {example}"),
            _ => format!("SELECT max({example}) AS x, max(tasmax) FROM 'data/tasmax_*.nc'"),
        };
        workspace.query(&sql, &[]);
        assert!(workspace.read("out.nc", "x").iter().all(|value| value.is_finite()), "{example}");
    }
}

#[test]
fn no_two_functions_have_one_name() {
    let mut names: Vec<_> = functions().flat_map(|(_, signature)| signature.names).collect();
    names.sort_unstable();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}
