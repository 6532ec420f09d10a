//! What can be wrong with units.

use super::{Mistake, Place, QueryError};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum UnitsMistake {
    #[error(
        "one value is in {0:?} and the other in {1:?}; change one with convert(x, '{0}'), or correct its label with \
         with_units(x, '{0}')"
    )]
    Differ(String, String),
    #[error("one time is in the calendar {0} and the other in {1}, so the days between them have no number")]
    Calendars(String, String),
    #[error(
        "convert needs a value whose units are known; declare those that it is in, as in \
         convert(with_units(x, '…'), '{0}'), with 'delta_K' for a difference of temperatures"
    )]
    Absent(String),
    #[error(
        "{0:?} is not a unit that convert knows; it takes the spellings of UDUNITS, such as 'degC' and 'kg m-2 s-1'"
    )]
    Unknown(String),
    #[error("cannot convert {0:?} to {1:?}, which measures something else")]
    Unrelated(String, String),
    #[error(
        "this value in {0:?} may be a sum of temperatures, which no offset takes to {1:?}. Convert before adding, or \
         declare it a temperature with with_units(x, '{0}')"
    )]
    OffScale(String, String),
}

impl UnitsMistake {
    pub(crate) fn at(self, place: Place) -> QueryError {
        Mistake::Units(self).at(place)
    }
}
