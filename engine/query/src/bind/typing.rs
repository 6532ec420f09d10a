//! Turns terms into expressions, and works out the type in which each would be written.
//!
//! That type is not the type in which it is computed: `tas - 273.15` is worked out in float64, and rounded to
//! float32 once, if it is a result.

use arrayjob_array::{Attributes, BinaryOp, Cell, DataType, Dimension, ElementType, Expr, Positions, UnaryOp, Values};
use arrayjob_kernels::{KernelError, Program, Registers};

use super::dates::Reading;
use super::sector::Sector;
use super::{comparisons, metadata, scalars, units};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::plan::LoneBound;
use crate::syntax::{Call, Name, Over, Term, TermKind, is_arithmetic};

/// The type in which a truth value is written.
const TRUTH: ElementType = ElementType::I8;

#[derive(Clone, Debug)]
pub(super) struct Typed {
    pub expr: Expr,
    pub element: ElementType,
    pub origin: Origin,
    /// The metadata that is still true of it.
    pub attributes: Attributes,
}

/// Where a value comes from, which settles how it meets a float32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// Literals alone. It takes the precision of whatever it meets.
    Constant,
    /// A column's own cells, or an order statistic of them.
    Stored,
    Computed,
}

/// What the leaves of a term stand for, which depends on where the term stands.
pub(super) trait Leaves {
    fn column(&mut self, name: &Name) -> Result<Typed, QueryError>;
    fn index(&mut self, dimension: &Name) -> Result<Typed, QueryError>;
    /// What the calendar or the bounds say of a dimension. The moments of a variable are just its cells.
    fn calendar(&mut self, time: &Name, reading: Reading) -> Result<Typed, QueryError>;
    fn aggregate(&mut self, call: &Call, place: Place) -> Result<Typed, QueryError>;

    /// The dimension that a name stands for, if it does for one, and its selected positions.
    fn axis(&self, name: &Name) -> Option<(&Dimension, &Positions)>;

    /// Has a bound tested against the cells of a variable of longitudes, before the stage runs.
    fn check(&mut self, _: &Name, _: LoneBound) {}

    /// The value of a whole term, where it repeats one of GROUP BY.
    fn grouped(&mut self, _: &Term) -> Result<Option<Typed>, QueryError> {
        Ok(None)
    }

    /// Only cells have windows.
    fn window(&mut self, _: &Over, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::MisplacedWindow.at(place))
    }

    /// Only cells have an area.
    fn cell_area(&mut self, place: Place) -> Result<Typed, QueryError> {
        Err(Mistake::UngroupedArea.at(place))
    }

    fn bind(&mut self, term: &Term) -> Result<Typed, QueryError> {
        if let Some(typed) = self.grouped(term)? {
            return Ok(typed);
        }
        let typed = match &term.kind {
            TermKind::Column(name) => return self.column(name),
            TermKind::CellArea => return self.cell_area(term.place),
            TermKind::Index(name) => return self.index(name),
            TermKind::Field(field, name) => return self.calendar(name, Reading::Field(*field)),
            TermKind::Edge(edge, name) => return self.calendar(name, Reading::Edge(*edge)),
            TermKind::Output(_) => unreachable!("it is written out with the aliases"),
            TermKind::Text(text) => return Err(Mistake::MisplacedText.at(text.place)),
            TermKind::Aggregate(call) => return self.aggregate(call, term.place),
            TermKind::Over(over) => return self.window(over, term.place),
            TermKind::Group(..) => return Err(Mistake::MisplacedGroup.at(term.place)),
            TermKind::Null => Typed::null(),
            TermKind::Truth(truth) => Typed::plain(Expr::Integer((*truth).into()), TRUTH, Origin::Constant),
            TermKind::Integer(integer) => Typed::plain(Expr::Integer(*integer), ElementType::I64, Origin::Constant),
            TermKind::Real(real) => Typed::real(*real),
            TermKind::Unary(op, operand) => self.bind(operand)?.unary(*op),
            TermKind::Binary(op, operands) => comparisons::binary(self, &operands[0], *op, &operands[1])?,
            TermKind::Scalar(operation, operands) => scalars::bind(self, *operation, operands, term.place)?,
            TermKind::Sector(operands, lacks) if let Some(sector) = self.sector(operands, *lacks)? => {
                sector.holds(&self.bind(&operands[0])?)
            }
            TermKind::Between(operands) | TermKind::Sector(operands, _) => {
                let [value, low, high] = &**operands;
                let above = comparisons::binary(self, value, BinaryOp::GreaterOrEqual, low)?;
                above.binary(BinaryOp::And, comparisons::binary(self, value, BinaryOp::LessOrEqual, high)?)
            }
        };
        typed.folded(term.place)
    }

    /// The sector between two constants, unless one is NULL or infinite.
    fn sector(&mut self, [value, west, east]: &[Term; 3], lacks: [bool; 2]) -> Result<Option<Sector>, QueryError> {
        let ends = self.bind(west)?.finite_constant().zip(self.bind(east)?.finite_constant());
        let axis = if let TermKind::Column(name) = &value.kind { self.axis(name) } else { None };
        let coordinate = axis.and_then(|(dimension, _)| dimension.coordinate.as_ref());
        let meant = |end: f64| coordinate.and_then(|it| comparisons::meant(it, end, true)).unwrap_or(end);
        Ok(ends.map(|(west, east)| Sector { west: meant(west), east: meant(east), lacks }))
    }
}

impl Typed {
    fn plain(expr: Expr, element: ElementType, origin: Origin) -> Self {
        Self { expr, element, origin, attributes: Attributes::default() }
    }

    pub(super) fn null() -> Self {
        Self::plain(Expr::Integer(i64::NULL), ElementType::I64, Origin::Constant)
    }

    pub(super) fn real(real: f64) -> Self {
        Self::plain(Expr::Real(real), ElementType::F64, Origin::Constant)
    }

    pub(super) fn stored(input: usize, element: ElementType, attributes: &Attributes) -> Self {
        let origin = if attributes.get(metadata::UNROUNDED).is_some() { Origin::Computed } else { Origin::Stored };
        Self { expr: Expr::Input(input), element, origin, attributes: metadata::of_cells(attributes) }
    }

    pub(super) fn index(input: usize) -> Self {
        Self::plain(Expr::Input(input), ElementType::I64, Origin::Stored)
    }

    /// A dimension's coordinate, or its position where it has none.
    pub(super) fn coordinate(input: usize, dimension: &Dimension) -> Self {
        match &dimension.coordinate {
            Some(coordinate) => Self::stored(input, coordinate.element, &coordinate.attributes),
            None => Self::index(input),
        }
    }

    /// The type of a real that is made of these: float32 if they are float32 and literals, and not literals alone.
    pub(super) fn real_element(operands: &[&Self]) -> ElementType {
        let is_single = |operand: &&Self| operand.element == ElementType::F32;
        let fits = operands.iter().all(|operand| is_single(operand) || operand.is_constant());
        if fits && operands.iter().any(is_single) { ElementType::F32 } else { ElementType::F64 }
    }

    pub(super) fn unary(self, op: UnaryOp) -> Self {
        use UnaryOp::{Abs, Ceil, Floor, IsNull, Negate, Not, Round, Sign};
        let keeps_type = matches!(op, Negate | Abs | Floor | Ceil | Round | Sign);
        let element = match op {
            Not | IsNull => TRUTH,
            _ if keeps_type && self.element.is_integer() => ElementType::I64,
            _ => Self::real_element(&[&self]),
        };
        let attributes = match op {
            Negate | Abs => metadata::of_sum(&self.attributes, BinaryOp::Add, &self.attributes),
            Floor | Ceil | Round => units::shared([&self.attributes]),
            _ => Attributes::default(),
        };
        // A change of sign is exact, so the value is as good as stored.
        let origin = if matches!(op, Negate | Abs) { self.origin } else { self.origin.with(self.origin) };
        Self { expr: self.expr.unary(op), element, origin, attributes }
    }

    pub(super) fn binary(self, op: BinaryOp, right: Self) -> Self {
        let origin = self.origin.with(right.origin);
        if !is_arithmetic(op) {
            return Self::plain(self.compared_with(&right).binary(op, right.compared_with(&self)), TRUTH, origin);
        }
        let operands = [&self, &right];
        let is_real = matches!(op, BinaryOp::Divide | BinaryOp::Power | BinaryOp::Atan2 | BinaryOp::Distribution(_));
        let element = if !is_real && operands.iter().all(|operand| operand.element.is_integer()) {
            ElementType::I64
        } else {
            Self::real_element(&operands)
        };
        let attributes = match op {
            BinaryOp::Add | BinaryOp::Subtract => metadata::of_sum(&self.attributes, op, &right.attributes),
            _ => Attributes::default(),
        };
        Self { expr: self.expr.binary(op, right.expr), element, origin, attributes }
    }

    /// A constant that meets stored float32 is rounded to it, so that `lat = 0.1` finds the 0.1 that a file holds.
    /// One beyond float32's range is left alone: it must not become infinity.
    fn compared_with(&self, other: &Self) -> Expr {
        if self.is_constant()
            && (other.element, other.origin) == (ElementType::F32, Origin::Stored)
            && let Ok(rounded) = self.evaluate().map(|constant| constant.get(0) as f32)
            && rounded.is_finite()
        {
            return Expr::Real(rounded.into());
        }
        self.expr.clone()
    }

    pub(super) fn finite_constant(&self) -> Option<f64> {
        let constant = self.is_constant().then(|| self.evaluate())?.ok()?;
        Some(constant.get(0)).filter(|real| real.is_finite())
    }

    pub(super) fn is_null_literal(&self) -> bool {
        self.expr == Expr::Integer(i64::NULL)
    }

    pub(super) fn is_constant(&self) -> bool {
        self.origin == Origin::Constant
    }

    /// The one value of a constant.
    fn evaluate(&self) -> Result<Values, KernelError> {
        Ok(Program::new(std::slice::from_ref(&self.expr), &[]).evaluate(&[], 1, &mut Registers::default())?[0].clone())
    }

    fn folded(mut self, place: Place) -> Result<Self, QueryError> {
        if self.is_constant() {
            self.expr = match self.evaluate().map_err(|_| Mistake::Overflow.at(place))? {
                Values::I64(integer) => Expr::Integer(integer[0]),
                // NaN is not equal to itself, and a plan must be: that is how repeated aggregates are found.
                real if real.get(0).is_nan() => Expr::Integer(i64::NULL).cast(DataType::F64),
                real => Expr::Real(real.get(0)),
            };
        }
        Ok(self)
    }
}

impl Origin {
    /// The origin of an operation's result.
    fn with(self, other: Self) -> Self {
        if (self, other) == (Self::Constant, Self::Constant) { Self::Constant } else { Self::Computed }
    }
}
