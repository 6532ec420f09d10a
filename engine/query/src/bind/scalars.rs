//! Scalar functions, CASE and CAST: their expressions, types and units.
//!
//! | function | type | `units` |
//! |---|---|---|
//! | `abs`, `floor`, `ceil`, `round`, `bin` | int64 of integers, else the argument's | kept |
//! | `sign` | likewise | none |
//! | `sqrt`, `pow`, `sin` and the like | float32 of float32 and literals, else float64 | none |
//! | CASE, `coalesce`, `nullif`, `least`, `greatest` | the one that all choices have, else as for their sum | those that all choices but literals have |
//! | `convert`, `with_units` | as for a product with a literal; as it was | as asked |
//! | CAST | as asked; every integer is int64 | kept |

use std::f64::consts::PI;

use arrayjob_array::{BinaryOp, DataType, ElementType, Expr, UnaryOp};

use super::typing::{Leaves, Origin, Typed};
use super::{comparisons, conversion, rounding, units};
use crate::error::{Place, UnitsMistake};
use crate::functions::{Operation, Target};
use crate::syntax::{Term, TermKind, balanced};
use crate::{QueryError, names};
use arrayjob_kernels::functions::GAMMA_CDF;

pub(super) fn bind<L: Leaves + ?Sized>(
    leaves: &mut L,
    operation: Operation,
    terms: &[Term],
    place: Place,
) -> Result<Typed, QueryError> {
    if operation == Operation::NullIf {
        let is_equal = comparisons::binary(leaves, &terms[0], BinaryOp::Equal, &terms[1])?;
        return Ok(case(vec![is_equal, Typed::null(), leaves.bind(&terms[0])?]));
    }
    if let Operation::Convert | Operation::WithUnits | Operation::WithAttribute = operation {
        return described(leaves, operation, terms, place);
    }
    let mut operands: Vec<Typed> = terms.iter().map(|term| leaves.bind(term)).collect::<Result<_, _>>()?;
    // The conditions of a CASE have no units, and so are passed over.
    if let Operation::Case | Operation::Coalesce | Operation::Extreme(_) | Operation::Binary(BinaryOp::Atan2) =
        operation
    {
        conversion::reconcile(&mut operands).map_err(|mistake| mistake.at(place))?;
    }
    // Only a last argument can be of the wrong kind.
    apply(operation, operands).ok_or_else(|| operation.misuse(terms.last().map_or(place, |term| term.place)))
}

/// The functions that change what a value's attributes say.
fn described<L: Leaves + ?Sized>(
    leaves: &mut L,
    operation: Operation,
    terms: &[Term],
    place: Place,
) -> Result<Typed, QueryError> {
    const ATTRIBUTES: [&str; 4] = ["standard_name", "long_name", "cell_methods", "comment"];
    let (mut value, misuse) = (leaves.bind(&terms[0])?, || operation.misuse(terms[1].place));
    let converted = |value, units: &str| conversion::convert(value, units.trim()).map_err(|mistake| mistake.at(place));
    match (operation, &terms[1].kind, terms.get(2).map(|term| &term.kind)) {
        (Operation::Convert, TermKind::Text(units), _) => converted(value, &units.text),
        (Operation::Convert, ..) => match leaves.bind(&terms[1])? {
            other if other.is_constant() => Err(misuse()),
            other => {
                let absent = || {
                    UnitsMistake::Absent(value.attributes.text("units").unwrap_or("…").to_owned()).at(terms[1].place)
                };
                converted(value.clone(), other.attributes.text("units").ok_or_else(absent)?)
            }
        },
        (Operation::WithUnits, TermKind::Text(units), _) => Ok(conversion::declare(value, units.text.trim())),
        (_, TermKind::Text(name), Some(TermKind::Text(text))) => {
            match names::resolve("attribute", name, ATTRIBUTES.into_iter().zip(ATTRIBUTES))? {
                name if text.text.is_empty() => value.attributes.remove(name),
                name => value.attributes.set_text(name, &text.text),
            }
            Ok(value)
        }
        _ => Err(misuse()),
    }
}

fn apply(operation: Operation, operands: Vec<Typed>) -> Option<Typed> {
    let mut operands = operands.into_iter();
    Some(match operation {
        Operation::Pi => Typed::real(PI),
        Operation::Convert | Operation::WithUnits | Operation::WithAttribute => return None,
        Operation::GammaCdf => {
            let (value, shape, scale) = (operands.next()?, operands.next()?, operands.next()?);
            let is_positive = scale.clone().binary(BinaryOp::Greater, Typed::real(0.0)).expr;
            let share = value.binary(BinaryOp::Divide, scale).binary(GAMMA_CDF, shape);
            Typed { expr: share.expr.mask(is_positive), ..share }
        }
        Operation::Unary(op) => operands.next()?.unary(op),
        Operation::Binary(op) => operands.next()?.binary(op, operands.next()?),
        Operation::Radians => angle(operands.next()?, PI / 180.0, "radian"),
        Operation::Degrees => angle(operands.next()?, 180.0 / PI, "degree"),
        Operation::Round => match (operands.next()?, operands.next()) {
            (value, None) => value.unary(UnaryOp::Round),
            (value, Some(digits)) => rounding::to_digits(value, &digits)?,
        },
        Operation::Bin => rounding::to_bin(operands.next()?, &operands.next()?)?,
        Operation::Cast(target) => cast(operands.next()?, target),
        Operation::Case | Operation::NullIf => case(operands.collect()),
        Operation::Extreme(op) => one_of(operands.collect(), |values| balanced(values, |a, b| a.binary(op, b))),
        Operation::Coalesce => one_of(operands.collect(), |values| {
            values.into_iter().rev().reduce(|rest, value| value.clone().unary(UnaryOp::IsNull).choose(rest, value))
        }),
    })
}

fn angle(value: Typed, factor: f64, units: &str) -> Typed {
    Typed { attributes: units::only(Some(units.to_owned())), ..value.binary(BinaryOp::Multiply, Typed::real(factor)) }
}

fn cast(value: Typed, target: Target) -> Typed {
    let (expr, element) = match target {
        Target::Truth => return value.binary(BinaryOp::NotEqual, Typed::real(0.0)),
        Target::Integer => (rounding::to_integer(&value), ElementType::I64),
        Target::Single => (value.expr.cast(DataType::F32), ElementType::F32),
        Target::Double => (value.expr.cast(DataType::F64), ElementType::F64),
    };
    // Whatever it was made of, it is now no more precise than its type.
    let origin = if value.origin == Origin::Constant { Origin::Constant } else { Origin::Stored };
    Typed { expr, element, origin, attributes: units::shared([&value.attributes]) }
}

/// Of each condition with its value, and last the value for when none holds.
pub(super) fn case(operands: Vec<Typed>) -> Typed {
    let (mut conditions, mut values) = (Vec::new(), Vec::new());
    let last = operands.len() - 1;
    for (at, operand) in operands.into_iter().enumerate() {
        if at % 2 == 0 && at < last { conditions.push(operand) } else { values.push(operand) }
    }
    let varies = !conditions.iter().all(Typed::is_constant);
    let mut chosen = one_of(values, |mut values| {
        let otherwise = values.pop()?;
        let arms = conditions.into_iter().zip(values).rev();
        Some(arms.fold(otherwise, |rest, (condition, value)| condition.expr.choose(value, rest)))
    });
    if varies && chosen.is_constant() {
        chosen.origin = Origin::Computed;
    }
    chosen
}

/// A value that is always one of `choices`, or NULL. `pick` gets their expressions, all integers or all reals.
fn one_of(choices: Vec<Typed>, pick: impl FnOnce(Vec<Expr>) -> Option<Expr>) -> Typed {
    let present: Vec<&Typed> = choices.iter().filter(|choice| !choice.is_null_literal()).collect();
    let element = match present.first() {
        Some(first) if present.iter().all(|choice| choice.element == first.element) => first.element,
        _ if present.iter().all(|choice| choice.element.is_integer()) => ElementType::I64,
        _ => Typed::real_element(&present),
    };
    let is_single = |choice: &Typed| {
        element == ElementType::F32
            && (choice.is_null_literal() || choice.finite_constant().is_some_and(|real| f64::from(real as f32) == real))
    };
    let origin = match () {
        () if choices.iter().all(Typed::is_constant) => Origin::Constant,
        () if present.iter().all(|choice| choice.origin == Origin::Stored || is_single(choice)) => Origin::Stored,
        () => Origin::Computed,
    };
    let attributes = units::shared(present.iter().filter(|choice| !choice.is_constant()).map(|it| &it.attributes));
    let exprs = choices.into_iter().map(|choice| match () {
        // This keeps float32 cells at half the size, which matters to a median that holds them all.
        () if is_single(&choice) => choice.expr.cast(DataType::F32),
        () if choice.element.is_integer() && !element.is_integer() => choice.expr.cast(DataType::F64),
        () => choice.expr,
    });
    Typed { expr: pick(exprs.collect()).expect("there is at least one choice"), element, origin, attributes }
}
