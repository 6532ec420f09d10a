//! What is made of a private file is private too.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::outputs::{COPY, FORMATS, with_cube};
use crate::workspace::Workspace;

/// The modes that the files at or below a path have, each once.
fn modes(workspace: &Workspace, path: &str) -> String {
    workspace.shell(&format!("find {path} -type f -size +0 -printf '%m\\n' | sort -u")).trim().to_owned()
}

#[test]
fn a_new_result_follows_the_umask_and_one_that_replaces_another_keeps_its_mode() {
    let workspace = with_cube([2, 3, 4]);
    for name in FORMATS {
        let write = |umask| {
            workspace
                .shell(&format!("umask {umask}; arrayjob query \"{COPY}\" -o {name} --overwrite --report {name}.json"))
        };
        write("027");
        assert_eq!([modes(&workspace, name), modes(&workspace, &format!("{name}.json"))], ["640"; 2], "{name}");
        workspace.shell(&format!("chmod -R go= {name} {name}.json"));
        write("022");
        assert_eq!([modes(&workspace, name), modes(&workspace, &format!("{name}.json"))], ["600"; 2], "{name}");
    }
    assert_eq!(workspace.path("out.zarr").metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn blocks_and_indexes_are_no_more_readable_than_their_source() {
    let workspace = with_cube([2, 3, 4]);
    let spec = json!({
        "source": {"files": ["a.nc"], "volume": "archive"}, "store": {"volume": "scratch"}, "placement": {}, "index": {},
    });
    let dataset =
        json!({"apiVersion": "arrayjob.io/v1alpha1", "kind": "ArrayDataset", "metadata": {"name": "d"}, "spec": spec});
    fs::write(workspace.path("d.json"), dataset.to_string()).unwrap();
    for mode in ["600", "644", "600"] {
        workspace
            .shell(&format!("umask 022; chmod 755 .; chmod {mode} a.nc; arrayjob run d.json; arrayjob index a.nc"));
        assert_eq!(modes(&workspace, ".arrayjob"), mode);
    }
}
