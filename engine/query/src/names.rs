//! Matching a name that a user wrote with those that exist.

use arrayjob_array::path::leaf;

use crate::QueryError;
use crate::error::{Hint, Mistake, Place};

/// A name, or a text in quotes, as the query has it.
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

    /// The year that it spells, or else the missing integer.
    pub(crate) fn year(&self) -> i64 {
        self.text.trim().parse::<i32>().map_or(i64::MIN, i64::from)
    }
}

/// Names are equal wherever they stand, and in any case.
impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        fold(&self.text) == fold(&other.text) && self.qualifier == other.qualifier
    }
}

/// The name of the hidden variable that says which cells of a sub-query's result passed. No alias can start so.
pub(crate) fn mask(stage: usize) -> String {
    format!("(mask {stage})")
}

pub(crate) fn is_mask(name: &str) -> bool {
    leaf(name).starts_with("(mask ")
}

/// The form in which names that differ only in case, or in a path's leading slash, are equal.
pub(crate) fn fold(name: &str) -> String {
    name.strip_prefix('/').unwrap_or(name).to_lowercase()
}

/// The candidate that `name` matches exactly, or else the only one that it matches without regard to case, or else
/// the only one in any NetCDF group that has that name.
pub(crate) fn resolve<'a, T>(
    kind: &'static str,
    name: &Name,
    candidates: impl Iterator<Item = (&'a str, T)> + Clone,
) -> Result<T, QueryError> {
    if let Some((_, found)) = candidates.clone().find(|(candidate, _)| *candidate == name.text) {
        return Ok(found);
    }
    let folded = fold(&name.text);
    let rank = |candidate: &str| {
        let tests = [
            fold(candidate) == folded,
            leaf(candidate) == name.text,
            leaf(candidate).to_lowercase() == name.text.to_lowercase(),
        ];
        tests.iter().position(|&passes| passes)
    };
    let best = candidates.clone().filter_map(|(candidate, _)| rank(candidate)).min();
    let mut matches = candidates.clone().filter(|(candidate, _)| best.is_some() && rank(candidate) == best);
    let mistake = match (matches.next(), matches.next()) {
        (Some((_, found)), None) => return Ok(found),
        (Some((first, _)), Some((second, _))) => {
            Mistake::Ambiguous { name: name.text.clone(), first: first.to_owned(), second: second.to_owned() }
        }
        (None, _) => {
            let hint = hint(&folded, candidates.map(|(candidate, _)| candidate).filter(|it| !is_mask(it)).collect());
            Mistake::Unknown { kind, name: name.text.clone(), hint }
        }
    };
    Err(mistake.at(name.place))
}

/// The few candidates that are a slip of the hand away, or else all of them.
fn hint(folded: &str, candidates: Vec<&str>) -> Hint {
    let len = folded.chars().count();
    let tolerance = (len / 3).clamp(1, 3);
    let mut near: Vec<_> = (candidates.iter())
        .filter(|candidate| candidate.chars().count().abs_diff(len) <= tolerance)
        .map(|candidate| (strsim::osa_distance(folded, &fold(candidate)), *candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .collect();
    near.sort_unstable();
    if near.is_empty() {
        Hint::All(candidates.into_iter().map(str::to_owned).collect())
    } else {
        Hint::Near(near.into_iter().take(3).map(|(_, name)| name.to_owned()).collect())
    }
}
