//! report.html: one file with its data, its scripts and the charting library.

use std::io;

use minijinja::{Environment, Value, context};

use crate::base::error::Result;
use crate::store::folder::Draft;

pub const FILE: &str = "report.html";

#[derive(Clone, Copy)]
pub enum Page {
    Run,
    Backtest,
    Sweep,
}

macro_rules! assets {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../assets/", $name)), "\n"),*) };
}

pub fn write(draft: &mut Draft, page: Page, view: &serde_json::Value) -> Result<()> {
    let (kind, script) = match page {
        Page::Run => (
            "Plan",
            assets!(
                "page.js",
                "charts.js",
                "bands.js",
                "map.js",
                "fleet.js",
                "run.js"
            ),
        ),
        Page::Backtest => (
            "Backtest",
            assets!("page.js", "charts.js", "operated.js", "backtest.js"),
        ),
        Page::Sweep => (
            "Sweep",
            assets!("page.js", "charts.js", "bands.js", "map.js", "sweep.js"),
        ),
    };
    // Without a <, no name from a user's file can close the element that holds the data.
    let data = view.to_string().replace('<', "\\u003c");
    let safe = |text: &str| Value::from_safe_string(text.to_owned());
    let (style, library) = (
        safe(assets!("report.css")),
        safe(assets!("echarts/echarts.min.js")),
    );
    let values = context! { kind, title => view["title"].as_str(), style, library, data => safe(&data), script => safe(script) };
    draft.write(FILE, |file| {
        let page =
            Environment::new().render_named_str("report.html", assets!("report.html"), values);
        io::Write::write_all(file, page.map_err(io::Error::other)?.as_bytes())
    })
}
