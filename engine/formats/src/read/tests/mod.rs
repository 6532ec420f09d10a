//! Headers and cells, held to files that libnetcdf wrote.

mod boxes;
mod damage;
mod ferret;
mod groups;
mod h5py;
mod mutation;
mod storage;
mod values;

use std::path::Path;
use std::sync::Arc;

use arrayjob_array::{CellBox, Piece, Values, Variable};
use arrayjob_io::{ByteSource, LocalFile, ReadError};
use netcdf::{FileMut, Options};

use crate::in_memory::InMemory;
use crate::{Header, Reader, read_header};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Cdf1,
    Cdf2,
    Cdf5,
    NetCdf4,
}

const FORMATS: [Format; 4] = [Format::Cdf1, Format::Cdf2, Format::Cdf5, Format::NetCdf4];

/// The bytes of the file that `build` makes.
fn written(format: Format, build: impl FnOnce(&mut FileMut) -> netcdf::Result<()>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.nc");
    let options = match format {
        Format::Cdf1 => Options::empty(),
        Format::Cdf2 => Options::_64BIT_OFFSET,
        Format::Cdf5 => Options::_64BIT_DATA,
        Format::NetCdf4 => Options::NETCDF4,
    };
    let mut file = netcdf::create_with(&path, options).unwrap();
    build(&mut file).unwrap();
    file.close().unwrap();
    std::fs::read(path).unwrap()
}

/// A file of which one variable is wanted: `v`, unless it is named.
struct Opened {
    name: &'static str,
    source: Arc<dyn ByteSource>,
    header: Header,
}

impl Opened {
    fn new(source: impl ByteSource + 'static) -> Result<Self, ReadError> {
        Self::named(source, "v")
    }

    fn named(source: impl ByteSource + 'static, name: &'static str) -> Result<Self, ReadError> {
        let source: Arc<dyn ByteSource> = Arc::new(source);
        Ok(Self { header: read_header(Arc::clone(&source), &|other| other == name)?, source, name })
    }

    fn bytes(bytes: Vec<u8>) -> Result<Self, ReadError> {
        Self::new(InMemory("a.nc", bytes))
    }

    fn path(path: &Path) -> Self {
        Self::new(LocalFile::open(path, "a.nc").unwrap()).unwrap()
    }

    fn variable(&self) -> &Variable {
        self.header.table.variables.iter().find(|variable| variable.name == self.name).unwrap()
    }

    fn piece(&self) -> &Piece {
        &self.variable().mosaic.as_ref().unwrap().pieces[0]
    }

    /// The values of a box, and the bytes that were read for them.
    fn read(&self, cells: &CellBox) -> Result<(Values, u64), ReadError> {
        let (mut out, corner) =
            (Values::zeros(self.variable().element.data_type(), cells.cells()), vec![0; cells.0.len()]);
        let bytes = Reader::default().read(&*self.source, self.piece(), cells, &mut out, &cells.shape(), &corner)?;
        Ok((out, bytes))
    }

    fn all(&self) -> Vec<Option<f64>> {
        self.try_all().unwrap()
    }

    fn try_all(&self) -> Result<Vec<Option<f64>>, ReadError> {
        Ok(present(self.read(&CellBox::whole(&self.piece().layout.shape))?.0.to_f64()))
    }
}

fn present(values: impl IntoIterator<Item = f64>) -> Vec<Option<f64>> {
    values.into_iter().map(|value| Some(value).filter(|value| !value.is_nan())).collect()
}
