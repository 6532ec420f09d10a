//! Writes out macros, token by token, before the parser sees a query. So a macro costs nothing when the query runs, and
//! an argument may be anything: a value, a list, a dimension or a table.
//!
//! Every token keeps its place, and so an error points at the argument or the definition that is at fault. Those of a
//! built-in macro take the place of the call.

use std::cell::Cell;

use sqlparser::tokenizer::{Span, Token, TokenWithSpan};

use super::limits;
use crate::error::SeriesMistake;
use crate::syntax::Name;
use crate::{QueryError, names};

/// Ends the name of a call that is all that is left of a macro. Its one argument is the macro's value.
pub(super) const MARK: &str = " (macro)";

pub(super) type Tokens<'a> = &'a [TokenWithSpan];

pub(super) struct Macro<'a> {
    pub name: Name,
    /// Each with its default.
    pub parameters: Vec<(Name, Option<Tokens<'a>>)>,
    pub body: Tokens<'a>,
    pub is_table: bool,
    pub is_built_in: bool,
}

/// The macros in the order of their definitions.
#[derive(Default)]
pub(super) struct Macros<'a> {
    pub all: Vec<Macro<'a>>,
    written: Cell<usize>,
}

/// What the words of some tokens stand for.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// How many of the macros are in sight.
    known: usize,
    arguments: &'a [(&'a Name, Vec<TokenWithSpan>)],
    /// The place that its tokens take.
    span: Option<Span>,
    depth: usize,
}

impl Macros<'_> {
    /// The tokens with every call of a macro written out.
    pub(super) fn write_out(&self, tokens: Tokens) -> Result<Vec<TokenWithSpan>, QueryError> {
        self.expand(tokens, Scope { known: self.all.len(), arguments: &[], span: None, depth: 0 })
    }

    fn expand(&self, tokens: Tokens, scope: Scope) -> Result<Vec<TokenWithSpan>, QueryError> {
        let (mut out, mut at) = (Vec::new(), 0);
        while let Some(token) = tokens.get(at) {
            let token = TokenWithSpan::new(token.token.clone(), scope.span.unwrap_or(token.span));
            let (before, rest, len) = (tokens[..at].last(), &tokens[at + 1..], out.len());
            let is_name = before.is_some_and(|it| it.token == Token::Period || is_word(it, "as"));
            let next = rest.first().map(|it| &it.token);
            at += 1;
            match (name_of(&token), next) {
                (Some(name), Some(Token::LParen))
                    if let Some(called) =
                        self.all[..scope.known].iter().rposition(|it| it.name == name && !is_name)
                        && let Some((inside, _)) = bracketed(rest) =>
                {
                    out.extend(self.call(called, inside, token.span, scope)?);
                    at += inside.len() + 2;
                }
                (_, Some(Token::LParen | Token::Period | Token::RArrow | Token::Assignment)) => out.push(token.clone()),
                (Some(name), _)
                    if !is_name && let Some((_, argument)) = scope.arguments.iter().find(|it| *it.0 == name) =>
                {
                    out.extend(enclosed(argument));
                    // A table keeps the parameter's name if that qualifies a column.
                    let qualifies =
                        tokens.windows(2).any(|it| is_word(&it[0], &name.text) && it[1].token == Token::Period);
                    if qualifies && before.is_some_and(|it| is_word(it, "from") || is_word(it, "join")) {
                        out.extend([TokenWithSpan::new(Token::make_keyword("AS"), token.span), token.clone()]);
                    }
                }
                _ => out.push(token.clone()),
            }
            self.written.set(self.written.get() + out.len() - len);
            limits::EXPANSION.check(self.written.get(), token.span.start.into())?;
        }
        Ok(out)
    }

    /// The value of a call with the tokens that are `inside` its brackets.
    fn call(&self, called: usize, inside: Tokens, span: Span, caller: Scope) -> Result<Vec<TokenWithSpan>, QueryError> {
        let definition @ Macro { name, parameters, body, is_table, is_built_in } = &self.all[called];
        limits::MACRO_DEPTH.check(caller.depth + 1, span.start.into())?;
        let own = Scope { known: called, arguments: &[], span: is_built_in.then_some(span), depth: caller.depth + 1 };
        let (mut given, misuse) = (vec![None; parameters.len()], || definition.misuse().at(span.start.into()));
        for (position, argument) in split(inside, &Token::Comma).into_iter().enumerate() {
            let (at, value) = match labelled(argument) {
                Some((label, value)) => {
                    (names::resolve("parameter", &label, parameters.iter().map(|it| &*it.0.text).zip(0..))?, value)
                }
                None => (position, argument),
            };
            let slot = given.get_mut(at).filter(|slot| slot.is_none() && !value.is_empty()).ok_or_else(misuse)?;
            *slot = Some(self.expand(value, caller)?);
        }
        let mut arguments = Vec::new();
        for ((parameter, default), value) in parameters.iter().zip(given) {
            arguments.push((parameter, value.map_or_else(|| self.expand(default.ok_or_else(misuse)?, own), Ok)?));
        }
        let value = self.expand(body, Scope { arguments: &arguments, ..own })?;
        let mark = (!is_table).then(|| Token::make_word(&format!("{}{MARK}", name.text), Some('"')));
        let [open, close] = [Token::LParen, Token::RParen].map(|token| TokenWithSpan::new(token, span));
        Ok(mark
            .map(|mark| TokenWithSpan::new(mark, span))
            .into_iter()
            .chain([open])
            .chain(value)
            .chain([close])
            .collect())
    }
}

impl Macro<'_> {
    fn misuse(&self) -> SeriesMistake {
        let shown = |(name, default): &(Name, Option<Tokens>)| match default {
            Some(tokens) => format!("{} => {}", name.text, tokens.iter().map(ToString::to_string).collect::<String>()),
            None => name.text.clone(),
        };
        let parameters = Vec::from_iter(self.parameters.iter().map(shown)).join(", ");
        SeriesMistake::Arguments { name: self.name.text.clone(), parameters }
    }
}

pub(super) fn name_of(token: &TokenWithSpan) -> Option<Name> {
    if let Token::Word(word) = &token.token { Some(Name::new(&word.value, token.span.start.into())) } else { None }
}

pub(super) fn is_word(token: &TokenWithSpan, text: &str) -> bool {
    matches!(&token.token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(text))
}

/// How many brackets are open after each token.
fn depths(tokens: Tokens) -> impl Iterator<Item = isize> {
    tokens.iter().scan(0, |depth, it| {
        *depth += isize::from(matches!(it.token, Token::LParen | Token::LBracket));
        *depth -= isize::from(matches!(it.token, Token::RParen | Token::RBracket));
        Some(*depth)
    })
}

/// What is inside the brackets with which some tokens start, and what follows those.
pub(super) fn bracketed(tokens: Tokens<'_>) -> Option<(Tokens<'_>, Tokens<'_>)> {
    let end = depths(tokens).position(|depth| depth <= 0).filter(|&end| end > 0)?;
    Some((&tokens[1..end], &tokens[end + 1..]))
}

/// The parts between the separators that are in no brackets. No tokens have no part.
pub(super) fn split<'a>(tokens: Tokens<'a>, separator: &Token) -> Vec<Tokens<'a>> {
    let mut depths = depths(tokens);
    tokens.split(|it| depths.next() == Some(0) && it.token == *separator).filter(|_| !tokens.is_empty()).collect()
}

/// The two sides of `name => value`, or of `name := value`.
pub(super) fn labelled(tokens: Tokens<'_>) -> Option<(Name, Tokens<'_>)> {
    let [name, TokenWithSpan { token: Token::RArrow | Token::Assignment, .. }, value @ ..] = tokens else {
        return None;
    };
    Some((name_of(name)?, value))
}

/// An argument in brackets, unless it is one thing already.
fn enclosed(argument: Tokens) -> Vec<TokenWithSpan> {
    let is_call = name_of(&argument[0]).is_some() && !is_word(&argument[0], "not") && !is_word(&argument[0], "select");
    if argument.len() == 1 || bracketed(&argument[usize::from(is_call)..]).is_some_and(|(_, rest)| rest.is_empty()) {
        return argument.to_vec();
    }
    let [open, close] = [Token::LParen, Token::RParen].map(|token| TokenWithSpan::new(token, argument[0].span));
    [&[open], argument, &[close]].concat()
}
