//! How large a query may be. These bound the time and the stack that any later step takes.

use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::QueryError;
use crate::error::{Mistake, Place};

pub(super) struct Limit {
    pub most: usize,
    of: &'static str,
}

pub(super) const BYTES: Limit = Limit { most: 65_536, of: "bytes" };
/// Numbers and commas are not counted: they cannot deepen a tree, and a long `IN` list is made of them.
const WORDS: Limit = Limit { most: 4_096, of: "words and operators" };
const BRACKETS: Limit = Limit { most: 48, of: "levels of brackets" };
/// Each WHEN of a CASE, and each argument of `coalesce`, is inside the one before it.
pub(super) const DEPTH: Limit = Limit { most: 128, of: "operations, one inside another" };
/// `BETWEEN`, `IN`, `coalesce`, `round` and others repeat an operand, each aggregate repeats WHERE, and a list of
/// quantiles repeats everything. So a short text can stand for a huge tree.
pub(super) const OPERATIONS: Limit = Limit {
    most: 250_000,
    of: "operations, with BETWEEN, IN and functions written out, and WHERE counted for each aggregate and quantile",
};
pub(super) const QUANTILES: Limit = Limit { most: 1_024, of: "quantiles in a list" };
pub(super) const MACRO_DEPTH: Limit = Limit { most: 32, of: "macros, one inside another" };
/// An argument counts each time that it is copied, be it into a macro that drops it.
pub(super) const EXPANSION: Limit =
    Limit { most: 250_000, of: "words, numbers and signs while its macros are written out" };
pub(super) const STATE: Limit =
    Limit { most: 64, of: "variables in a state, or values that a lag with IGNORE NULLS keeps" };
pub(super) const SUB_QUERIES: Limit = Limit { most: 64, of: "WITH queries and sub-selects" };
pub(super) const TABLES: Limit = Limit { most: 64, of: "tables, in one FROM or as different inputs" };

impl Limit {
    pub(super) fn check(&self, count: usize, place: Place) -> Result<(), QueryError> {
        if count > self.most { Err(self.exceeded().at(place)) } else { Ok(()) }
    }

    pub(super) fn exceeded(&self) -> Mistake {
        Mistake::TooLarge { limit: self.most, of: self.of }
    }
}

pub(super) fn check_tokens(tokens: &[TokenWithSpan]) -> Result<(), QueryError> {
    let (mut words, mut open) = (0, 0_usize);
    for token in tokens {
        match token.token {
            Token::Whitespace(_) | Token::Number(..) | Token::Comma => continue,
            Token::LParen | Token::LBracket | Token::LBrace => open += 1,
            Token::RParen | Token::RBracket | Token::RBrace => open = open.saturating_sub(1),
            _ => {}
        }
        words += 1;
        BRACKETS.check(open, token.span.start.into())?;
        WORDS.check(words, token.span.start.into())?;
    }
    Ok(())
}
