//! The syntax tree: only what the language has, with names not yet resolved.

mod from;
mod select;
mod term;

pub(crate) use self::from::*;
pub(crate) use self::select::*;
pub(crate) use self::term::*;
use crate::error::Place;

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    /// The table that was written before it: `t` in `t.tas`.
    pub qualifier: Option<String>,
    pub place: Place,
}

impl Name {
    pub(crate) fn new(text: impl Into<String>, place: Place) -> Self {
        Self { text: text.into(), qualifier: None, place }
    }
}

/// Joins operands pairwise, so that a long list makes a shallow tree.
pub(crate) fn balanced<T>(mut operands: Vec<T>, join: impl Fn(T, T) -> T) -> Option<T> {
    while operands.len() > 1 {
        let mut rest = std::mem::take(&mut operands).into_iter();
        while let Some(left) = rest.next() {
            operands.push(match rest.next() {
                Some(right) => join(left, right),
                None => left,
            });
        }
    }
    operands.pop()
}
