//! Rewrites a query that names files as one that names a manifest's inputs. All its other text stays as it is.

use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};

use crate::{QueryError, Source, names};

/// The new text, and each input's name with the files that it stands for.
pub fn with_inputs(sql: &str) -> Result<(String, Vec<(String, Source)>), QueryError> {
    let sources = super::parse(sql)?.sources;
    let mut tokens = Tokenizer::new(&GenericDialect, sql).tokenize_with_location().unwrap_or_default();
    tokens.retain(|it| !matches!(it.token, Token::Whitespace(_)));
    let is_taken = |name: &String| {
        tokens.iter().any(|it| matches!(&it.token, Token::Word(word) if names::fold(&word.value) == *name))
    };
    let free = (1..)
        .map(|number| if number == 1 { "data".into() } else { format!("data{number}") })
        .filter(|it| !is_taken(it));
    let inputs: Vec<(String, Source)> =
        free.zip(sources.into_iter().filter(|it| matches!(it, Source::Files(..)))).collect();

    let (mut text, mut copied) = (String::new(), 0);
    for (at, before) in tokens.iter().enumerate() {
        let opens_table =
            matches!(&before.token, Token::Word(word) if matches!(word.keyword, Keyword::FROM | Keyword::JOIN));
        let Some(last) = table_end(&tokens[at + 1..]).filter(|_| {
            opens_table || matches!(before.token, Token::Comma | Token::LParen | Token::RArrow | Token::Assignment)
        }) else {
            continue;
        };
        let (start, end) = (offset(sql, tokens[at + 1].span.start), offset(sql, last));
        let found =
            super::parse(&format!("SELECT * FROM {}", &sql[start..end])).map(|it| it.sources).unwrap_or_default();
        if let Some((name, _)) = inputs.iter().find(|(_, source)| start >= copied && found.first() == Some(source)) {
            // A quote needs no space beside it, as a name does.
            let space = |next: Option<char>| if next.is_some_and(char::is_alphanumeric) { " " } else { "" };
            text.extend([
                &sql[copied..start],
                space(sql[..start].chars().next_back()),
                name,
                space(sql[end..].chars().next()),
            ]);
            copied = end;
        }
    }
    text.push_str(&sql[copied..]);
    super::parse(&text)?;
    Ok((text, inputs))
}

/// Where the string, or the call of `read`, ends with which these tokens start.
fn table_end(tokens: &[TokenWithSpan]) -> Option<Location> {
    match (&tokens.first()?.token, tokens.get(1).map(|it| &it.token)) {
        (Token::SingleQuotedString(_), _) => Some(tokens[0].span.end),
        (Token::Word(word), Some(Token::LParen)) if names::fold(&word.value) == "read" => {
            tokens.iter().find(|it| it.token == Token::RParen).map(|it| it.span.end)
        }
        _ => None,
    }
}

pub(super) fn offset(sql: &str, Location { line, column }: Location) -> usize {
    let start: usize = sql.split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
    sql[start..].char_indices().nth(column as usize - 1).map_or(sql.len(), |(at, _)| start + at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_tables_change() {
        for (sql, expected) in [
            ("SELECT v FROM 'é*.nc' -- 'é*.nc'", "SELECT v FROM data -- 'é*.nc'"),
            ("SELECT data\r\nFROM'it''s.nc'a", "SELECT data\r\nFROM data2 a"),
            (
                "WITH m AS (SELECT max(v) AS top FROM 'a.nc')\nSELECT v / top FROM 'a.nc' NATURAL JOIN read(['b', 'c'], overlap => 'last') x, m",
                "WITH m AS (SELECT max(v) AS top FROM data)\nSELECT v / top FROM data NATURAL JOIN data2 x, m",
            ),
        ] {
            assert_eq!(with_inputs(sql).unwrap().0, expected);
        }
    }
}
