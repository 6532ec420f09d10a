//! A whole query: its SELECTs, and the tables that each reads.

use std::sync::Arc;

use super::{Definition, Name, Select};
use crate::Source;
use crate::error::Place;

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub sources: Vec<Source>,
    /// Each comes after those that it reads.
    pub blocks: Vec<Block>,
    /// How many of the blocks are run. The last of those gives the result, and the rest are WITHs that nothing uses.
    pub stages: usize,
    pub definitions: Vec<Arc<Definition>>,
}

/// One SELECT.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// At least one.
    pub from: Vec<FromTable>,
    pub select: Select,
}

/// An entry of FROM.
#[derive(Clone, Debug)]
pub(crate) struct FromTable {
    pub relation: Relation,
    /// What qualifies its columns. Files and sub-selects have none unless they are given an alias.
    pub name: Option<String>,
    /// What an error calls it.
    pub label: String,
    pub place: Place,
    /// How it is joined to the tables before it.
    pub join: Join,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    /// An index into the statement's sources.
    Source(usize),
    /// An index into its blocks.
    Block(usize),
}

#[derive(Clone, Debug)]
pub(crate) enum Join {
    Natural,
    Using(Vec<Name>),
    /// CROSS JOIN, of tables that share no dimension.
    Cross,
    /// A comma, or JOIN alone, which is only for a scalar.
    Scalar,
}

impl FromTable {
    /// The first table of a FROM, with no name.
    pub(crate) fn new(relation: Relation, label: String, place: Place) -> Self {
        Self { relation, name: None, label, place, join: Join::Natural }
    }
}

impl Statement {
    /// Puts the blocks that `last` needs first, then `last`, then the others.
    pub(crate) fn new(
        sources: Vec<Source>,
        mut blocks: Vec<Block>,
        last: Block,
        definitions: Vec<Arc<Definition>>,
    ) -> Self {
        let mut is_used = vec![false; blocks.len()];
        is_used.push(true);
        blocks.push(last);
        for (at, block) in blocks.iter().enumerate().rev() {
            if is_used[at] {
                block.reads().for_each(|read| is_used[read] = true);
            }
        }
        let mut numbered: Vec<(usize, Block)> = blocks.into_iter().enumerate().collect();
        numbered.sort_by_key(|(at, _)| !is_used[*at]);
        let mut new_number = vec![0; numbered.len()];
        numbered.iter().enumerate().for_each(|(new, (old, _))| new_number[*old] = new);
        let mut blocks: Vec<Block> = numbered.into_iter().map(|(_, block)| block).collect();
        for table in blocks.iter_mut().flat_map(|block| &mut block.from) {
            if let Relation::Block(read) = &mut table.relation {
                *read = new_number[*read];
            }
        }
        Self { sources, blocks, definitions, stages: is_used.iter().filter(|&&is_used| is_used).count() }
    }
}

impl Block {
    /// The blocks whose results it reads.
    pub(crate) fn reads(&self) -> impl Iterator<Item = usize> {
        self.from.iter().filter_map(|table| match table.relation {
            Relation::Block(block) => Some(block),
            Relation::Source(_) => None,
        })
    }
}
