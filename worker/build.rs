//! Digests the source: all of it, to tell builds apart, and the part that parses headers, to tag the caches of datasets.

use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::{env, fs, io};

const ALL: [&str; 5] = ["../engine", "../crds/src", "src", "protocol/proto", "../Cargo.lock"];
const OF_HEADERS: [&str; 4] =
    ["../engine/array/src", "../engine/formats/src", "../engine/io/src", "src/coordinator/headers.rs"];

fn main() -> io::Result<()> {
    println!("cargo::rustc-env=SOURCE_DIGEST={:016x}", digest_all(&ALL)?);
    let out = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("cargo has not set OUT_DIR"))?;
    let tag = digest_all(&OF_HEADERS)?;
    fs::write(Path::new(&out).join("headers_tag"), format!("u64::from_le_bytes({:?})", tag.to_le_bytes()))
}

fn digest_all(sources: &[&str]) -> io::Result<u64> {
    let mut hasher = DefaultHasher::new();
    for source in sources {
        println!("cargo::rerun-if-changed={source}");
        digest(Path::new(source), &mut hasher)?;
    }
    Ok(hasher.finish())
}

fn digest(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|bytes| hasher.write(&bytes));
    }
    let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| digest(entry, hasher))
}
