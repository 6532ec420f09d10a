//! From SQL text to the syntax tree. No type of `sqlparser` leaves this module.

mod aggregates;
mod calls;
mod clauses;
mod definitions;
mod forms;
mod from;
mod groups;
mod inputs;
mod items;
mod joins;
mod limits;
mod macros;
mod over_groups;
mod powers;
mod read;
mod rows;
mod secrets;
mod terms;
mod windows;

use std::{fmt, panic, thread};

use sqlparser::ast::Ident;
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};

pub use self::inputs::with_inputs;
use self::secrets::Secrets;
pub(crate) use self::secrets::public_text;
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::syntax::{Name, Statement};

/// `sqlparser` builds a chain such as `a + a + …` in a loop, but walks and drops it by recursion, with large frames.
/// This holds the longest chain that [`limits`] lets through, whatever stack the caller has.
const PARSER_STACK: usize = 64 << 20;

pub(crate) fn parse(sql: &str) -> Result<Statement, QueryError> {
    limits::BYTES.check(sql.len(), Place::default())?;
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(PARSER_STACK).spawn_scoped(scope, || parse_statement(sql));
        let parser = parser.map_err(|error| Mistake::NoThread(error.to_string()))?;
        parser.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
    .map_err(|error| if secrets::has_broken_url(sql) { Mistake::BrokenUrl.into() } else { error })
}

/// Holds a plan to the limit that [`parse`] does, once it has grown.
pub(crate) fn check_operations(operations: usize, place: Place) -> Result<(), QueryError> {
    limits::OPERATIONS.check(operations, place)
}

fn parse_statement(sql: &str) -> Result<Statement, QueryError> {
    let tokens = Tokenizer::new(&GenericDialect, sql).tokenize_with_location();
    let mut tokens = tokens.map_err(|error| Mistake::Syntax(error.message).at(error.location.into()))?;
    let secrets = Secrets::take(&mut tokens);

    limits::check_tokens(&tokens)?;
    check_numbers(&tokens)?;
    check_dates(&tokens)?;
    check_stars(&tokens)?;
    let (tokens, definitions) = definitions::apply(tokens)?;
    limits::check_tokens(&tokens)?;
    let (keywords, mut parser) = (Keywords::of(&tokens), parser(tokens));
    let query = parser.parse_query().map_err(syntax_error)?;
    while parser.consume_token(&Token::SemiColon) {}
    let rest = parser.peek_token();
    if matches!(rest.token, Token::Div | Token::Mul | Token::Period) {
        let (what, instead) = ("a path without quotes", "put it in single quotes, as in FROM 'data/*.nc'");
        return Err(Mistake::UnsupportedForm { what, instead }.at(rest.span.start.into()));
    }
    if rest.token != Token::EOF {
        let message = format!("Expected: the end of the query, found: {}", excerpt(&rest.token));
        return Err(Mistake::Syntax(message).at(rest.span.start.into()));
    }
    from::statement(&query, &keywords, &secrets, definitions)
}

fn parser(tokens: Vec<TokenWithSpan>) -> Parser<'static> {
    Parser::new(&GenericDialect).with_recursion_limit(limits::DEPTH.most).with_tokens_with_locations(tokens)
}

/// The tokenizer would read `1_000` or `2x` as a number and an alias.
fn check_numbers(tokens: &[TokenWithSpan]) -> Result<(), QueryError> {
    for pair in tokens.windows(2) {
        if let (Token::Number(..), Token::Word(_)) = (&pair[0].token, &pair[1].token) {
            let message = format!("{} is not a number", excerpt(&format_args!("{}{}", pair[0], pair[1])));
            return Err(Mistake::Syntax(message).at(pair[0].span.start.into()));
        }
    }
    Ok(())
}

/// Without its quotes `2000-01-31` would be the number 1968, which a time can be compared with.
fn check_dates(tokens: &[TokenWithSpan]) -> Result<(), QueryError> {
    let digits = |at: usize, len: usize| match &tokens.get(at)?.token {
        Token::Number(text, _) if text.len() == len && text.bytes().all(|byte| byte.is_ascii_digit()) => Some(text),
        _ => None,
    };
    let part = |at: usize| digits(at + 1, 2).filter(|_| tokens[at].token == Token::Minus);
    for (at, token) in tokens.iter().enumerate() {
        let date = match (digits(at, 4), part(at + 1), part(at + 3)) {
            (Some(year), Some(month), Some(day)) => format!("{year}-{month}-{day}"),
            (Some(year), Some(month), None) if month.starts_with('0') => format!("{year}-{month}"),
            _ => continue,
        };
        return Err(Mistake::UnquotedDate(date).at(token.span.start.into()));
    }
    Ok(())
}

/// Python's power would be reported as a missing operand.
fn check_stars(tokens: &[TokenWithSpan]) -> Result<(), QueryError> {
    let stars = tokens.windows(2).find(|pair| pair.iter().all(|it| it.token == Token::Mul));
    let mistake =
        Mistake::UnsupportedForm { what: "**", instead: "write a power as x ^ 2, and a path in single quotes" };
    stars.map_or(Ok(()), |pair| Err(mistake.at(pair[0].span.start.into())))
}

/// `sqlparser` gives an error's place only as the end of its message.
fn syntax_error(error: ParserError) -> QueryError {
    let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error else {
        return limits::DEPTH.exceeded().into();
    };
    let located = message.rsplit_once(" at Line: ").and_then(|(message, place)| {
        let (line, column) = place.split_once(", Column: ")?;
        Some((message, Place { line: line.parse().ok()?, column: column.parse().ok()? }))
    });
    let (message, place) = located.unwrap_or((&message, Place::default()));
    Mistake::Syntax(excerpt(&message)).at(place)
}

/// A piece of a query, made fit to stand in one line of a message.
fn excerpt(text: &impl fmt::Display) -> String {
    const LONGEST: usize = 120;
    let text = text.to_string();
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// Where the keywords stand, which `sqlparser`'s tree does not record.
struct Keywords(Vec<(String, Place)>);

impl Keywords {
    fn of(tokens: &[TokenWithSpan]) -> Self {
        let keywords = tokens.iter().filter_map(|token| match &token.token {
            Token::Word(word) if word.keyword != Keyword::NoKeyword => {
                Some((word.value.to_uppercase(), token.span.start.into()))
            }
            _ => None,
        });
        Self(keywords.collect())
    }

    /// Refuses the first of these clauses that is present. Each is named by the keyword that opens it.
    fn refuse(&self, clauses: &[(bool, &str)]) -> Result<(), QueryError> {
        clauses.iter().find(|(present, _)| *present).map_or(Ok(()), |(_, clause)| Err(self.refusal(clause)))
    }

    fn refusal(&self, clause: &str) -> QueryError {
        let found = self.0.iter().find(|(keyword, _)| clause.split(' ').next() == Some(keyword));
        Mistake::Unsupported(clause.to_owned()).at(found.map_or_else(Place::default, |(_, place)| *place))
    }
}

impl From<Location> for Place {
    fn from(location: Location) -> Self {
        Self { line: location.line as usize, column: location.column as usize }
    }
}

impl From<&Ident> for Name {
    fn from(ident: &Ident) -> Self {
        Self::new(&ident.value, ident.span.start.into())
    }
}
