//! Why files do not make one table.

/// Why files do not make one table. `files` are two that disagree.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum MergeError {
    #[error("there are no files to read")]
    NoFiles,
    #[error(
        "{:?} and {:?} overlap: both hold {variable:?} at {place}. Leave one of them out, or choose between them with \
         the option overlap, set to 'first' or 'last'. If they are different members or levels, stack them with the \
         option concatDim.",
        files[0], files[1]
    )]
    Overlap { variable: String, place: String, files: [String; 2] },
    #[error(
        "{:?} and {:?} both hold {variable:?}, and no coordinate tells them apart. Stack them along a new dimension \
         with the option concatDim, or keep one with the option overlap, set to 'first' or 'last'.",
        files[0], files[1]
    )]
    Indistinct { variable: String, files: [String; 2] },
    #[error(
        "{:?} and {:?} are on different grids: they differ in {dimension:?}. Read them apart, or put both on one \
         grid, as `cdo remapcon` does for latitudes and longitudes.",
        files[0], files[1]
    )]
    Grids { dimension: String, files: [String; 2] },
    #[error(
        "{:?} and {:?} differ in the length of {dimension:?}, which has no coordinate to join them by. \
         If they follow each other along it, name it in the option concatDim.",
        files[0], files[1]
    )]
    Lengths { dimension: String, files: [String; 2] },
    #[error(
        "{:?} and {:?} label {dimension:?} differently, and a label is absent or repeated, so their positions cannot \
         be matched. Read them apart.",
        files[0], files[1]
    )]
    Labels { dimension: String, files: [String; 2] },
    #[error(
        "the units of {name:?} are {:?} in {:?} but {:?} in {:?}. Convert one, or read them apart.",
        units[0], files[0], units[1], files[1]
    )]
    Units { name: String, units: [String; 2], files: [String; 2] },
    #[error(
        "the calendar of {dimension:?} is {:?} in {:?} but {:?} in {:?}. Read them apart, or convert one, as \
         with xarray's convert_calendar.",
        calendars[0], files[0], calendars[1], files[1]
    )]
    Calendars { dimension: String, calendars: [String; 2], files: [String; 2] },
    #[error(
        "{variable:?} has the dimensions ({}) in {:?} but ({}) in {:?}. Read them apart.",
        dimensions[0], files[0], dimensions[1], files[1]
    )]
    Dimensions { variable: String, dimensions: [String; 2], files: [String; 2] },
    #[error("{file:?} cannot be joined to the other files: its {dimension:?} has a missing or impossible value")]
    BadCoordinate { dimension: String, file: String },
    #[error("{file:?} cannot be joined to the other files: it has {place} twice")]
    Repeated { place: String, file: String },
    #[error(
        "{file:?} has {place} twice, so that step would count twice. Choose between the two with the option overlap, \
         set to 'first' or 'last'."
    )]
    RepeatedStep { place: String, file: String },
    #[error(
        "{:?} and {:?} overlap at {place}, with steps of different lengths. Leave one of them out, or choose between \
         them with the option overlap, set to 'first' or 'last'.",
        files[0], files[1]
    )]
    UnlikeSteps { place: String, files: [String; 2] },
    #[error("{file:?} cannot be stacked along {dimension:?}: its {variable:?} {problem}")]
    Unstackable { dimension: String, variable: String, file: String, problem: &'static str },
    #[error(
        "{:?} and {:?} each hold a copy of {variable:?}, but with different values. Read them apart, or choose one \
         with the option overlap, set to 'first' or 'last'.",
        files[0], files[1]
    )]
    Copies { variable: String, files: [String; 2] },
    #[error("the files cut {variable:?} into more than {limit} tiles. Check that they are on one grid.")]
    TooManyTiles { variable: String, limit: usize },
    #[error("{file:?} does not say where it stores {variable:?}, though other files do")]
    Unmapped { variable: String, file: String },
}
