//! SQL and apply, checked and lowered to one logical plan.
//!
//! ```text
//!   checked with no files                 checked against the tables
//! SQL text ──sql──▶ syntax ──┐
//!                            ├──▶ Query ──bind──▶ a Stage for each SELECT
//! Apply ─────────────────────┘      ▲                │
//!                                   └─ result_table ─┘ if it is a sub-query
//! ```

mod apply;
mod bind;
mod error;
mod functions;
mod intern;
mod names;
mod pipeline;
mod plan;
mod query;
mod result_table;
mod source;
mod sql;
mod syntax;
mod window;

pub use apply::Apply;
pub use arrayjob_kernels::Aggregate;
pub use arrayjob_kernels::functions::{Signature, Summary};
pub use error::QueryError;
pub use functions::{Category, functions};
pub use pipeline::Pipeline;
pub use plan::{Axis, Check, Extent, Operand, Stage};
pub use query::Query;
pub use result_table::result_table;
pub use source::{Source, Wanted};
pub use sql::with_inputs;
pub use window::{Chain, Dependency, Window, WindowFunction, WindowOrder};
