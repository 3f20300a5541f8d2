//! The whole folder.

use std::path::Path;

use super::branches::{self, Branch};
use super::buses::{Bus, Buses};
use super::components::Folder;
use super::findings::Findings;
use super::generators::Generator;
use super::links::Link;
use super::sheet::Sheet;
use super::snapshots::Snapshots;
use super::storage::Storage;
use crate::base::error::{Error, Result};

/// Lists that must be empty.
const NOT_MODELLED: [(&str, &str); 3] = [
    ("global_constraints", "global constraint"),
    ("processes", "process"),
    ("investment_periods", "investment period"),
];

/// Its active components.
pub struct Network {
    pub(super) snapshots: Snapshots,
    pub(super) buses: Vec<Bus>,
    pub(super) branches: Vec<Branch>,
    pub(super) links: Vec<Link>,
    pub(super) generators: Vec<Generator>,
    pub(super) storage: Vec<Storage>,
    pub warnings: Vec<String>,
}

impl Network {
    /// Whatever is set but not modelled is an error that names it.
    pub fn read(path: &Path) -> Result<Self> {
        check_files(path)?;
        let (version, snapshots, findings) =
            (version(path)?, Snapshots::read(path)?, Findings::default());
        let folder = Folder {
            path,
            steps: snapshots.steps,
            step_hours: snapshots.step_minutes as f64 / 60.0,
            version,
            findings: &findings,
        };
        for (list, noun) in NOT_MODELLED {
            for component in folder.components(list, noun)?.all() {
                component.refuse("this is not modelled; remove it");
            }
        }
        let buses = Buses::read(folder)?;
        let units = folder.components("generators", "generator")?;
        let has_commitment = units.active().any(|unit| unit.flag("committable", false));
        let generators = units
            .active()
            .map(|unit| Generator::read(unit, &buses, has_commitment))
            .collect();
        let mut storage: Vec<Storage> = folder
            .components("storage_units", "storage unit")?
            .active()
            .map(|unit| Storage::of_unit(unit, &buses))
            .collect();
        storage.extend(
            folder
                .components("stores", "store")?
                .active()
                .map(|store| Storage::of_store(store, &buses)),
        );
        let links = folder
            .components("links", "link")?
            .active()
            .map(|link| Link::read(link, &buses))
            .collect();
        let branches = branches::read(folder, &buses)?;
        Ok(Self {
            snapshots,
            buses: buses.all,
            branches,
            links,
            generators,
            storage,
            warnings: findings.into_result()?,
        })
    }

    pub fn counts(&self) -> String {
        format!(
            "{} buses, {} branches, {} links, {} generators, {} storage units and {} steps",
            self.buses.len(),
            self.branches.len(),
            self.links.len(),
            self.generators.len(),
            self.storage.len(),
            self.snapshots.steps
        )
    }
}

fn check_files(folder: &Path) -> Result<()> {
    let fault =
        |path: &Path, cause: &str| Err(Error::Input(format!("{}: {cause}", path.display())));
    if folder.is_file() {
        return fault(
            folder,
            "is a file; give the folder that pypsa.Network(FILE).export_to_csv_folder(FOLDER) writes",
        );
    }
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::unreadable(folder, cause))?;
    for path in entries.flatten().map(|entry| entry.path()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.ends_with("-pw.csv") {
            return fault(
                &path,
                "piecewise curves are not imported; remove them, and state them in the case afterwards",
            );
        }
        if name.contains(".csv.")
            && [".gz", ".zip", ".bz2", ".xz", ".zst"]
                .iter()
                .any(|packed| name.ends_with(packed))
        {
            return fault(&path, "is packed; unpack it");
        }
    }
    match Sheet::read(&folder.join("buses.csv"))?.rows.is_empty() {
        true => fault(
            folder,
            "has no buses.csv with a bus; give the folder that export_to_csv_folder wrote",
        ),
        false => Ok(()),
    }
}

/// Of the PyPSA that wrote it.
fn version(folder: &Path) -> Result<[u32; 3]> {
    let sheet = Sheet::read(&folder.join("network.csv"))?;
    let text = |name| sheet.rows.first().map_or("", |row| sheet.text(row, name));
    if ["1", "true"].contains(&text("_multi_invest").to_lowercase().as_str()) {
        return Err(Error::Input(format!(
            "{}: investment periods (`_multi_invest`) are not modelled; export the network of one",
            sheet.file
        )));
    }
    let mut parts = text("pypsa_version")
        .split('.')
        .map(|part| part.parse().ok());
    Ok([u32::MAX, 0, 0].map(|unknown| parts.next().flatten().unwrap_or(unknown)))
}
