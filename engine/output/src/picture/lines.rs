//! A line for the first variable of a result, and for the next ones that have its units. A missing cell is a gap.

use arrayjob_array::{ResultBlock, ResultSchema};

use super::canvas::{Canvas, Colour, Frame, LARGE, SMALL, shortened, text_width};
use super::scale::{Scale, Side, mark_bottom, mark_side, side_width};
use super::{caption, drawable, range_of};

/// Okabe and Ito's, which people who see few colours can tell apart.
const COLOURS: [Colour; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
const GRID: Colour = [0xe8; 3];
const WIDTH: i32 = 900;
const HEIGHT: i32 = 400;
/// With more positions, neighbours share a point, which reaches from their least value to their greatest.
const MOST_POINTS: usize = 2 * WIDTH as usize;

pub(super) struct Lines {
    title: String,
    dimension: usize,
    len: usize,
    side: Side,
    /// The positions that share a point.
    stretch: usize,
    series: Vec<Series>,
}

struct Series {
    column: usize,
    name: String,
    /// NaN where all are missing.
    points: Vec<[f64; 2]>,
}

impl Lines {
    pub(super) fn new(schema: &ResultSchema, dimension: usize) -> Self {
        let (len, first) = (schema.dimensions[dimension].len, &schema.variables[0]);
        let stretch = len.div_ceil(MOST_POINTS);
        let alike = schema
            .variables
            .iter()
            .enumerate()
            .filter(|(_, it)| it.attributes.text("units") == first.attributes.text("units"));
        let points = vec![[f64::NAN; 2]; len.div_ceil(stretch)];
        let series = alike.map(|(column, it)| Series { column, name: it.name.clone(), points: points.clone() });
        let series: Vec<Series> = series.take(COLOURS.len()).collect();
        let names: Vec<&str> = series.iter().map(|series| series.name.as_str()).collect();
        let (title, side) =
            (caption(&names.join(", "), &first.attributes), Side::new(&schema.dimensions[dimension], false));
        Self { title, dimension, len, side, stretch, series }
    }

    pub(super) fn add(&mut self, block: &ResultBlock) {
        for Series { column, points, .. } in &mut self.series {
            for (at, position) in block.cells.0[self.dimension].clone().enumerate() {
                let (value, [low, high]) =
                    (drawable(&block.columns[*column], at), &mut points[position / self.stretch]);
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
    }

    pub(super) fn draw(&self) -> Canvas {
        let range = range_of(self.series.iter().flat_map(|series| series.points.as_flattened()).copied());
        let Scale { from, to } = Scale::spanning(range.unwrap_or_default());
        let margin = to / 25.0 - from / 25.0;
        let scale = Scale { from: (from - margin).max(f64::MIN), to: (to + margin).min(f64::MAX) };
        let ticks = scale.ticks(8);
        let frame = Frame { left: side_width(&ticks) + 16, top: 64, width: WIDTH, height: HEIGHT };
        let mut canvas = Canvas::new(frame.right() + 44, frame.bottom() + 60);
        let height_of = |share: f64| f64::from(frame.bottom()) - 0.5 - share * f64::from(HEIGHT - 1);
        for y in ticks.iter().map(|(share, _)| height_of(*share) as i32) {
            canvas.fill(frame.left..frame.right(), y..y + 1, GRID);
        }

        let mut legend = frame.left;
        for (series, colour) in self.series.iter().zip(COLOURS) {
            let mut previous = None;
            for (at, &[low, high]) in series.points.iter().enumerate() {
                let position = (at * self.stretch + self.stretch / 2).min(self.len - 1);
                let x = f64::from(frame.left) + 0.5 + self.side.share(position) * f64::from(WIDTH - 1);
                let [low, high] = [low, high].map(|value| (x, height_of(scale.share(value))));
                let middle = Some((x, low.1.midpoint(high.1))).filter(|(_, y)| !y.is_nan());
                if let Some(middle) = middle {
                    canvas.stroke(low, high, if self.len <= 100 { 2.5 } else { 0.8 }, colour);
                    canvas.stroke(previous.unwrap_or(middle), middle, 0.8, colour);
                }
                previous = middle;
            }
            if self.series.len() > 1 {
                let name = shortened(&series.name, 14);
                canvas.fill(legend..legend + 20, frame.top - 16..frame.top - 13, colour);
                canvas.text(legend + 26, frame.top - 23, &name, SMALL);
                legend += 44 + text_width(&name, SMALL);
            }
        }
        canvas.outline(frame);
        mark_side(&mut canvas, frame, &ticks, true);
        mark_bottom(&mut canvas, frame, &self.side.ticks(12));
        canvas.text(frame.left, 12, &shortened(&self.title, 100), LARGE);
        let caption = if range.is_some() { &self.side.caption } else { "every value is missing" };
        canvas.text(frame.left + (WIDTH - text_width(caption, SMALL)) / 2, frame.bottom() + 32, caption, SMALL);
        canvas
    }
}
