//! Which ranks a quantile lies between. The arithmetic is NumPy's, operation for operation, because a rounding
//! error can decide which cell a discontinuous method takes.

/// NumPy's definitions of a sample quantile. The first nine are Hyndman and Fan's types 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QuantileMethod {
    InvertedCdf,
    AveragedInvertedCdf,
    ClosestObservation,
    InterpolatedInvertedCdf,
    Hazen,
    Weibull,
    Linear,
    MedianUnbiased,
    NormalUnbiased,
    Lower,
    Higher,
    Midpoint,
    Nearest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Quantile {
    pub(crate) q: f64,
    pub(crate) method: QuantileMethod,
}

/// A point among sorted cells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    pub(crate) lower: usize,
    /// `lower`, or the rank after it.
    pub(crate) upper: usize,
    pub(super) weight: f64,
}

impl Quantile {
    /// Its value among `count` cells, given the cell of each rank.
    pub(crate) fn among(self, count: usize, mut cell: impl FnMut(usize) -> f64) -> f64 {
        let rank = self.rank(count);
        if count == 0 { f64::NAN } else { rank.between(cell(rank.lower), cell(rank.upper)) }
    }

    /// Where it lies among `count` cells; at rank 0 if there are none.
    pub(crate) fn rank(self, count: usize) -> Rank {
        use QuantileMethod::*;
        let (n, q) = (count as f64, self.q);
        let plotted = |alpha: f64, beta: f64| n * q + (alpha + q * (1.0 - alpha - beta)) - 1.0;
        let (linear, stepped) = ((n - 1.0) * q, n * q - 1.0);
        let index = match self.method {
            InvertedCdf => stepped.ceil(),
            AveragedInvertedCdf => stepped.floor() + if stepped == stepped.floor() { 0.5 } else { 1.0 },
            ClosestObservation => match stepped - 0.5 {
                index if index.rem_euclid(2.0) == 1.0 => index,
                index => index.floor() + 1.0,
            },
            InterpolatedInvertedCdf => plotted(0.0, 1.0),
            Hazen => plotted(0.5, 0.5),
            Weibull => plotted(0.0, 0.0),
            Linear => linear,
            MedianUnbiased => plotted(1.0 / 3.0, 1.0 / 3.0),
            NormalUnbiased => plotted(0.375, 0.375),
            Lower => linear.floor(),
            Higher => linear.ceil(),
            Midpoint => 0.5 * (linear.floor() + linear.ceil()),
            Nearest => linear.round_ties_even(),
        };
        let index = index.min(n - 1.0).max(0.0);
        let lower = index as usize;
        let weight = index - lower as f64;
        Rank { lower, upper: lower + usize::from(weight > 0.0), weight }
    }
}

impl Rank {
    /// The quantile, given the cells of the two ranks.
    #[inline(always)]
    pub(crate) fn between(self, lower: f64, upper: f64) -> f64 {
        between(lower, upper, self.weight)
    }
}

/// The value that is `weight` of the way from one cell to the next. It has no branch, so that it fills vectors.
#[inline(always)]
pub(super) fn between(lower: f64, upper: f64, weight: f64) -> f64 {
    let gap = upper - lower;
    let (from_lower, from_upper) = (lower + gap * weight, upper - gap * (1.0 - weight));
    let (finite, infinite) =
        (if weight >= 0.5 { from_upper } else { from_lower }, lower * (1.0 - weight) + upper * weight);
    let apart = if gap.is_infinite() { infinite } else { finite };
    if lower == upper { lower } else { apart }
}
