//! The grammar of units: products, quotients and powers of names and numbers.

use super::{Unit, names};

/// No real unit is longer, and this bounds the depth of brackets.
const LONGEST_BYTES: usize = 256;

pub(super) fn unit(text: &str) -> Option<Unit> {
    let text = Some(text.trim()).filter(|text| text.len() <= LONGEST_BYTES)?;
    let lower = text.to_lowercase();
    // In a data file a lone C or F is a temperature, and not a coulomb or a farad.
    let temperature =
        names::degrees(&lower).or_else(|| names::degrees(&format!("deg{lower}")).filter(|_| matches!(text, "C" | "F")));
    // Old files write everything in capitals, in which M is a metre and S a second.
    let is_in_capitals = text.len() > 1 && text.starts_with(['M', 'C']) && !text.contains(char::is_lowercase);
    temperature.or_else(|| is_in_capitals.then(|| whole(&lower)).flatten()).or_else(|| whole(text))
}

fn whole(text: &str) -> Option<Unit> {
    let plain = text.replace("**", "^").replace('⁻', "-").replace('¹', "1").replace('²', "2").replace('³', "3");
    let mut rest = plain.as_str();
    product(&mut rest).filter(|_| rest.is_empty())
}

/// Factors from left to right, up to a closing bracket or the end.
fn product(rest: &mut &str) -> Option<Unit> {
    let mut unit = factor(rest)?;
    loop {
        *rest = rest.trim_start();
        if rest.is_empty() || rest.starts_with(')') {
            return Some(unit);
        }
        let divisor = ["/", "per ", "PER "].iter().find_map(|sign| rest.strip_prefix(sign));
        *rest = divisor.or_else(|| rest.strip_prefix(['*', '.', '·', '-'])).unwrap_or(rest);
        unit = unit.times(factor(rest)?.power(if divisor.is_some() { -1 } else { 1 })?)?;
    }
}

/// A name, a number or a bracket, with its exponent.
fn factor(rest: &mut &str) -> Option<Unit> {
    *rest = rest.trim_start();
    let is_number = rest.starts_with(|letter: char| letter.is_ascii_digit());
    let base = if let Some(inner) = rest.strip_prefix('(') {
        *rest = inner;
        let unit = product(rest)?;
        *rest = rest.strip_prefix(')')?;
        unit
    } else if is_number {
        let (len, number) = (1..=rest.len()).rev().find_map(|len| Some((len, rest.get(..len)?.parse().ok()?)))?;
        *rest = &rest[len..];
        Unit::new(number, [0; 7])
    } else {
        names::unit(take(rest, |letter| letter.is_alphabetic() || "_%°℃℉".contains(letter)))?
    };
    let raised = rest.strip_prefix('^');
    let mut after = raised.unwrap_or(rest);
    let sign = if after.starts_with('-') { -1 } else { 1 };
    after = after.strip_prefix(['-', '+']).unwrap_or(after);
    match take(&mut after, |letter| letter.is_ascii_digit()) {
        "" => raised.is_none().then_some(base),
        digits => {
            *rest = after;
            base.power(sign * i32::from(digits.parse::<i8>().ok()?))
        }
    }
}

fn take<'a>(rest: &mut &'a str, belongs: fn(char) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|letter| !belongs(letter)).unwrap_or(rest.len()));
    *rest = after;
    taken
}
