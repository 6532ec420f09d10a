//! The end-to-end tests, a file for each subject. e2e/README.md says how to run them.

mod chart;
mod claims;
mod confinement;
mod datasets;
mod failures;
mod faults;
mod identity;
mod lifecycle;
mod medians;
mod memory;
mod nodes;
mod operator;
mod output;
mod plugin;
mod pods;
mod schema;
mod series;
mod stores;
mod thresholds;
mod volumes;
