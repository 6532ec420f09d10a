//! A header that is read once, for queries that are not yet known.

use std::collections::HashSet;
use std::sync::Arc;

use arrayjob_array::{Table, Variable};
use arrayjob_io::{ByteSource, ReadError};

use crate::contents::with_namesakes;
use crate::{Header, read_header};

/// Reads a header with a map of every variable that can be read.
pub fn read_whole_header(source: &Arc<dyn ByteSource>) -> Result<Header, ReadError> {
    let read = |names: &HashSet<&str>| read_header(source.clone(), &|name| names.contains(name));
    let bare = read(&HashSet::new())?;
    let mut names: HashSet<&str> = bare.table.variables.iter().map(|variable| &*variable.name).collect();
    match read(&names) {
        Err(ReadError::Unsupported { .. }) => {
            names.retain(|name| !matches!(read(&HashSet::from([*name])), Err(ReadError::Unsupported { .. })));
            read(&names)
        }
        whole => whole,
    }
}

impl Header {
    /// Cuts a [whole header](read_whole_header) down to what [`read_header`] gives for the `wanted` variables.
    /// There is none if only the file can tell: why one cannot be read, or which labels go with it.
    pub fn narrowed(mut self, wanted: &dyn Fn(&str) -> bool) -> Option<Self> {
        let Table { variables, dimensions, .. } = &self.table;
        let wanted = with_namesakes(wanted, variables.iter().map(|variable| &variable.name));
        let chosen: Vec<&Variable> = variables.iter().filter(|variable| wanted(&variable.name)).collect();
        let has_labels = dimensions.iter().flat_map(|it| &it.coordinate).any(|it| it.labels.is_some());
        if chosen.iter().any(|variable| variable.mosaic.is_none()) || (has_labels && chosen.len() < variables.len()) {
            return None;
        }
        let auxiliaries = self.table.auxiliaries_of(&chosen).into_iter();
        let mut kept: HashSet<String> = auxiliaries.map(|at| variables[at].name.clone()).collect();
        let auxiliaries = variables.iter().filter(|variable| kept.contains(&variable.name));
        let bounds: Vec<&str> = auxiliaries.filter_map(|variable| variable.attributes.text("bounds")).collect();
        kept.extend(bounds.into_iter().chain(chosen.iter().map(|variable| &*variable.name)).map(str::to_owned));
        for variable in self.table.variables.iter_mut().filter(|variable| !kept.contains(&variable.name)) {
            variable.mosaic = None;
            let about_it = format!("{:?} in ", variable.name);
            self.warnings.retain(|warning| !warning.starts_with(&about_it));
        }
        Some(self)
    }
}

#[cfg(test)]
mod tests {
    use arrayjob_io::LocalFile;

    use super::*;
    use crate::python;

    const SCRIPT: &str = r#"
import netCDF4

for path in ["plain.nc", "labelled.nc"]:
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("x", 2)
        file.createDimension("ends", 2)
        for name in ["a", "b", "lat", "g/a", "g/c"]:
            file.createVariable(name, "f4", ["x"])[:] = [1, 2]
        file.createVariable("edges", "f4", ["x", "ends"])[:] = 0
        file["a"].coordinates = "lat"
        file["lat"].bounds = "edges"
        file["b"].setncattr("valid_range", "wide")
        if path == "labelled.nc":
            file.createVariable("station", str, ["x"])[0] = "first"
            file["station"][1] = "second"
            file["b"].coordinates = "station"
"#;

    #[test]
    fn a_narrowed_header_is_the_one_that_would_be_read() {
        let directory = tempfile::tempdir().unwrap();
        python::run(SCRIPT, &[], directory.path());
        for (file, is_labelled) in [("plain.nc", false), ("labelled.nc", true)] {
            let source: Arc<dyn ByteSource> = Arc::new(LocalFile::open(directory.path().join(file), file).unwrap());
            let whole = read_whole_header(&source).unwrap();
            let names = ["a", "b", "c", "lat", "/g/a"];
            for subset in 0..1 << names.len() {
                let wanted = |name: &str| names.iter().enumerate().any(|(at, it)| *it == name && subset >> at & 1 == 1);
                let expected = (!is_labelled).then(|| read_header(source.clone(), &wanted).unwrap());
                assert_eq!(format!("{:?}", whole.clone().narrowed(&wanted)), format!("{expected:?}"), "{subset:b}");
            }
        }
    }
}
