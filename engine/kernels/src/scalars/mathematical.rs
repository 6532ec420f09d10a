//! The transcendental functions, which are computed a vector at a time.
//!
//! A vector kernel is within a few units in the last place of a float64, but only for ordinary arguments, and it may
//! miss a round result such as `log10(1000)`. Those cells are computed again by the system's library.

use arrayjob_array::UnaryOp;
use arrayjob_array::vector::vectorized;

use super::distributions;
use crate::signature::Signature;

/// Cells in a vector.
const WIDTH: usize = 4;

/// A function from float64 to float64, whose result has no units.
pub struct MathematicalFunction {
    /// Its names and its entry in the manual.
    pub signature: Signature,
    pub(crate) kernel: RealKernel,
}

/// A function of two reals. A function of one ignores the second.
pub(crate) struct RealKernel {
    vectors: fn(&[f64], &[f64], &mut [f64]),
    /// It gives NaN where the function is not defined.
    scalar: fn(f64, f64) -> f64,
}

/// The vector loop of an expression, compiled for each set of instructions. A last part of a vector is left as it is.
macro_rules! vectors {
    (|$x:ident, $y:ident| $value:expr) => {
        |xs: &[f64], ys: &[f64], out: &mut [f64]| {
            thermite::dispatch_dyn!(for<S> |xs: &[f64], ys: &[f64], out: &mut [f64]| {
                let pairs = xs.as_chunks::<WIDTH>().0.iter().zip(ys.as_chunks::<WIDTH>().0);
                for ((x, y), out) in pairs.zip(out.as_chunks_mut::<WIDTH>().0) {
                    let ($x, $y) = (f64x4::from_slice(x), f64x4::from_slice(y));
                    $value.copy_to_slice(out);
                }
            });
        }
    };
}

/// A function of one real, by its name in SQL and that of the method which vectors and floats both have.
macro_rules! define {
    ($name:literal, $method:ident, $description:literal, $example:literal $(, above $least:literal)?) => {
        MathematicalFunction {
            signature: Signature::new(&[$name], "(x)", $description, $example),
            kernel: RealKernel {
                vectors: vectors!(|x, _y| x.$method()),
                scalar: |x, _| {
                    $(if x <= $least {
                        return f64::NAN;
                    })?
                    x.$method()
                },
            },
        }
    };
}

/// A function of one real that has no vector code.
macro_rules! one_by_one {
    ($name:literal, $function:path, $description:literal, $example:literal) => {
        MathematicalFunction {
            signature: Signature::new(&[$name], "(x)", $description, $example),
            kernel: RealKernel {
                vectors: |xs, _, out| out.iter_mut().zip(xs).for_each(|(out, &x)| *out = $function(x)),
                scalar: |x, _| $function(x),
            },
        }
    };
}

/// Every function of one real. An expression names one by its index here, in [`UnaryOp::Call`].
pub static MATHEMATICAL: &[MathematicalFunction] = &[
    define!("exp", exp, "e to the power of `x`", "exp(-tasmax / 300)"),
    define!("ln", ln, "the natural logarithm", "ln(tasmax)", above 0.0),
    define!("log10", log10, "the logarithm to base 10", "log10(tasmax)", above 0.0),
    define!("sin", sin, "the sine", "sin(radians(lat))"),
    define!("cos", cos, "the cosine", "cos(radians(lat))"),
    MathematicalFunction {
        signature: Signature::new(&["tan"], "(x)", "the tangent", "tan(radians(lat))"),
        // The vector kernel loses digits at the poles, so it gives no result there.
        kernel: RealKernel {
            vectors: vectors!(|x, _y| {
                let tangent = x.tan();
                tangent.abs().cmp_gt(f64x4::splat(1e12)).select(f64x4::splat(f64::NAN), tangent)
            }),
            scalar: |x, _| x.tan(),
        },
    },
    define!("asin", asin, "the inverse sine", "asin(0.5)"),
    define!("acos", acos, "the inverse cosine", "acos(0.5)"),
    define!("atan", atan, "the inverse tangent", "atan(0.5)"),
    define!("sinh", sinh, "the hyperbolic sine", "sinh(0.5)"),
    define!("cosh", cosh, "the hyperbolic cosine", "cosh(0.5)"),
    define!("tanh", tanh, "the hyperbolic tangent", "tanh(0.5)"),
    one_by_one!("erf", libm::erf, "the error function", "erf(0.5)"),
    one_by_one!("lgamma", distributions::lgamma, "the logarithm of the gamma function's magnitude", "lgamma(0.5)"),
    one_by_one!("norm_cdf", distributions::norm_cdf, "the standard normal distribution function", "norm_cdf(1.96)"),
    one_by_one!("norm_inv", distributions::norm_inv, "its inverse, for `x` between 0 and 1", "norm_inv(0.975)"),
];

pub(crate) static ATAN2: RealKernel = RealKernel { vectors: vectors!(|y, x| y.atan2(x)), scalar: f64::atan2 };

/// A whole exponent, such as that of `pow(10, -3)`, gives no vector result, so that the scalar one is used.
pub(crate) static POWER: RealKernel = RealKernel {
    vectors: vectors!(|x, y| y.cmp_eq(y.trunc()).select(f64x4::splat(f64::NAN), x.powf(y))),
    scalar: power,
};

/// A whole power up to this one is a product, which is within a few units in the last place.
pub(crate) const MOST_FACTORS: u8 = 8;

/// So many factors of `x` multiplied, by squaring.
pub(crate) fn product<T: Copy>(x: T, factors: u8, multiply: &mut impl FnMut(T, T) -> T) -> T {
    (0..factors.ilog2()).rev().fold(x, |power, bit| {
        let square = multiply(power, power);
        if factors >> bit & 1 == 1 { multiply(square, x) } else { square }
    })
}

fn power(x: f64, y: f64) -> f64 {
    match Some(y as u8).filter(|&factors| f64::from(factors) == y && (1..=MOST_FACTORS).contains(&factors)) {
        // As the compiler has it where the exponent is a constant.
        Some(factors) => product(x, factors, &mut |a, b| a * b),
        None if x == 0.0 && y < 0.0 => f64::NAN,
        None => x.powf(y),
    }
}

impl RealKernel {
    /// Computes each cell. Its result depends on its own arguments alone, and is missing if either is.
    pub(crate) fn apply(&self, xs: &[f64], ys: &[f64], out: &mut [f64]) {
        let (out, whole) = (&mut out[..xs.len()], xs.len() - xs.len() % WIDTH);
        (self.vectors)(xs, ys, out);
        if whole < xs.len() {
            let [x, y] =
                [xs, ys].map(|all| std::array::from_fn::<_, WIDTH, _>(|at| all[(whole + at).min(xs.len() - 1)]));
            let mut last = [0.0; WIDTH];
            (self.vectors)(&x, &y, &mut last);
            out[whole..].copy_from_slice(&last[..xs.len() - whole]);
        }
        let has_doubts = vectorized(
            #[inline(always)]
            || if std::ptr::eq(xs, ys) { screen(xs, xs, out) } else { screen(xs, ys, out) },
        );
        // Such cells tend to be alike, as the zeros of a dry day are.
        let (mut last, mut value) = ([f64::NAN.to_bits(); 2], f64::NAN);
        for ((out, &x), &y) in out.iter_mut().zip(xs).zip(ys).take_while(|_| has_doubts) {
            if doubt(x, y, *out) < 0 {
                if last != [x.to_bits(), y.to_bits()] {
                    (last, value) = ([x.to_bits(), y.to_bits()], (self.scalar)(x, y));
                }
                *out = value;
            }
        }
    }
}

/// Makes the result of a missing cell missing, and returns whether any other is doubtful.
#[inline(always)]
fn screen(xs: &[f64], ys: &[f64], out: &mut [f64]) -> bool {
    let mut all = 0;
    for ((out, &x), &y) in out.iter_mut().zip(xs).zip(ys) {
        *out = if x.partial_cmp(&y).is_none() { f64::NAN } else { *out };
        all |= doubt(x, y, *out);
    }
    all < 0
}

/// It is negative if an argument or the result is extreme, or the result is all but a number of few digits. Signs of
/// differences take fewer instructions than comparisons.
#[inline(always)]
fn doubt(x: f64, y: f64, result: f64) -> i64 {
    const LAST_BITS: i64 = (1 << 24) - 1;
    const UNITS: i64 = 4;
    let bits = |value: f64| value.abs().to_bits().cast_signed();
    let outside = |value: f64, least: f64, most: f64| (bits(value) - bits(least)) | (bits(most) - bits(value));
    let extreme = outside(x, 1e-100, 1e7) | outside(y, 1e-100, 1e7) | outside(result, 1e-12, 1e100);
    let round = (bits(result).wrapping_add(UNITS) & LAST_BITS) - (2 * UNITS + 1);
    if x.partial_cmp(&y).is_none() { 0 } else { extreme | round }
}

impl MathematicalFunction {
    /// Each function's signature, with the operation that calls it.
    pub fn all() -> impl Iterator<Item = (UnaryOp, &'static Signature)> + Clone {
        MATHEMATICAL.iter().zip(0..).map(|(function, index)| (UnaryOp::Call(index), &function.signature))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(kernel: &RealKernel, x: f64, y: f64) -> f64 {
        let mut out = [0.0];
        kernel.apply(&[x], &[y], &mut out);
        out[0]
    }

    #[test]
    fn every_kernel_is_within_four_units_of_the_system_library() {
        let random = &mut fastrand::Rng::with_seed(1);
        let mut draw = || match random.u8(..8) {
            0 => f64::from_bits(random.u64(..)),
            1 => [0.0, -0.0, 1.0, -1.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 5e-324][random.usize(..8)],
            2 => f64::from(random.i8(..)) * std::f64::consts::FRAC_PI_2,
            3 => f64::from(random.i8(..)) / 4.0,
            _ => (random.f64() - 0.3) * 10_f64.powi(random.i32(-3..4)),
        };
        let [xs, ys] = [(); 2].map(|()| Vec::from_iter((0..20_001).map(|_| draw())));
        let of_one = MATHEMATICAL.iter().map(|function| (&function.kernel, &xs));
        for (at, (kernel, ys)) in of_one.chain([(&ATAN2, &ys), (&POWER, &ys)]).enumerate() {
            let mut out = vec![0.0; xs.len()];
            kernel.apply(&xs, ys, &mut out);
            for ((&x, &y), got) in xs.iter().zip(ys).zip(out) {
                let want = if x.is_nan() || y.is_nan() { f64::NAN } else { (kernel.scalar)(x, y) };
                // A power multiplies the error of its logarithm.
                let units = if std::ptr::eq(kernel, &POWER) { 4 + y.abs().min(1e3) as u64 / 8 } else { 4 };
                let is_near = got.to_bits().abs_diff(want.to_bits()) <= units;
                assert!(is_near || got.is_nan() && want.is_nan(), "function {at} of {x} and {y} is {want}, not {got}");
            }
        }
    }

    #[test]
    fn round_results_are_exact() {
        for power in -20..=20 {
            let number: f64 = format!("1e{power}").parse().unwrap();
            assert_eq!(of(&MATHEMATICAL[2].kernel, number, number), f64::from(power));
            assert_eq!(of(&POWER, 10.0, power.into()), number);
        }
        (1..3000).map(f64::from).for_each(|root| assert_eq!(of(&POWER, root * root, 0.5), root));
    }
}
