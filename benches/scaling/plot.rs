//! Draws the four panels of the scaling plot.

use crate::{Outcome, Point, Series, WIDTHS};
use anyclock::Kind;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::path::Path;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
];
const FONT: &str = "sans-serif";

pub fn draw(path: &Path, all: &[Series]) -> Outcome<()> {
    let page = SVGBackend::new(path, (900, 660)).into_drawing_area();
    page.fill(&WHITE)?;
    let areas = page.split_evenly((2, 2));
    let counts: [(&str, Measure); 3] = [
        ("Nodes", |point| point.nodes),
        ("Flops", |point| point.flops),
        ("Median settle time, ns", |point| point.median_ns),
    ];
    for (area, (title, measure)) in areas.iter().zip(counts) {
        let (low, high) = range(all, measure);
        let decades = 10f64.powf(low.log10().floor())..10f64.powf(high.log10().ceil());
        panel(area, title, decades.log_scale(), all, measure)?;
    }
    let trees = &all[..all.partition_point(|series| series.kind != Kind::ModChain)];
    let (title, median) = ("The trees' settle time on a linear scale, ns", counts[2].1);
    panel(
        &areas[3],
        title,
        0.0..range(trees, median).1 * 1.1,
        trees,
        median,
    )?;
    Ok(page.present()?)
}

type Measure = fn(&Point) -> f64;

fn range(all: &[Series], measure: Measure) -> (f64, f64) {
    let values = all.iter().flat_map(|series| &series.points).map(measure);
    values.fold((f64::MAX, 0.0), |(low, high), value| {
        (low.min(value), value.max(high))
    })
}

fn panel<Axis>(
    area: &DrawingArea<SVGBackend, Shift>,
    title: &str,
    axis: Axis,
    all: &[Series],
    measure: Measure,
) -> Outcome<()>
where
    Axis: AsRangedCoord<Value = f64>,
    Axis::CoordDescType: ValueFormatter<f64>,
{
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 19))
        .margin(10)
        .margin_right(24)
        .x_label_area_size(42)
        .y_label_area_size(58)
        .build_cartesian_2d(WIDTHS[0].ilog2()..WIDTHS[WIDTHS.len() - 1].ilog2(), axis)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style((FONT, 14))
        .x_desc("operand bits")
        .x_label_formatter(&|exponent| (1u32 << exponent).to_string())
        .y_labels(8)
        .y_label_formatter(&|value| format!("{value:.0}"))
        .draw()?;
    for (series, colour) in all.iter().zip(COLOURS) {
        let points = series.points.iter();
        let points = points.map(|point| (point.width.ilog2(), measure(point)));
        let style = colour.stroke_width(2).filled();
        chart
            .draw_series(LineSeries::new(points, style).point_size(3))?
            .label(series.kind.to_string())
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    }
    Ok(chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE.mix(0.85))
        .label_font((FONT, 14))
        .draw()?)
}
