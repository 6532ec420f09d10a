//! Where values and positions lie along a side of a picture, and the ticks that say so.

use arrayjob_array::Dimension;
use arrayjob_array::calendar::{DateTime, TimeUnits};

use super::canvas::{Canvas, Frame, INK, SMALL, shortened, text_width};
use super::caption;

const TICK: i32 = 5;
/// Characters in a tick's label.
const LONGEST_LABEL: usize = 19;

/// The values from one end of a side to the other.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) from: f64,
    pub(super) to: f64,
}

/// How far along its side a label belongs, from 0 to 1.
pub(super) type Ticks = Vec<(f64, String)>;

impl Scale {
    /// One on which even a constant has a place.
    pub(super) fn spanning((low, high): (f64, f64)) -> Self {
        let margin =
            if high - low > high.abs() * 1e-12 { 0.0 } else { (high.abs() / 100.0).max(f64::from(high == 0.0)) };
        Self { from: low - margin, to: high + margin }
    }

    pub(super) fn share(self, value: f64) -> f64 {
        // Halves, so that no difference overflows.
        (value / 2.0 - self.from / 2.0) / (self.to / 2.0 - self.from / 2.0)
    }

    /// At most so many, at round numbers.
    pub(super) fn ticks(self, most: usize) -> Ticks {
        let (step, values) = self.round_values(most, 0.0);
        let (fine, large) = (step.log10().floor(), self.from.abs().max(self.to.abs()).log10().floor());
        let label = |value: f64| match (-5.0..7.0).contains(&large) {
            true => format!("{value:.0$}", (-fine).max(0.0) as usize),
            false => format!("{value:.0$e}", (large - fine).max(0.0) as usize),
        };
        values.map(|value| (self.share(value), label(value))).collect()
    }

    /// The multiples of a step of 1, 2 or 5 times a power of ten, which is at least `least`.
    fn round_values(self, most: usize, least: f64) -> (f64, impl Iterator<Item = f64>) {
        let (low, high) = (self.from.min(self.to), self.from.max(self.to));
        let rough = (high / most as f64 - low / most as f64).max(least);
        let power = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|it| it * power).into_iter().find(|&it| it >= rough).unwrap_or(10.0 * power);
        // Adding zero turns -0 into 0.
        let values = (0..=most).map(move |at| ((low / step).ceil() + at as f64) * step + 0.0);
        (step, values.filter(move |&value| value <= high))
    }
}

/// A dimension along a side. Cells lie at their coordinates if those rise or fall throughout, and otherwise in order.
pub(super) struct Side {
    pub(super) caption: String,
    len: usize,
    scale: Scale,
    /// Empty if the cells lie at their positions.
    places: Vec<f64>,
    labels: Vec<String>,
    time: Option<TimeUnits>,
    is_whole: bool,
}

impl Side {
    /// The dimension has at least two positions. Along an upright side, depth grows downwards.
    pub(super) fn new(dimension: &Dimension, is_upright: bool) -> Self {
        let Dimension { name, len, coordinate } = dimension;
        let coordinate = coordinate.as_ref().filter(|it| it.values.len() == *len);
        let values: Vec<f64> = coordinate.iter().flat_map(|it| (0..*len).map(|at| it.values.get(at))).collect();
        let is_ordered = values.iter().all(|value| value.is_finite())
            && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b));
        let time = coordinate.and_then(|it| TimeUnits::of(&it.attributes).ok());
        let caption = match coordinate {
            Some(coordinate) if time.is_none() => caption(name, &coordinate.attributes),
            Some(_) => name.clone(),
            None => format!("{name} (position)"),
        };
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        let mut side = Self {
            caption,
            len: *len,
            scale: Scale { from: -0.5, to: *len as f64 - 0.5 },
            places: vec![],
            labels: vec![],
            time,
            is_whole,
        };
        match coordinate {
            Some(coordinate) if coordinate.labels.is_none() && is_ordered => {
                let beyond = |end: usize, next: usize| values[end] + (values[end] - values[next]) / 2.0;
                let (first, last) = (beyond(0, 1), beyond(len - 1, len - 2));
                let (low, high) = (first.min(last), first.max(last));
                let is_down = coordinate.attributes.text("positive").is_some_and(|it| it.eq_ignore_ascii_case("down"));
                side.scale =
                    if is_upright && is_down { Scale { from: high, to: low } } else { Scale { from: low, to: high } };
                side.places = values;
            }
            Some(_) => side.labels = (0..*len).map(|at| label(dimension, at)).collect(),
            None => {}
        }
        side
    }

    /// How far along the side the middle of a cell is.
    pub(super) fn share(&self, position: usize) -> f64 {
        self.scale.share(self.places.get(position).copied().unwrap_or(position as f64))
    }

    /// For each of so many pixels, the position that is nearest to its middle.
    pub(super) fn positions(&self, pixels: i32) -> Vec<usize> {
        let is_rising = self.share(0) < self.share(1);
        let nearest = |pixel: i32| {
            let share = (f64::from(pixel) + 0.5) / f64::from(pixels);
            let (mut before, mut after) = (0, self.len - 1);
            while before + 1 < after {
                let middle = before.midpoint(after);
                *(if (self.share(middle) < share) == is_rising { &mut before } else { &mut after }) = middle;
            }
            if (self.share(before) - share).abs() <= (self.share(after) - share).abs() { before } else { after }
        };
        (0..pixels).map(nearest).collect()
    }

    pub(super) fn ticks(&self, most: usize) -> Ticks {
        if !self.labels.is_empty() {
            let shown = self.labels.iter().enumerate().step_by(self.len.div_ceil(2 * most));
            return shown.map(|(at, label)| (self.share(at), shortened(label, LONGEST_LABEL))).collect();
        }
        if let Some(ticks) = self.time.as_ref().and_then(|time| self.dates(time, most)) {
            return ticks;
        }
        match self.scale.round_values(most, 1.0) {
            (..=1.0, values) if self.is_whole => values.map(|it| (self.scale.share(it), it.to_string())).collect(),
            _ => self.scale.ticks(most),
        }
    }

    /// At the starts of years or months, or failing that at round numbers of the units.
    fn dates(&self, time: &TimeUnits, most: usize) -> Option<Ticks> {
        let months = |value| time.decode(value).map(|date| i64::from(date.year) * 12 + i64::from(date.month) - 1);
        let ends = [months(self.scale.from)?, months(self.scale.to)?];
        let (first, last) = (ends[0].min(ends[1]) + 1, ends[0].max(ends[1]));
        if last - first < 2 {
            let dated = |value| Some((self.scale.share(value), date_text(time.decode(value)?)));
            return self.scale.round_values(most, 0.0).1.map(dated).collect();
        }
        let years = Scale { from: 0.0, to: (last - first) as f64 / 12.0 }.round_values(most, 1.0).0 as i64;
        let step = [1, 2, 3, 6].into_iter().find(|step| (last - first) / step < most as i64).unwrap_or(12 * years);
        let tick = |months: i64| {
            let (year, month) = (months.div_euclid(12) as i32, months.rem_euclid(12) as u8 + 1);
            let label = if step < 12 { format!("{year}-{month:02}") } else { year.to_string() };
            Some((self.scale.share(time.encode(DateTime::midnight(year, month, 1)).ok()?), label))
        };
        Some((first + (-first).rem_euclid(step)..=last).step_by(step as usize).filter_map(tick).collect())
    }
}

/// What one position of a dimension stands for.
pub(super) fn label(dimension: &Dimension, position: usize) -> String {
    let Some(coordinate) = dimension.coordinate.as_ref().filter(|it| position < it.values.len()) else {
        return position.to_string();
    };
    let value = coordinate.values.get(position);
    let date = || Some(date_text(TimeUnits::of(&coordinate.attributes).ok()?.decode(value)?));
    let text = coordinate.labels.as_ref().map(|labels| labels[position].clone()).or_else(date);
    text.unwrap_or_else(|| if value.fract() == 0.0 { value.to_string() } else { (value as f32).to_string() })
}

fn date_text(DateTime { year, month, day, hour, minute, .. }: DateTime) -> String {
    let time = if (hour, minute) == (0, 0) { String::new() } else { format!(" {hour:02}:{minute:02}") };
    format!("{year:04}-{month:02}-{day:02}{time}")
}

/// The room that [`mark_side`] takes.
pub(super) fn side_width(ticks: &Ticks) -> i32 {
    ticks.iter().map(|(_, label)| text_width(label, SMALL)).max().unwrap_or(0) + 2 * TICK
}

/// Ticks below a frame. A label that would run into the one before it is left out.
pub(super) fn mark_bottom(canvas: &mut Canvas, frame: Frame, ticks: &Ticks) {
    let mut taken = 0..0;
    for (share, label) in ticks {
        let (x, half) =
            (frame.left + (share * f64::from(frame.width - 1)).round() as i32, text_width(label, SMALL) / 2);
        canvas.fill(x..x + 1, frame.bottom()..frame.bottom() + TICK, INK);
        if x - half >= taken.end || x + half <= taken.start {
            canvas.text(x - half, frame.bottom() + TICK + 2, label, SMALL);
            taken = x - half - TICK..x + half + TICK;
        }
    }
}

/// Ticks to the left of a frame, or to its right, from the bottom up.
pub(super) fn mark_side(canvas: &mut Canvas, frame: Frame, ticks: &Ticks, is_left: bool) {
    for (share, label) in ticks {
        let y = frame.bottom() - 1 - (share * f64::from(frame.height - 1)).round() as i32;
        let (x, text) = match is_left {
            true => (frame.left - TICK, frame.left - 2 * TICK - text_width(label, SMALL)),
            false => (frame.right(), frame.right() + 2 * TICK),
        };
        canvas.fill(x..x + TICK, y..y + 1, INK);
        canvas.text(text, y - 8, label, SMALL);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_tell_their_values_apart() {
        for (range, expected) in [
            ((-0.13, 0.31), "-0.1 0.0 0.1 0.2 0.3"),
            ((271.0, 304.0), "280 290 300"),
            ((1e-9, 4.2e-9), "1e-9 2e-9 3e-9 4e-9"),
            ((0.0, 0.0), "-1.0 -0.5 0.0 0.5 1.0"),
            ((-1.7e308, 1.7e308), "-1e308 0e0 1e308"),
        ] {
            let labels: Vec<_> = Scale::spanning(range).ticks(5).into_iter().map(|(_, label)| label).collect();
            assert_eq!(labels.join(" "), expected);
        }
    }
}
