//! The names and symbols of units and of their prefixes.

use std::f64::consts::PI;

use super::{KELVIN, Powers, SECOND, Unit};

const ONE: Powers = [0; 7];
const METRE: Powers = [1, 0, 0, 0, 0, 0, 0];
const KILOGRAM: Powers = [0, 1, 0, 0, 0, 0, 0];
const SPEED: Powers = [1, 0, -1, 0, 0, 0, 0];
const JOULE: Powers = [2, 1, -2, 0, 0, 0, 0];
pub(super) const PASCAL: Powers = [-1, 1, -2, 0, 0, 0, 0];

const DAY: f64 = 86_400.0;
/// UDUNITS' year is the tropical one, and its month a twelfth of that.
const YEAR: f64 = 31_556_925.974_7;

const CELSIUS: Unit = Unit { scale: 1.0, offset: 273.15, powers: KELVIN };
const FAHRENHEIT: Unit = Unit { scale: 1.0 / 1.8, offset: 459.67 / 1.8, powers: KELVIN };
const DEGREE: Unit = Unit::new(PI / 180.0, ONE);

/// Symbols, which match exactly; names, which match in any case and in the plural; and their unit.
const UNITS: &[(&[&str], &[&str], Unit)] = &[
    (&["m", "gpm"], &["meter", "metre"], Unit::new(1.0, METRE)),
    (&["g"], &["gram"], Unit::new(1e-3, KILOGRAM)),
    (&["s"], &["second", "sec"], Unit::new(1.0, SECOND)),
    (&["K"], &["kelvin"], Unit::new(1.0, KELVIN)),
    (&["mol"], &["mole"], Unit::new(1.0, [0, 0, 0, 0, 1, 0, 0])),
    (&["A"], &["ampere"], Unit::new(1.0, [0, 0, 0, 0, 0, 1, 0])),
    (&["cd"], &["candela"], Unit::new(1.0, [0, 0, 0, 0, 0, 0, 1])),
    (&["rad", "sr"], &["radian", "steradian"], Unit::new(1.0, ONE)),
    (&["Hz"], &["hertz"], Unit::new(1.0, [0, 0, -1, 0, 0, 0, 0])),
    (&["N"], &["newton"], Unit::new(1.0, [1, 1, -2, 0, 0, 0, 0])),
    (&["Pa"], &["pascal"], Unit::new(1.0, PASCAL)),
    (&["J"], &["joule"], Unit::new(1.0, JOULE)),
    (&["W"], &["watt"], Unit::new(1.0, [2, 1, -3, 0, 0, 0, 0])),
    (&["Wh"], &[], Unit::new(3600.0, JOULE)),
    (&["cal"], &["calorie"], Unit::new(4.1868, JOULE)),
    (&["V"], &["volt"], Unit::new(1.0, [2, 1, -3, 0, 0, -1, 0])),
    (&["S"], &["siemens"], Unit::new(1.0, [-2, -1, 3, 0, 0, 2, 0])),
    (&["℃"], &["celsius", "centigrade"], CELSIUS),
    (&["℉"], &["fahrenheit"], FAHRENHEIT),
    (&["°"], &["degree", "deg", "arc_degree"], DEGREE),
    (&[], &["arc_minute", "arcmin"], Unit::new(PI / 180.0 / 60.0, ONE)),
    (&[], &["arc_second", "arcsec"], Unit::new(PI / 180.0 / 3600.0, ONE)),
    (&["%"], &["percent"], Unit::new(1e-2, ONE)),
    (&["ppm", "ppmv"], &[], Unit::new(1e-6, ONE)),
    (&["ppb", "ppbv"], &[], Unit::new(1e-9, ONE)),
    (&["min"], &["minute"], Unit::new(60.0, SECOND)),
    (&["h"], &["hour", "hr"], Unit::new(3600.0, SECOND)),
    (&["d"], &["day"], Unit::new(DAY, SECOND)),
    (&[], &["week"], Unit::new(7.0 * DAY, SECOND)),
    (&[], &["month"], Unit::new(YEAR / 12.0, SECOND)),
    (&[], &["year", "yr"], Unit::new(YEAR, SECOND)),
    (&[], &["common_year"], Unit::new(365.0 * DAY, SECOND)),
    (&[], &["decade"], Unit::new(10.0 * YEAR, SECOND)),
    (&[], &["century"], Unit::new(100.0 * YEAR, SECOND)),
    (&["bar"], &["bar"], Unit::new(1e5, PASCAL)),
    (&["mb"], &[], Unit::new(100.0, PASCAL)),
    (&["atm"], &["atmosphere"], Unit::new(101_325.0, PASCAL)),
    (&["mmHg"], &["mm_hg"], Unit::new(133.322_387_415, PASCAL)),
    (&["L", "l"], &["liter", "litre"], Unit::new(1e-3, [3, 0, 0, 0, 0, 0, 0])),
    (&["t"], &["tonne"], Unit::new(1e3, KILOGRAM)),
    (&["ha"], &["hectare"], Unit::new(1e4, [2, 0, 0, 0, 0, 0, 0])),
    (&["in"], &["inch", "inches"], Unit::new(0.0254, METRE)),
    (&["ft"], &["foot", "feet"], Unit::new(0.3048, METRE)),
    (&["mi"], &["mile"], Unit::new(1609.344, METRE)),
    (&["kt", "kts"], &["knot"], Unit::new(1852.0 / 3600.0, SPEED)),
    (&["mph"], &[], Unit::new(0.447_04, SPEED)),
    (&["Sv"], &["sverdrup"], Unit::new(1e6, [3, 0, -1, 0, 0, 0, 0])),
    (&["DU"], &["dobson"], Unit::new(446.2e-6, [-2, 0, 0, 0, 1, 0, 0])),
];

const PREFIXES: [(&str, &str, f64); 17] = [
    ("E", "exa", 1e18),
    ("P", "peta", 1e15),
    ("T", "tera", 1e12),
    ("G", "giga", 1e9),
    ("M", "mega", 1e6),
    ("k", "kilo", 1e3),
    ("h", "hecto", 1e2),
    ("da", "deka", 1e1),
    ("d", "deci", 1e-1),
    ("c", "centi", 1e-2),
    ("m", "milli", 1e-3),
    ("u", "micro", 1e-6),
    ("µ", "micro", 1e-6),
    ("μ", "micro", 1e-6),
    ("n", "nano", 1e-9),
    ("p", "pico", 1e-12),
    ("f", "femto", 1e-15),
];

/// The unit that one word names.
pub(super) fn unit(word: &str) -> Option<Unit> {
    let lower = word.to_lowercase();
    let with_prefix = |&(symbol, name, factor): &(&str, &str, f64)| {
        let after_symbol = || word.strip_prefix(symbol).and_then(|rest| by_symbol(rest).or_else(|| by_name(rest)));
        let unit = lower.strip_prefix(name).and_then(by_name).or_else(after_symbol)?;
        (unit.offset == 0.0).then_some(Unit::new(unit.scale * factor, unit.powers))
    };
    by_symbol(word)
        .or_else(|| by_name(&lower))
        .or_else(|| degrees(&lower))
        .or_else(|| PREFIXES.iter().find_map(with_prefix))
}

fn by_symbol(word: &str) -> Option<Unit> {
    UNITS.iter().find(|(symbols, ..)| symbols.contains(&word)).map(|&(.., unit)| unit)
}

fn by_name(lower: &str) -> Option<Unit> {
    let singular = lower.strip_suffix('s').unwrap_or(lower);
    UNITS.iter().find(|(_, names, _)| names.contains(&lower) || names.contains(&singular)).map(|&(.., unit)| unit)
}

/// Degrees of temperature or of direction, in their many spellings: `degC`, `degrees_north`, `°F`, `deg K`.
pub(super) fn degrees(lower: &str) -> Option<Unit> {
    let rest = ["degrees", "degree", "degs", "deg", "°"].iter().find_map(|start| lower.strip_prefix(start))?;
    match rest.trim_start_matches(['_', ' ', '.']) {
        "c" | "celsius" | "centigrade" => Some(CELSIUS),
        "f" | "fahrenheit" => Some(FAHRENHEIT),
        "k" | "kelvin" => Some(Unit::new(1.0, KELVIN)),
        "n" | "north" | "e" | "east" | "t" | "true" => Some(DEGREE),
        _ => None,
    }
}
