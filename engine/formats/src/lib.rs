//! File formats: headers to layout maps, chunks to values, results to files.
