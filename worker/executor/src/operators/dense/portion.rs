//! A *portion* is some of what a partition is to fold, as bytes to send or spill: a box of cells, or packed states.

use arrayjob_array::{DataType, Grouping, Values};
use arrayjob_kernels::States;
use arrayjob_protocol::{Failure, encode, take};
use serde::{Deserialize, Serialize};

use super::buffers::Claim;
use super::part::{Part, footprint};
use super::store::Store;

#[derive(Serialize, Deserialize)]
enum Header {
    /// The box follows for each argument that is folded.
    Cells {
        corner: Vec<usize>,
        shape: Vec<usize>,
    },
    States,
}

pub(super) fn write_cells(part: &Part, folded: &[(usize, DataType)], arguments: &[&Values], portion: &mut Vec<u8>) {
    portion.extend(encode(&Header::Cells { corner: part.target_corner.to_vec(), shape: part.shape.to_vec() }));
    portion.reserve(folded.iter().map(|(_, data_type)| part.cells() as usize * data_type.size()).sum());
    for &(argument, data_type) in folded {
        part.pack(arguments[argument].bytes(), data_type.size(), portion);
    }
}

pub(super) fn write_states(states: &mut States, portion: &mut Vec<u8>) {
    portion.extend(encode(&Header::States));
    states.pack(portion);
}

/// Adds the portion at the start of `bytes` to the `states` of its partition, and moves past it.
pub(super) fn apply(
    store: &Store,
    bytes: &mut &[u8],
    groupings: &[Grouping],
    states: &mut States,
) -> Result<(), Failure> {
    let malformed = || Failure::interrupted("partial states that were sent or spilled are malformed");
    let header;
    (header, *bytes) = postcard::take_from_bytes(bytes).map_err(|_| malformed())?;
    match header {
        Header::Cells { corner, shape } => {
            let (shape, source_corner) = (&shape[..], &vec![0; shape.len()]);
            let part = Part { partition: 0, shape, source_shape: shape, source_corner, target_corner: &corner };
            let mut arguments = vec![Values::empty(DataType::F32); store.reduction.arguments().len()];
            for &(argument, data_type) in &store.folded {
                let cells = take(bytes, part.cells() as usize * data_type.size())?;
                arguments[argument] = Values::zeros(data_type, part.cells() as usize);
                arguments[argument].bytes_mut().copy_from_slice(cells);
            }
            let arguments: Vec<_> = arguments.iter().collect();
            store.reduction.fold(states, &arguments, &part.transfer(&footprint(groupings)));
        }
        Header::States => {
            let mut other = store.empty_states(groupings);
            other.unpack(bytes).ok_or_else(malformed)?;
            store.reduction.merge(states, &other);
            store.give_back(other, Claim::Brief);
        }
    }
    Ok(())
}
