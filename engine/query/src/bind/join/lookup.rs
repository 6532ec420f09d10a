//! What a query's names stand for in the joined table.

use arrayjob_array::calendar::SEASONS;
use arrayjob_array::{BinaryOp, Coordinate};

use super::Joined;
use super::grid::{Placement, Role};
use super::side::{self, Side, in_sight};
use crate::error::JoinMistake;
use crate::syntax::{GroupRule, Name, Select, Term, TermKind, is_arithmetic};
use crate::{QueryError, names};

impl<'a> Joined<'a> {
    /// The variable of that name, or nothing if it is a dimension's.
    pub(in crate::bind) fn variable(&self, name: &Name) -> Result<Option<usize>, QueryError> {
        Ok(side::variable(self.sides, name)?.map(|(at, variable)| self.first_of(at) + variable))
    }

    /// The index of a side's first variable among those of the joined table.
    pub(super) fn first_of(&self, side: usize) -> usize {
        self.sides[..side].iter().map(|side| side.table.variables.len()).sum()
    }

    /// The dimension that a name stands for, if there are several tables and one of them joins it under that name.
    pub(in crate::bind) fn dimension(&self, name: &Name) -> Result<Option<usize>, QueryError> {
        let Some((side, placement)) = self.placement(name)? else { return Ok(None) };
        let table = side.from.label.clone();
        let mistake = match placement.role {
            Role::Same => return Ok(Some(placement.dimension)),
            Role::Field(field) => {
                let time = self.table.dimensions[placement.dimension].name.clone();
                JoinMistake::MatchedField { name: field.name().to_owned(), table, time }
            }
            Role::Dropped => JoinMistake::Dropped { name: name.text.clone(), table },
        };
        Err(mistake.at(name.place))
    }

    fn placement(&self, name: &Name) -> Result<Option<(&Side<'a>, &Placement)>, QueryError> {
        let in_sight = in_sight(self.sides, name.qualifier.as_deref(), name.place)?;
        let find = |at: usize| {
            let own = self.sides[at].table.dimensions.iter().zip(&self.placements[at]);
            let own = own.filter(|(_, placement)| placement.dimension < self.joined);
            let by_name = names::resolve("dimension", name, own.map(|(it, placement)| (&*it.name, placement)));
            by_name.ok().map(|placement| (&self.sides[at], placement))
        };
        if self.sides.len() == 1 {
            return Ok(None);
        }
        let found = in_sight.clone().find_map(find);
        if found.is_none() && name.qualifier.is_some() && !name.text.eq_ignore_ascii_case("time") {
            // It must not be taken for another table's.
            let own = self.sides[in_sight].iter().flat_map(|side| &side.table.dimensions).map(|it| (&*it.name, ()));
            if !matches!(self.variable(name), Ok(Some(_))) {
                names::resolve("dimension", name, own)?;
            }
        }
        Ok(found)
    }

    /// Writes `month(time)` for each `month` that names a dimension which is matched with that field, and a number
    /// for each label that is compared with a text coordinate. Only seasons have an order.
    pub(in crate::bind) fn write_out_fields(&self, select: &mut Select) -> Result<(), QueryError> {
        let mut pending: Vec<&mut Term> = select.terms_mut().collect();
        while let Some(term) = pending.pop() {
            if let TermKind::Column(name) | TermKind::Group(GroupRule::Each, name) = &term.kind
                && let Some((_, &Placement { dimension, role: Role::Field(field), .. })) = self.placement(name)?
                && matches!(self.variable(name), Ok(None))
            {
                term.kind = TermKind::Field(field, Name::new(&self.table.dimensions[dimension].name, name.place));
            }
            let is_comparison = match term.kind {
                TermKind::Binary(op, _) => !is_arithmetic(op),
                ref other => matches!(other, TermKind::Between(_)),
            };
            let is_equality = matches!(term.kind, TermKind::Binary(BinaryOp::Equal | BinaryOp::NotEqual, _));
            let mut operands = term.operands_mut();
            if is_comparison
                && let Some(coordinate) = operands.iter().find_map(|operand| self.labelled(operand))
                && (is_equality || coordinate.holds_seasons())
            {
                for operand in &mut operands {
                    if let TermKind::Text(text) = &operand.kind {
                        operand.kind = TermKind::Integer(number_of(text, coordinate)?);
                    }
                }
            }
            pending.extend(operands);
        }
        Ok(())
    }

    /// The coordinate of the dimension that a term names, if that is text.
    fn labelled(&self, term: &Term) -> Option<&Coordinate> {
        let (TermKind::Column(name) | TermKind::Group(GroupRule::Each, name)) = &term.kind else { return None };
        let mut called = self.table.dimensions.iter().filter(|dimension| side::same_name(&dimension.name, &name.text));
        let found = called.find(|dimension| dimension.labels().is_some())?;
        found.coordinate.as_ref().filter(|_| matches!(self.variable(name), Ok(None)))
    }

    /// Refuses `index(b.lat)` where that is not the joined dimension's index.
    pub(super) fn check_indexes(&self, select: &Select) -> Result<(), QueryError> {
        for term in select.terms().flat_map(|term| term.descendants()) {
            if let TermKind::Index(name) = &term.kind
                && let Some((side, placement)) = self.placement(name)?
                && placement.role == Role::Same
                && !placement.link.keeps_numbers()
            {
                let mistake = JoinMistake::OtherIndex { name: name.text.clone(), table: side.from.label.clone() };
                return Err(mistake.at(name.place));
            }
        }
        Ok(())
    }
}

/// The value that stands for a label.
fn number_of(label: &Name, coordinate: &Coordinate) -> Result<i64, QueryError> {
    if coordinate.holds_seasons() {
        return names::resolve("season", label, SEASONS.into_iter().zip(1..));
    }
    let labels = coordinate.labels.iter().flatten().map(String::as_str);
    names::resolve("label", label, labels.zip(0..)).map(|at| coordinate.values.get(at) as i64)
}
