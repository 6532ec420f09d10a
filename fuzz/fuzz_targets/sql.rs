//! Any text is a query or an error, and either can be shown.
#![no_main]

use arrayjob_query::Query;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Query::parse(text) {
        Ok(query) => drop(query.wanted()),
        Err(error) => drop(error.to_string()),
    }
});
