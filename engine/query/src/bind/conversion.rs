//! Where values with units meet, and `convert` and `with_units`.

use arrayjob_array::calendar::{Calendar, TimeUnits};
use arrayjob_array::units::{Conversion, Unit};
use arrayjob_array::{Attributes, BinaryOp};

use super::typing::Typed;
use super::units::{self, Scale};
use crate::error::UnitsMistake;

/// What a value's attributes say that it measures.
enum Measure<'a> {
    Unknown,
    Date(TimeUnits, &'a str),
    Quantity(Unit, &'a str),
}

impl<'a> Measure<'a> {
    fn of(value: &'a Typed) -> Self {
        let text = value.attributes.text("units").unwrap_or_default().trim();
        match (TimeUnits::of(&value.attributes), Unit::parse(text)) {
            (Ok(units), _) => Self::Date(units, text),
            // A count may be one of anything, such as of days.
            _ if text.is_empty() || (text == "1" && value.element.is_integer()) => Self::Unknown,
            (_, Some(unit)) => Self::Quantity(unit, text),
            (_, None) => Self::Unknown,
        }
    }

    fn seconds(&self) -> Option<f64> {
        if let Self::Quantity(unit, _) = self { unit.seconds() } else { None }
    }
}

/// Makes values fit to be compared or to stand in for each other. Times are taken to the units of the first.
pub(super) fn reconcile(values: &mut [Typed]) -> Result<(), UnitsMistake> {
    let Some(at) = values.iter().position(|value| !matches!(Measure::of(value), Measure::Unknown)) else {
        return Ok(());
    };
    let first = values[at].clone();
    for value in &mut values[at + 1..] {
        let is_difference = [&first, &*value].iter().any(|it| Scale::of(&it.attributes) == Some(Scale::Difference));
        let as_compared = |unit: Unit| if is_difference { unit.of_differences() } else { unit };
        match (Measure::of(&first), Measure::of(value)) {
            (Measure::Unknown, _) | (_, Measure::Unknown) => {}
            (Measure::Date(to, _), Measure::Date(from, _)) => *value = redated(value, &from, &to, &first.attributes)?,
            (Measure::Quantity(to, _), Measure::Quantity(from, _))
                if as_compared(from).to(as_compared(to)) == Some(Conversion::NONE) => {}
            (Measure::Date(_, to) | Measure::Quantity(_, to), Measure::Date(_, from) | Measure::Quantity(_, from)) => {
                return Err(UnitsMistake::Differ(to.to_owned(), from.to_owned()));
            }
        }
    }
    Ok(())
}

/// `left op right`, where that gives a number or joins conditions.
pub(super) fn arithmetic(left: Typed, op: BinaryOp, right: Typed) -> Result<Typed, UnitsMistake> {
    let moved = |date: &Typed, units: TimeUnits, duration: &Typed, seconds: f64| Typed {
        attributes: units::shared([&date.attributes]),
        ..date.clone().binary(op, scaled(duration.clone(), seconds, 0.0, units.unit_seconds()))
    };
    match (Measure::of(&left), op, Measure::of(&right)) {
        (Measure::Date(units, _), BinaryOp::Add | BinaryOp::Subtract, other) if let Some(seconds) = other.seconds() => {
            return Ok(moved(&left, units, &right, seconds));
        }
        (other, BinaryOp::Add, Measure::Date(units, _)) if let Some(seconds) = other.seconds() => {
            return Ok(moved(&right, units, &left, seconds));
        }
        _ => {}
    }
    let mut values = [left, right];
    if matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Atan2) {
        reconcile(&mut values)?;
    }
    let [left, right] = values;
    Ok(left.binary(op, right))
}

/// `(a + b + …) op factor`, where that is the mean of the addends, and so has their units.
pub(super) fn average(addends: Vec<Typed>, op: BinaryOp, factor: Typed) -> Result<Typed, UnitsMistake> {
    let attributes = units::shared(addends.iter().map(|it| &it.attributes));
    let mut addends = addends.into_iter();
    let first = addends.next().expect("a mean has addends");
    let sum = addends.try_fold(first, |sum, addend| arithmetic(sum, BinaryOp::Add, addend))?;
    Ok(Typed { attributes, ..sum.binary(op, factor) })
}

/// `convert(value, target)`
pub(super) fn convert(value: Typed, target: &str) -> Result<Typed, UnitsMistake> {
    let mut attributes = units::relabelled(&value.attributes, target);
    let Some(text) = value.attributes.text("units").filter(|text| !text.trim().is_empty()) else {
        return Err(UnitsMistake::Absent(target.to_owned()));
    };
    let unrelated = || UnitsMistake::Unrelated(text.to_owned(), target.to_owned());
    match (TimeUnits::of(&value.attributes), TimeUnits::of(&attributes)) {
        (Ok(from), Ok(to)) => {
            return Ok(Typed { attributes: attributes.clone(), ..redated(&value, &from, &to, &attributes)? });
        }
        (Ok(_), _) | (_, Ok(_)) => return Err(unrelated()),
        _ => {}
    }
    let parse = |text: &str| Unit::parse(text).ok_or_else(|| UnitsMistake::Unknown(text.to_owned()));
    let (mut from, mut to, scale) = (parse(text)?, parse(target)?, Scale::of(&value.attributes));
    if scale == Some(Scale::Difference) {
        (from, to) = (from.of_differences(), to.of_differences());
    }
    let Conversion { factor, shift } = from.of_water_to(to).ok_or_else(unrelated)?;
    if scale == Some(Scale::Unknown) && shift != 0.0 {
        return Err(UnitsMistake::OffScale(text.to_owned(), target.to_owned()));
    }
    if from.to(to).is_none() {
        // CF gives a depth of water another name than its mass.
        attributes.remove("standard_name");
    }
    scale.inspect(|scale| scale.mark(&mut attributes));
    // Dividing by 100 is exact where multiplying by 0.01 is not.
    let divisor = Some(factor.recip().round()).filter(|divisor| shift == 0.0 && divisor.recip() == factor);
    let converted =
        divisor.map_or_else(|| scaled(value.clone(), factor, shift, 1.0), |it| scaled(value.clone(), 1.0, 0.0, it));
    Ok(Typed { attributes, ..converted })
}

/// `with_units(value, units)`. A difference of temperatures stays one, and `delta_K` declares one, as in Pint.
pub(super) fn declare(value: Typed, units: &str) -> Typed {
    let of_difference = units.strip_prefix("delta_");
    let mut attributes = units::relabelled(&value.attributes, of_difference.unwrap_or(units));
    if of_difference.is_some() || Scale::of(&value.attributes) == Some(Scale::Difference) {
        Scale::Difference.mark(&mut attributes);
    }
    Typed { attributes, ..value }
}

/// The same dates in other units, which those `attributes` spell.
fn redated(value: &Typed, from: &TimeUnits, to: &TimeUnits, attributes: &Attributes) -> Result<Typed, UnitsMistake> {
    let calendars = [from, to].map(TimeUnits::calendar);
    let are_real = calendars.iter().all(|it| matches!(it, Calendar::Standard | Calendar::ProlepticGregorian));
    // Those two calendars agree in recent times, whatever they make of an early epoch.
    let recent = TimeUnits::parse("days since 2000-01-01", calendars[0]).ok();
    let probe = recent.and_then(|recent| recent.convert(0.0, from));
    let shift =
        probe.and_then(|probe| Some(from.convert(probe, to)? * to.unit_seconds() - probe * from.unit_seconds()));
    let Some(shift) = shift.filter(|_| calendars[0] == calendars[1] || are_real) else {
        return Err(UnitsMistake::Calendars(calendars[1].to_string(), calendars[0].to_string()));
    };
    // In seconds whole numbers stay whole, so that one division is all the rounding there is.
    let converted = scaled(value.clone(), from.unit_seconds(), (shift * 1e3).round() / 1e3, to.unit_seconds());
    Ok(Typed { attributes: units::shared([attributes]), ..converted })
}

/// `(value * factor + shift) / divisor`, without the steps that change nothing.
fn scaled(value: Typed, factor: f64, shift: f64, divisor: f64) -> Typed {
    if factor == divisor && shift == 0.0 {
        return value;
    }
    let steps = [(BinaryOp::Multiply, factor, 1.0), (BinaryOp::Add, shift, 0.0), (BinaryOp::Divide, divisor, 1.0)];
    let steps = steps.into_iter().filter(|(_, operand, neutral)| operand != neutral);
    steps.fold(value, |value, (op, operand, _)| value.binary(op, Typed::real(operand)))
}
