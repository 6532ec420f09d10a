//! Tells URLs from paths, and takes the secrets out of them.

use ::url::Url;

/// What a [`public_name`] has in place of a query string.
pub const HIDDEN_QUERY: &str = "?***";

/// Whether `location` starts with a scheme and `://`. The scheme may be one that no store serves.
pub fn is_url(location: &str) -> bool {
    location.split_once("://").is_some_and(|(scheme, _)| {
        scheme.starts_with(|letter: char| letter.is_ascii_alphabetic()) && scheme.chars().all(is_scheme_letter)
    })
}

fn is_scheme_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '+' | '-' | '.')
}

/// Where the query string of a URL starts, at its `?`. In a bucket's URL that is a wildcard, unless `name=` follows.
pub fn query_start(url: &str) -> Option<usize> {
    let is_web = url.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("http"));
    let starts_parameter = |rest: &str| {
        let after_name = rest.trim_start_matches(|letter: char| letter.is_ascii_alphabetic() || letter == '-');
        after_name.len() < rest.len() && after_name.starts_with('=')
    };
    url.match_indices('?').map(|(at, _)| at).find(|&at| is_web || starts_parameter(&url[at + 1..]))
}

/// `url` without its `user:password` and its query string. A path stays as it is.
pub fn public_name(url: &str) -> String {
    let Some((scheme, rest)) = url.split_once("://").filter(|_| is_url(url)) else { return url.to_owned() };
    let query = query_start(url).filter(|&at| at > scheme.len());
    let address = &url[scheme.len() + 3..query.unwrap_or(url.len())];
    let authority = address.split('/').next().unwrap_or(address);
    let host = match Url::parse(url) {
        Ok(parsed) if parsed.username().is_empty() && parsed.password().is_none() => 0,
        Ok(_) => authority.rfind('@').or(address.rfind('@')).map_or(address.len(), |at| at + 1),
        Err(_) if !authority.contains([':', '@']) => 0,
        // A pasted key may well hold a slash. With any more doubt about where it ends, all is hidden.
        Err(_) => address.find('@').filter(|_| rest.matches('@').count() == 1).map_or(address.len(), |at| at + 1),
    };
    match (host, &address[host..], if query.is_some() { HIDDEN_QUERY } else { "" }) {
        (0, address, query) => format!("{scheme}://{address}{query}"),
        (_, "", _) => format!("{scheme}://***"),
        (_, address, query) => format!("{scheme}://***@{address}{query}"),
    }
}

/// A message with the [`public_name`] of each URL in it. This is for what libraries say. Where a URL is at hand, its
/// public name goes into the message in the first place.
pub fn redact(text: &str) -> String {
    let (mut redacted, mut rest) = (String::new(), text);
    while let Some(separator) = rest.find("://") {
        let start = rest[..separator].trim_end_matches(is_scheme_letter).len();
        // A URL that opens with a quote runs to the closing one, spaces and all.
        let quote = rest[..start].chars().next_back().filter(|letter| matches!(letter, '\'' | '"'));
        let ends = |&(at, letter): &(usize, char)| match quote {
            None => letter.is_whitespace(),
            Some(quote) if letter == quote => {
                let mut word = rest[at + 1..].chars().take_while(|next| !next.is_whitespace());
                word.all(|next| next != quote && next != '@') || rest[at + 1..].starts_with(',')
            }
            Some(_) => letter == '\n',
        };
        let end = rest.char_indices().skip_while(|&(at, _)| at < separator).find(ends).map_or(rest.len(), |(at, _)| at);
        redacted.extend([&rest[..start], &public_name(&rest[start..end])]);
        rest = &rest[end..];
    }
    redacted + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_starts_with_a_scheme() {
        assert!(["s3://b/k", "HTTPS://h", "ftp://h/x"].into_iter().all(is_url));
        assert!(!["a.nc", "/a/b://c", "://x", "my data://x"].into_iter().any(is_url));
    }

    #[test]
    fn secrets_are_taken_out_and_the_rest_stays() {
        for (text, expected) in [
            ("FROM 'https://h/a b.nc?sig=x y' WHERE", "FROM 'https://h/a b.nc?***' WHERE"),
            ("https://me:p@ss@h:8/a@b.nc?x and http://h/?y", "https://***@h:8/a@b.nc?*** and http://h/?***"),
            ("s3://KEY:se/cret@bucket/a.nc", "s3://***@bucket/a.nc"),
            ("\"az://c/a?.nc?sv=1&sig=x\"", "\"az://c/a?.nc?***\""),
            ("s3://b/year=19??/é@?.nc, http://h:80/a@b", "s3://b/year=19??/é@?.nc, http://h:80/a@b"),
            ("what? ://", "what? ://"),
            ("cannot read 'https://me:it's@h/a.nc': gone", "cannot read 'https://***@h/a.nc': gone"),
            ("https://me:pa?ss@h/a.nc, https://me:pa#ss@h/a@b.nc", "https://*** https://***"),
        ] {
            assert_eq!(redact(text), expected);
            assert_eq!(redact(expected), expected);
        }
    }
}
