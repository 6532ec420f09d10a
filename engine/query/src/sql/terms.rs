//! Lowers expressions.

use std::sync::Arc;

use arrayjob_array::{BinaryOp, UnaryOp};
use sqlparser::ast::{self, Spanned};

use super::powers::arithmetic;
use super::{excerpt, limits};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::syntax::{Definition, Name, Term, TermKind, balanced, is_arithmetic};

/// Lowers the expressions of one SELECT, and holds them to the limits.
pub(super) struct Lowering {
    depth: usize,
    /// How many operations the plan will have for all that has been lowered.
    pub(super) operations: usize,
    /// The length of the longest list of quantiles. All is bound once for each.
    pub(super) layers: usize,
    /// The aggregates that the query has defined.
    pub(super) definitions: Vec<Arc<Definition>>,
}

impl Lowering {
    pub(super) fn new(definitions: &[Arc<Definition>]) -> Self {
        Self { depth: 0, operations: 0, layers: 1, definitions: definitions.to_vec() }
    }

    pub(super) fn term(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        self.depth += 1;
        if self.depth > limits::DEPTH.most {
            return Err(limits::DEPTH.exceeded().at(start(expr)));
        }
        let term = self.lower(expr)?;
        self.depth -= 1;
        self.spend(1, term.place)?;
        Ok(term)
    }

    /// A term that must be true or false, for the sake of `user`.
    pub(super) fn condition(&mut self, expr: &ast::Expr, user: &'static str) -> Result<Term, QueryError> {
        require_condition(self.term(expr)?, user)
    }

    /// The condition of WHERE, which may be copied into each of a query's `values` as a mask.
    pub(super) fn selection(&mut self, expr: &ast::Expr, values: usize) -> Result<Term, QueryError> {
        let term = require_condition(self.repeated(expr, values)?, "WHERE")?;
        forbid_aggregates(&term, "in WHERE")?;
        forbid_windows(&term)?;
        Ok(term)
    }

    pub(super) fn spend(&mut self, operations: usize, place: Place) -> Result<(), QueryError> {
        self.operations = self.operations.saturating_add(operations);
        limits::OPERATIONS.check(self.operations.saturating_mul(self.layers), place)
    }

    /// A term that the plan will hold `times` times.
    pub(super) fn repeated(&mut self, expr: &ast::Expr, times: usize) -> Result<Term, QueryError> {
        let before = self.operations;
        let term = self.term(expr)?;
        self.spend((self.operations - before + 2).saturating_mul(times.saturating_sub(1)), term.place)?;
        Ok(term)
    }

    /// A term that the plan will not hold, and so does not count.
    pub(super) fn unplanned(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        let before = self.operations;
        self.term(expr).inspect(|_| self.operations = before)
    }

    /// Lowers what the plan will hold so many `levels` further down than the text does.
    pub(super) fn deeper<T>(&mut self, levels: usize, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += levels;
        let lowered = lower(self);
        self.depth -= levels;
        lowered
    }

    fn lower(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        let column = |ident: &ast::Ident| TermKind::Column(ident.into()).at(start(expr));
        let negate_if = |negated: bool, term: Term| if negated { term.unary(UnaryOp::Not) } else { term };
        Ok(match expr {
            ast::Expr::Identifier(ident) => column(ident),
            ast::Expr::CompoundIdentifier(parts) if parts.len() == 2 => {
                let name = Name { qualifier: Some(parts[0].value.clone()), ..(&parts[1]).into() };
                TermKind::Column(name).at(start(expr))
            }
            ast::Expr::Value(value)
            | ast::Expr::TypedString(ast::TypedString {
                data_type: ast::DataType::Date | ast::DataType::Timestamp(..),
                value,
                ..
            }) => {
                let place = start(expr);
                literal(&value.value, place).map_err(|error| error.at(place))?.at(place)
            }
            ast::Expr::Nested(inner) => self.term(inner)?,
            ast::Expr::UnaryOp { op: ast::UnaryOperator::Plus, expr } => self.term(expr)?,
            ast::Expr::UnaryOp { op: ast::UnaryOperator::Minus, expr } => negative(self.term(expr)?),
            ast::Expr::UnaryOp { op: ast::UnaryOperator::Not, expr } => {
                self.condition(expr, "NOT")?.unary(UnaryOp::Not)
            }
            ast::Expr::IsNull(value) => self.term(value)?.unary(UnaryOp::IsNull),
            ast::Expr::IsNotNull(value) => self.term(value)?.unary(UnaryOp::IsNull).unary(UnaryOp::Not),
            ast::Expr::IsUnknown(value) => self.condition(value, "IS UNKNOWN")?.unary(UnaryOp::IsNull),
            ast::Expr::IsNotUnknown(value) => {
                self.condition(value, "IS UNKNOWN")?.unary(UnaryOp::IsNull).unary(UnaryOp::Not)
            }
            ast::Expr::IsTrue(value) => self.is(value, true)?,
            ast::Expr::IsFalse(value) => self.is(value, false)?,
            ast::Expr::IsNotTrue(value) => self.is(value, true)?.unary(UnaryOp::Not),
            ast::Expr::IsNotFalse(value) => self.is(value, false)?.unary(UnaryOp::Not),
            ast::Expr::IsDistinctFrom(left, right) => self.distinct(left, right)?,
            ast::Expr::IsNotDistinctFrom(left, right) => self.distinct(left, right)?.unary(UnaryOp::Not),
            ast::Expr::Case { case_token, end_token: _, operand, conditions, else_result } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref(), case_token.0.span.start.into())?
            }
            ast::Expr::Cast {
                kind: ast::CastKind::Cast | ast::CastKind::DoubleColon,
                expr,
                data_type,
                format: None,
            } => self.cast(expr, data_type)?,
            ast::Expr::Floor { expr, field } => self.whole(UnaryOp::Floor, expr, field)?,
            ast::Expr::Ceil { expr, field } => self.whole(UnaryOp::Ceil, expr, field)?,
            ast::Expr::Extract { field, syntax: _, expr } => self.extract(field, expr)?,
            ast::Expr::BinaryOp { op: ast::BinaryOperator::BitwiseXor, .. } => self.powers(expr)?,
            ast::Expr::BinaryOp { left, op, right } => self.binary(left, op, right)?,
            ast::Expr::Between { expr, negated, low, high } => {
                let operands = [self.repeated(expr, 2)?, self.term(low)?, self.term(high)?];
                let place = operands[0].place;
                negate_if(*negated, TermKind::Between(Box::new(operands)).at(place))
            }
            ast::Expr::In { expr, target: ast::InTarget::List(list), negated, global: false } => {
                negate_if(*negated, self.one_of(expr, list)?)
            }
            ast::Expr::Function(function) => self.call(function)?,
            ast::Expr::Subquery(_) => {
                let what = "a sub-select outside FROM and WITH";
                let instead = "name its value with AS, and put it after a comma in FROM";
                return Err(Mistake::UnsupportedForm { what, instead }.at(start(expr)));
            }
            other => return Err(Mistake::Unsupported(describe(other)).at(start(other))),
        })
    }

    fn binary(&mut self, left: &ast::Expr, op: &ast::BinaryOperator, right: &ast::Expr) -> Result<Term, QueryError> {
        use ast::BinaryOperator as Sql;
        let op = match op {
            Sql::And => return Ok(self.condition(left, "AND")?.binary(BinaryOp::And, self.condition(right, "AND")?)),
            Sql::Or => return Ok(self.condition(left, "OR")?.binary(BinaryOp::Or, self.condition(right, "OR")?)),
            Sql::Eq => BinaryOp::Equal,
            Sql::NotEq => BinaryOp::NotEqual,
            Sql::Lt => BinaryOp::Less,
            Sql::LtEq => BinaryOp::LessOrEqual,
            Sql::Gt => BinaryOp::Greater,
            Sql::GtEq => BinaryOp::GreaterOrEqual,
            other => arithmetic(other)
                .ok_or_else(|| Mistake::Unsupported(format!("the operator {}", excerpt(other))).at(start(left)))?,
        };
        let is_bare = matches!(left, ast::Expr::BinaryOp { .. });
        let left = self.term(left)?;
        // `0 < x < 1` would compare a truth value with 1, which is never what was meant.
        if is_bare && left.is_condition() && !is_arithmetic(op) {
            let (what, instead) = ("a chain of comparisons", "write BETWEEN, or join them with AND");
            return Err(Mistake::UnsupportedForm { what, instead }.at(left.place));
        }
        Ok(left.binary(op, self.term(right)?))
    }

    fn one_of(&mut self, value: &ast::Expr, list: &[ast::Expr]) -> Result<Term, QueryError> {
        let value = self.repeated(value, list.len())?;
        let tests = list.iter().map(|entry| Ok(value.clone().binary(BinaryOp::Equal, self.term(entry)?)));
        let any = balanced(tests.collect::<Result<_, QueryError>>()?, |left, right| left.binary(BinaryOp::Or, right));
        Ok(any.unwrap_or(TermKind::Truth(false).at(value.place)))
    }
}

pub(super) fn require_condition(term: Term, user: &'static str) -> Result<Term, QueryError> {
    if term.is_condition() { Ok(term) } else { Err(Mistake::NotACondition(user).at(term.place)) }
}

pub(super) fn forbid_aggregates(term: &Term, position: &'static str) -> Result<(), QueryError> {
    term.calls().next().map_or(Ok(()), |(_, place)| Err(Mistake::MisplacedAggregate(position).at(place)))
}

pub(super) fn forbid_windows(term: &Term) -> Result<(), QueryError> {
    term.window().map_or(Ok(()), |place| Err(Mistake::MisplacedWindow.at(place)))
}

/// An expression without the brackets around it.
pub(super) fn unbracketed(mut expr: &ast::Expr) -> &ast::Expr {
    while let ast::Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

pub(super) fn start(expr: &ast::Expr) -> Place {
    expr.span().start.into()
}

fn literal(value: &ast::Value, place: Place) -> Result<TermKind, Mistake> {
    match value {
        ast::Value::Null => Ok(TermKind::Null),
        ast::Value::Boolean(truth) => Ok(TermKind::Truth(*truth)),
        ast::Value::Number(digits, false) => match (digits.parse(), digits.parse::<f64>()) {
            (Ok(integer), _) => Ok(TermKind::Integer(integer)),
            (_, Ok(real)) if real.is_finite() => Ok(TermKind::Real(real)),
            _ => Err(Mistake::Number(excerpt(digits))),
        },
        ast::Value::SingleQuotedString(text) => Ok(TermKind::Text(Name::new(text.clone(), place))),
        other => Err(Mistake::Unsupported(format!("the literal {}", excerpt(other)))),
    }
}

/// A sign belongs to its literal, so that a function can check `-0.5` as it does `0.5`.
pub(super) fn negative(term: Term) -> Term {
    match term.kind {
        TermKind::Integer(integer) => TermKind::Integer(-integer).at(term.place),
        TermKind::Real(real) => TermKind::Real(-real).at(term.place),
        _ => term.unary(UnaryOp::Negate),
    }
}

/// The name of a form that the language lacks.
fn describe(expr: &ast::Expr) -> String {
    let name = match expr {
        ast::Expr::Cast { format: Some(_), .. } => "FORMAT in a CAST",
        ast::Expr::Cast { .. } => "TRY_CAST or SAFE_CAST",
        ast::Expr::Exists { .. } => "EXISTS",
        ast::Expr::In { .. } => "IN with anything but a list of values",
        ast::Expr::Like { .. } | ast::Expr::ILike { .. } => "LIKE",
        ast::Expr::AnyOp { .. } | ast::Expr::AllOp { .. } => "a comparison with ANY or ALL",
        ast::Expr::Interval(_) => "INTERVAL",
        ast::Expr::AtTimeZone { .. } => "AT TIME ZONE",
        ast::Expr::Array(_) => "a list in this place",
        other => return format!("the expression {}", excerpt(other)),
    };
    name.to_owned()
}
