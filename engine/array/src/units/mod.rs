//! Units of measure, in the spellings and with the algebra of UDUNITS.
//!
//! That library is written in C and loads its tables from files at run time, which a static program cannot count on.
//! The Rust crates that read such strings are under the GPL.

mod names;
mod parse;

/// The powers of the metre, kilogram, second, kelvin, mole, ampere and candela.
type Powers = [i32; 7];

const KELVIN: Powers = [0, 0, 0, 1, 0, 0, 0];
const SECOND: Powers = [0, 0, 1, 0, 0, 0, 0];
/// The density of water, by which a mass per area is a depth.
const WATER: Unit = Unit::new(1000.0, [-3, 1, 0, 0, 0, 0, 0]);
/// Scales that were reached by different products may differ by this share.
const ROUNDING: f64 = 1e-12;

/// A unit: a value `x` in it is `x * scale + offset` in SI's base units.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    scale: f64,
    offset: f64,
    powers: Powers,
}

/// A value with twelve digits, if that is all but for the rounding of terms of that `size`. So an hour is exactly 3600
/// seconds, and 0 degC exactly 32 degF.
fn tidy(value: f64, size: f64) -> f64 {
    let short = format!("{value:.11e}").parse::<f64>().unwrap_or(value);
    if (short - value).abs() <= 4.0 * f64::EPSILON * size.abs() { short } else { value }
}

/// Takes a value `x` to `x * factor + shift`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    /// Exactly 1 between units of one size.
    pub factor: f64,
    /// Exactly 0 between units with one zero.
    pub shift: f64,
}

impl Conversion {
    /// The one that changes nothing.
    pub const NONE: Self = Self { factor: 1.0, shift: 0.0 };
}

impl Unit {
    const fn new(scale: f64, powers: Powers) -> Self {
        Self { scale, offset: 0.0, powers }
    }

    /// The unit that a `units` attribute spells, if it is a known one. `days since …` is not.
    ///
    /// ```
    /// use arrayjob_array::units::Unit;
    ///
    /// let [flux, rate] = ["kg m-2 s-1", "mm/day"].map(|text| Unit::parse(text).unwrap());
    /// assert_eq!(flux.of_water_to(rate).unwrap().factor, 86_400.0);
    /// ```
    pub fn parse(text: &str) -> Option<Self> {
        parse::unit(text).filter(|unit| unit.scale.is_normal())
    }

    /// Whether two texts spell one unit. Unknown ones must be the same text.
    pub fn are_alike(a: &str, b: &str) -> bool {
        a == b || Self::parse(a).zip(Self::parse(b)).is_some_and(|(a, b)| a.to(b) == Some(Conversion::NONE))
    }

    /// The way to another unit of the same quantity.
    pub fn to(self, target: Self) -> Option<Conversion> {
        let (factor, zeros) = (self.scale / target.scale, [self.offset, target.offset].map(|it| it / target.scale));
        let factor = if (factor - 1.0).abs() <= ROUNDING { 1.0 } else { tidy(factor, factor) };
        let shift = tidy(zeros[0] - zeros[1], zeros[0].abs() + zeros[1].abs());
        (self.powers == target.powers).then_some(Conversion { factor, shift })
    }

    /// The same, but a mass of water per area is also a depth.
    pub fn of_water_to(self, target: Self) -> Option<Conversion> {
        let as_depth = |mass: Self| mass.times(WATER.power(-1)?).filter(|_| mass.powers[..2] == [-2, 1]);
        self.to(target).or_else(|| as_depth(self)?.to(target)).or_else(|| self.to(as_depth(target)?))
    }

    /// The unit of a difference between two values in this one.
    #[must_use]
    pub fn of_differences(self) -> Self {
        Self { offset: 0.0, ..self }
    }

    /// Whether it is a temperature.
    pub fn is_temperature(self) -> bool {
        self.powers == KELVIN
    }

    /// Whether a temperature is among its factors.
    pub fn has_temperature(self) -> bool {
        self.powers[3] != 0
    }

    /// Whether it is a pressure.
    pub fn is_pressure(self) -> bool {
        self.powers == names::PASCAL
    }

    /// Its length in seconds, if it is a duration.
    pub fn seconds(self) -> Option<f64> {
        (self.powers == SECOND).then_some(self.scale)
    }

    fn times(self, other: Self) -> Option<Self> {
        let mut powers = self.powers;
        for (power, other) in powers.iter_mut().zip(other.powers) {
            *power = power.checked_add(other)?;
        }
        Some(Self::new(self.scale * other.scale, powers))
    }

    fn power(self, exponent: i32) -> Option<Self> {
        let mut powers = self.powers;
        for power in &mut powers {
            *power = power.checked_mul(exponent)?;
        }
        Some(if exponent == 1 { self } else { Self::new(self.scale.powi(exponent), powers) })
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    fn convert(value: f64, from: &str, to: &str) -> Option<f64> {
        Unit::parse(from)?.of_water_to(Unit::parse(to)?).map(|it| value * it.factor + it.shift)
    }

    #[test]
    fn conversions_agree_with_udunits() {
        let quantities: [&[&str]; 12] = [
            &["K", "kelvin", "degC", "degree_Celsius", "celsius", "°C", "degF", "degrees_F", "mK", "deg_K"],
            &["m/s", "m s-1", "m s**-1", "m.s^-1", "km/h", "knots", "cm per second", "mi/hr", "mm day-1", "in/d"],
            &["Pa", "hPa", "kPa", "mbar", "millibars", "dbar", "atm", "N m-2", "mmHg", "kg/(m s2)", "100 Pa"],
            &["kg m-2 s-1", "kg/m2/s", "g cm-2 day-1", "kg·m-2·s-1", "t ha-1 yr-1", "mg/m^2/hour"],
            &["W m-2", "W/m²", "MJ m-2 d-1", "J/(cm2 min)", "mW/cm2"],
            &["1", "%", "percent", "g/kg", "1e-3", "ppm", "ppb", "kg kg-1", "m3 m-3"],
            &["s", "seconds", "min", "hours", "h", "days", "week", "year", "month", "ms", "common_year"],
            &["m3 s-1", "L/min", "km3/yr", "sverdrup", "ft3/s"],
            &["degrees_north", "degree_E", "radian", "degrees", "arc_minute"],
            &["K/day", "K s-1", "mK/h"],
            &["mol m-3", "mmol/L", "umol/l", "µmol m-3", "nmol cm-3"],
            &["m2", "km2", "hectare", "ft^2", "(10 m)2"],
        ];
        for (from, to) in quantities.iter().flat_map(|units| units.iter().zip(units.iter().cycle().skip(1))) {
            let expected = by_udunits(from, to);
            let found = convert(7.0, from, to).expect(from);
            assert!((found - expected).abs() <= 1e-5 * expected.abs(), "7 {from} is {expected} {to}, not {found}");
        }
    }

    /// What UDUNITS makes of seven in a unit.
    fn by_udunits(from: &str, to: &str) -> f64 {
        let output = Command::new("udunits2").args(["-U", "-H", &format!("7 ({from})"), "-W", to]).output();
        let said = String::from_utf8(output.expect("udunits2 is missing: run `scripts/setup test`").stdout).unwrap();
        said.split(" = ").nth(1).and_then(|it| it.split(' ').next()?.parse().ok()).expect(from)
    }

    #[test]
    fn what_files_write_beyond_udunits_is_known_too() {
        for (a, b) in [("Deg C", "degC"), ("C", "degC"), ("DEG K", "K"), ("MB", "hPa"), ("M/S", "m s-1"), ("gpm", "m")]
        {
            assert!(Unit::are_alike(a, b), "{a}");
        }
        assert!(Unit::are_alike("degC/day", "K d-1") && Unit::are_alike("psu", "psu"));
        assert!(!Unit::are_alike("K", "degC") && !Unit::are_alike("psu", "1e-3") && !Unit::are_alike("mm", "Mm"));
    }

    #[test]
    fn water_has_a_depth_and_round_factors_stay_round() {
        assert_eq!(convert(1.0, "kg m-2 s-1", "mm/day"), Some(86_400.0));
        assert_eq!(convert(2.0, "m", "kg m-2"), Some(2000.0));
        assert_eq!(convert(100.0, "degC", "degF"), Some(212.0));
        assert_eq!(convert(1.0, "kg m-3", "1"), None);
    }

    #[test]
    fn nonsense_is_unknown() {
        let deep = "(".repeat(10_000) + "m" + &")".repeat(10_000);
        for text in ["", " ", "m/", "(m", "m)", "0", "m^", "m99999999999", "days since 2000", "psu", "1e999", &deep] {
            assert!(Unit::parse(text).is_none(), "{text:.20}");
        }
    }
}
