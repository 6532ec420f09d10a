//! Lowers calls of window functions.

use sqlparser::ast;

use super::calls::{Invocation, no_window};
use super::terms::Lowering;
use crate::QueryError;
use crate::error::Mistake;
use crate::functions::Function;
use crate::syntax::{Over, Term, TermKind};

impl Lowering {
    pub(super) fn window(&mut self, call: &Invocation<'_>, over: &ast::WindowType) -> Result<Term, QueryError> {
        let place = call.name.place;
        let refuse = |what, instead| Err(Mistake::UnsupportedForm { what, instead }.at(place));
        let is_sum = matches!(call.function, Function::Aggregate(function) if function.name() == "sum");
        if !is_sum && call.function != Function::Lag {
            return Err(no_window(place));
        }
        let written: Option<Vec<&ast::Expr>> = call.arguments.iter().copied().collect();
        let mut written = written.ok_or_else(|| call.misuse())?;
        let lag = match (is_sum, written.len()) {
            (true, 1) => None,
            (false, 1) => Some(1),
            (false, 2 | 3) => match self.unplanned(written.remove(1))?.kind {
                TermKind::Integer(offset @ 1..) => Some(usize::try_from(offset).unwrap_or(usize::MAX)),
                _ => return Err(call.misuse()),
            },
            _ => return Err(call.misuse()),
        };
        if call.filter.is_some() {
            return refuse("FILTER with OVER", "write CASE WHEN in the argument");
        }
        let ast::WindowType::WindowSpec(ast::WindowSpec { window_name: None, partition_by, order_by, window_frame }) =
            over
        else {
            return refuse("a named window", "write it out after OVER");
        };
        let [ast::OrderByExpr { expr: order, options, with_fill: None }] = &order_by[..] else {
            return refuse("OVER without ORDER BY one dimension", "write OVER (ORDER BY time), or else GROUP BY");
        };
        if !window_frame.as_ref().is_none_or(ends_at_the_cell) {
            return refuse("this frame after OVER", "for a moving window, write GROUP BY rolling(dimension, n)");
        }
        let over = Over {
            lag,
            arguments: written.into_iter().map(|argument| self.term(argument)).collect::<Result<_, _>>()?,
            partitions: partition_by.iter().map(|term| self.term(term)).collect::<Result<_, _>>()?,
            order: self.term(order)?,
            descending: match options.sort {
                None | Some(ast::OrderBySort::Asc) => false,
                Some(ast::OrderBySort::Desc) => true,
                Some(ast::OrderBySort::Using(_)) => return refuse("ORDER BY … USING", "write ASC or DESC"),
            },
        };
        Ok(TermKind::Over(Box::new(over)).at(place))
    }
}

/// Whether a frame is the default one. No two positions are equal in the order, so its units do not matter.
fn ends_at_the_cell(ast::WindowFrame { start_bound, end_bound, .. }: &ast::WindowFrame) -> bool {
    *start_bound == ast::WindowFrameBound::Preceding(None)
        && matches!(end_bound, None | Some(ast::WindowFrameBound::CurrentRow))
}
