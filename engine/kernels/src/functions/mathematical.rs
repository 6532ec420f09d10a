//! The functions of one real number that are computed by a call for each value.

use arrayjob_array::UnaryOp;

use super::Signature;

/// A function from float64 to float64, whose result has no units.
pub struct MathematicalFunction {
    /// Its names and its entry in the manual.
    pub signature: Signature,
    /// It gives NaN for NaN, and where it is not defined.
    pub(crate) kernel: fn(f64) -> f64,
}

/// Every such function. An expression names one by its index here, in [`UnaryOp::Call`].
pub static MATHEMATICAL: &[MathematicalFunction] = &[
    define(&["exp"], "e to the power of `x`", "exp(-tasmax / 300)", f64::exp),
    define(&["ln"], "the natural logarithm", "ln(tasmax)", |x| if x > 0.0 { x.ln() } else { f64::NAN }),
    define(&["log10"], "the logarithm to base 10", "log10(tasmax)", |x| if x > 0.0 { x.log10() } else { f64::NAN }),
    define(&["sin"], "the sine", "sin(radians(lat))", f64::sin),
    define(&["cos"], "the cosine", "cos(radians(lat))", f64::cos),
    define(&["tan"], "the tangent", "tan(radians(lat))", f64::tan),
    define(&["asin"], "the inverse sine", "asin(0.5)", f64::asin),
    define(&["acos"], "the inverse cosine", "acos(0.5)", f64::acos),
    define(&["atan"], "the inverse tangent", "atan(0.5)", f64::atan),
    define(&["sinh"], "the hyperbolic sine", "sinh(0.5)", f64::sinh),
    define(&["cosh"], "the hyperbolic cosine", "cosh(0.5)", f64::cosh),
    define(&["tanh"], "the hyperbolic tangent", "tanh(0.5)", f64::tanh),
];

const fn define(
    names: &'static [&'static str],
    description: &'static str,
    example: &'static str,
    kernel: fn(f64) -> f64,
) -> MathematicalFunction {
    MathematicalFunction { signature: Signature::new(names, "(x)", description, example), kernel }
}

impl MathematicalFunction {
    /// Each function's signature, with the operation that calls it.
    pub fn all() -> impl Iterator<Item = (UnaryOp, &'static Signature)> + Clone {
        MATHEMATICAL.iter().zip(0..).map(|(function, index)| (UnaryOp::Call(index), &function.signature))
    }
}
