//! Any text is a query or an error, and either can be shown.
#![no_main]

use arrayjob_query::Query;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Query::parse(text) {
        Ok(query) => (0..query.sources().len()).for_each(|source| drop(query.wanted(source))),
        Err(error) => drop(error.to_string()),
    }
});
