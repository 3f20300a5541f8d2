//! The finished runs of a sweep or days of a backtest, one JSON line each, by a hash of all that went into them.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::backtest::{Diary, Done};
use crate::base::error::{Error, Result};
use crate::base::files::FORMAT_VERSION;

const FILE: &str = ".gustflow-journal";

#[derive(Serialize, Deserialize)]
struct Entry<Row> {
    format_version: u64,
    key: String,
    row: Row,
}

pub struct Journal<Row> {
    path: PathBuf,
    rows: HashMap<String, Row>,
    file: Mutex<File>,
}

impl<Row: Serialize + DeserializeOwned> Journal<Row> {
    /// A line that a kill has cut is skipped, and that run is done again.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        let bytes = std::fs::read(&path).unwrap_or_default();
        let entries = bytes
            .split(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice::<Entry<Row>>(line).ok());
        let rows = entries
            .filter(|entry| entry.format_version == FORMAT_VERSION)
            .map(|entry| (entry.key, entry.row));
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(|cause| Error::unwritable(&path, cause))?;
        Ok(Self {
            rows: rows.collect(),
            path,
            file: Mutex::new(file),
        })
    }

    pub fn get(&self, key: &str) -> Option<&Row> {
        self.rows.get(key)
    }

    pub fn add(&self, key: String, row: &Row) -> Result<()> {
        let write = || {
            let line = serde_json::to_string(&Entry {
                format_version: FORMAT_VERSION,
                key,
                row,
            })?;
            self.file
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .write_all(format!("\n{line}").as_bytes())
        };
        write().map_err(|cause| Error::unwritable(&self.path, cause))
    }
}

impl Diary for Journal<Done> {
    fn recall(&self, key: &str) -> Option<Done> {
        self.get(key).cloned()
    }

    fn note(&self, key: String, done: &Done) -> Result<()> {
        self.add(key, done)
    }
}
