//! Seeded property tests, which hold every vector level to references that take one cell at a time.

mod aggregates;
mod cases;
mod examples;
mod expressions;
mod harness;
mod interpreter;
mod key_store;
mod keyed;
mod memory_store;
mod reference;
mod tails;

pub(crate) use cases::METHODS;
pub(crate) use harness::{X, check_formula, of_group};
pub(crate) use memory_store::MemoryStore;
