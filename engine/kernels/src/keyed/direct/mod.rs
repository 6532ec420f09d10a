//! Dense states for keys that take few values, such as bins, regions and classes.
//!
//! Each distinct key has a *code*, and the atoms of a box have a *page*, with a state for every code and atom. So a cell
//! finds its state by arithmetic, and only the rows that occur are hashed, once, when the pages are drained. Pages
//! that have had all the cells need not even be drained: they are finished as [`WholeKeys`].

mod codes;
mod page;
mod places;
mod whole;

use std::collections::HashMap;

use arrayjob_array::{CellBox, Grouping, Values};

use self::codes::Codes;
use self::page::Page;
use self::places::Places;
pub use self::whole::{WholeKeys, WholeRows};
use super::index::NO_ROW;
use super::runs::{Runs, STRIP};
use super::{Batch, KeyedReduction};

/// With more keys, a page is no quicker than a hash table.
const MOST_CODES: usize = 1 << 16;
/// The rows of up to so many strips are kept for the next box.
const KEPT_STRIPS: usize = 32;

/// One thread's pages. Every method must be given the reduction that it was made for.
#[derive(Debug)]
pub struct DirectTable {
    codes: Codes,
    places: Places,
    /// By the atoms along each axis.
    pages: HashMap<Vec<Vec<usize>>, Page>,
    bytes: usize,
    most_bytes: usize,
    /// How many cells and how many states the pages have.
    cells: usize,
    states: usize,
    /// Those of the last box, if `are_whole`. Otherwise there is one, which serves each strip in turn.
    strips: Vec<Strip>,
    are_whole: bool,
}

#[derive(Debug, Default)]
struct Strip {
    runs: Runs,
    /// Each run's state in the page.
    rows: Vec<u32>,
}

impl DirectTable {
    /// One that keeps to `most_bytes`. There is none if the reduction holds cells, since those have no state.
    pub fn new(reduction: &KeyedReduction, most_bytes: usize) -> Option<Self> {
        (!reduction.holds_cells()).then(|| Self {
            codes: Codes::new(reduction.keys),
            places: Places::default(),
            pages: HashMap::new(),
            bytes: 0,
            most_bytes: most_bytes.min(NO_ROW as usize),
            cells: 0,
            states: 0,
            strips: Vec::new(),
            are_whole: false,
        })
    }

    /// As [`KeyTable::fold`](super::KeyTable::fold), for as many of the first cells as it has room for. Returns how
    /// many that is. If the `keys_repeat`, they are those of the last box.
    pub fn fold(
        &mut self,
        reduction: &KeyedReduction,
        cells: &CellBox,
        arguments: &[&Values],
        keys_repeat: bool,
    ) -> usize {
        let ((keys, folded), len) = (arguments.split_at(reduction.keys), cells.cells());
        if len == 0 {
            return 0;
        }
        let is_known =
            self.places.locate(&reduction.layout, cells) && keys_repeat && std::mem::take(&mut self.are_whole);
        let kept = if len <= KEPT_STRIPS * STRIP { len.div_ceil(STRIP) } else { 1 };
        self.strips.resize_with(kept, Strip::default);
        self.are_whole = false;
        let (atoms, mut page) = self.pages.remove_entry(self.places.atoms()).unwrap_or_else(|| {
            self.bytes += size_of::<Page>() + self.places.atoms().iter().map(|it| size_of_val(&it[..])).sum::<usize>();
            (self.places.atoms().to_vec(), Page::new(reduction))
        });
        let mut done = 0;
        while done < len {
            let (at, end) = (done / STRIP % kept, len.min(done + STRIP));
            if !is_known {
                let Strip { runs, rows } = &mut self.strips[at];
                let is_apart = self.places.cut(runs, keys, done..end);
                self.codes.find(keys, &runs.edges, is_apart, rows);
            }
            if !self.make_room(reduction, &mut page) {
                break;
            }
            let Strip { runs, rows } = &mut self.strips[at];
            if !is_known {
                self.places.add(&runs.edges, rows);
            }
            page.add(reduction, folded, rows, &runs.edges);
            done = end;
        }
        self.pages.insert(atoms, page);
        self.cells += done;
        self.are_whole = done == len && kept == len.div_ceil(STRIP);
        done
    }

    /// Gives the page states for every code so far, if they fit.
    fn make_room(&mut self, reduction: &KeyedReduction, page: &mut Page) -> bool {
        let (codes, atoms, had) = (self.codes.len(), self.places.count(), page.len());
        if codes * atoms <= had {
            return self.bytes <= self.most_bytes;
        }
        // The old states are there too while they are copied.
        let state_bytes = reduction.algebraic.state_bytes() + 1;
        let left = self.most_bytes.saturating_sub(self.bytes + self.codes.bytes()) / state_bytes / atoms;
        let room = codes.max(had / atoms * 3 / 2).min(left) * atoms;
        if room < codes * atoms || codes > MOST_CODES {
            return false;
        }
        page.grow(reduction, room);
        self.bytes += (room - had) * state_bytes;
        self.states += room - had;
        true
    }

    /// Whether a table that has run out of room has had more cells than states, and so is worth filling again.
    pub fn has_paid(&self) -> bool {
        self.cells > self.states && self.codes.len() <= MOST_CODES
    }

    /// Empties the pages, and gives `take` the rows that have occurred, a few thousand at a time.
    ///
    /// # Errors
    /// Those of `take`.
    pub fn drain<E>(
        &mut self,
        reduction: &KeyedReduction,
        mut take: impl FnMut(&Batch) -> Result<(), E>,
    ) -> Result<(), E> {
        (self.bytes, self.cells, self.states) = (0, 0, 0);
        for (atoms, page) in self.pages.drain() {
            let (atoms, has_row) = (reduction.layout.numbers(&atoms), page.has_row(reduction));
            let (places, has_row) = (atoms.len(), &has_row);
            let mut found = (0..page.len() / places).flat_map(|code| {
                (0..places).filter(move |place| has_row(code * places + place)).map(move |place| (code as u32, place))
            });
            while let rows @ [_, ..] = &Vec::from_iter(found.by_ref().take(STRIP))[..] {
                let mut names = Vec::with_capacity(rows.len() * reduction.width());
                for &(code, place) in rows {
                    names.extend(self.codes.keys(code).iter().copied());
                    names.extend((reduction.width() > reduction.keys).then(|| atoms[place]));
                }
                let mut states = reduction.algebraic.states(&[Grouping::each(rows.len())]);
                states.merge_at(
                    &page.states,
                    rows.iter().map(|&(code, place)| code as usize * atoms.len() + place).enumerate(),
                );
                take(&Batch { rows: rows.len(), names, states, edges: Vec::new(), held: Vec::new() })?;
            }
        }
        Ok(())
    }
}
