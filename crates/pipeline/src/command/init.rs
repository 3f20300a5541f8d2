//! `gustflow init`: the studies that are built into the binary, with their data.

use std::path::{Path, PathBuf};

use gustflow_grid::Case;
use serde_json::json;

use crate::base::error::{Error, Result};
use crate::base::files::write_new;

pub const WIND: (&str, &str) = ("wind.csv", include_str!("../../example/wind.csv"));
const GRID: (&str, &str) = ("grid.m", include_str!("../../example/grid.m"));
const STUDY: &str = include_str!("../../example/study.toml");
const COUNTRY_STUDY: &str = include_str!("../../example/country.toml");
const _: () = assert!(
    STUDY.len() > 1000,
    "the example's files are symbolic links; clone with `git clone -c core.symlinks=true`"
);

/// Each with the city of its clock.
const COUNTRIES: [(&str, &str); 24] = [
    ("at", "Vienna"),
    ("be", "Brussels"),
    ("bg", "Sofia"),
    ("ch", "Zurich"),
    ("cz", "Prague"),
    ("de", "Berlin"),
    ("dk", "Copenhagen"),
    ("ee", "Tallinn"),
    ("es", "Madrid"),
    ("fi", "Helsinki"),
    ("fr", "Paris"),
    ("gr", "Athens"),
    ("hr", "Zagreb"),
    ("hu", "Budapest"),
    ("ie", "Dublin"),
    ("it", "Rome"),
    ("lt", "Vilnius"),
    ("lu", "Luxembourg"),
    ("nl", "Amsterdam"),
    ("pl", "Warsaw"),
    ("pt", "Lisbon"),
    ("ro", "Bucharest"),
    ("se", "Stockholm"),
    ("uk", "London"),
];
/// Those with a large fleet at sea.
const OFFSHORE: [&str; 6] = ["be", "de", "dk", "fr", "nl", "uk"];

/// Writes a study, and gives the text that is printed.
pub fn run(folder: &Path, country: Option<&str>) -> Result<String> {
    let Some(country) = country else {
        let study = write(folder)?;
        return Ok(format!(
            "Wrote {0} and its data. Edit it, then: gustflow run {0}\n",
            study.display()
        ));
    };
    write_new(folder, &[GRID, ("study.toml", &country_study(country)?)])?;
    let study = folder.join("study.toml");
    Ok(format!(
        "Wrote {0} and its grid. Next: gustflow fetch {0}, and gustflow run {0}\n",
        study.display()
    ))
}

/// Writes the example with its data, replaces nothing, and gives the study's path.
pub fn write(folder: &Path) -> Result<PathBuf> {
    let study = STUDY
        .replace("../data/wind/simbench_2016.csv", WIND.0)
        .replace("../data/grids/pglib_opf_case39_epri.m", GRID.0);
    write_new(folder, &[WIND, GRID, ("study.toml", &study)])?;
    Ok(folder.join("study.toml"))
}

fn country_study(typed: &str) -> Result<String> {
    let wanted = typed.trim().to_lowercase().replace("gb", "uk");
    let Some(&(country, city)) = COUNTRIES.iter().find(|known| known.0 == wanted) else {
        let known = COUNTRIES.map(|known| known.0).join(", ");
        return Err(Error::Input(format!(
            "--country {typed}: is unknown; give one of {known}"
        )));
    };
    let mut farms =
        vec![json!({ "entry": "wind", "type": "onshore", "buses": [4, 8, 16], "mw": 900.0 })];
    if OFFSHORE.contains(&country) {
        farms.push(json!({ "entry": "wind", "type": "offshore", "buses": [26], "mw": 500.0 }));
    }
    farms.push(json!({ "entry": "solar", "type": "solar", "buses": [3, 20, 24], "mw": 900.0 }));
    let broken = |cause: &dyn std::fmt::Display| {
        Error::System(format!("the built-in study is broken: {cause}"))
    };
    let case = Case::parse(GRID.1).map_err(|cause| broken(&cause))?;
    let loads = || case.buses.iter().filter(|bus| bus.demand_mw > 0.0);
    let values = json!({
        "country": country,
        "timezone": format!("Europe/{city}"),
        "farms": farms,
        "load_buses": loads().map(|bus| bus.id.0).collect::<Vec<_>>(),
        "load_shares": loads().map(|bus| bus.demand_mw).collect::<Vec<_>>(),
    });
    let study = minijinja::Environment::new().render_str(COUNTRY_STUDY, values);
    Ok(study.map_err(|cause| broken(&cause))? + "\n")
}
