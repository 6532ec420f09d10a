//! Tells builds apart. Plans, partial results and cached headers are the engine's own types, which carry no version,
//! so one build would misread another's.

/// The release, and a digest of the source that it was built from. The processes of a job must agree on it.
pub const BUILD: &str = concat!("arrayjob/", env!("CARGO_PKG_VERSION"), "+", env!("SOURCE_DIGEST"));

/// The same as a number, which marks the headers that this build caches in a dataset's store.
pub const BUILD_TAG: u64 = match u64::from_str_radix(env!("SOURCE_DIGEST"), 16) {
    Ok(tag) => tag,
    Err(_) => panic!("the digest is hexadecimal"),
};
