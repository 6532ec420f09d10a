//! Seasons that a query defines, such as a monsoon's.

use super::TimeError;

/// The initials of the months, for two years.
const INITIALS: &str = "JFMAMJJASONDJFMAMJJASOND";

/// Seasons that share no month. Each is its first month, from 0, and its length; those that are not used have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Seasons([(u8, u8); 12]);

impl Seasons {
    /// Reads names such as `NDJFM`, in any case.
    pub fn parse<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<Self, TimeError> {
        let mut seasons = Self([(0, 0); 12]);
        for (at, name) in names.into_iter().enumerate() {
            let (initials, len) = (name.trim().to_ascii_uppercase(), name.trim().len());
            let starts = Vec::from_iter((0..12).filter(|&start| INITIALS[start..].starts_with(&initials)));
            let is_free =
                |start: usize| (start..start + len).all(|it| seasons.number_of((it % 12) as u8 + 1).is_none());
            match starts[..] {
                [start] if len <= 12 && is_free(start) => seasons.0[at] = (start as u8, len as u8),
                _ => return Err(TimeError::NotASeason(name.to_owned())),
            }
        }
        Ok(seasons)
    }

    pub(super) fn names(self) -> impl Iterator<Item = &'static str> {
        self.0.into_iter().filter(|&(_, len)| len > 0).map(|(start, len)| &INITIALS[start.into()..][..len.into()])
    }

    /// The season of a month. Both count from 1.
    pub(super) fn number_of(self, month: u8) -> Option<i64> {
        (1..).zip(self.0).find_map(|(number, (start, len))| ((month + 11 - start) % 12 < len).then_some(number))
    }
}

#[test]
fn a_season_may_span_new_year_but_not_another_season() {
    let seasons = Seasons::parse(["ndjfm", "JJAS"]).unwrap();
    let numbers = Vec::from_iter((1..=12).map(|month| seasons.number_of(month).unwrap_or(0)));
    assert_eq!(numbers, [1, 1, 1, 0, 0, 2, 2, 2, 2, 0, 1, 1]);
    assert!(seasons.names().eq(["NDJFM", "JJAS"]));
    for names in [&["J"][..], &[""], &["JJA", "JAS"], &["DJM"], &["JFMAMJJASONDJ"], &["é"]] {
        assert!(Seasons::parse(names.iter().copied()).is_err(), "{names:?}");
    }
}
