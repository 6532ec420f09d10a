//! What an expression can come to, given what its inputs can be. It may say too much, and never says too little.
//!
//! Rounding never reverses an order, so an operation's results lie between those at the ends of its inputs.

use arrayjob_array::{BinaryOp, DataType, Expr, UnaryOp};

/// Below this magnitude, float64 holds every integer.
pub(crate) const EXACT: f64 = (1_u64 << 53) as f64;

/// The values that some cells may have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    /// Both ends are included. There is none if every cell is missing.
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) may_be_null: bool,
}

impl Bounds {
    pub(crate) const ANY: Self = Self { range: Some((f64::NEG_INFINITY, f64::INFINITY)), may_be_null: true };
    pub(crate) const NULL: Self = Self { range: None, may_be_null: true };
    /// Of no cells at all.
    pub(crate) const EMPTY: Self = Self { range: None, may_be_null: false };

    /// Of one value of that type, or of a missing one if it is NaN.
    pub(crate) fn point(value: f64, data_type: DataType) -> Self {
        match value {
            _ if value.is_nan() => Self::NULL,
            _ if data_type == DataType::I64 && value.abs() >= EXACT => Self::ANY,
            _ => Self::between(value, value),
        }
    }

    /// Of cells that all have a value.
    pub(crate) fn between(low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), may_be_null: false }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        let both = self.range.zip(other.range).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
        Self { range: both.or(self.range).or(other.range), may_be_null: self.may_be_null || other.may_be_null }
    }

    /// Whether a truth value can be that. A missing one is neither.
    pub(crate) fn may_be(self, truth: bool) -> bool {
        self.range.is_some_and(|(low, high)| if truth { low != 0.0 || high != 0.0 } else { low <= 0.0 && 0.0 <= high })
    }

    pub(crate) fn must_be(self, truth: bool) -> bool {
        !self.may_be_null && !self.may_be(!truth)
    }

    pub(crate) fn of(expr: &Expr, input: &impl Fn(usize) -> Self) -> Self {
        let of = |expr| Self::of(expr, input);
        match expr {
            Expr::Input(column) => input(*column),
            Expr::Integer(i64::MIN) => Self::NULL,
            Expr::Integer(value) => Self::point(*value as f64, DataType::I64),
            Expr::Real(value) => Self::point(*value, DataType::F64),
            Expr::Unary(op, value) => of(value).unary(*op),
            Expr::Binary(op, left, right) => of(left).binary(*op, of(right)),
            Expr::Cast(DataType::F64, value) => of(value),
            Expr::Cast(DataType::F32, value) => of(value).rising(|value| (value as f32).into()),
            Expr::Cast(DataType::I64, value) => of(value).rising(f64::round),
            Expr::Mask(value, condition) => of(condition).choose(of(value), Self::NULL),
            Expr::If(parts) => of(&parts[0]).choose(of(&parts[1]), of(&parts[2])),
        }
    }

    fn truth(may_be_true: bool, may_be_false: bool, may_be_null: bool) -> Self {
        let range = (may_be_true || may_be_false).then(|| (f64::from(!may_be_false), f64::from(may_be_true)));
        Self { range, may_be_null }
    }

    fn choose(self, then: Self, otherwise: Self) -> Self {
        let taken = |bounds, is_taken| if is_taken { bounds } else { Self::EMPTY };
        taken(then, self.may_be(true)).union(taken(otherwise, !self.must_be(true)))
    }

    /// Through a function that never falls.
    fn rising(self, function: impl Fn(f64) -> f64) -> Self {
        self.range.map_or(self, |(low, high)| Self::among([function(low), function(high)], self.may_be_null))
    }

    /// From the least to the greatest of some results. Past exact integers, or at an infinity, nothing is promised.
    fn among<const N: usize>(results: [f64; N], may_be_null: bool) -> Self {
        let [low, high] = [f64::min, f64::max].map(|pick| results.into_iter().reduce(pick));
        let is_tame = results.iter().all(|result| result.abs() < EXACT);
        if is_tame { Self { range: low.zip(high), may_be_null } } else { Self::ANY }
    }

    fn unary(self, op: UnaryOp) -> Self {
        let Self { range, may_be_null } = self;
        match (op, range) {
            (UnaryOp::IsNull, _) => Self::truth(may_be_null, range.is_some(), false),
            (UnaryOp::Not, _) => Self::truth(self.may_be(false), self.may_be(true), may_be_null),
            (_, None) => self,
            (UnaryOp::Negate, Some((low, high))) => Self::among([-low, -high], may_be_null),
            (UnaryOp::Abs, Some((low, high))) => {
                Self::among([low.abs(), high.abs(), 0.0_f64.clamp(low, high).abs()], may_be_null)
            }
            (UnaryOp::Floor, _) => self.rising(f64::floor),
            (UnaryOp::Ceil, _) => self.rising(f64::ceil),
            (UnaryOp::Round, _) => self.rising(f64::round),
            (UnaryOp::Sqrt, Some((low, _))) => {
                Self { range, may_be_null: may_be_null || low < 0.0 }.rising(|value| value.max(0.0).sqrt())
            }
            _ => Self::ANY,
        }
    }

    fn binary(self, op: BinaryOp, right: Self) -> Self {
        let may_be_null = self.may_be_null || right.may_be_null;
        if let BinaryOp::And | BinaryOp::Or = op {
            // This value of either side settles the result.
            let settling = op == BinaryOp::Or;
            let (settled, other) =
                (self.may_be(settling) || right.may_be(settling), self.may_be(!settling) && right.may_be(!settling));
            let is_open = !self.must_be(settling) && !right.must_be(settling);
            let (may_be_true, may_be_false) = if settling { (settled, other) } else { (other, settled) };
            return Self::truth(may_be_true, may_be_false, may_be_null && is_open);
        }
        let Some(((a, b), (c, d))) = self.range.zip(right.range) else {
            return if let BinaryOp::Least | BinaryOp::Greatest = op { Self::ANY } else { Self::NULL };
        };
        let (may_be_equal, may_differ) = (a <= d && c <= b, a < d || c < b);
        match op {
            BinaryOp::Add => Self::among([a + c, b + d], may_be_null),
            BinaryOp::Subtract => Self::among([a - d, b - c], may_be_null),
            BinaryOp::Multiply => Self::among([a * c, a * d, b * c, b * d], may_be_null),
            BinaryOp::Divide if c > 0.0 || d < 0.0 => Self::among([a / c, a / d, b / c, b / d], may_be_null),
            BinaryOp::Equal => Self::truth(may_be_equal, may_differ, may_be_null),
            BinaryOp::NotEqual => Self::truth(may_differ, may_be_equal, may_be_null),
            BinaryOp::Less => Self::truth(a < d, b >= c, may_be_null),
            BinaryOp::LessOrEqual => Self::truth(a <= d, b > c, may_be_null),
            BinaryOp::Greater => Self::truth(b > c, a <= d, may_be_null),
            BinaryOp::GreaterOrEqual => Self::truth(b >= c, a < d, may_be_null),
            _ => Self::ANY,
        }
    }
}
