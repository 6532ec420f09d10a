//! Prints the CustomResourceDefinition. `scripts/generate` stores it.

fn main() -> Result<(), serde_yaml::Error> {
    print!("{}", arrayjob_crds::definition_yaml()?);
    Ok(())
}
