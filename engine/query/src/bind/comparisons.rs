//! Binds `left op right`, where what one side means may depend on the other.

use arrayjob_array::auxiliary::SHARE_OF_STEP;
use arrayjob_array::globe::{self, is_longitude};
use arrayjob_array::{BinaryOp, Coordinate, Values};

use super::typing::{Leaves, Typed};
use super::{conversion, dates};
use crate::QueryError;
use crate::error::Mistake;
use crate::plan::LoneBound;
use crate::syntax::{Term, TermKind, mirrored};

/// Lesser numbers are as likely to be days, in a model's run that starts in the year 1.
const YEARS: std::ops::RangeInclusive<i64> = 1000..=9999;
/// How far rounding may have moved a coordinate that has no neighbour to measure by.
const ROUNDING: f64 = 1e-9;

pub(super) fn binary<L: Leaves + ?Sized>(
    leaves: &mut L,
    left: &Term,
    op: BinaryOp,
    right: &Term,
) -> Result<Typed, QueryError> {
    match (&left.kind, &right.kind, mirrored(op)) {
        (_, TermKind::Text(text), Some(_)) => dates::compare(leaves, left, op, text),
        (TermKind::Text(text), _, Some(op)) => dates::compare(leaves, right, op, text),
        _ if let Some((addends, factor)) = averaged(leaves, left, op, right) => {
            let values = addends.into_iter().map(|term| leaves.bind(term)).collect::<Result<_, _>>()?;
            conversion::average(values, op, leaves.bind(factor)?).map_err(|it| it.at(left.place))
        }
        (.., None) => {
            conversion::arithmetic(leaves.bind(left)?, op, leaves.bind(right)?).map_err(|it| it.at(left.place))
        }
        _ => {
            let mut values = [leaves.bind(left)?, leaves.bind(right)?];
            conversion::reconcile(&mut values).map_err(|mistake| mistake.at(left.place))?;
            let [first, second] = values;
            let second = fit(leaves, (left, &first), op, (right, second))?;
            let first = fit(leaves, (right, &second), mirrored(op).unwrap_or(op), (left, first))?;
            Ok(first.binary(op, second))
        }
    }
}

/// The addends and the constant of a mean that is written out, as `(a + b) / 2` and `0.5 * (a + b)` are.
fn averaged<'a, L: Leaves + ?Sized>(
    leaves: &mut L,
    left: &'a Term,
    op: BinaryOp,
    right: &'a Term,
) -> Option<(Vec<&'a Term>, &'a Term)> {
    let number = |term: &Term| match term.kind {
        TermKind::Integer(number) => Some(number as f64),
        TermKind::Real(number) => Some(number),
        _ => None,
    };
    let (mut sum, factor, count) = match (op, number(left), number(right)) {
        (BinaryOp::Divide, _, Some(count)) => (left, right, count),
        (BinaryOp::Multiply, _, Some(share)) => (left, right, share.recip()),
        (BinaryOp::Multiply, Some(share), _) => (right, left, share.recip()),
        _ => return None,
    };
    let mut addends = Vec::new();
    // A sum that repeats a term of GROUP BY has a value only as a whole.
    while let (TermKind::Binary(BinaryOp::Add, terms), Ok(None)) = (&sum.kind, leaves.grouped(sum)) {
        addends.push(&terms[1]);
        sum = &terms[0];
    }
    addends.push(sum);
    addends.reverse();
    (addends.len() > 1 && addends.len() as f64 == count).then_some((addends, factor))
}

/// The date that a number looks like: a year, or a day as in 20011231.
fn date_like(number: i64) -> Option<String> {
    let (year, month, day) = (number / 10_000, number / 100 % 100, number % 100);
    if (1500..=2500).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day) {
        return Some(format!("{year}-{month:02}-{day:02}"));
    }
    YEARS.contains(&number).then(|| number.to_string())
}

/// Makes a constant fit the value that it is compared with, or refuses one that would be misread.
fn fit<L: Leaves + ?Sized>(
    leaves: &mut L,
    (term, value): (&Term, &Typed),
    op: BinaryOp,
    (written, constant): (&Term, Typed),
) -> Result<Typed, QueryError> {
    if let (&TermKind::Integer(number), true) = (&written.kind, value.attributes.count_from_a_date())
        && let Some(date) = date_like(number)
    {
        let units = value.attributes.text("units").unwrap_or_default().to_owned();
        return Err(Mistake::BareDate { number, date, units }.at(written.place));
    }
    let (TermKind::Column(name), Some(number)) = (&term.kind, constant.finite_constant()) else { return Ok(constant) };
    let coordinate = leaves.axis(name).and_then(|(dimension, _)| dimension.coordinate.as_ref());
    let meant = coordinate.filter(|it| !it.attributes.count_from_a_date()).and_then(|it| meant(it, number, false));
    if is_longitude(&name.text, &value.attributes) {
        let mut bound = LoneBound::new(&name.text, op, meant.unwrap_or(number));
        match leaves.axis(name) {
            Some((dimension, positions)) => {
                let values = dimension.coordinate.iter().flat_map(|it| positions.iter().map(|at| it.values.get(at)));
                values.for_each(|longitude| bound.see(longitude));
                bound.verdict().map_err(|mistake| mistake.at(term.place))?;
            }
            None => leaves.check(name, bound),
        }
    }
    Ok(meant.map_or(constant, Typed::real))
}

/// The stored value that a number stands for, as 0 does for -1.8e-13. It lies within a thousandth of a step, and has
/// more digits: one who writes `lat > 9.9999` does not mean 10. If it `wraps`, the value is taken to the number's turn.
pub(super) fn meant(coordinate: &Coordinate, number: f64, wraps: bool) -> Option<f64> {
    let values = &*coordinate.values;
    let way = |from: f64, to: f64| if wraps { globe::step(from, to) } else { to - from };
    let distance = |at: &usize| way(number, values.get(*at)).abs();
    let reals = (0..values.len()).filter(|at| !matches!(values, Values::I64(_)) && !distance(at).is_nan());
    let at = reals.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let stored = values.get(at);
    let neighbours = at.checked_sub(1).into_iter().chain(Some(at + 1).filter(|&next| next < values.len()));
    let step = neighbours.map(|other| way(stored, values.get(other)).abs()).reduce(f64::min);
    let turns = ((number - stored) / globe::TURN).round() * globe::TURN;
    let digits = |text: String| text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let shown = if matches!(values, Values::F32(_)) { (stored as f32).to_string() } else { stored.to_string() };
    let is_near = distance(&at) <= step.map_or(ROUNDING, |step| SHARE_OF_STEP * step);
    (is_near && digits(shown) > digits(number.to_string())).then_some(stored + if wraps { turns } else { 0.0 })
}
