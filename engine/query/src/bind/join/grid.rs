//! Joins tables' dimensions into one grid, a table at a time.

use arrayjob_array::calendar::Field;
use arrayjob_array::{Dimension, Positions, WarningKind, Warnings};

use super::link::{Lining, Link};
use super::partners::{Pairing, Partner};
use super::side::Side;
use crate::QueryError;
use crate::bind::coordinates::{holds_positions, range};
use crate::error::{JoinMistake, Mismatch};

/// The dimensions of the tables that have been joined so far.
#[derive(Default)]
pub(super) struct Grid {
    /// Each as the first table that has it has it, or a later one whose cells are finer.
    pub dimensions: Vec<Dimension>,
    /// The positions of each that all tables have, ascending.
    pub kept: Vec<Positions>,
    /// The table that each one's coordinate comes from.
    owners: Vec<usize>,
    /// For each table, where each of the dimensions lies that it takes part with.
    pub placed: Vec<Vec<Option<Placement>>>,
    /// Of the positions that are left out.
    pub warnings: Warnings,
}

/// Where one of a table's dimensions lies in the grid.
#[derive(Clone)]
pub(super) struct Placement {
    pub dimension: usize,
    pub link: Link,
    pub role: Role,
    /// Whether one of its cells holds several of the grid's.
    pub is_coarse: bool,
}

/// What a table's dimension is to the grid's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Same,
    Field(Field),
    /// Its only position goes with all of the grid's.
    Dropped,
}

impl Grid {
    /// Joins the last of `sides`, of whose dimensions the query spans `spanned`.
    pub(super) fn join(&mut self, sides: &[Side<'_>], spanned: &[usize]) -> Result<(), QueryError> {
        let (side, left) = sides.split_last().expect("there is a table to join");
        let own: Vec<&Dimension> = spanned.iter().map(|&at| &side.table.dimensions[at]).collect();
        let pairing = Pairing { left, right: side, grid: &self.dimensions, own: &own };
        let (partners, left_label) = (pairing.partners()?, pairing.left_label());
        let mut placed = vec![None; side.table.dimensions.len()];
        for ((own, partner), &at) in own.into_iter().zip(partners).zip(spanned) {
            placed[at] = Some(match partner {
                None => self.add(own.clone(), left.len()),
                Some(partner) => self.link(own, partner, sides, &left_label).map_err(|cause| {
                    let (name, left, right) = (own.name.clone(), left_label.clone(), side.from.label.clone());
                    JoinMistake::Mismatch { name, left, right, cause }.at(side.from.place)
                })?,
            });
        }
        self.placed.push(placed);
        Ok(())
    }

    /// Adds a dimension that is joined with no other.
    pub(super) fn add(&mut self, dimension: Dimension, owner: usize) -> Placement {
        let link = Link::identity(dimension.len);
        self.kept.push((0..dimension.len).into());
        self.dimensions.push(dimension);
        self.owners.push(owner);
        Placement { dimension: self.dimensions.len() - 1, link, role: Role::Same, is_coarse: false }
    }

    fn link(
        &mut self,
        own: &Dimension,
        (at, role): Partner,
        sides: &[Side<'_>],
        left: &str,
    ) -> Result<Placement, Mismatch> {
        let (joined, owner) = (&self.dimensions[at], sides.len() - 1);
        let is_result = sides[owner].is_result();
        let lining = match role {
            Role::Same => Link::between(joined, own, [sides[self.owners[at]].is_result(), is_result])?,
            Role::Field(field) => Lining::RightIsCoarse(Link::by_field(joined, field, own)?),
            Role::Dropped => Lining::RightIsCoarse(Link::of((0..joined.len).map(|position| (position, 0)))),
        };
        let before = self.kept[at].clone();
        let is_refined = matches!(lining, Lining::LeftIsCoarse(_));
        // Coarse cells that hold none of the fine ones take nothing from the result.
        let (link, is_coarse, counted) = match lining {
            Lining::Equal(link) => (link, false, [true, true]),
            Lining::RightIsCoarse(link) => (link, true, [true, false]),
            Lining::LeftIsCoarse(link) => {
                self.refine(at, own, &link, sides)?;
                (Link::identity(own.len), false, [false, true])
            }
        };
        self.kept[at] = link.restrict(&self.kept[at]);
        let (joined, shared) = (&mut self.dimensions[at], self.kept[at].len());
        if shared == 0 {
            let left = if is_refined { (0..joined.len).into() } else { before };
            return Err(Mismatch::Disjoint(range(joined, &left), range(own, &(0..own.len).into())));
        }
        let lens = [(before.len(), left), (own.len, &sides[owner].from.label)].into_iter().zip(counted);
        let lens: Vec<(usize, &str)> = lens.filter_map(|(len, is_counted)| is_counted.then_some(len)).collect();
        if lens.iter().any(|&(len, _)| shared < len) {
            let all: Vec<String> = lens.iter().map(|(len, table)| format!("of the {len} in {table}")).collect();
            let message = format!("the join keeps only {shared} positions of {:?}, {}", joined.name, all.join(" and "));
            self.warnings.add(WarningKind::PartialOverlap, message);
        }
        if role == Role::Same && joined.coordinate.is_none() {
            joined.coordinate = own.coordinate.clone().filter(|it| !(is_result && holds_positions(it)));
            self.owners[at] = owner;
        }
        Ok(Placement { dimension: at, link, role, is_coarse })
    }

    /// Puts a finer dimension in the place of one of the grid's. `link` leads from the new positions to the old.
    fn refine(&mut self, at: usize, finer: &Dimension, link: &Link, sides: &[Side<'_>]) -> Result<(), Mismatch> {
        let old = std::mem::take(&mut self.kept[at]);
        let mut kept = link.then(&Link::of(old.iter().zip(old.iter()))).restrict(&(0..finer.len).into());
        for (side, placed) in sides.iter().zip(&mut self.placed) {
            let placed = side.table.dimensions.iter().zip(placed).filter_map(|(own, it)| Some((own, it.as_mut()?)));
            for (own, placement) in placed.filter(|(_, placement)| placement.dimension == at) {
                placement.link = match placement.role {
                    Role::Field(field) => Link::by_field(finer, field, own)?,
                    Role::Same | Role::Dropped => link.then(&placement.link),
                };
                placement.is_coarse = true;
                kept = placement.link.restrict(&kept);
            }
        }
        (self.dimensions[at], self.kept[at], self.owners[at]) = (finer.clone(), kept, sides.len() - 1);
        Ok(())
    }
}
