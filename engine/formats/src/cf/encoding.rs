//! Turns the attributes that describe a variable's encoding into a [`Decoding`].

use arrayjob_array::{Attribute, Attributes, Decoding, ElementType, Values};

use super::number::{self, Number};

/// The attributes that are used up here.
pub(super) const ATTRIBUTES: [&str; 8] =
    ["_FillValue", "missing_value", "scale_factor", "add_offset", "valid_range", "valid_min", "valid_max", "_Unsigned"];

/// The names that satellite products give to CF's attributes. Each group counts only where none of its CF names is used.
const SYNONYMS: [&[(&str, &str)]; 3] = [
    &[("Slope", "scale_factor"), ("Intercept", "add_offset")],
    &[("FillValue", "_FillValue")],
    &[("MissingValue", "missing_value")],
];

/// Gives those attributes their CF names.
pub(super) fn respell(attributes: &mut Attributes) {
    for group in SYNONYMS {
        if group.iter().any(|(_, cf)| attributes.get(cf).is_some()) {
            continue;
        }
        for (name, value) in &mut attributes.0 {
            if let Some((_, cf)) = group.iter().find(|(other, _)| other == name && Number::list(value).is_some()) {
                *name = (*cf).to_owned();
            }
        }
    }
}

/// Takes what is odd about a variable, worded to follow its name.
type Warn<'a> = &'a mut dyn FnMut(String);

/// One variable's encoding.
pub(super) struct Encoding<'a> {
    stored: ElementType,
    attributes: &'a Attributes,
}

impl<'a> Encoding<'a> {
    pub(super) fn of(stored: ElementType, attributes: &'a Attributes) -> Self {
        Self { stored, attributes }
    }

    /// The type that the stored bits really have.
    pub(super) fn raw_element(&self) -> ElementType {
        match self.attributes.text("_Unsigned").map(str::trim) {
            Some(text) if text.eq_ignore_ascii_case("true") => number::unsigned(self.stored),
            // OPeNDAP has only unsigned bytes, and marks signed ones so.
            Some(text) if text.eq_ignore_ascii_case("false") => number::signed(self.stored),
            _ => self.stored,
        }
    }

    /// Packed cells become float32 if the packing is of that type and it holds every raw value, and otherwise float64.
    pub(super) fn decoded_element(&self) -> ElementType {
        let fits_f32 = self.stored.size() <= 2 || self.stored == ElementType::F32;
        match self.packing() {
            Ok(None) => self.raw_element(),
            _ if fits_f32 && self.packing_element() == ElementType::F32 => ElementType::F32,
            _ => ElementType::F64,
        }
    }

    /// The error is worded to follow the variable's name.
    pub(super) fn decoding(&self, has_default_fill: bool, warn: Warn) -> Result<Decoding, String> {
        let (packing, missing) = (self.packing()?, self.missing(has_default_fill, warn));
        Ok(Decoding { missing, valid: self.valid(packing, warn), packing, ..Decoding::default() })
    }

    fn packing(&self) -> Result<Option<(f64, f64)>, String> {
        let term = |name| match self.attributes.get(name).map(Number::list).as_ref().map(Option::as_deref) {
            None => Ok(None),
            // A product with several bands may repeat the number for each.
            Some(Some([number, rest @ ..])) if number.to_f64().is_finite() && rest.iter().all(|it| it == number) => {
                Ok(Some(number.to_f64()))
            }
            Some(_) => Err(format!("is packed, but its {name} is not one finite number. Correct the attribute.")),
        };
        let (scale, offset) = (term("scale_factor")?, term("add_offset")?);
        let packing = scale.or(offset).map(|_| (scale.unwrap_or(1.0), offset.unwrap_or(0.0)));
        Ok(packing.filter(|&packing| self.stored.is_integer() || packing != (1.0, 0.0)))
    }

    fn packing_element(&self) -> ElementType {
        let mut terms = ["scale_factor", "add_offset"].into_iter().filter_map(|name| self.attributes.get(name));
        let is_f32 = terms.all(|term| matches!(term, Attribute::Numbers(ElementType::F32, _)));
        if is_f32 { ElementType::F32 } else { ElementType::F64 }
    }

    fn numbers(&self, name: &str, warn: Warn) -> Vec<Number> {
        let numbers = self.attributes.get(name).map_or(Some(Vec::new()), Number::list);
        numbers.unwrap_or_else(|| {
            warn(format!("has a {name} that is not a number, and so is ignored"));
            Vec::new()
        })
    }

    /// Under `_Unsigned`, a number of the stored type stands for the raw one with the same bits.
    fn as_raw(&self, number: Number) -> Number {
        match number.bits(self.stored) {
            Some(bits) if self.raw_element() != self.stored => {
                let wraps = !number::range(self.raw_element()).contains(&bits.into());
                Number::Integer(i128::from(bits) - (i128::from(wraps) << (8 * self.stored.size())))
            }
            _ => number,
        }
    }

    fn missing(&self, has_default_fill: bool, warn: Warn) -> Vec<u64> {
        let raw = self.raw_element();
        let mut missing = Vec::new();
        // Under `_Unsigned`, the default's bits are those of an ordinary value in the middle of the range.
        if has_default_fill && self.attributes.get("_FillValue").is_none() && raw == self.stored {
            missing.extend(default_fill_bits(raw));
        }
        for name in ["_FillValue", "missing_value"] {
            // NaN is missing without being listed.
            for number in self.numbers(name, warn).into_iter().filter(|number| !number.to_f64().is_nan()) {
                match self.as_raw(number).bits(raw) {
                    Some(bits) => missing.push(bits),
                    None => warn(format!("has the {name} {:?}, which no cell of its type can equal", number.to_f64())),
                }
            }
            // A float32 1e20 on float64 cells may have been written into them widened, or as the decimal that it spells.
            if let (ElementType::F64, Some(Attribute::Numbers(_, Values::F32(numbers)))) =
                (raw, self.attributes.get(name))
            {
                let decimals = numbers.iter().filter_map(|number| number.to_string().parse::<f64>().ok());
                missing.extend(decimals.filter(|decimal| !decimal.is_nan()).map(f64::to_bits));
            }
        }
        missing.sort_unstable();
        missing.dedup();
        missing
    }

    fn valid(&self, packing: Option<(f64, f64)>, warn: Warn) -> Option<(u64, u64)> {
        let stated = match self.numbers("valid_range", warn)[..] {
            [low, high] => [Some(("valid_range", low)), Some(("valid_range", high))],
            _ => ["valid_min", "valid_max"].map(|name| self.numbers(name, warn).first().map(|&end| (name, end))),
        };
        let mut ends = [None, None];
        for (side, stated) in stated.into_iter().enumerate() {
            let Some((name, end)) = stated.filter(|(_, end)| !end.to_f64().is_nan()) else { continue };
            match packing.filter(|&(scale, _)| scale != 0.0 && self.is_in_unpacked_units(name)) {
                Some(packing) => {
                    let side = if packing.0 < 0.0 { 1 - side } else { side };
                    ends[side] = Some(self.pack(end.to_f64(), packing, [-1.0, 1.0][side]));
                }
                None => ends[side] = Some(self.as_raw(end)),
            }
        }
        if ends == [None, None] {
            return None;
        }
        let (low, high) =
            (ends[0].unwrap_or(Number::Real(f64::NEG_INFINITY)), ends[1].unwrap_or(Number::Real(f64::INFINITY)));
        if low.to_f64() > high.to_f64() {
            warn("has a valid range that ends before it starts, and so is ignored".to_owned());
            return None;
        }
        Some(match self.raw_element() {
            ElementType::F64 => (low.to_f64().to_bits(), high.to_f64().to_bits()),
            ElementType::F32 => ((low.to_f64() as f32).to_bits().into(), (high.to_f64() as f32).to_bits().into()),
            raw => {
                let (least, greatest) = number::range(raw).into_inner();
                let (low, high) = (low.rounded(f64::ceil).max(least), high.rounded(f64::floor).min(greatest));
                if low > high {
                    warn("has a valid range that holds no value of its type, so every cell is missing".to_owned());
                    return Some((1, 0));
                }
                (number::integer_bits(low, raw), number::integer_bits(high, raw))
            }
        })
    }

    fn is_in_unpacked_units(&self, name: &str) -> bool {
        let element = |name| match self.attributes.get(name)? {
            Attribute::Numbers(element, _) => Some(*element),
            Attribute::Text(_) => None,
        };
        element(name)
            .is_some_and(|own| own != self.stored && Some(own) == element("scale_factor").or(element("add_offset")))
    }

    /// An end of the valid range in raw units. It is moved `outward` by the attributes' rounding error, so that the
    /// cell which was packed from that very end stays valid.
    fn pack(&self, end: f64, (scale, offset): (f64, f64), outward: f64) -> Number {
        let epsilon = if self.packing_element() == ElementType::F32 { f32::EPSILON.into() } else { f64::EPSILON };
        let error = (end.abs() + offset.abs()) * epsilon / scale.abs();
        Number::Real((end - offset) / scale + outward * error.min(0.5))
    }
}

/// What netCDF leaves in cells that were never written. Every value of a one-byte type is too likely to be data.
pub(super) fn default_fill_bits(element: ElementType) -> Option<u64> {
    let integer = match element {
        ElementType::I8 | ElementType::U8 => return None,
        ElementType::F32 | ElementType::F64 => return Number::Real(9.969_209_968_386_869e36).bits(element),
        ElementType::I16 => -32_767,
        ElementType::U16 => 65_535,
        ElementType::I32 => -2_147_483_647,
        ElementType::U32 => 4_294_967_295,
        ElementType::I64 => -9_223_372_036_854_775_806,
        ElementType::U64 => 18_446_744_073_709_551_614,
    };
    Number::Integer(integer).bits(element)
}

#[cfg(test)]
mod tests {
    use arrayjob_array::Values;

    use super::*;

    #[test]
    fn bytes_marked_as_not_unsigned_are_signed() {
        let fill = Attribute::Numbers(ElementType::U8, Values::I64(vec![255]));
        let mut attributes = Attributes(vec![("_FillValue".to_owned(), fill)]);
        attributes.set_text("_Unsigned", "false");
        let encoding = Encoding::of(ElementType::U8, &attributes);
        assert_eq!(encoding.decoded_element(), ElementType::I8);
        assert_eq!(encoding.decoding(true, &mut |oddity| panic!("{oddity}")).unwrap().missing, [255]);
    }
}
