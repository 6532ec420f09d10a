//! What binding cannot settle, because it depends on the cells of an auxiliary coordinate.

use arrayjob_array::auxiliary::{Difference, Likeness};
use arrayjob_array::units::Conversion;
use arrayjob_array::{Warning, WarningKind};

use super::LoneBound;
use crate::error::JoinMistake;
use crate::{Operand, QueryError};

/// A test of some stored cells. Show it all of them, a part at a time, and then ask for its verdict.
#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    /// The cells. The first operand has all the axes that any other has.
    pub operands: Vec<Operand>,
    rule: Rule,
}

#[derive(Clone, Debug, PartialEq)]
enum Rule {
    Alike(Copies, Option<Difference>),
    Bound(LoneBound),
}

/// An auxiliary coordinate that two joined tables have.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Copies {
    pub name: String,
    pub tables: [String; 2],
    pub likeness: Likeness,
    /// From the units of the second to those of the first.
    pub conversion: Conversion,
    pub is_scalar: bool,
}

impl Check {
    pub(crate) fn alike(operands: [Operand; 2], copies: Copies) -> Self {
        Self { operands: operands.into(), rule: Rule::Alike(copies, None) }
    }

    pub(crate) fn bound(longitudes: Operand, bound: LoneBound) -> Self {
        Self { operands: vec![longitudes], rule: Rule::Bound(bound) }
    }

    /// Takes in the same cells of each operand. Returns whether more could change the verdict.
    pub fn see(&mut self, cells: &[Vec<f64>]) -> bool {
        match &mut self.rule {
            Rule::Alike(Copies { likeness, conversion, .. }, difference) => {
                let second: Vec<f64> =
                    cells[1].iter().map(|cell| cell * conversion.factor + conversion.shift).collect();
                *difference = likeness.difference(&cells[0], &second);
                difference.is_none()
            }
            Rule::Bound(bound) => {
                cells[0].iter().for_each(|&longitude| bound.see(longitude));
                !bound.is_inside()
            }
        }
    }

    /// Fails if the query would give a wrong answer.
    pub fn verdict(self) -> Result<Option<Warning>, QueryError> {
        let (Copies { name, tables: [left, right], is_scalar, .. }, difference) = match self.rule {
            Rule::Bound(bound) => return bound.verdict().map(|()| None).map_err(Into::into),
            Rule::Alike(_, None) => return Ok(None),
            Rule::Alike(copies, Some(difference)) => (copies, difference),
        };
        let Difference { values: [first, second], is_slight } = difference;
        if is_slight {
            let message = format!("{name:?} is {first} in {left} and {second} in {right}");
            return Ok(Some(WarningKind::Auxiliary.says(message)));
        }
        let remedy = match is_scalar {
            true => "If that is meant, name the dimensions with JOIN … USING",
            false => crate::error::REGRID,
        };
        Err(JoinMistake::OtherPlaces { name, left, right, first, second, remedy }.at(Default::default()))
    }
}
