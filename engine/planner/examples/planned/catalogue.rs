//! Files of the SciHadoop paper's shape, end to end in time, cut and placed as staging would do it.

use arrayjob_array::{
    Attributes, DataType, Decoding, Dimension, ElementType, Layout, Mosaic, Piece, Table, Tile, Variable,
};
use arrayjob_planner::distribution::{Policy, cut, place};
use arrayjob_planner::{BlockLocations, Site};

const SHAPE: [usize; 4] = [5475, 360, 360, 50];
const HEADER_BYTES: u64 = 1024;
const BLOCK_BYTES: u64 = 64 << 20;
const REPLICAS: usize = 3;

pub(crate) struct Catalogue {
    pub table: Table,
    pub files: Vec<BlockLocations>,
    pub sites: Vec<Site>,
    pub blocks: usize,
}

impl Catalogue {
    pub(crate) fn new(files: usize, nodes: usize, policy: Policy, record_steps: Option<usize>) -> Self {
        let layout = Layout::native(DataType::F32, SHAPE.to_vec(), HEADER_BYTES);
        let extents = cut(HEADER_BYTES + layout.stored_bytes(), [&layout], BLOCK_BYTES, record_steps, policy);
        let edges: Vec<u64> = std::iter::once(0).chain(extents.iter().map(|extent| extent.bytes.end)).collect();
        let (sites, blocks) = (vec![Site::default(); nodes], files * extents.len());
        let holders = place(&vec![extents; files], &sites, REPLICAS, policy, &vec![0; nodes], 0);
        let table = table(files, &layout);
        let files =
            holders.into_iter().map(|holders| BlockLocations::Blocks { edges: edges.clone(), holders }).collect();
        Self { table, files, sites, blocks }
    }
}

fn table(files: usize, layout: &Layout) -> Table {
    let mut edges: Vec<Vec<usize>> = SHAPE.iter().map(|&len| vec![0, len]).collect();
    edges[0] = (0..=files).map(|file| file * SHAPE[0]).collect();
    let dimension = |(name, edges): (&str, &Vec<usize>)| Dimension {
        name: name.into(),
        len: edges[edges.len() - 1],
        coordinate: None,
    };
    let dimensions = ["time", "lat", "lon", "elev"].into_iter().zip(&edges).map(dimension).collect();
    let mosaic = Mosaic {
        edges,
        tiles: (0..files).map(|piece| Some(Tile { piece, corner: vec![0; SHAPE.len()] })).collect(),
        pieces: (0..files).map(|file| Piece { file, layout: layout.clone(), decoding: Decoding::default() }).collect(),
    };
    let pressure = Variable {
        name: "pressure".into(),
        dimensions: (0..SHAPE.len()).collect(),
        element: ElementType::F32,
        attributes: Attributes::default(),
        mosaic: Some(mosaic),
    };
    Table { dimensions, variables: vec![pressure], ..Table::default() }
}
