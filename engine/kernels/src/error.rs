//! What the cells themselves can make go wrong.

/// Mostly a value that an integer cannot hold. The least int64 stands for a missing value, so it is out of range too.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum KernelError {
    /// Arithmetic on one cell.
    #[error("integer overflow: {left} {operator} {right} does not fit in 64 bits. Cast an operand to DOUBLE.")]
    Overflow {
        /// The first operand.
        left: i64,
        /// The operation, as SQL writes it.
        operator: char,
        /// The second operand.
        right: i64,
    },
    /// The total of a group.
    #[error("integer overflow: a sum of {0} does not fit in 64 bits. Cast the argument of sum to DOUBLE.")]
    SumOverflow(i128),
    /// A group of a value key, for an aggregate that needs all of it at once.
    #[error(
        "a group has too many cells for the memory, and weighted_quantile and theil_sen need all of them at once. Group by a dimension too, or give the workers more memory."
    )]
    GroupTooLarge,
    /// A cast to an integer.
    #[error("integer overflow: {0:e} does not fit in 64 bits. Leave it as a DOUBLE, or mask such cells with WHERE.")]
    CastOverflow(f64),
}
