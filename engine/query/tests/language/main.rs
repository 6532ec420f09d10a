//! The language, from text to plan, on tables built in memory.

mod apply;
mod clauses;
mod dates;
mod functions;
mod groups;
mod joins;
mod longitudes;
mod plans;
mod refusals;
mod results;
mod selection;
mod sub_queries;
mod tables;
