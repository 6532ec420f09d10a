//! Dates, by counting months from an epoch. An instant is a number of hours since then.

/// Year, month, day and hour.
pub(super) type Date = [i64; 4];

pub(super) const SEASONS: [&str; 4] = ["DJF", "MAM", "JJA", "SON"];

#[derive(Clone, Copy)]
pub(super) struct Calendar {
    pub(super) name: &'static str,
    /// A year after 1582, and before any instant.
    pub(super) epoch: i64,
    /// The hours in one unit of the time coordinate.
    pub(super) unit: f64,
}

impl Calendar {
    pub(super) fn is_gregorian(self) -> bool {
        matches!(self.name, "standard" | "proleptic_gregorian")
    }

    fn days_in_month(self, year: i64, month: i64) -> i64 {
        match (self.name, month) {
            ("360_day", _) => 30,
            ("noleap", 2) => 28,
            ("all_leap", 2) => 29,
            ("julian", 2) => 28 + i64::from(year % 4 == 0),
            (_, 2) => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
            (_, 4 | 6 | 9 | 11) => 30,
            _ => 31,
        }
    }

    fn days_before(self, year: i64, month: i64) -> i64 {
        (1..month).map(|earlier| self.days_in_month(year, earlier)).sum()
    }

    pub(super) fn date(self, instant: f64) -> Date {
        let (mut year, mut month, mut days) = (self.epoch, 1, instant as i64 / 24);
        while days >= self.days_in_month(year, month) {
            days -= self.days_in_month(year, month);
            (year, month) = if month == 12 { (year + 1, 1) } else { (year, month + 1) };
        }
        [year, month, days + 1, instant as i64 % 24]
    }

    pub(super) fn instant(self, [year, month, day, hour]: Date) -> f64 {
        let years: i64 = (self.epoch..year).map(|earlier| self.days_before(earlier, 13)).sum();
        ((years + self.days_before(year, month) + day - 1) * 24 + hour) as f64
    }

    pub(super) fn field(self, name: &str, instant: f64) -> f64 {
        let [year, month, day, hour] = self.date(instant);
        (match name {
            "year" => year,
            "month" => month,
            "day" => day,
            "hour" => hour,
            "dayofyear" => self.days_before(year, month) + day,
            "monthday" => month * 100 + day,
            "season" => month % 12 / 3 + 1,
            "days_in_month" => self.days_in_month(year, month),
            _ => unreachable!("{name}"),
        }) as f64
    }

    /// The start of the period that holds an instant, and of the next.
    pub(super) fn period(self, unit: &str, instant: f64) -> [f64; 2] {
        let [year, month, ..] = self.date(instant);
        let months = |first: i64, count: i64| {
            [first, first + count].map(|n| self.instant([year + n.div_euclid(12), n.rem_euclid(12) + 1, 1, 0]))
        };
        let hours = |count: f64, lead: f64| [0.0, count].map(|end| instant - (instant + lead) % count + end);
        match unit {
            "year" => months(0, 12),
            "season" => months(month / 3 * 3 - 1, 3),
            "month" => months(month - 1, 1),
            // 1 January 1900 was a Monday.
            "week" => hours(168.0, Self { epoch: 1900, ..self }.instant([self.epoch, 1, 1, 0])),
            "day" => hours(24.0, 0.0),
            "hour" => hours(1.0, 0.0),
            _ => unreachable!("{unit}"),
        }
    }
}
