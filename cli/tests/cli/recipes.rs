//! The manual's recipes, run from their manifests on the sample data.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::s3::python;
use crate::workspace::Workspace;

const PAGE: &str = "docs/using/recipes.md";

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Each recipe's manifest, and its query as the page has it.
fn recipes() -> Vec<(PathBuf, String)> {
    let recipe = |section: &str| {
        let between = |start, end| Some(section.split_once(start)?.1.split_once(end)?.0);
        let (name, query) = between("](../../manifests/", ")").zip(between("```sql\n", "\n```")).expect(section);
        (repository().join("manifests").join(name), query.to_owned())
    };
    fs::read_to_string(repository().join(PAGE)).unwrap().split("\n## ").skip(1).map(recipe).collect()
}

/// A job's query, with each input's files in place of its name.
fn naming_files(spec: &Value) -> String {
    let mut sql = spec["query"]["sql"].as_str().unwrap().trim_end().to_owned();
    for input in spec["inputs"].as_array().unwrap() {
        let [name, files] = [&input["name"], &input["files"][0]].map(|text| text.as_str().unwrap());
        for keyword in ["FROM", "JOIN"] {
            sql = sql.replace(&format!("{keyword} {name}"), &format!("{keyword} '{files}'"));
        }
    }
    sql
}

#[test]
fn the_page_has_the_query_of_each_manifest_that_reads_the_sample() {
    let (mut on_page, mut in_manifests) = (recipes(), Vec::new());
    for entry in fs::read_dir(repository().join("manifests")).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            continue;
        }
        let job: Value = serde_saphyr::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
        if job["spec"]["inputs"][0]["files"][0].as_str().unwrap().starts_with("data/") {
            in_manifests.push((path, naming_files(&job["spec"])));
        }
    }
    on_page.sort();
    in_manifests.sort();
    assert!(!on_page.is_empty());
    assert_eq!(on_page, in_manifests);
}

#[test]
fn every_recipe_gives_what_its_xarray_lines_give() {
    let (alone, spread) = (Workspace::new(), Workspace::new());
    alone.succeed(&["sample", "data", "--degrees", "30"]);
    // Neighbouring years lie on different nodes.
    for (at, entry) in alone.listing_of("data").into_iter().enumerate() {
        let directory = spread.path(&format!("n{}/data", at % 3));
        fs::create_dir_all(&directory).unwrap();
        fs::copy(&entry.0, directory.join(entry.0.file_name().unwrap())).unwrap();
    }
    for (workspace, nodes) in [(&alone, Vec::new()), (&spread, spread.nodes(3))] {
        for (manifest, _) in recipes() {
            let arguments = ["run", manifest.to_str().unwrap()].into_iter().chain(nodes.iter().map(String::as_str));
            workspace.succeed(&arguments.collect::<Vec<_>>());
        }
    }
    let arguments = [repository().join(PAGE), alone.path(""), spread.path("")];
    let run = python(include_str!("recipes.py")).args(arguments).current_dir(alone.path("")).output();
    let run = run.expect("the tests' Python is missing: run `scripts/setup test`");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
}
