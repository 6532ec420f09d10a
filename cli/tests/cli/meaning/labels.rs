//! Coordinates that are text: files and tables are lined up by them, never by position.

use super::Workspace;
use crate::s3::python;

#[test]
fn labels_are_read_merged_joined_and_selected() {
    let workspace = Workspace::new();
    let written = python(include_str!("labels.py")).current_dir(workspace.path("")).output().unwrap();
    assert!(written.status.success(), "{}", String::from_utf8_lossy(&written.stderr));
    every_storage(&workspace);
    many_files(&workspace);
    joins(&workspace);
    seasons(&workspace);
}

fn csv(workspace: &Workspace, sql: &str) -> String {
    workspace.succeed(&["query", sql, "-o", "out.csv", "--overwrite"]);
    std::fs::read_to_string(workspace.path("out.csv")).unwrap().lines().skip(1).collect::<Vec<_>>().join(" ")
}

fn every_storage(workspace: &Workspace) {
    let files = "strings.nc classic.nc records.nc letters.nc named.nc role.nc fixed.h5 \
                 vlen2.zarr vlen3.zarr U2.zarr U3.zarr S2.zarr S3.zarr";
    for file in files.split(' ') {
        let sql = format!("SELECT CAST(v AS BIGINT) AS n FROM '{file}' WHERE index(station) > 0");
        assert_eq!(csv(workspace, &sql), "Tromsø,2 Bergen,3", "{file}");
    }
    let sorted = csv(workspace, "SELECT CAST(v AS BIGINT) AS n FROM 'strings.nc' ORDER BY station");
    assert_eq!(sorted, "Bergen,3 Oslo,1 Tromsø,2");
    assert_eq!(workspace.holds("SELECT v FROM 'many.nc' WHERE station = 's19998'", &[("v", &[19998.])]), "");
    workspace.holds("SELECT v FROM 'strings.nc' WHERE station IN ('Oslo', 'Bergen')", &[("v", &[1., 3.])]);
    workspace.fail(&["query", "SELECT v FROM 'strings.nc' WHERE station = 'Olso'"], 2, "Oslo");
}

fn many_files(workspace: &Workspace) {
    workspace.holds("SELECT sum(v) AS s FROM 'same?.nc' GROUP BY station", &[("s", &[2., 4., 6.])]);
    assert_eq!(csv(workspace, "SELECT CAST(v AS BIGINT) AS n FROM 'part?.nc'"), "Oslo,1 Tromsø,2 Bergen,3 Bodø,4");
    workspace.holds("SELECT v FROM 'other?.nc'", &[("v", &[1., 2., 3., 3., 2., 1.])]);
}

fn joins(workspace: &Workspace) {
    let sum = |other: &str| format!("SELECT a.v + b.v AS s FROM 'strings.nc' a NATURAL JOIN '{other}' b");
    workspace.holds(&sum("reversed.nc"), &[("s", &[11., 22., 33.])]);
    workspace.fail(&["query", &sum("numbered.nc")], 2, "text on one side");
}

fn seasons(workspace: &Workspace) {
    for ours in ["ours.nc", "ours.zarr"] {
        workspace.succeed(&["query", "SELECT avg(v) AS m FROM 'year.nc' GROUP BY season(time)", "-o", ours]);
    }
    for file in ["ours.nc", "ours.zarr", "theirs.nc"] {
        workspace.holds(&format!("SELECT m FROM '{file}' WHERE season = 'JJA'"), &[("m", &[7.])]);
        workspace
            .holds(&format!("SELECT v + m AS s FROM 'year.nc' NATURAL JOIN '{file}'"), &[("s", &[2., 8., 14., 20.])]);
    }
    workspace.holds("SELECT a.m - b.m AS d FROM 'ours.nc' a NATURAL JOIN 'theirs.nc' b", &[("d", &[0.; 4])]);
}
