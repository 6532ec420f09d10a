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
pub(super) const DEPTH: Limit = Limit { most: 128, of: "operations, one inside another" };
/// `BETWEEN` and `IN` repeat their left side, and each aggregate repeats WHERE, so a short text can stand for a huge
/// tree.
pub(super) const OPERATIONS: Limit =
    Limit { most: 250_000, of: "operations, with BETWEEN and IN written out and WHERE counted for each aggregate" };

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
