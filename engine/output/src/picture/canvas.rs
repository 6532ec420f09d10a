//! Pixels, with rectangles, lines and text drawn on them. What falls outside is cut off.

use std::io;
use std::ops::Range;

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

pub(super) type Colour = [u8; 3];

pub(super) const INK: Colour = [0x20; 3];
pub(super) const SMALL: RasterHeight = RasterHeight::Size16;
pub(super) const LARGE: RasterHeight = RasterHeight::Size20;

pub(super) struct Canvas {
    width: i32,
    height: i32,
    pixels: Vec<Colour>,
}

/// A rectangle of pixels. The first row is at the top.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) left: i32,
    pub(super) top: i32,
    pub(super) width: i32,
    pub(super) height: i32,
}

impl Frame {
    pub(super) fn right(self) -> i32 {
        self.left + self.width
    }

    pub(super) fn bottom(self) -> i32 {
        self.top + self.height
    }
}

pub(super) fn text_width(text: &str, size: RasterHeight) -> i32 {
    (text.chars().count() * get_raster_width(FontWeight::Regular, size)) as i32
}

/// At most so many characters of it.
pub(super) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some(_) => text.chars().take(most.saturating_sub(3)).chain("...".chars()).collect(),
        None => text.into(),
    }
}

impl Canvas {
    pub(super) fn new(width: i32, height: i32) -> Self {
        Self { width, height, pixels: vec![[0xff; 3]; (width * height) as usize] }
    }

    pub(super) fn fill(&mut self, columns: Range<i32>, rows: Range<i32>, colour: Colour) {
        rows.for_each(|y| columns.clone().for_each(|x| self.blend(x, y, colour, 1.0)));
    }

    /// A line just outside the frame.
    pub(super) fn outline(&mut self, frame: Frame) {
        for y in [frame.top - 1, frame.bottom()] {
            self.fill(frame.left - 1..frame.right() + 1, y..y + 1, INK);
        }
        for x in [frame.left - 1, frame.right()] {
            self.fill(x..x + 1, frame.top..frame.bottom(), INK);
        }
    }

    /// A smooth line with round ends, `radius` pixels to either side.
    pub(super) fn stroke(&mut self, from: (f64, f64), to: (f64, f64), radius: f64, colour: Colour) {
        let around = |a: f64, b: f64| (a.min(b) - radius - 1.0) as i32..=(a.max(b) + radius + 1.0) as i32;
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        for y in around(from.1, to.1) {
            for x in around(from.0, to.0) {
                let (px, py) = (f64::from(x) + 0.5 - from.0, f64::from(y) + 0.5 - from.1);
                let along = ((px * dx + py * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
                self.blend(x, y, colour, (radius + 0.5 - (px - along * dx).hypot(py - along * dy)).clamp(0.0, 1.0));
            }
        }
    }

    pub(super) fn text(&mut self, left: i32, top: i32, text: &str, size: RasterHeight) {
        let glyph = |character| get_raster(character, FontWeight::Regular, size);
        let glyphs =
            text.chars().filter_map(|character| glyph(character).or_else(|| glyph(char::REPLACEMENT_CHARACTER)));
        for (left, glyph) in (left..self.width).step_by(text_width(" ", size) as usize).zip(glyphs) {
            for (y, row) in (top..).zip(glyph.rows()) {
                (left..).zip(row).for_each(|(x, &ink)| self.blend(x, y, INK, f64::from(ink) / 255.0));
            }
        }
    }

    pub(super) fn blend(&mut self, x: i32, y: i32, colour: Colour, cover: f64) {
        if (0..self.width).contains(&x) && (0..self.height).contains(&y) {
            for (old, new) in self.pixels[(y * self.width + x) as usize].iter_mut().zip(colour) {
                *old = (f64::from(*old) * (1.0 - cover) + f64::from(new) * cover).round() as u8;
            }
        }
    }

    pub(super) fn to_png(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}
