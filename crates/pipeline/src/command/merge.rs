//! `gustflow merge`.

use std::path::{Path, PathBuf};

use super::{backtest, sweep};
use crate::base::error::{Error, Result};
use crate::base::files::read_json;
use crate::store::folder::Folder;
use crate::store::shard::{self, ShardFile, Work};

pub fn run(folders: &[PathBuf], out: &Path) -> Result<String> {
    let read = |folder: &PathBuf| match folder.join(shard::FILE) {
        path if path.exists() => read_json::<ShardFile>(&path),
        _ => Err(Error::Input(format!(
            "{}: holds no finished shard; run it with --shard I/N",
            folder.display()
        ))),
    };
    let mut shards = Error::gather(folders.iter().map(read))?;
    let Some(first) = shards.first() else {
        return Ok(String::new());
    };
    let count = first.shard.count;
    if let Some(at) = shards
        .iter()
        .position(|other| other.job != first.job || other.shard.count != count)
    {
        let (one, other) = (folders[0].display(), folders[at].display());
        return Err(Error::Input(format!(
            "{other}: has other inputs or another N than {one}; run the older one again"
        )));
    }
    for number in 1..=count {
        match shards
            .iter()
            .filter(|file| file.shard.number == number)
            .count()
        {
            0 => {
                return Err(Error::Input(format!(
                    "shard {number}/{count} is missing; run it, and name its folder too"
                )));
            }
            1 => {}
            _ => {
                return Err(Error::Input(format!(
                    "shard {number}/{count} is given twice; name each folder once"
                )));
            }
        }
    }
    shards.sort_by_key(|file| file.shard.number);
    let joined = shards
        .into_iter()
        .map(|file| file.work)
        .reduce(|mut all, next| {
            match (&mut all, next) {
                (Work::Sweep(all), Work::Sweep(next)) => all.rows.extend(next.rows),
                (Work::Backtest(all), Work::Backtest(mut next)) => {
                    next.warnings
                        .retain(|warning| !all.warnings.contains(warning));
                    all.warnings.extend(next.warnings);
                    all.days.extend(next.days);
                }
                _ => {}
            }
            all
        });
    match joined {
        Some(Work::Sweep(results)) => {
            sweep::publish(results, &Folder::claim(out, sweep::FILES)?, None)
        }
        Some(Work::Backtest(replay)) => {
            backtest::publish(replay, &Folder::claim(out, backtest::FILES)?, None)
        }
        None => Ok(String::new()),
    }
}
