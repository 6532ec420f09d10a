//! One block's index: its bins, and a bitmap for each bin and for each group of them.

use std::ops::Range;
use std::sync::OnceLock;

use arrayjob_array::{Values, with_values};
use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::binning::{self, Binned, Interval};
use crate::bounds::{Bounds, EXACT};
use crate::tail::Side;

/// The bitmaps may take one part in so many of what the cells do, unencoded.
const SIZE_SHARE: usize = 10;
/// So much is allowed whatever the block's size, or a small one would have no bins.
const LEAST_BYTES: usize = 256;
/// A coarse bitmap stands for so many bins.
const GROUP: usize = 4;
/// With fewer bins, a coarse level would save nothing.
const LEAST_GROUPED: usize = 4 * GROUP;

/// Some of a block's bins, a bit for each.
pub(crate) type BinSet = u64;

/// What is known of a block without reading its bitmaps.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// How many cells have a value.
    pub count: u32,
    /// The least and the greatest value, if there is any.
    pub range: Option<(f64, f64)>,
}

impl Summary {
    pub(crate) fn extreme(self, side: Side) -> Option<f64> {
        self.range.map(|(low, high)| if side == Side::Low { low } else { high })
    }
}

/// The index of one block. Cells are numbered in row-major order within it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Block {
    /// Ascending, and then the one for the missing cells.
    pub(crate) bins: Vec<Bin>,
    /// For each group of bins that all have bitmaps, their union.
    coarse: Vec<Option<Bitmap>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Bin {
    /// Some cell has the first value, and none has more than the second.
    pub(crate) range: Option<(f64, f64)>,
    pub(crate) count: u32,
    /// The bin that would take most room has none. Its cells are those that are in no other.
    bitmap: Option<Bitmap>,
}

/// In roaring's portable format. A search parses only those that it needs.
#[derive(Debug, Serialize, Deserialize)]
struct Bitmap {
    #[serde(with = "bytes")]
    bytes: Vec<u8>,
    #[serde(skip)]
    parsed: OnceLock<Option<RoaringBitmap>>,
}

/// The cells of some bins.
pub(crate) struct Cells<'a> {
    /// Whether they are all the cells but those of the bitmaps.
    pub(crate) is_complement: bool,
    pub(crate) bitmaps: Vec<&'a RoaringBitmap>,
}

impl Block {
    /// Indexes cells that are stored in `cell_bytes` each. None if a float64 cannot tell their values apart.
    pub(crate) fn new(cells: &Values, cell_bytes: usize) -> Option<Self> {
        let bytes = (cells.len() * cell_bytes / SIZE_SHARE).max(LEAST_BYTES);
        let is_exact = |block: &Self| {
            !matches!(cells, Values::I64(_)) || block.summary().range.is_none_or(|(low, high)| high.max(-low) < EXACT)
        };
        u32::try_from(cells.len()).ok()?;
        Some(with_values!(cells, cells => Self::within(cells, bytes))).filter(is_exact)
    }

    /// With the finest bins that fit, or else with one.
    fn within<T: Binned>(cells: &[T], bytes: usize) -> Self {
        let Some(range) = binning::extremes(cells) else { return Self::with_bins(cells, &[]) };
        let mut blocks = binning::candidates(cells, range, bytes).map(|bins| Self::with_bins(cells, &bins));
        blocks.find(|block| block.bitmap_bytes() <= bytes || block.bins.len() == 2).expect("the last has one bin")
    }

    fn with_bins<T: Binned>(cells: &[T], intervals: &[Interval<T>]) -> Self {
        let mut runs = vec![Vec::new(); intervals.len() + 1];
        let mut groups =
            vec![Vec::<Range<u32>>::new(); if intervals.len() < LEAST_GROUPED { 0 } else { intervals.len() / GROUP }];
        for (bin, run) in binning::runs(cells, intervals) {
            if let Some(group) = groups.get_mut(bin / GROUP) {
                let start = group.pop_if(|last| last.end == run.start).map_or(run.start, |last| last.start);
                group.push(start..run.end);
            }
            runs[bin].push(run);
        }
        let largest = (0..runs.len()).max_by_key(|&bin| runs[bin].len()).expect("the missing cells have a bin");
        let bin = |(bin, runs): (usize, &Vec<Range<u32>>)| Bin {
            range: intervals.get(bin).map(|(low, high)| (low.to_f64(), high.to_f64())),
            count: runs.iter().map(|run| run.end - run.start).sum(),
            bitmap: (bin != largest).then(|| Bitmap::new(runs)),
        };
        let coarse =
            groups.iter().enumerate().map(|(group, runs)| (group != largest / GROUP).then(|| Bitmap::new(runs)));
        Self { bins: runs.iter().enumerate().map(bin).collect(), coarse: coarse.collect() }
    }

    fn bitmap_bytes(&self) -> usize {
        let bitmaps = self.bins.iter().map(|bin| &bin.bitmap).chain(&self.coarse);
        bitmaps.flatten().map(|bitmap| bitmap.bytes.len()).sum()
    }

    /// Its count, minimum and maximum.
    pub(crate) fn summary(&self) -> Summary {
        let valid = || self.bins.iter().filter(|bin| bin.range.is_some());
        let range = valid().filter_map(|bin| bin.range).reduce(|first, last| (first.0, last.1));
        Summary { count: valid().map(|bin| bin.count).sum(), range }
    }

    /// Whether it could have been made of so many cells. Nothing else in it is taken on trust.
    pub(crate) fn is_sound(&self, cells: usize) -> bool {
        self.bins.len() <= BinSet::BITS as usize
            && self.coarse.len() * GROUP <= self.bins.len()
            && self.bins.iter().filter(|bin| bin.bitmap.is_none()).count() == 1
            && self.bins.iter().map(|bin| bin.count as usize).sum::<usize>() == cells
    }

    /// The bins that have cells and pass a test.
    pub(crate) fn bins_where(&self, mut passes: impl FnMut(Bounds) -> bool) -> BinSet {
        let chosen = self.bins.iter().enumerate().filter(|(_, bin)| bin.count > 0 && passes(bin.bounds()));
        chosen.fold(0, |set, (at, _)| set | 1 << at)
    }

    /// The fewest bitmaps that give the cells of those bins. None if one cannot be parsed.
    pub(crate) fn cells(&self, chosen: BinSet) -> Option<Cells<'_>> {
        let is_complement = (0..self.bins.len()).any(|at| chosen >> at & 1 == 1 && self.bins[at].bitmap.is_none());
        let (mut left, mut bitmaps) =
            (if is_complement { self.bins_where(|_| true) & !chosen } else { chosen }, Vec::new());
        for (group, bitmap) in self.coarse.iter().enumerate() {
            let members = ((1 << GROUP) - 1) << (group * GROUP);
            if let Some(bitmap) = bitmap.as_ref().filter(|_| left & members == members) {
                bitmaps.push(bitmap.parse()?);
                left &= !members;
            }
        }
        for (_, bin) in self.bins.iter().enumerate().filter(|(at, _)| left >> at & 1 == 1) {
            bitmaps.push(bin.bitmap.as_ref()?.parse()?);
        }
        Some(Cells { is_complement, bitmaps })
    }
}

impl Bin {
    pub(crate) fn bounds(&self) -> Bounds {
        Bounds { range: self.range, may_be_null: self.range.is_none() }
    }
}

impl Bitmap {
    fn new(runs: &[Range<u32>]) -> Self {
        let mut bitmap = RoaringBitmap::new();
        runs.iter().for_each(|run| _ = bitmap.insert_range(run.clone()));
        bitmap.optimize();
        let mut bytes = Vec::with_capacity(bitmap.serialized_size());
        bitmap.serialize_into(&mut bytes).expect("a vector takes every byte");
        Self { bytes, parsed: OnceLock::new() }
    }

    fn parse(&self) -> Option<&RoaringBitmap> {
        self.parsed.get_or_init(|| RoaringBitmap::deserialize_from(&self.bytes[..]).ok()).as_ref()
    }
}

/// Copies bytes at once, where serde would take them one by one.
mod bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Vec::from)
    }
}
