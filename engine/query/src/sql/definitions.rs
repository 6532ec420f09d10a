//! Reads `CREATE MACRO` and `CREATE AGGREGATE`, which stand before a query.

use std::sync::{Arc, LazyLock};

use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer, Word};

use super::macros::{Macro, Macros, Tokens, bracketed, is_word, labelled, name_of, split};
use super::terms::{Lowering, forbid_aggregates, forbid_windows};
use super::{excerpt, limits, parser, syntax_error};
use crate::error::{Mistake, Place, SeriesMistake};
use crate::syntax::{Definition, Name, Term, TermKind};
use crate::{QueryError, names};

/// The macros that every query has.
static PRELUDE: LazyLock<Vec<TokenWithSpan>> = LazyLock::new(|| {
    prepared(Tokenizer::new(&GenericDialect, include_str!("prelude.sql")).tokenize_with_location().expect("it is SQL"))
});

/// The names of the climate indices, which are the built-in macros that describe their results.
pub(super) fn indices() -> impl Iterator<Item = &'static str> + Clone {
    let statements = PRELUDE.split(|it| it.token == Token::SemiColon);
    statements.filter_map(|tokens| match tokens {
        [_, _, TokenWithSpan { token: Token::Word(name), .. }, body @ ..]
            if body.iter().any(|it| is_word(it, "etccdi_described")) =>
        {
            Some(&*name.value)
        }
        _ => None,
    })
}

/// The query that follows the definitions, with its macros written out, and the aggregates that they define.
pub(super) fn apply(tokens: Vec<TokenWithSpan>) -> Result<(Vec<TokenWithSpan>, Vec<Arc<Definition>>), QueryError> {
    let (tokens, mut macros, mut aggregates) = (prepared(tokens), Macros::default(), Vec::<Arc<Definition>>::new());
    let (mut own, mut query) = (Vec::<Name>::new(), &tokens[..]);
    for (tokens, is_built_in) in [(&PRELUDE[..], true), (query, false)] {
        query = tokens;
        for statement in split(tokens, &Token::SemiColon)
            .into_iter()
            .take_while(|it| it.first().is_some_and(|it| is_word(it, "create")))
        {
            let mut reader = Reader { rest: &statement[1..], end: statement[statement.len() - 1].span.end.into() };
            let is_aggregate = reader.kind()?;
            let name = reader.name()?;
            if own.contains(&name) {
                return Err(SeriesMistake::DefinedTwice(name.text).at(name.place));
            }
            own.extend((!is_built_in).then(|| name.clone()));
            if is_aggregate {
                aggregates.push(reader.aggregate(name, &macros)?.into());
            } else {
                macros.all.push(reader.of_macro(name, is_built_in)?);
            }
            query = query
                .get(statement.len() + 1..)
                .ok_or_else(|| Reader { rest: &[], ..reader }.expected("; and a query"))?;
        }
    }
    for (at, user) in macros.all.iter().enumerate().filter(|(_, it)| !it.is_built_in) {
        let tokens = user.parameters.iter().filter_map(|(_, default)| *default).chain([user.body]);
        let mut calls = tokens
            .flat_map(|it| it.windows(2))
            .filter(|it| it[1].token == Token::LParen)
            .filter_map(|it| name_of(&it[0]));
        if let Some(called) = calls.find(|called| macros.all[at..].iter().any(|later| later.name == *called)) {
            return Err(SeriesMistake::Recursive(user.name.text.clone()).at(called.place));
        }
    }
    // An aggregate of the query's own hides a built-in macro of its name.
    let hidden = |it: &Macro| aggregates.iter().any(|aggregate| aggregate.name == it.name);
    macros.all.iter_mut().filter(|it| hidden(it)).for_each(|it| it.name.text.clear());
    Ok((macros.write_out(query)?, aggregates))
}

fn prepared(mut tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    tokens.retain(|it| !matches!(it.token, Token::Whitespace(_)));
    for it in &mut tokens {
        // SQL's own CONVERT takes a type, where this language's takes units.
        if let Token::Word(word @ Word { keyword: Keyword::CONVERT, .. }) = &mut it.token {
            word.keyword = Keyword::NoKeyword;
        }
    }
    tokens
}

/// What is left of a definition.
#[derive(Clone, Copy)]
struct Reader<'a> {
    rest: Tokens<'a>,
    end: Place,
}

impl<'a> Reader<'a> {
    fn expected(&self, what: &str) -> QueryError {
        let (found, place) =
            self.rest.first().map_or(("nothing".into(), self.end), |it| (excerpt(it), it.span.start.into()));
        Mistake::Syntax(format!("Expected: {what}, found: {found}")).at(place)
    }

    fn skip(&mut self, word: &str) -> bool {
        self.rest.first().is_some_and(|it| is_word(it, word)) && self.rest.split_off_first().is_some()
    }

    fn require(&mut self, word: &str) -> Result<(), QueryError> {
        if self.skip(word) { Ok(()) } else { Err(self.expected(word)) }
    }

    /// Whether it defines an aggregate.
    fn kind(&mut self) -> Result<bool, QueryError> {
        if self.skip("OR") {
            self.require("REPLACE")?;
        }
        match self.skip("MACRO") || self.skip("FUNCTION") {
            true => Ok(false),
            false => self.skip("AGGREGATE").then_some(true).ok_or_else(|| self.expected("MACRO or AGGREGATE")),
        }
    }

    fn name(&mut self) -> Result<Name, QueryError> {
        let name = self.rest.first().and_then(name_of).ok_or_else(|| self.expected("a name"))?;
        self.rest = &self.rest[1..];
        Ok(name)
    }

    /// The entries of a list in brackets.
    fn list(&mut self) -> Result<Vec<Self>, QueryError> {
        let (inside, rest) = bracketed(self.rest).ok_or_else(|| self.expected("a list in brackets"))?;
        let end = self.rest[inside.len() + 1].span.start.into();
        self.rest = rest;
        Ok(split(inside, &Token::Comma).into_iter().map(|rest| Self { rest, end }).collect())
    }

    /// The parameters, each with its default.
    fn parameters(&mut self) -> Result<Vec<(Name, Option<Tokens<'a>>)>, QueryError> {
        let parameter = |mut entry: Self| match labelled(entry.rest).filter(|(_, default)| !default.is_empty()) {
            Some((name, default)) => Ok((name, Some(default))),
            None => entry
                .name()
                .and_then(|name| if entry.rest.is_empty() { Ok((name, None)) } else { Err(entry.expected("a comma")) }),
        };
        let parameters = self.list()?.into_iter().map(parameter).collect::<Result<Vec<_>, _>>()?;
        require_distinct(parameters.iter().map(|(name, _)| name))?;
        Ok(parameters)
    }

    fn of_macro(&mut self, name: Name, is_built_in: bool) -> Result<Macro<'a>, QueryError> {
        let parameters = self.parameters()?;
        self.require("AS")?;
        let is_table = self.skip("TABLE");
        if self.rest.is_empty() {
            return Err(self.expected("an expression"));
        }
        Ok(Macro { name, parameters, body: self.rest, is_table, is_built_in })
    }

    fn aggregate(&mut self, name: Name, macros: &Macros) -> Result<Definition, QueryError> {
        let (start, parameters) = (*self, self.parameters()?);
        if parameters.is_empty() || parameters.iter().any(|(_, default)| default.is_some()) {
            return Err(start.expected("one or more parameters, with no defaults"));
        }
        let parameters = Vec::from_iter(parameters.into_iter().map(|(name, _)| name));
        let lowering = &mut Lowering::new(&[]);
        let (variables, initial): (Vec<_>, Vec<_>) = self.assignments("STATE", macros, lowering)?.into_iter().unzip();
        limits::STATE.check(variables.len(), name.place)?;
        require_distinct(parameters.iter().chain(&variables))?;
        // A variable that is not assigned to stays as it is.
        let mut changes = |reader: &mut Self, clause| {
            let mut terms = Vec::from_iter(variables.iter().map(|it| TermKind::Column(it.clone()).at(it.place)));
            for (variable, term) in reader.assignments(clause, macros, lowering)? {
                terms[names::resolve(
                    "variable of the state",
                    &variable,
                    variables.iter().map(|it| &*it.text).zip(0..),
                )?] = term;
            }
            Ok::<_, QueryError>(terms)
        };
        let step = changes(self, "STEP")?;
        let merge =
            self.rest.first().is_some_and(|it| is_word(it, "MERGE")).then(|| changes(self, "MERGE")).transpose()?;
        self.require("RESULT")?;
        let result = self.term(macros, lowering)?;
        Ok(Definition { name, parameters, variables, initial, step, merge, result })
    }

    /// `CLAUSE (name = term, …)`
    fn assignments(
        &mut self,
        clause: &str,
        macros: &Macros,
        lowering: &mut Lowering,
    ) -> Result<Vec<(Name, Term)>, QueryError> {
        self.require(clause)?;
        let assignment = |mut entry: Self| {
            let name = entry.name()?;
            entry.rest =
                entry.rest.split_first().filter(|(it, _)| it.token == Token::Eq).ok_or_else(|| entry.expected("="))?.1;
            Ok((name, entry.term(macros, lowering)?))
        };
        let all = self.list()?.into_iter().map(assignment).collect::<Result<Vec<_>, QueryError>>()?;
        require_distinct(all.iter().map(|(name, _)| name))?;
        Ok(all)
    }

    /// All the rest, as a term of one cell.
    fn term(&self, macros: &Macros, lowering: &mut Lowering) -> Result<Term, QueryError> {
        if self.rest.is_empty() {
            return Err(self.expected("an expression"));
        }
        let tokens = macros.write_out(self.rest)?;
        limits::check_tokens(&tokens)?;
        let mut parser = parser(tokens);
        let term = lowering.term(&parser.parse_expr().map_err(syntax_error)?)?;
        if parser.peek_token().token != Token::EOF {
            return Err(Reader { rest: &[parser.peek_token()], ..*self }.expected("the end of the expression"));
        }
        forbid_aggregates(&term, "in CREATE AGGREGATE")?;
        forbid_windows(&term).map(|()| term)
    }
}

fn require_distinct<'a>(names: impl Iterator<Item = &'a Name> + Clone) -> Result<(), QueryError> {
    let twice = names.clone().enumerate().find(|&(at, name)| names.clone().take(at).any(|earlier| earlier == name));
    twice.map_or(Ok(()), |(_, name)| Err(SeriesMistake::DefinedTwice(name.text.clone()).at(name.place)))
}
