//! Results on a volume that two namespaces share.

use super::*;
use crate::{OwnershipError, Tenant};

const NAMES: [&str; 4] = ["r.nc", "r.zarr", "r.csv", "r.parquet"];

fn start(path: &Path, namespace: &str) -> Result<Sink, WriteError> {
    let destination = Destination::on_volume(path, true, Some(Tenant::new(namespace)))?;
    let mut sink = Sink::create(&destination, &schema(&[2], &[ElementType::F64]), &[])?;
    sink.write(&ResultBlock { cells: CellBox::whole(&[2]), columns: vec![Values::F64(vec![1.0, 2.0])] })?;
    Ok(sink)
}

fn write(path: &Path, namespace: &str) -> Result<u64, WriteError> {
    start(path, namespace)?.finish(Stored::default())
}

fn is_foreign<T>(outcome: &Result<T, WriteError>) -> bool {
    matches!(outcome, Err(WriteError::OwnershipError { cause: OwnershipError::Foreign, .. }))
}

#[test]
fn only_its_own_namespace_replaces_a_result() {
    let volume = tempdir().unwrap();
    for path in NAMES.map(|name| volume.path().join(name)) {
        write(&path, "a").unwrap();
        assert!(is_foreign(&write(&path, "b")), "{path:?}");
        assert!(is_foreign(&write(&path.join("inner.nc"), "b")), "{path:?}");
        write(&path, "a").unwrap();
        assert!(Tenant::new("a").owns(&path), "{path:?}");
    }
    assert_eq!(fs::read_dir(volume.path()).unwrap().count(), NAMES.len());
}

#[test]
fn a_result_that_appears_meanwhile_is_not_replaced() {
    let volume = tempdir().unwrap();
    for path in NAMES.map(|name| volume.path().join(name)) {
        let slower = start(&path, "b").unwrap();
        write(&path, "a").unwrap();
        assert!(is_foreign(&slower.finish(Stored::default())), "{path:?}");
        assert!(Tenant::new("a").owns(&path), "{path:?}");
    }
}

#[test]
fn work_in_progress_is_marked_too() {
    let volume = tempdir().unwrap();
    let _sink = start(&volume.path().join("r.zarr"), "a").unwrap();
    let hidden = fs::read_dir(volume.path()).unwrap().next().unwrap().unwrap().path();
    assert!(matches!(Tenant::new("b").check(&hidden.join("new")), Err(OwnershipError::Foreign)));
}

#[test]
fn a_file_with_no_mark_may_be_replaced_by_anyone() {
    let volume = tempdir().unwrap();
    let path = volume.path().join("r.nc");
    publish(&path, &schema(&[1], &[ElementType::F64]), vec![Values::F64(vec![0.0])]).unwrap();
    write(&path, "b").unwrap();
    assert_eq!(read(&path, "v0"), [Some(1.0), Some(2.0)]);
}
