//! The manual's examples and links, and the commands that the program suggests.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use crate::recipes::repository;
use crate::workspace::{Cube, Workspace};

/// A table's column with one of these headings holds fragments of queries. Each is run in place of the `…`.
const FRAGMENTS: [(&str, &str); 4] = [
    ("`SELECT`", "SELECT … FROM 'data/tasmax_2001.nc'"),
    ("`FROM`", "SELECT max(tasmax) FROM …"),
    ("`WHERE`", "SELECT max(tasmax) FROM 'data/tasmax_*.nc' WHERE …"),
    ("`GROUP BY`", "SELECT max(tasmax) FROM 'data/tasmax_2001.nc' GROUP BY …"),
];

/// The examples' bucket, for which the current directory stands in.
const BUCKET: &str = "s3://archive/";

struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    fn read(path: PathBuf) -> Self {
        Self { text: fs::read_to_string(&path).unwrap(), path }
    }

    /// The fenced blocks of one language.
    fn blocks(&self, language: &str) -> Vec<&str> {
        let fenced = self.text.split("```").skip(1).step_by(2);
        fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
    }

    /// The lines outside those blocks.
    fn prose(&self) -> impl Iterator<Item = &str> {
        self.text.split("```").step_by(2).flat_map(str::lines)
    }

    fn queries(&self) -> Vec<String> {
        let mut queries: Vec<_> = self.blocks("sql").into_iter().map(str::to_owned).collect();
        let mut template = None;
        for line in self.prose() {
            let Some(first_cell) = line.strip_prefix('|').and_then(|row| row.split('|').next()) else {
                template = None;
                continue;
            };
            match template {
                None => template = FRAGMENTS.into_iter().find(|(heading, _)| *heading == first_cell.trim()),
                Some((_, query)) => {
                    queries.extend(first_cell.split('`').skip(1).step_by(2).map(|it| query.replace('…', it)));
                }
            }
        }
        queries
    }

    fn links(&self) -> impl Iterator<Item = &str> {
        let targets = self.prose().flat_map(|line| line.split("](").skip(1));
        targets.map(|rest| rest.split_once(')').expect(rest).0).filter(|target| !target.starts_with("https://"))
    }

    /// Those that GitHub gives its headings.
    fn anchors(&self) -> impl Iterator<Item = String> {
        self.prose().filter(|line| line.starts_with('#')).map(|line| {
            let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            title.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
        })
    }
}

fn pages_under(directory: &Path) -> Vec<Page> {
    let paths = fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    let pages = |path: PathBuf| match path.extension() {
        _ if path.is_dir() => pages_under(&path),
        Some(extension) if extension == "md" => vec![Page::read(path)],
        _ => Vec::new(),
    };
    paths.flat_map(pages).collect()
}

/// The README, and then all of `docs/`.
fn manual() -> Vec<Page> {
    [Page::read(repository().join("README.md"))].into_iter().chain(pages_under(&repository().join("docs"))).collect()
}

/// A coarse grid keeps the tests short.
fn with_sample() -> Workspace {
    let workspace = Workspace::new();
    workspace.succeed(&["sample", "data", "--degrees=30"]);
    workspace
}

/// An example that reads from the current directory, and so reaches no host.
fn local(example: &str) -> String {
    let example = example.replace(BUCKET, "");
    assert!(!example.contains("://"), "an example's URL must start with {BUCKET}: {example}");
    example
}

#[test]
fn every_query_runs_on_the_sample() {
    let (workspace, queries) = (with_sample(), manual().iter().flat_map(Page::queries).collect::<Vec<_>>());
    for (_, template) in FRAGMENTS {
        let (start, end) = template.split_once('…').unwrap();
        assert!(queries.iter().any(|sql| sql.starts_with(start) && sql.ends_with(end)), "none is like {template}");
    }
    for sql in queries {
        let output = if sql.contains("LIMIT") { "out.csv" } else { "out.nc" };
        workspace.succeed(&["query", &local(&sql), "-o", output, "--overwrite"]);
    }
}

#[test]
fn every_manifest_runs_on_the_sample() {
    let (workspace, pages) = (with_sample(), manual());
    let manifests: Vec<_> =
        pages.iter().flat_map(|page| page.blocks("yaml")).filter(|it| it.contains("kind:")).collect();
    assert!(!manifests.is_empty());
    for manifest in manifests {
        // A path takes a volume where a URL takes a Secret.
        let manifest = local(manifest).replace("secretName: s3-credentials", "volume: archive");
        fs::write(workspace.path("example.yaml"), manifest).unwrap();
        workspace.succeed(&["run", "example.yaml"]);
    }
}

/// The cluster's tutorial is run by the cluster's tests.
#[test]
fn every_block_of_commands_works_word_for_word() {
    let mut made = Vec::new();
    for page in manual().iter().filter(|page| !page.path.ends_with("cluster/tutorial.md")) {
        let runs_the_program = |block: &&str| block.lines().any(|line| line.starts_with("arrayjob "));
        let script: String = page.blocks("sh").into_iter().filter(runs_the_program).collect();
        if !script.is_empty() {
            let workspace = if script.contains("arrayjob sample") { Workspace::new() } else { with_sample() };
            symlink(repository().join("manifests"), workspace.path("manifests")).unwrap();
            workspace.shell(&local(&script));
            made.extend(workspace.listing().into_iter().filter(|(_, bytes)| *bytes > 100).map(|(path, _)| path));
        }
    }
    for name in ["p95.png", "p95.yaml", "winds.png", "hot.csv"] {
        assert!(made.iter().any(|path| path.ends_with(name)), "no page made {name}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let others = ["CHANGELOG.md", "bench/README.md", "bench/RESULTS.md", "e2e/README.md"];
    let mut broken = Vec::new();
    for page in manual().into_iter().chain(others.map(|name| Page::read(repository().join(name)))) {
        for link in page.links() {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.path.clone() } else { page.path.parent().unwrap().join(file) };
            if !target.exists() || !(anchor.is_empty() || Page::read(target).anchors().any(|it| it == anchor)) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let pages = manual();
    let linked: Vec<_> = pages[0].links().map(|link| repository().join(link)).collect();
    for page in &pages[1..] {
        assert!(linked.contains(&page.path), "{}", page.path.display());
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
