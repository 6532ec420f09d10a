//! Writes the CustomResourceDefinition to the files that hold it.

use std::error::Error;
use std::path::Path;

use arrayjob_crds::{DEFINITION_FILES, definition_yaml};

fn main() -> Result<(), Box<dyn Error>> {
    for path in DEFINITION_FILES {
        std::fs::write(Path::new(env!("CARGO_MANIFEST_DIR")).join(path), definition_yaml()?)?;
    }
    Ok(())
}
