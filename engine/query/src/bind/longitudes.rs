//! Comparisons of a longitude with constants. Two ends hold in either convention, and one alone may not.

use arrayjob_array::BinaryOp;
use arrayjob_array::globe::is_longitude;

use super::scope::{Column, Scope};
use crate::syntax::{Select, Term, TermKind, balanced};

/// Writes a sector for each `lon BETWEEN w AND e`, and for each lower and upper bound that AND joins.
pub(super) fn write_out_sectors(select: &mut Select, scope: &Scope<'_>) {
    let mut pending: Vec<&mut Term> = select.terms_mut().collect();
    while let Some(term) = pending.pop() {
        match &term.kind {
            TermKind::Between(operands) if is_sector(operands, scope) => {
                term.kind = TermKind::Sector(operands.clone(), [false; 2]);
            }
            TermKind::Binary(BinaryOp::And, _) if let Some(paired) = paired(term, scope) => *term = paired,
            _ => {}
        }
        pending.extend(term.operands_mut());
    }
}

fn is_sector([value, west, east]: &[Term; 3], scope: &Scope<'_>) -> bool {
    west.is_constant() && east.is_constant() && longitude(value, scope).is_some()
}

fn longitude(term: &Term, scope: &Scope<'_>) -> Option<Column> {
    let TermKind::Column(name) = &term.kind else { return None };
    let column = scope.column(name).ok()?;
    let attributes = match column {
        Column::Variable(variable) => &scope.table.variables[variable].attributes,
        Column::Axis(axis) => &scope.dimension(axis).coordinate.as_ref()?.attributes,
    };
    is_longitude(&name.text, attributes).then_some(column)
}

/// The same conjunction with a sector for its first pair of bounds on each longitude, if it has any such pair.
fn paired(term: &Term, scope: &Scope<'_>) -> Option<Term> {
    let conjuncts = term.conjuncts();
    let bounds = |ops: [BinaryOp; 2]| {
        let bound = |(at, term): (usize, &&Term)| {
            let (value, op, end) = term.as_bound().filter(|(_, op, end)| ops.contains(op) && end.is_constant())?;
            Some((longitude(value, scope)?, at, value.clone(), end.clone(), op == ops[0]))
        };
        conjuncts.iter().enumerate().filter_map(bound).collect::<Vec<_>>()
    };
    let mut uppers = bounds([BinaryOp::Less, BinaryOp::LessOrEqual]);
    let mut sectors = Vec::new();
    for (column, at, value, west, lacks_west) in bounds([BinaryOp::Greater, BinaryOp::GreaterOrEqual]) {
        let Some(upper) = uppers.iter().position(|(other, ..)| *other == column) else { continue };
        let (_, other, _, east, lacks_east) = uppers.remove(upper);
        let sector = TermKind::Sector(Box::new([value, west, east]), [lacks_west, lacks_east]);
        sectors.push(([at, other], sector.at(conjuncts[at.min(other)].place)));
    }
    let is_left = |at: &usize| sectors.iter().all(|(pair, _)| !pair.contains(at));
    let rest = (0..conjuncts.len()).filter(is_left).map(|at| conjuncts[at].clone());
    let all = sectors.first().map(|_| sectors.iter().map(|(_, sector)| sector.clone()).chain(rest))?;
    balanced(all.collect(), |left, right| left.binary(BinaryOp::And, right))
}
