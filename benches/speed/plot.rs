//! The table as a picture.

use crate::measure::Row;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::error::Error;

const OURS: RGBColor = RGBColor(0x1f, 0x6f, 0xb5);
const PEER: RGBColor = RGBColor(0x9a, 0xa0, 0xa6);
const BAR_PIXELS: i32 = 22;

/// One panel of bars a design, each on its own linear scale.
pub fn draw(path: &str, cases: &[(&str, Vec<Row>)]) -> Result<(), Box<dyn Error>> {
    let lines: usize = cases.iter().map(|case| case.1.len() + 2).sum();
    let area =
        SVGBackend::new(path, (720, (lines as u32 + 1) * BAR_PIXELS as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let text = |side| TextStyle::from(("sans-serif", 16)).pos(Pos::new(side, VPos::Center));
    let mut y = BAR_PIXELS;
    for (design, rows) in cases {
        area.draw_text(
            &format!("{design}: million clock edges a CPU second"),
            &text(HPos::Left),
            (10, y),
        )?;
        let fastest = rows.iter().map(|row| row.edges).fold(0.0, f64::max);
        for row in rows {
            y += BAR_PIXELS;
            let end = 161 + (490.0 * row.edges / fastest) as i32;
            let colour = if row.simulator.starts_with("anyclock") {
                OURS
            } else {
                PEER
            };
            area.draw_text(&row.simulator, &text(HPos::Right), (152, y))?;
            area.draw(&Rectangle::new(
                [(160, y - 8), (end, y + 8)],
                colour.filled(),
            ))?;
            area.draw_text(
                &crate::figure(row.edges / 1e6),
                &text(HPos::Left),
                (end + 6, y),
            )?;
        }
        y += 2 * BAR_PIXELS;
    }
    Ok(area.present()?)
}
