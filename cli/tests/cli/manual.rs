//! The commands that the manual gives, and those that the program suggests.

use std::fs;

use crate::recipes::repository;
use crate::workspace::{Cube, Workspace};

#[test]
fn the_readme_and_the_tutorials_work_word_for_word() {
    for (page, made) in
        [("README.md", "p95.png"), ("docs/using/tutorial.md", "p95.yaml"), ("docs/using/index.md", "hot.csv")]
    {
        let text = fs::read_to_string(repository().join(page)).unwrap();
        let blocks = text.split("```sh\n").skip(1).map(|block| block.split_once("```").unwrap().0);
        let workspace = Workspace::new();
        workspace.shell(&blocks.filter(|block| !block.starts_with("scripts/")).collect::<String>());
        assert!(fs::read(workspace.path(made)).unwrap().len() > 100, "{page}");
    }
}

#[test]
fn what_inspect_suggests_can_be_pasted_whatever_the_files_are_called() {
    let workspace = Workspace::new();
    workspace.write("it's $HOME!.nc", &Cube::random([4, 5, 6], 1), 0..4, None);
    let text = workspace.succeed(&["inspect", "it's $HOME!.nc"]);
    workspace.shell(text.lines().last().unwrap());
    assert!(text.contains("median(v)") && workspace.path("first.png").exists(), "{text}");
}

#[test]
fn the_manifest_of_a_query_gives_its_result() {
    let (workspace, cube) = (Workspace::new(), Cube::random([8, 3, 4], 2));
    workspace.write("a: b's.nc", &cube, 0..5, None);
    workspace.write("c.nc", &cube, 3..8, None);
    let sql = "SELECT max(a.v) -- the greatest\nFROM read(['a*.nc', 'c.nc'], overlap => 'last', calendar => 'standard') a\n\
               NATURAL JOIN 'a: b''s.nc' GROUP BY y";
    let manifest = workspace.succeed(&["query", sql, "--manifest", "--memory=1Gi"]);
    fs::write(workspace.path("job.yaml"), &manifest).unwrap();
    assert_eq!(workspace.succeed(&["run", "job.yaml"]), workspace.succeed(&["query", sql]));
    assert!(manifest.contains("memory: 1Gi") && manifest.contains("NATURAL JOIN data2"), "{manifest}");
    workspace.fail(&["query", "SELECT v FROM t", "--manifest"], 2, "names no files");
}

#[test]
fn bash_completes_the_commands_that_users_have() {
    let script =
        "source <(arrayjob completions bash); COMP_WORDS=(arrayjob w) COMP_CWORD=1; _arrayjob arrayjob w arrayjob";
    assert_eq!(Workspace::new().shell(&format!("{script}; echo ${{COMPREPLY[*]}}")), "watch\n");
}
