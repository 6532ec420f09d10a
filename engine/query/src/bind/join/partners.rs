//! Which dimension on the left of a join goes with each dimension on its right.
//!
//! A dimension with no partner is broadcast, if `spans` finds that to be meant.

use arrayjob_array::Dimension;

use super::grid::Role;
use super::kind::{Kind, field, measure_alike, term_name};
use super::side::{Side, answers_to, same_name};
use crate::QueryError;
use crate::error::JoinMistake;
use crate::syntax::{Join, Name};

/// An index into the grid's dimensions, and what the right-hand dimension is to that one.
pub(super) type Partner = (usize, Role);

/// Whether a left-hand and a right-hand dimension are the same.
type Likeness<'a> = &'a dyn Fn(&Dimension, &Dimension) -> bool;

/// One join.
pub(super) struct Pairing<'a> {
    pub left: &'a [Side<'a>],
    pub right: &'a Side<'a>,
    /// The dimensions that the query spans on the left.
    pub grid: &'a [Dimension],
    /// Those on the right.
    pub own: &'a [&'a Dimension],
}

impl Pairing<'_> {
    /// The partner of each right-hand dimension.
    pub(super) fn partners(&self) -> Result<Vec<Option<Partner>>, QueryError> {
        let mut partners: Vec<Option<Partner>> = vec![None; self.own.len()];
        // Names come before kinds. Files spell time, levels, latitude and longitude in several ways, but mean the same.
        let tests: [Likeness<'_>; 4] = [
            &|left, right| left.name == right.name,
            &|left, right| same_name(&left.name, &right.name),
            &|left, right| same_name(term_name(left), term_name(right)),
            &|left, right| {
                let kind = Kind::for_pairing(left);
                let count = |dimensions: &mut dyn Iterator<Item = &Dimension>| {
                    dimensions.filter(|dimension| Kind::for_pairing(dimension) == kind).count()
                };
                kind.is_some()
                    && kind == Kind::for_pairing(right)
                    && (kind != Some(Kind::Vertical) || measure_alike(left, right))
                    && count(&mut self.grid.iter()) == 1
                    && count(&mut self.own.iter().copied()) == 1
            },
        ];
        for test in tests {
            for (at, own) in self.own.iter().enumerate() {
                let is_free = |left: usize| !partners.contains(&Some((left, Role::Same)));
                let found = (0..self.grid.len()).find(|&left| is_free(left) && test(&self.grid[left], own));
                partners[at] = partners[at].or(found.map(|left| (left, Role::Same)));
            }
        }
        for (own, partner) in self.own.iter().zip(&mut partners).filter(|(_, partner)| partner.is_none()) {
            if let Some(field) = field(own) {
                *partner = self.time(own)?.map(|time| (time, Role::Field(field)));
            }
        }
        match &self.right.from.join {
            Join::Natural => {}
            Join::Using(names) => self.hold_to(names, &mut partners)?,
            _ if is_scalar(self.grid.iter()) || is_scalar(self.own.iter().copied()) => {}
            Join::Cross => {
                let Some((own, _)) = self.own.iter().zip(&partners).find(|(_, partner)| partner.is_some()) else {
                    return Ok(partners);
                };
                let (name, left, right) = (own.name.clone(), self.left_label(), self.right.from.label.clone());
                return Err(self.refuse(JoinMistake::CrossShares { name, left, right }));
            }
            Join::Scalar => {
                let (table, spanned) = (self.right.from.label.clone(), self.right_names());
                return Err(self.refuse(JoinMistake::NotScalar { table, spanned }));
            }
        }
        self.refuse_misleading_broadcasts(&partners)?;
        Ok(partners)
    }

    pub(super) fn left_label(&self) -> String {
        self.left.iter().map(|side| &*side.from.label).collect::<Vec<_>>().join(" with ")
    }

    /// The left-hand time with which a calendar field is matched, if there is any.
    fn time(&self, field: &Dimension) -> Result<Option<usize>, QueryError> {
        let times: Vec<usize> = (0..self.grid.len()).filter(|&at| self.grid[at].is_time()).collect();
        match (times.iter().find(|&&at| same_name(&self.grid[at].name, "time")), &times[..]) {
            (Some(&time), _) | (None, &[time]) => Ok(Some(time)),
            (None, []) => Ok(None),
            (None, &[first, second, ..]) => {
                let [first, second] = [first, second].map(|at| self.grid[at].name.clone());
                let (field, right) = (field.name.clone(), self.right.from.label.clone());
                Err(self.refuse(JoinMistake::SeveralTimes { field, right, first, second }))
            }
        }
    }

    /// Checks USING. A shared dimension may be left out of it only if it has length 1 on the right, as the time of a
    /// land mask often has: its one position then goes with all on the left, as in SQL.
    fn hold_to(&self, names: &[Name], partners: &mut [Option<Partner>]) -> Result<(), QueryError> {
        let is_called = |name: &Name, own: &Dimension, (left, _): Partner| {
            answers_to(own, &name.text) || answers_to(&self.grid[left], &name.text)
        };
        for name in names {
            let mut pairs = self.own.iter().zip(&*partners);
            if pairs.any(|(own, partner)| partner.is_some_and(|partner| is_called(name, own, partner))) {
                continue;
            }
            // The variables of one side may lack a dimension that their table has. They are broadcast along it.
            let has = |side: &Side<'_>| side.table.dimensions.iter().any(|it| answers_to(it, &name.text));
            let (table, spanned) = match (self.left.iter().any(has), has(self.right)) {
                (true, true) => continue,
                (false, _) => (self.left_label(), self.left_names()),
                (true, false) => (self.right.from.label.clone(), self.right_names()),
            };
            return Err(JoinMistake::NotShared { name: name.text.clone(), table, spanned }.at(name.place));
        }
        for (own, partner) in self.own.iter().zip(partners) {
            if let Some(partner @ (_, Role::Same)) = partner
                && !names.iter().any(|name| is_called(name, own, *partner))
            {
                if own.len != 1 {
                    let (name, left, right) = (own.name.clone(), self.left_label(), self.right.from.label.clone());
                    return Err(self.refuse(JoinMistake::LeftOut { name, left, right }));
                }
                partner.1 = Role::Dropped;
            }
        }
        Ok(())
    }

    fn refuse_misleading_broadcasts(&self, partners: &[Option<Partner>]) -> Result<(), QueryError> {
        let (left, right) = (self.left_label(), self.right.from.label.clone());
        let is_paired = |at: usize| partners.iter().flatten().any(|&(left, _)| left == at);
        let lone_left: Vec<&Dimension> =
            self.grid.iter().enumerate().filter(|&(at, _)| !is_paired(at)).map(|(_, it)| it).collect();
        let lone_right: Vec<&Dimension> =
            self.own.iter().zip(partners).filter(|(_, partner)| partner.is_none()).map(|(own, _)| *own).collect();

        if let Some(field) = lone_left.iter().find(|dimension| field(dimension).is_some())
            && lone_right.iter().any(|dimension| dimension.is_time())
        {
            return Err(self.refuse(JoinMistake::TimeOnTheRight { field: field.name.clone(), left, right }));
        }
        let varies_in = |side: &Side<'_>, dimension: &Dimension| {
            side.table.variables.iter().any(|it| !it.dimensions.is_empty() && same_name(&it.name, &dimension.name))
        };
        let on_the_right = lone_right.iter().find(|it| self.left.iter().any(|side| varies_in(side, it)));
        let on_the_left = lone_left.iter().find(|it| varies_in(self.right, it));
        if let Some((dimension, with_dimension, with_variable)) =
            on_the_right.map(|it| (it, &right, &left)).or(on_the_left.map(|it| (it, &left, &right)))
        {
            let [name, with_dimension, with_variable] =
                [&dimension.name, with_dimension, with_variable].map(String::clone);
            return Err(self.refuse(JoinMistake::JoinOnValues { name, with_dimension, with_variable }));
        }
        Ok(())
    }

    fn left_names(&self) -> Vec<String> {
        self.grid.iter().map(|dimension| dimension.name.clone()).collect()
    }

    fn right_names(&self) -> Vec<String> {
        self.own.iter().map(|dimension| dimension.name.clone()).collect()
    }

    fn refuse(&self, mistake: JoinMistake) -> QueryError {
        mistake.at(self.right.from.place)
    }
}

/// Whether it is a single value, or one for each of a list of quantiles.
fn is_scalar<'a>(mut dimensions: impl Iterator<Item = &'a Dimension>) -> bool {
    dimensions.all(|dimension| dimension.name == "quantile")
}
