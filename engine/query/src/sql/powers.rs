//! Gives `^` the precedence that it has in PostgreSQL: above `*`, below a sign, and from the left.
//!
//! `sqlparser`'s generic dialect takes it for exclusive or, which binds more loosely than `+`. So all the arithmetic
//! around a `^` hangs below it, and is put together again from its operands.

use arrayjob_array::BinaryOp;
use sqlparser::ast::{self, BinaryOperator as Sql};

use super::terms::Lowering;
use crate::QueryError;
use crate::syntax::Term;

/// The tightest first.
const LEVELS: [&[BinaryOp]; 3] = [
    &[BinaryOp::Power],
    &[BinaryOp::Multiply, BinaryOp::Divide, BinaryOp::Remainder],
    &[BinaryOp::Add, BinaryOp::Subtract],
];

impl Lowering {
    pub(super) fn powers(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        let mut chain = Vec::new();
        flatten(BinaryOp::Add, expr, &mut chain);
        let mut chain = self.deeper(chain.len(), |this| {
            chain.iter().map(|&(op, operand)| Ok((op, this.term(operand)?))).collect::<Result<Vec<_>, QueryError>>()
        })?;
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
