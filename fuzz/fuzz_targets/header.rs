//! Any bytes give an error, or a header whose variables can be read without a panic.
#![no_main]

use std::sync::Arc;

use arrayjob_formats::read_header;
use arrayjob_fuzz::Input;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = Arc::new(Input(bytes.to_vec()));
    let Ok(header) = read_header(input.clone(), &|_| true) else { return };
    let mosaics = header.table.variables.iter().filter_map(|variable| variable.mosaic.as_ref());
    mosaics.flat_map(|mosaic| &mosaic.pieces).for_each(|piece| input.read_first(piece));
});
