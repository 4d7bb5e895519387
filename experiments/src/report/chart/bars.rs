//! Horizontal bars that are stacked from parts.

use super::canvas::{Anchor, COLOURS, Canvas, GRID, INK, shortened, width_of};
use super::scale::{Dimension, Scale};

const WIDTH: f64 = 960.0;
const PITCH: f64 = 24.0;
const WIDEST_NAME: f64 = 380.0;

pub(in crate::report) struct Bar {
    pub name: String,
    /// One for each part, none below 0.
    pub values: Vec<f64>,
}

pub(in crate::report) struct Bars {
    pub dimension: Dimension,
    pub parts: Vec<String>,
    pub bars: Vec<Bar>,
}

impl Bars {
    pub fn render(&self, title: &str) -> String {
        let totals: Vec<f64> = self.bars.iter().map(|bar| bar.values.iter().sum()).collect();
        let scale = Scale::new(&self.dimension, &totals, &[0.0], true);
        let left = 20.0
            + self.bars.iter().map(|bar| width_of(&bar.name)).fold(0.0, f64::max).min(WIDEST_NAME);
        let place = |value| left + scale.share(value) * (WIDTH - left - 26.0);
        let colour = |part: usize| COLOURS[part % COLOURS.len()];

        let mut canvas = Canvas::default();
        let names: Vec<_> = self.parts.iter().map(String::as_str).collect();
        let top = 6.0
            + canvas.legend(2.0, WIDTH, &names, |canvas, part, (x, y)| {
                canvas.rectangle((x - 2.0, y - 6.0), (13.0, 12.0), colour(part));
            });
        let bottom = top + PITCH * self.bars.len() as f64;
        for (tick, label) in &scale.ticks {
            canvas.line([(place(*tick), top), (place(*tick), bottom + 4.0)], GRID, 1.0, "");
            canvas.text((place(*tick), bottom + 14.0), Anchor::Middle, label);
        }
        for (row, bar) in self.bars.iter().enumerate() {
            let (middle, mut sum) = (top + PITCH * (row as f64 + 0.5), 0.0);
            canvas.text((left - 8.0, middle), Anchor::End, &shortened(&bar.name, WIDEST_NAME));
            for (part, value) in bar.values.iter().enumerate() {
                let start = place(sum);
                sum += value;
                canvas.rectangle((start, middle - 8.0), (place(sum) - start, 16.0), colour(part));
            }
        }
        canvas.line([(left, top), (left, bottom)], INK, 1.0, "");
        canvas.text(((left + WIDTH) / 2.0, bottom + 33.0), Anchor::Middle, &scale.title);
        canvas.finish(title, (WIDTH, bottom + 44.0))
    }
}
