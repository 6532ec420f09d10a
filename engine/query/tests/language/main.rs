//! The language, from text to plan, on tables built in memory.

mod apply;
mod dates;
mod functions;
mod longitudes;
mod plans;
mod refusals;
mod results;
mod selection;
mod tables;
