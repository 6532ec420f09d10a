//! Gives `^` the precedence that it has in mathematics: above a sign, and from the right.
//!
//! `sqlparser`'s generic dialect takes it for exclusive or, which binds more loosely than `+`. So all the arithmetic
//! around a `^` hangs below it, and is put together again from its operands.

use arrayjob_array::BinaryOp;
use sqlparser::ast::{self, BinaryOperator as Sql, UnaryOperator as Sign};

use super::terms::{Lowering, negative};
use crate::QueryError;
use crate::syntax::Term;

/// The other operators, the tightest first.
const LEVELS: [&[BinaryOp]; 2] =
    [&[BinaryOp::Multiply, BinaryOp::Divide, BinaryOp::Remainder], &[BinaryOp::Add, BinaryOp::Subtract]];

impl Lowering {
    pub(super) fn powers(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        let mut chain = Vec::new();
        flatten(BinaryOp::Add, expr, &mut chain);
        let lowered = self.deeper(chain.len(), |this| {
            let lower = |&(op, operand)| {
                let (is_negated, operand) = unsigned(operand);
                Ok((op, is_negated, this.term(operand)?))
            };
            chain.iter().map(lower).collect::<Result<Vec<_>, QueryError>>()
        })?;
        let mut chain: Vec<(BinaryOp, Term)> = Vec::new();
        for (op, is_negated, mut term) in lowered.into_iter().rev() {
            if let Some((_, exponent)) = chain.pop_if(|(next, _)| *next == BinaryOp::Power) {
                term = term.binary(BinaryOp::Power, exponent);
            }
            chain.push((op, if is_negated { negative(term) } else { term }));
        }
        chain.reverse();
        for level in LEVELS {
            for (op, right) in std::mem::take(&mut chain) {
                let link = match chain.pop_if(|_| level.contains(&op)) {
                    Some((before, left)) => (before, left.binary(op, right)),
                    None => (op, right),
                };
                chain.push(link);
            }
        }
        Ok(chain.remove(0).1)
    }
}

/// Whether the signs before an operand negate it, and what follows them.
fn unsigned(mut expr: &ast::Expr) -> (bool, &ast::Expr) {
    let mut is_negated = false;
    while let ast::Expr::UnaryOp { op: op @ (Sign::Minus | Sign::Plus), expr: inner } = expr {
        (is_negated, expr) = (is_negated != (*op == Sign::Minus), inner);
    }
    (is_negated, expr)
}

/// Lists the operands of unbracketed arithmetic, each with the operator before it.
fn flatten<'a>(before: BinaryOp, expr: &'a ast::Expr, chain: &mut Vec<(BinaryOp, &'a ast::Expr)>) {
    if let ast::Expr::BinaryOp { left, op, right } = expr
        && let Some(op) = arithmetic(op)
    {
        flatten(before, left, chain);
        flatten(op, right, chain);
    } else {
        chain.push((before, expr));
    }
}

pub(super) fn arithmetic(op: &Sql) -> Option<BinaryOp> {
    Some(match op {
        Sql::Plus => BinaryOp::Add,
        Sql::Minus => BinaryOp::Subtract,
        Sql::Multiply => BinaryOp::Multiply,
        Sql::Divide => BinaryOp::Divide,
        Sql::Modulo => BinaryOp::Remainder,
        Sql::BitwiseXor => BinaryOp::Power,
        _ => return None,
    })
}
