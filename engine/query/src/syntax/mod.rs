//! The syntax tree: only what the language has, with names not yet resolved.

mod from;
mod select;
mod term;
mod window;

pub(crate) use self::from::*;
pub(crate) use self::select::*;
pub(crate) use self::term::*;
pub(crate) use self::window::*;
pub(crate) use crate::names::Name;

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
