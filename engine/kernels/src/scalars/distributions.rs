//! Distribution functions. Each is NaN where it is not defined, or an argument is missing.

use std::f64::consts::{SQRT_2, TAU};

use arrayjob_array::BinaryOp;
use statrs::function::{beta, erf, gamma};

/// Those that have a parameter, by their index in [`BinaryOp::Distribution`].
pub(crate) static DISTRIBUTIONS: [fn(f64, f64) -> f64; 2] = [t_cdf, gamma_cdf];
/// Student's distribution function, of a value and the degrees of freedom.
pub const T_CDF: BinaryOp = BinaryOp::Distribution(0);
/// The gamma distribution function with scale 1, of a value and the shape.
pub const GAMMA_CDF: BinaryOp = BinaryOp::Distribution(1);

/// Above this parameter, rounding costs the series more digits than a corrected normal distribution is off by.
const NEARLY_NORMAL: f64 = 1e6;

pub(crate) fn norm_cdf(x: f64) -> f64 {
    libm::erfc(-x / SQRT_2) / 2.0
}

pub(crate) fn norm_inv(p: f64) -> f64 {
    if p > 0.0 && p < 1.0 { 0.0 - SQRT_2 * erf::erfc_inv(2.0 * p) } else { f64::NAN }
}

pub(crate) fn lgamma(x: f64) -> f64 {
    if x <= 0.0 && x == x.floor() { f64::NAN } else { libm::lgamma(x) }
}

pub(crate) fn t_cdf(t: f64, freedom: f64) -> f64 {
    let (share, half) = (freedom / (freedom + t * t), freedom / 2.0);
    let tail = match () {
        () if t.is_nan() || freedom.is_nan() || freedom <= 0.0 => f64::NAN,
        () if (t * t).is_infinite() => 0.0,
        () if freedom > NEARLY_NORMAL => {
            norm_cdf(-t.abs() * (1.0 - 0.25 / freedom) / (1.0 + t * t / (2.0 * freedom)).sqrt())
        }
        // Near 0 the share is all but 1, and has lost the digits of t.
        () if t.abs() < 1.0 => {
            0.5 - beta::checked_beta_reg(0.5, half, t * t / (freedom + t * t)).unwrap_or(f64::NAN) / 2.0
        }
        () => beta::checked_beta_reg(half, 0.5, share).unwrap_or(f64::NAN) / 2.0,
    };
    if t > 0.0 { 1.0 - tail } else { tail }
}

fn gamma_cdf(x: f64, shape: f64) -> f64 {
    match () {
        () if x.is_nan() || !shape.is_finite() || shape <= 0.0 => f64::NAN,
        () if x <= 0.0 => 0.0,
        () if x.is_infinite() => 1.0,
        () if shape > NEARLY_NORMAL => nearly_normal_gamma_cdf(x, shape),
        // The library takes such an x for 0. The first term of the series is all that counts.
        () if x < 1e-14 => (shape * x.ln() - libm::lgamma(shape + 1.0)).exp(),
        () => gamma::checked_gamma_lr(shape, x).unwrap_or(f64::NAN),
    }
}

/// The first term of Temme's uniform expansion (DLMF 8.12), with power series where its closed forms would cancel.
fn nearly_normal_gamma_cdf(x: f64, shape: f64) -> f64 {
    // A tenth from the mean is a hundred standard deviations.
    let offset = ((x - shape) / shape).clamp(-0.1, 0.1);
    let eta = offset * (2..16).rev().fold(0.0, |sum, power| 2.0 / f64::from(power) - offset * sum).sqrt();
    let (z, correction) = (eta * shape.sqrt(), 1.0 / 3.0 - eta / 12.0 + eta * eta * (2.0 / 135.0 - eta / 864.0));
    norm_cdf(z) + correction * (-z * z / 2.0).exp() / (TAU * shape).sqrt()
}
