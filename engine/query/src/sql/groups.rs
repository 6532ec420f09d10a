//! Lowers GROUP BY, and the functions that make groups.

use arrayjob_array::calendar::{Field, Interval};
use sqlparser::ast;

use super::over_groups::outer_window;
use super::terms::{Lowering, forbid_aggregates, forbid_windows, start, unbracketed};
use super::{Keywords, excerpt, items};
use crate::error::{Mistake, Place, SeriesMistake};
use crate::functions::Grouper;
use crate::syntax::{GroupRule, Name, Select, Term, TermKind, Window};
use crate::{QueryError, names};

/// The terms of GROUP BY, given the SELECT list.
pub(super) fn terms(
    group_by: &ast::GroupByExpr,
    select: &Select,
    lowering: &mut Lowering,
    keywords: &Keywords,
) -> Result<Vec<Term>, QueryError> {
    let (ast::GroupByExpr::Expressions(_, modifiers) | ast::GroupByExpr::All(modifiers)) = group_by;
    if let Some(modifier) = modifiers.first() {
        return Err(keywords.refusal(&excerpt(modifier)));
    }
    let ast::GroupByExpr::Expressions(terms, _) = group_by else {
        let is_term = |term: &&Term| term.calls().next().is_none() && term.window().is_none() && !term.is_constant();
        return Ok(select
            .items
            .iter()
            .map(|item| &item.term)
            .filter(is_term)
            .filter(|_| select.aggregates())
            .cloned()
            .collect());
    };
    let lower = |expr: &ast::Expr| {
        let term = lowering.term(expr)?;
        let term = items::at_position(&term, select, lowering)?.unwrap_or(term);
        forbid_windows(&term)?;
        forbid_aggregates(&term, "in GROUP BY").map(|()| term)
    };
    terms.iter().map(lower).collect()
}

/// A call of a function that makes groups, or nothing if these are not its arguments.
pub(super) fn call(grouper: Grouper, arguments: &[Term]) -> Result<Option<TermKind>, QueryError> {
    use TermKind::{Column, Integer, Text};
    let count = |number: i64| usize::try_from(number).unwrap_or(usize::MAX);
    let kinds: Vec<&TermKind> = arguments.iter().map(|argument| &argument.kind).collect();
    let (rule, dimension) = match (grouper, &kinds[..]) {
        (Grouper::Tile, &[Column(dimension), &Integer(size @ 1..)]) => (GroupRule::Tile(count(size)), dimension),
        (Grouper::Rolling, &[Column(dimension), &Integer(size @ 1..)]) => {
            (GroupRule::Rolling(Window { before: count(size / 2), after: count((size - 1) / 2) }), dimension)
        }
        (Grouper::Rolling, &[Column(dimension), &Integer(before @ 0..), &Integer(after @ 0..)]) => {
            (GroupRule::Rolling(Window { before: count(before), after: count(after) }), dimension)
        }
        (Grouper::Truncate, &[Text(unit), Column(time)] | &[Text(unit), Column(time), TermKind::Null]) => {
            (GroupRule::Truncate(interval(unit)?), time)
        }
        (Grouper::Truncate, &[Text(unit), Column(time), start]) => {
            let months = match interval(unit)? {
                Interval::Year => 12,
                Interval::Season => 3,
                Interval::Months(months, _) => months,
                // Every month starts a shorter period.
                shorter => return Ok(Some(TermKind::Group(GroupRule::Truncate(shorter), time.clone()))),
            };
            let interval = match start {
                Integer(1) if months == 12 => Interval::Year,
                &Integer(month @ 1..=12) => Interval::Months(months, month as u8),
                Text(month) => Interval::Months(months, names::resolve("month", month, month_names())?),
                _ => return Ok(None),
            };
            (GroupRule::Truncate(interval), time)
        }
        (Grouper::Others, &[Column(dimension)]) => (GroupRule::Others, dimension),
        _ => return Ok(None),
    };
    Ok(Some(TermKind::Group(rule, dimension.clone())))
}

fn month_names() -> impl Iterator<Item = (&'static str, u8)> + Clone {
    let names = [
        "January",
        "February",
        "March",
        "April",
        "May",
        "June",
        "July",
        "August",
        "September",
        "October",
        "November",
        "December",
    ];
    let short = names.into_iter().map(|name| &name[..3]).zip(1..);
    short.chain(names.into_iter().zip(1..).filter(|(name, _)| name.len() > 3))
}

/// A period by its name, or by its length as in `6 hours`.
fn interval(text: &Name) -> Result<Interval, QueryError> {
    let Some((count, unit)) = text.text.trim().split_once(' ') else {
        return names::resolve("unit of date_trunc", text, Interval::NAMES.into_iter());
    };
    let times = |factor: u32| count.parse::<u32>().ok().filter(|&count| count > 0)?.checked_mul(factor);
    let interval = match unit.trim().to_lowercase().trim_end_matches('s') {
        "second" => times(1).map(Interval::Seconds),
        "minute" => times(60).map(Interval::Seconds),
        "hour" => times(3600).map(Interval::Seconds),
        "day" => times(86_400).map(Interval::Seconds),
        "week" => times(7 * 86_400).map(Interval::Seconds),
        "month" => times(1).map(|months| Interval::Months(months, 1)),
        "year" => times(12).map(|months| Interval::Months(months, 1)),
        _ => None,
    };
    interval.ok_or_else(|| SeriesMistake::Interval(text.text.clone()).at(text.place))
}

impl Lowering {
    /// An argument of a function that makes groups. An INTERVAL is the text of its length.
    pub(super) fn group_argument(&mut self, expr: &ast::Expr) -> Result<Term, QueryError> {
        let ast::Expr::Interval(ast::Interval { value, leading_field, last_field: None, .. }) = unbracketed(expr)
        else {
            return self.term(expr);
        };
        let unit = leading_field.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        Ok(TermKind::Text(Name::new(format!("{}{unit}", excerpt(value).trim_matches('\'')), start(value)))
            .at(start(value)))
    }

    /// The texts of a list, which is not empty. None if it is anything else.
    pub(super) fn texts(&mut self, list: &ast::Expr) -> Result<Option<Vec<Name>>, QueryError> {
        let ast::Expr::Array(list) = unbracketed(list) else { return Ok(None) };
        let text = |term: Term| match term.kind {
            TermKind::Text(text) => Some(text),
            TermKind::Integer(year) => Some(Name::new(format!("{year:04}"), term.place)),
            _ => None,
        };
        let texts: Option<Vec<Name>> =
            list.elem.iter().map(|it| self.unplanned(it).map(text)).collect::<Result<_, _>>()?;
        Ok(texts.filter(|texts| !texts.is_empty()))
    }
}

/// A field of a time, or of its windows. Nothing else has fields.
pub(super) fn field(field: Field, of: Term, place: Place) -> Option<Term> {
    match of.kind {
        TermKind::Column(time) => Some(TermKind::Field(field, time).at(place)),
        TermKind::Group(GroupRule::Rolling(window), time) => {
            Some(TermKind::Group(GroupRule::Field(field, Some(window)), time).at(place))
        }
        _ => None,
    }
}

/// Finds the clauses that make no sense without aggregates, and the terms that make none without GROUP BY.
pub(super) fn check(select: &Select) -> Result<(), QueryError> {
    let ungrouped = select.results().filter(|_| select.groups.is_empty()).chain(&select.condition);
    if let Some(place) = ungrouped.filter_map(misplaced_group).next() {
        return Err(Mistake::MisplacedGroup.at(place));
    }
    select.having.as_ref().and_then(outer_window).map_or(Ok(()), |place| Err(Mistake::MisplacedWindow.at(place)))?;
    match (select.groups.first(), &select.having) {
        _ if select.aggregates() => Ok(()),
        (Some(group), _) => Err(Mistake::NothingToAggregate.at(group.place)),
        (None, Some(having)) => {
            let (what, instead) = ("HAVING in a query with no aggregate", "write WHERE");
            Err(Mistake::UnsupportedForm { what, instead }.at(having.place))
        }
        (None, None) => Ok(()),
    }
}

/// Where a term has a function that makes groups, outside any PARTITION BY.
fn misplaced_group(term: &Term) -> Option<Place> {
    match &term.kind {
        TermKind::Group(..) => Some(term.place),
        TermKind::Over(over) => over.arguments().into_iter().find_map(misplaced_group),
        _ => term.operands().into_iter().find_map(misplaced_group),
    }
}
