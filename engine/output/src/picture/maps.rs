//! The first variable of a result as colours, in one panel or several, with one colour bar.

use arrayjob_array::{ResultBlock, ResultSchema, strides};
use colorous::{Gradient, RED_BLUE, VIRIDIS};

use super::canvas::{Canvas, Colour, Frame, LARGE, SMALL, shortened, text_width};
use super::scale::{Scale, Side, label, mark_bottom, mark_side, side_width};
use super::{caption, drawable, range_of};

/// Neither gradient has this colour.
const MISSING: Colour = [0x9e; 3];
const BAR_WIDTH: i32 = 18;

pub(super) struct Maps {
    title: String,
    /// The dimension that has a panel for each position, and each panel's heading.
    panels: Option<usize>,
    headings: Vec<String>,
    /// Across, and up.
    axes: [Axis; 2],
    /// For each panel, its pixels from the bottom row up.
    values: Vec<f64>,
}

struct Axis {
    dimension: usize,
    side: Side,
    /// The position that each pixel shows.
    positions: Vec<usize>,
}

/// How many panels stand side by side, and the width and the height of each.
fn arrangement(panels: usize) -> (usize, [i32; 2]) {
    match panels {
        1 => (1, [864, 432]),
        2..=4 => (2, [432, 216]),
        _ => (3, [288, 144]),
    }
}

impl Maps {
    pub(super) fn new(schema: &ResultSchema, panels: Option<usize>, y: usize, x: usize) -> Self {
        let text = |at: usize, name| schema.dimensions[at].coordinate.as_ref().and_then(|it| it.attributes.text(name));
        // Longitude goes across, and height or depth up and down, in whatever order they are stored.
        let is_turned = text(y, "units") == Some("degrees_east") || text(x, "positive").is_some();
        let (y, x) = if is_turned { (x, y) } else { (y, x) };
        let heading = |of: usize| {
            let dimension = &schema.dimensions[of];
            (0..dimension.len).map(|at| format!("{} = {}", dimension.name, label(dimension, at))).collect()
        };
        let headings: Vec<String> = panels.map_or_else(|| vec![String::new()], heading);
        let [width, height] = arrangement(headings.len()).1;
        let axes = [(x, width), (y, height)].map(|(dimension, pixels)| {
            let side = Side::new(&schema.dimensions[dimension], dimension == y);
            Axis { dimension, positions: side.positions(pixels), side }
        });
        let variable = &schema.variables[0];
        let about = variable.attributes.text("long_name").map(|text| format!(": {text}")).unwrap_or_default();
        let values = vec![f64::NAN; headings.len() * (width * height) as usize];
        Self { title: caption(&variable.name, &variable.attributes) + &about, panels, headings, axes, values }
    }

    pub(super) fn add(&mut self, block: &ResultBlock) {
        let (strides, [width, height]) =
            (strides(&block.cells.shape()), self.axes.each_ref().map(|it| it.positions.len()));
        let offset = |dimension: usize, position: usize| {
            let range = &block.cells.0[dimension];
            range.contains(&position).then(|| (position - range.start) * strides[dimension])
        };
        let [columns, rows] = self.axes.each_ref().map(|axis| {
            let pixels = axis.positions.iter().enumerate();
            Vec::from_iter(pixels.filter_map(|(pixel, &position)| Some((pixel, offset(axis.dimension, position)?))))
        });
        for (panel, values) in self.values.chunks_mut(width * height).enumerate() {
            let Some(first) = self.panels.map_or(Some(0), |dimension| offset(dimension, panel)) else { continue };
            for (y, row) in &rows {
                columns
                    .iter()
                    .for_each(|(x, column)| values[y * width + x] = drawable(&block.columns[0], first + row + column));
            }
        }
    }

    pub(super) fn draw(&self) -> Canvas {
        let (colours, (across, [width, height])) = (Colours::of(&self.values), arrangement(self.headings.len()));
        let (down, [x, y]) = (self.headings.len().div_ceil(across), &self.axes);
        let (x_ticks, y_ticks) = (x.side.ticks(width as usize / 80 + 1), y.side.ticks(height as usize / 60 + 2));
        let (left, top, gap) = (side_width(&y_ticks) + 16, 72, [24, 32]);
        let whole = Frame {
            left,
            top,
            width: across as i32 * (width + gap[0]) - gap[0],
            height: down as i32 * (height + gap[1]) - gap[1],
        };
        let bar = Frame { left: whole.right() + 28, width: BAR_WIDTH, ..whole };
        let bar_ticks = colours.as_ref().map(|it| it.scale.ticks(8)).unwrap_or_default();
        let mut canvas = Canvas::new(bar.right() + side_width(&bar_ticks).max(70) + 12, whole.bottom() + 60);

        canvas.text(left, 12, &shortened(&self.title, 100), LARGE);
        canvas.text(12, top - 38, &shortened(&y.side.caption, 60), SMALL);
        canvas.text(
            left + (whole.width - text_width(&x.side.caption, SMALL)) / 2,
            whole.bottom() + 32,
            &x.side.caption,
            SMALL,
        );
        for (panel, values) in self.values.chunks((width * height) as usize).enumerate() {
            let (column, row) = ((panel % across) as i32, (panel / across) as i32);
            let frame =
                Frame { left: left + column * (width + gap[0]), top: top + row * (height + gap[1]), width, height };
            for (pixel, &value) in (0..).zip(values) {
                let colour =
                    colours.as_ref().filter(|_| !value.is_nan()).map_or(MISSING, |it| it.at(it.scale.share(value)));
                canvas.blend(frame.left + pixel % width, frame.bottom() - 1 - pixel / width, colour, 1.0);
            }
            canvas.outline(frame);
            canvas.text(frame.left, frame.top - 19, &shortened(&self.headings[panel], width as usize / 8), SMALL);
            if column == 0 {
                mark_side(&mut canvas, frame, &y_ticks, true);
            }
            if panel + across >= self.headings.len() {
                mark_bottom(&mut canvas, frame, &x_ticks);
            }
        }
        if let Some(colours) = &colours {
            for y in bar.top..bar.bottom() {
                let share = f64::from(bar.bottom() - 1 - y) / f64::from(bar.height - 1);
                canvas.fill(bar.left..bar.right(), y..y + 1, colours.at(share));
            }
            canvas.outline(bar);
            mark_side(&mut canvas, bar, &bar_ticks, false);
        }
        if self.values.iter().any(|value| value.is_nan()) {
            canvas.fill(bar.left..bar.right(), bar.bottom() + 32..bar.bottom() + 48, MISSING);
            canvas.text(bar.right() + 8, bar.bottom() + 32, "missing", SMALL);
        }
        canvas
    }
}

struct Colours {
    scale: Scale,
    /// Whether zero is in the middle, with blue below it and red above.
    is_diverging: bool,
}

impl Colours {
    /// None if every value is missing. They diverge if they reach about as far below zero as above it.
    fn of(values: &[f64]) -> Option<Self> {
        let (low, high) = range_of(values.iter().copied())?;
        let (near, far) = (high.min(-low), high.max(-low));
        let is_diverging = near > far / 3.0;
        Some(Self { scale: Scale::spanning(if is_diverging { (-far, far) } else { (low, high) }), is_diverging })
    }

    fn at(&self, share: f64) -> Colour {
        let (gradient, share): (Gradient, f64) =
            if self.is_diverging { (RED_BLUE, 1.0 - share) } else { (VIRIDIS, share) };
        gradient.eval_continuous(share).into_array()
    }
}
