//! A sub-query's result, as the workers keep it. It becomes a table like any other, with a file on each of them.

use arrayjob_array::{CellBox, Layout, Mosaic, Piece, ResultBlock, ResultSchema, Table};
use arrayjob_planner::{BlockLocations, Node};
use arrayjob_protocol::{Calls, Failure, FileKey, KeptBlock, PartitionSet, PlacedFile};
use arrayjob_query::result_table;

use crate::workers::{Link, WorkerSet};

/// Where the blocks of one result are.
pub(crate) struct KeptResult {
    pub(crate) table: usize,
    schema: ResultSchema,
    blocks: Vec<Block>,
}

struct Block {
    /// There is none if the coordinator made it.
    partition: Option<usize>,
    node: Node,
    /// The [losses](Link::losses) of that node so far. After another, the block is gone.
    losses: usize,
    kept: KeptBlock,
}

impl Block {
    fn is_there(&self, links: &[Link]) -> bool {
        self.losses == links[self.node].losses()
    }
}

impl KeptResult {
    pub(crate) fn new(table: usize) -> Self {
        Self { table, schema: ResultSchema::default(), blocks: Vec::new() }
    }

    /// Makes it ready for its stage to run, or to run again. The coordinator makes all of its own blocks anew.
    pub(crate) fn open(&mut self, schema: ResultSchema) {
        self.blocks.retain(|block| block.partition.is_some());
        self.schema = schema;
    }

    pub(crate) fn is_whole(&self, links: &[Link]) -> bool {
        self.blocks.iter().all(|block| block.is_there(links))
    }

    /// Forgets the blocks of lost workers, and returns the partitions that are left.
    pub(crate) fn surviving_partitions(&mut self, links: &[Link]) -> PartitionSet {
        self.blocks.retain(|block| block.is_there(links));
        self.blocks.iter().filter_map(|block| Some(block.partition? as u64)).collect()
    }

    pub(crate) fn note(&mut self, links: &[Link], node: Node, partition: Option<usize>, kept: KeptBlock) {
        self.blocks.push(Block { partition, node, losses: links[node].losses(), kept });
    }

    /// Hands a block to the workers, each in its turn.
    pub(crate) async fn write(&mut self, workers: &WorkerSet<'_>, block: ResultBlock) -> Result<(), Failure> {
        let node = workers.choose(&workers.ready(), self.blocks.len());
        let kept = workers.register(node).await?.keep((self.table, block.cells, block.columns)).await?;
        self.note(workers.links, node, None, kept);
        Ok(())
    }

    /// The table, and the files that its pieces refer to.
    pub(crate) async fn finish(&mut self, workers: &WorkerSet<'_>) -> Result<(Table, Vec<PlacedFile>), Failure> {
        let (mut table, mut files) = (result_table(&self.schema), Vec::new());
        let (variables, auxiliaries) = table.variables.split_at_mut(self.schema.variables.len());
        let shape = |along: &[usize]| along.iter().map(|&d| table.dimensions[d].len).collect::<Vec<_>>();
        let blocks = self.in_files(0, &mut files);
        for (column, variable) in variables.iter_mut().enumerate() {
            variable.mosaic = Some(mosaic(&shape(&variable.dimensions), &blocks, column));
        }
        for (variable, auxiliary) in auxiliaries.iter_mut().zip(std::mem::take(&mut self.schema.auxiliaries)) {
            let shape = shape(&variable.dimensions);
            self.write(workers, ResultBlock { cells: CellBox::whole(&shape), columns: vec![auxiliary.values] }).await?;
            variable.mosaic = Some(mosaic(&shape, &self.in_files(self.blocks.len() - 1, &mut files), 0));
        }
        Ok((table, files))
    }

    /// The blocks from the `first` on, each with the index of its node's file, which is added or grown to hold it.
    fn in_files(&self, first: usize, files: &mut Vec<PlacedFile>) -> Vec<(usize, &KeptBlock)> {
        let mut file_of = |Block { node, kept, .. }: &Block| {
            let file = files.iter().position(|file| file.holders.is_whole_on(*node)).unwrap_or_else(|| {
                let holders = BlockLocations::Whole(vec![*node]);
                files.push(PlacedFile { key: FileKey::of_result(self.table), size: 0, holders });
                files.len() - 1
            });
            files[file].size = files[file].size.max(kept.end());
            file
        };
        self.blocks[first..].iter().map(|block| (file_of(block), &block.kept)).collect()
    }
}

/// One column of the blocks. A variable that lacks their first dimension is its first layer.
fn mosaic(shape: &[usize], blocks: &[(usize, &KeptBlock)], column: usize) -> Mosaic {
    let pieces = blocks.iter().filter_map(|(file, block)| {
        let (layers, cells) = block.cells.0.split_at(block.cells.0.len() - shape.len());
        let cells = CellBox(cells.to_vec());
        let (data_type, offset) = block.columns[column];
        let piece =
            Piece { file: *file, layout: Layout::native(data_type, cells.shape(), offset), decoding: data_type.into() };
        layers.iter().all(|layers| layers.start == 0).then_some((cells, piece))
    });
    Mosaic::of_boxes(shape, pieces.collect())
}
