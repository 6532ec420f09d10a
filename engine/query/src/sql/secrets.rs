//! Keeps the secrets of a query's URLs out of all that is said about it.
//!
//! The tokenizer knows where a URL ends and which of its quotes are doubled, so each is replaced by its public name
//! before the parser sees it. Only the list of sources gets the real one back.

use arrayjob_array::url::{is_url, public_name, redact};
use sqlparser::dialect::GenericDialect;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer, Whitespace};

use super::inputs::offset;
use crate::error::Place;

/// The texts in single quotes that were replaced, each with its place.
pub(super) struct Secrets(Vec<(Place, String)>);

impl Secrets {
    /// Takes them out of the tokens.
    pub(super) fn take(tokens: &mut [TokenWithSpan]) -> Self {
        let mut taken = Vec::new();
        for TokenWithSpan { token, span } in tokens {
            let written = token.clone();
            if let (true, Token::SingleQuotedString(text)) = (hide(token), written) {
                taken.push((span.start.into(), text));
            }
        }
        Self(taken)
    }

    /// What was written where the parser saw `shown`.
    pub(super) fn written(&self, shown: &str, place: Place) -> String {
        self.0.iter().find(|(at, _)| *at == place).map_or(shown, |(_, text)| text).to_owned()
    }
}

/// Returns whether the token had a secret.
fn hide(token: &mut Token) -> bool {
    let public = match token {
        Token::SingleQuotedString(text) if is_url(text) => Token::SingleQuotedString(public_name(text)),
        Token::Word(word) if is_url(&word.value) => Token::make_word(&public_name(&word.value), word.quote_style),
        _ => match (token.to_string(), &*token) {
            (text, _) if redact(&text) == text => return false,
            (text, Token::Whitespace(_)) if text.ends_with('\n') => Token::Whitespace(Whitespace::Newline),
            (_, Token::Whitespace(_)) => Token::Whitespace(Whitespace::Space),
            _ => Token::SingleQuotedString("***".to_owned()),
        },
    };
    std::mem::replace(token, public) != *token
}

/// The query as it may be shown, cut in two at a place. A comment that holds a secret is left out.
pub(crate) fn public_text(sql: &str, Place { line, column }: Place) -> [String; 2] {
    let mut tokens = Vec::new();
    // What follows a mistake in the tokens has no URL, or else `has_broken_url` has refused the query.
    _ = Tokenizer::new(&GenericDialect, sql).tokenize_with_location_into_buf(&mut tokens);
    let cut = if line == 0 { 0 } else { offset(sql, (line as u64, column.max(1) as u64).into()) };
    let (mut halves, mut copied) = ([String::new(), String::new()], 0);
    let mut add = |from: usize, to: usize, instead: &str| {
        let middle = cut.clamp(from, to);
        halves[0].push_str(&sql[from..middle]);
        halves[1].push_str(&sql[middle..to]);
        halves[usize::from(to >= cut)].push_str(instead);
    };
    for TokenWithSpan { mut token, span } in tokens {
        if hide(&mut token) {
            let shown = match token {
                Token::SingleQuotedString(text) => format!("'{}'", text.replace('\'', "''")),
                other => other.to_string(),
            };
            add(copied, offset(sql, span.start), &shown);
            copied = offset(sql, span.end);
        }
    }
    add(copied, sql.len(), "");
    halves
}

/// Whether a query that is not valid may have a part of a URL outside its quotes, where nothing would hide it.
pub(super) fn has_broken_url(sql: &str) -> bool {
    let Ok(tokens) = Tokenizer::new(&GenericDialect, sql).tokenize() else { return sql.contains("://") };
    let is_cut = |(token, next): (&Token, &Token)| match token {
        Token::Colon => next.to_string().starts_with('/'),
        Token::SingleQuotedString(text) if is_url(text) => {
            public_name(text).ends_with("://***")
                || !matches!(
                    next,
                    Token::Whitespace(_) | Token::Comma | Token::RParen | Token::RBracket | Token::SemiColon
                )
        }
        _ => false,
    };
    tokens.iter().zip(tokens.iter().skip(1)).any(is_cut)
}
