//! Any calendar and units are refused, or turn any number into a date or none.
#![no_main]

use arrayjob_array::Attributes;
use arrayjob_array::calendar::TimeUnits;

libfuzzer_sys::fuzz_target!(|case: (f64, &str)| {
    let (value, text) = case;
    let (calendar, units) = text.split_once('\n').unwrap_or(("standard", text));
    let mut attributes = Attributes::default();
    attributes.set_text("calendar", calendar);
    attributes.set_text("units", units);
    if let Ok(units) = TimeUnits::of(&attributes)
        && let Some(date) = units.decode(value)
    {
        let _ = units.encode(date);
    }
});
