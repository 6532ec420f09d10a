//! Refuses inputs that can be read in more than one way, before a query computes anything from them.

use std::collections::BTreeSet;

use arrayjob_array::auxiliary::{Likeness, is_location};
use arrayjob_array::globe::{is_latitude, is_longitude};
use arrayjob_array::units::Unit;
use arrayjob_array::{Attributes, CellBox, Overlap, Piece, ReadOptions, Table, Variable};
use arrayjob_formats::{MergeError, Repeat};
use arrayjob_protocol::Failure;
use arrayjob_query::Query;

use super::Catalogue;
use super::probes::Prober;
use crate::workers::WorkerSet;

/// What a table's headers leave open, and what matters only to a query.
#[derive(Default)]
pub(crate) struct Doubts {
    /// The auxiliary coordinates that the files lay out differently.
    pub(crate) conflicts: Vec<(usize, MergeError)>,
    /// Says which labels could not be read, if some could not.
    pub(crate) unread_labels: Option<String>,
}

impl Catalogue {
    /// Fails unless each variable that the query reads has one meaning, and its files agree on where its cells lie.
    pub(crate) async fn refuse_doubts(
        &mut self,
        workers: &WorkerSet<'_>,
        query: &Query,
        options: &[ReadOptions],
    ) -> Result<(), Failure> {
        for (number, options) in options.iter().enumerate() {
            let (table, prober, wanted) = (&self.tables[number], self.prober(workers, number), query.wanted(number));
            let read: Vec<&Variable> = table.variables.iter().filter(|it| wanted.contains(&it.name)).collect();
            let descriptive = table.descriptive_names();
            for variable in &read {
                if !descriptive.contains(&*variable.name) {
                    refuse_open_fill(prober, variable)?;
                }
                if options.valid_range.is_none() {
                    prober.check_valid_range(variable).await?;
                }
            }
            // With `overlap`, the user has said which file is right.
            if options.overlap == Overlap::Error {
                let agreed = self.refuse_other_places(prober, number, &read, options).await?;
                if options.concat_dim.is_none() {
                    refuse_renamed_places(prober, table, &read).await?;
                }
                self.forget_repeats(number, &agreed);
            }
        }
        Ok(())
    }

    /// Returns the auxiliary coordinates that are the same in all files.
    async fn refuse_other_places(
        &self,
        prober: Prober<'_>,
        number: usize,
        read: &[&Variable],
        options: &ReadOptions,
    ) -> Result<Vec<usize>, Failure> {
        let (table, Doubts { conflicts, unread_labels }) = (&self.tables[number], &self.doubts[number]);
        if let Some(unread) = unread_labels.as_ref().filter(|_| prober.files.len() > 1 || self.sources > 1) {
            return Err(Failure::input(format!(
                "{unread}, so positions cannot be matched by them. If they are the same everywhere, set the option \
                 overlap to 'first'."
            )));
        }
        let mut agreed = Vec::new();
        for at in table.auxiliaries_of(read) {
            let auxiliary = &table.variables[at];
            let is_scalar = auxiliary.dimensions.is_empty();
            // Files that the user stacks are meant to differ in such a thing as their level or their member.
            let is_stacked = is_scalar && options.concat_dim.is_some();
            let Some(likeness) = table.likeness(auxiliary).filter(|_| !is_stacked) else { continue };
            let repeats = self.repeats(number, at);
            if !is_scalar {
                conflicts.iter().filter(|(it, _)| *it == at).try_for_each(|(_, it)| Err(Failure::input(it)))?;
                prober.require_likeness(auxiliary, &repeats, likeness).await?;
                agreed.push(at);
                continue;
            }
            // Two variables may lie at different levels. One variable may not.
            for variable in read.iter().filter(|&&it| table.auxiliaries_of(&[it]).contains(&at)) {
                let files: BTreeSet<usize> = pieces(variable).map(|piece| piece.file).collect();
                let conflict = conflicts.iter().find(|(it, _)| *it == at && files.len() > 1);
                conflict.map_or(Ok(()), |(_, it)| Err(Failure::input(it)))?;
                let own = |repeat: &&Repeat| Repeat {
                    variable: at,
                    copies: repeat.copies.iter().filter(|(piece, _)| files.contains(&piece.file)).cloned().collect(),
                };
                let own: Vec<Repeat> = repeats.iter().map(own).collect();
                prober.require_likeness(auxiliary, &Vec::from_iter(&own), likeness).await?;
            }
        }
        Ok(agreed)
    }
}

/// Files may call one auxiliary coordinate by two names, as `lat` and `latitude`, or `plev` and `level`.
async fn refuse_renamed_places(prober: Prober<'_>, table: &Table, read: &[&Variable]) -> Result<(), Failure> {
    for (variable, repeat, likeness) in renamed_places(table, read) {
        prober.require_likeness(variable, &[&repeat], likeness).await?;
    }
    Ok(())
}

/// Each such pair: one of the two variables, a piece of each, and how close they have to be.
fn renamed_places<'a>(table: &'a Table, read: &[&Variable]) -> Vec<(&'a Variable, Repeat, Likeness)> {
    let mut renamed = Vec::new();
    let files = |variable: &Variable| pieces(variable).map(|piece| piece.file).collect::<BTreeSet<usize>>();
    let is_level = |it: &Variable| {
        it.dimensions.is_empty() && it.attributes.text("units").and_then(Unit::parse).is_some_and(Unit::is_pressure)
    };
    let candidates: Vec<&Variable> =
        table.variables.iter().filter(|it| is_location(&it.name, &it.attributes) || is_level(it)).collect();
    for (a, b) in candidates.iter().enumerate().flat_map(|(at, a)| candidates[..at].iter().map(move |b| (*b, *a))) {
        let both = |is: fn(&str, &Attributes) -> bool| is(&a.name, &a.attributes) && is(&b.name, &b.attributes);
        let units = [a, b].map(|it| it.attributes.text("units").unwrap_or_default());
        let are_twins = both(is_latitude)
            || both(is_longitude)
            || (is_level(a) && is_level(b) && Unit::are_alike(units[0], units[1]));
        let (Some(first), Some(second), Some(likeness), true) =
            (pieces(a).next(), pieces(b).next(), table.likeness(a), are_twins)
        else {
            continue;
        };
        let has_both = |variable: &&Variable| files(variable).is_superset(&[first.file, second.file].into());
        if a.dimensions == b.dimensions
            && first.layout.shape == second.layout.shape
            && files(a).is_disjoint(&files(b))
            && (!a.dimensions.is_empty() || read.iter().any(has_both))
        {
            let copies = [first, second].map(|piece| (piece.clone(), CellBox::whole(&piece.layout.shape))).into();
            renamed.push((a, Repeat { variable: 0, copies }, likeness));
        }
    }
    renamed
}

fn pieces(variable: &Variable) -> impl Iterator<Item = &Piece> {
    variable.mosaic.iter().flat_map(|mosaic| &mosaic.pieces)
}

fn refuse_open_fill(prober: Prober, variable: &Variable) -> Result<(), Failure> {
    let doubtful = |piece: &Piece| Some((piece.file, piece.decoding.open_fill.filter(|fill| fill.is_in_doubt)?));
    let Some((file, fill)) = pieces(variable).find_map(doubtful) else { return Ok(()) };
    let problem = match fill.cell {
        Some(_) => "has a fill value of 0, which is zarr-python's default, so its zeros may be data or missing",
        None => "has no fill value and lacks some chunks, which may be zeros or missing",
    };
    Err(Failure::input(format!(
        "{:?} in {:?} {problem}. Set the option fillValue to 'data' or 'missing'.",
        variable.name, prober.files[file].key.name
    )))
}
