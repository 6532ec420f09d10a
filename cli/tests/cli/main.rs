//! The built binary, run as a user runs it. Inputs are written, and results read, through netCDF-C.

mod advice;
mod answers;
mod commands;
mod datasets;
mod differential;
mod explain;
mod faults;
mod functions;
mod identities;
mod index;
mod keys;
mod long_axes;
mod manual;
mod many_keys;
mod meaning;
mod movement;
mod outputs;
mod pictures;
mod pipelines;
mod privacy;
mod progress;
mod recipes;
mod refusals;
mod rows;
mod s3;
mod secrets;
mod series;
mod stores;
mod swaps;
mod terminal;
mod uploads;
mod web_stores;

mod workspace;
mod zarr_stores;
