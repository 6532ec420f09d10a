//! SQL and apply, checked and lowered to one logical plan.

mod plan;

pub use plan::{Axis, Operand, Stage};
