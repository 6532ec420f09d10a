//! Positions that a join has matched are the same place only if the auxiliary coordinates of both sides agree.

use arrayjob_array::globe::{is_latitude, is_longitude};
use arrayjob_array::units::{Conversion, Unit};
use arrayjob_array::{Positions, Variable, path};

use super::Joined;
use super::grid::Role;
use super::side::{answers_to, same_name};
use crate::Check;
use crate::bind::scope::Scope;
use crate::plan::Copies;
use crate::syntax::Join;

impl Joined<'_> {
    /// A check for each auxiliary coordinate of a table that an earlier one has too.
    pub(in crate::bind) fn checks(&self, scope: &Scope<'_>, positions: &[Positions]) -> Vec<Check> {
        let (mut checks, mut earlier) = (Vec::new(), Vec::<(usize, usize)>::new());
        // A grid that moves has done so by the last step.
        let ends = |(axis, positions): (usize, &Positions)| match answers_to(scope.dimension(axis), "time") {
            true => positions.iter().take(1).chain(positions.iter().skip(1).last()).collect(),
            false => positions.clone(),
        };
        let positions: Vec<Positions> = positions.iter().enumerate().map(ends).collect();
        for side in (0..self.sides.len()).filter(|_| self.sides.len() > 1) {
            let own = self.evidence(side, scope);
            for &variable in &own {
                let twin = earlier.iter().find(|&&(_, other)| self.are_twins(other, variable));
                let Some(&(other_side, other)) = twin else { continue };
                let mut pair = [(other_side, other), (side, variable)];
                pair.sort_by_key(|&(_, at)| std::cmp::Reverse(self.table.variables[at].dimensions.len()));
                let [first, second] = pair.map(|(_, at)| &self.table.variables[at]);
                let is_scalar = first.dimensions.is_empty();
                let operands = pair.map(|(_, at)| scope.stored(at, &positions));
                // USING says which dimensions are to agree, and so that the levels or members need not.
                let is_asked = !is_scalar || matches!(self.sides[side].from.join, Join::Natural);
                if let Some(likeness) = self.table.likeness(first).filter(|_| is_asked && operands[0] != operands[1]) {
                    let unit = |variable: &Variable| variable.attributes.text("units").and_then(Unit::parse);
                    let conversion = unit(second).zip(unit(first)).and_then(|(from, to)| from.to(to));
                    let copies = Copies {
                        name: path::leaf(&first.name).to_owned(),
                        tables: pair.map(|(side, _)| self.sides[side].from.label.clone()),
                        conversion: conversion.unwrap_or(Conversion::NONE),
                        likeness,
                        is_scalar,
                    };
                    checks.push(Check::alike(operands, copies));
                }
            }
            earlier.extend(own.into_iter().map(|variable| (side, variable)));
        }
        checks
    }

    /// A side's auxiliary coordinates, as variables of the joined table. Two tracks may share only their times.
    fn evidence(&self, side: usize, scope: &Scope<'_>) -> Vec<usize> {
        let table = self.sides[side].table;
        let standing: Vec<&Variable> = self.standing[side].iter().map(|&at| &table.variables[at]).collect();
        let is_evidence = |&at: &usize| {
            let axes = table.variables[at].dimensions.iter().map(|&own| {
                let placement = &self.placements[side][own];
                scope.axis_along(placement.dimension).filter(|_| placement.role == Role::Same && !placement.is_coarse)
            });
            let axes: Option<Vec<usize>> = axes.collect();
            axes.is_some_and(|axes| {
                axes.is_empty() || !axes.iter().all(|&axis| answers_to(scope.dimension(axis), "time"))
            })
        };
        table.auxiliaries_of(&standing).into_iter().filter(is_evidence).map(|at| self.first_of(side) + at).collect()
    }

    /// Whether two variables give the same coordinate of the same cells.
    fn are_twins(&self, a: usize, b: usize) -> bool {
        let [a, b] = [a, b].map(|at| &self.table.variables[at]);
        let both = |is: fn(&str, &_) -> bool| is(&a.name, &a.attributes) && is(&b.name, &b.attributes);
        let covers = |a: &Variable, b: &Variable| b.dimensions.iter().all(|it| a.dimensions.contains(it));
        (same_name(&a.name, &b.name) || both(is_latitude) || both(is_longitude))
            && a.dimensions.is_empty() == b.dimensions.is_empty()
            && (covers(a, b) || covers(b, a))
    }
}
