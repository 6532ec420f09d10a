//! Expressions, aggregate states and selection, a vector of cells at a time.
