//! Lowers the expressions that have a syntax of their own: CASE, CAST, EXTRACT, IS, and scalar functions.

use arrayjob_array::{BinaryOp, UnaryOp};
use sqlparser::ast;

use super::excerpt;
use super::terms::{Lowering, start};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::functions::{EXTRACT_USAGE, Operation, Target, extracted_field};
use crate::syntax::{Name, Term, TermKind};

impl Lowering {
    /// The caller has checked the number of arguments.
    pub(super) fn scalar(
        &mut self,
        operation: Operation,
        arguments: &[&ast::Expr],
        place: Place,
    ) -> Result<Term, QueryError> {
        let mut operands = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            // Each argument of coalesce is tried within the one before it, and the others are paired off.
            let levels = if operation == Operation::Coalesce { at } else { arguments.len().ilog2() as usize };
            let copies = operation.copies(at, arguments.len());
            operands.push(self.deeper(levels, |this| this.repeated(argument, copies))?);
        }
        Ok(TermKind::Scalar(operation, operands).at(place))
    }

    pub(super) fn case(
        &mut self,
        subject: Option<&ast::Expr>,
        arms: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
        place: Place,
    ) -> Result<Term, QueryError> {
        // Each WHEN lies within the one before it.
        self.deeper(arms.len(), |this| {
            let subject = subject.map(|subject| this.repeated(subject, arms.len())).transpose()?;
            let mut operands = Vec::new();
            for ast::CaseWhen { condition, result } in arms {
                operands.push(match &subject {
                    Some(subject) => subject.clone().binary(BinaryOp::Equal, this.term(condition)?),
                    None => this.condition(condition, "WHEN")?,
                });
                operands.push(this.term(result)?);
            }
            operands.push(otherwise.map_or(Ok(TermKind::Null.at(place)), |otherwise| this.term(otherwise))?);
            Ok(TermKind::Scalar(Operation::Case, operands).at(place))
        })
    }

    pub(super) fn cast(&mut self, value: &ast::Expr, to: &ast::DataType) -> Result<Term, QueryError> {
        let place = start(value);
        if let (ast::Expr::Value(_), ast::DataType::Date | ast::DataType::Timestamp(..)) = (value, to)
            && let date @ Term { kind: TermKind::Text(_), .. } = self.term(value)?
        {
            return Ok(date);
        }
        let target = target(to).ok_or_else(|| Mistake::CastTarget(excerpt(to)).at(place))?;
        self.scalar(Operation::Cast(target), &[value], place)
    }

    /// `floor` and `ceil`, to which some dialects give a second argument.
    pub(super) fn whole(
        &mut self,
        op: UnaryOp,
        value: &ast::Expr,
        second: &ast::CeilFloorKind,
    ) -> Result<Term, QueryError> {
        match second {
            ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime) => {
                self.scalar(Operation::Unary(op), &[value], start(value))
            }
            _ => Err(Operation::Unary(op).misuse(start(value))),
        }
    }

    pub(super) fn extract(&mut self, field: &ast::DateTimeField, time: &ast::Expr) -> Result<Term, QueryError> {
        let Term { kind, place } = self.term(time)?;
        let field = extracted_field(&Name::new(excerpt(field).trim_matches('\'').to_lowercase(), place))?;
        let TermKind::Column(time) = kind else {
            return Err(Mistake::Arguments { function: "extract".to_owned(), usage: EXTRACT_USAGE }.at(place));
        };
        Ok(TermKind::Field(field, time).at(place))
    }

    /// `IS TRUE` or `IS FALSE`, which is never NULL.
    pub(super) fn is(&mut self, condition: &ast::Expr, truth: bool) -> Result<Term, QueryError> {
        let condition = self.condition(condition, if truth { "IS TRUE" } else { "IS FALSE" })?;
        let place = condition.place;
        let test = if truth { condition } else { condition.unary(UnaryOp::Not) };
        let [yes, no] = [true, false].map(|truth| TermKind::Truth(truth).at(place));
        Ok(TermKind::Scalar(Operation::Case, vec![test, yes, no]).at(place))
    }

    /// `IS DISTINCT FROM`: `<>`, with NULL as a value like any other.
    pub(super) fn distinct(&mut self, left: &ast::Expr, right: &ast::Expr) -> Result<Term, QueryError> {
        let (left, right) = (self.repeated(left, 3)?, self.repeated(right, 3)?);
        let place = left.place;
        let [left_is_null, right_is_null] = [&left, &right].map(|side| match side.kind {
            TermKind::Text(_) => TermKind::Truth(false).at(place),
            _ => side.clone().unary(UnaryOp::IsNull),
        });
        let tests = [(left, right), (left_is_null, right_is_null)].map(|(a, b)| a.binary(BinaryOp::NotEqual, b));
        Ok(TermKind::Scalar(Operation::Coalesce, tests.into()).at(place))
    }
}

/// FLOAT is float64, as in PostgreSQL. So is NUMERIC, unless it is given digits that float64 would not keep to.
fn target(data_type: &ast::DataType) -> Option<Target> {
    use ast::DataType as Sql;
    use ast::ExactNumberInfo::{None as Plain, Precision};
    Some(match data_type {
        Sql::Bool | Sql::Boolean => Target::Truth,
        Sql::TinyInt(None) | Sql::SmallInt(None) | Sql::Int(None) | Sql::Integer(None) | Sql::BigInt(None) => {
            Target::Integer
        }
        Sql::Int2(None) | Sql::Int4(None) | Sql::Int8(None) | Sql::Int16 | Sql::Int32 | Sql::Int64 => Target::Integer,
        Sql::Real | Sql::Float4 | Sql::Float32 | Sql::Float(Precision(1..=24)) => Target::Single,
        Sql::Double(Plain) | Sql::DoublePrecision | Sql::Float8 | Sql::Float64 => Target::Double,
        Sql::Float(Plain | Precision(25..=53)) | Sql::Numeric(Plain) | Sql::Decimal(Plain) => Target::Double,
        _ => return None,
    })
}
