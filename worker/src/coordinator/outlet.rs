//! Where a stage's result goes: to the job's target, or nowhere, if a later stage will read it on the workers.

use arrayjob_array::ResultSchema;
use arrayjob_planner::Node;

use super::crew::Crew;
use super::delivery::{Delivery, Slab, Writer};
use super::subquery::Subquery;
use crate::failure::blocking;
use crate::messages::{Disposal, KeptBlock, PartitionSet};
use crate::{Failure, Link};

/// Somewhere to deliver a result whose shape need not be known yet.
pub(super) enum Outlet {
    Job(Delivery),
    /// The workers, who may have some of it already.
    Workers(Subquery),
}

/// A result that is being delivered.
pub(super) enum Open {
    Job(Writer),
    Workers(Subquery),
}

impl Outlet {
    /// `edges` has, for each dimension, the positions at which blocks start or end.
    pub(super) async fn open(self, schema: ResultSchema, edges: Vec<Vec<usize>>) -> Result<Open, Failure> {
        Ok(match self {
            Self::Job(delivery) => Open::Job(blocking(move || delivery.open(schema, &edges)).await?),
            Self::Workers(subquery) => Open::Workers(subquery.open(schema)),
        })
    }
}

impl Open {
    /// What the workers are to do with the blocks that they finish.
    pub(super) fn disposal(&self) -> Disposal {
        match self {
            Self::Job(writer) => writer.chunk_plan().map_or(Disposal::Send, Disposal::Write),
            Self::Workers(subquery) => Disposal::Keep(subquery.table),
        }
    }

    /// Delivers a block that has come to the coordinator.
    pub(super) async fn write(self, crew: &Crew<'_>, block: Slab) -> Result<Self, Failure> {
        match (self, block) {
            (Self::Job(writer), block) => writer.write(block).await.map(Self::Job),
            (Self::Workers(mut subquery), Slab::Dense(block)) => {
                subquery.write(crew, block).await.map(|()| Self::Workers(subquery))
            }
            (Self::Workers(_), Slab::Sparse(_)) => unreachable!("workers keep the blocks of a sub-query's partitions"),
        }
    }

    /// Takes note of a block that a worker has kept, as [`Disposal::Keep`] told it to.
    pub(super) fn note(&mut self, links: &[Link], node: Node, partition: usize, block: KeptBlock) {
        if let Self::Workers(subquery) = self {
            subquery.note(links, node, Some(partition), block);
        }
    }

    /// If the workers keep the result, the partitions that they have.
    pub(super) fn kept(&mut self, links: &[Link]) -> Option<PartitionSet> {
        if let Self::Workers(subquery) = self { Some(subquery.kept(links)) } else { None }
    }
}
