//! An output folder, whose files change all at once or not at all.
//!
//! The new files are written to a draft folder beside it, the user's own files are linked into that, and the two
//! folders swap places in one system call.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::manifest::{MANIFEST, MANIFEST_HEAD, listed};
use super::previous;
use crate::base::error::{Error, Result};
use crate::base::files::{file_name, try_lock};

const LOCK: &str = ".gustflow-lock";
const DRAFT: &str = ".gustflow-draft";

/// A locked folder.
pub struct Folder {
    path: PathBuf,
    /// As the user wrote it.
    shown: PathBuf,
    is_new: bool,
    /// Files that the study reads. If gustflow wrote one here, it stays.
    inputs: Vec<PathBuf>,
    _lock: File,
}

impl Folder {
    /// Refuses a folder that another run holds, or in which one of these names is someone else's file.
    pub fn claim(shown: &Path, names: &[&str]) -> Result<Self> {
        let failed = |cause| Error::unwritable(shown, cause);
        let is_new = !shown.exists();
        fs::create_dir_all(shown).map_err(failed)?;
        let path = shown.canonicalize().map_err(failed)?;
        let lock = File::options()
            .create(true)
            .append(true)
            .open(path.join(LOCK))
            .map_err(failed)?;
        if !try_lock(&lock, shown) {
            return Err(Error::System(format!(
                "{}: another run holds its lock; wait, or use another --out",
                shown.display()
            )));
        }
        let folder = Self {
            path,
            shown: shown.to_owned(),
            is_new,
            inputs: Vec::new(),
            _lock: lock,
        };
        for draft in [folder.beside(), folder.path.join(DRAFT)] {
            retire(&draft, &folder.path).map_err(failed)?;
        }
        let own = listed(&folder.path);
        match names
            .iter()
            .find(|name| !own.iter().any(|own| own == *name) && folder.path.join(name).exists())
        {
            None => Ok(folder),
            Some(name) => Err(Error::Input(format!(
                "{}: gustflow did not write this file and will not replace it; move it, or use another --out",
                shown.join(name).display()
            ))),
        }
    }

    pub fn keeping(mut self, inputs: Vec<PathBuf>) -> Self {
        self.inputs = inputs;
        self
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The last line that a command prints.
    pub fn closing(&self) -> String {
        format!(
            "Files          {}, with report.html to open\n",
            self.shown.display()
        )
    }

    fn beside(&self) -> PathBuf {
        self.path
            .with_file_name(format!(".{}{DRAFT}", file_name(&self.path)))
    }

    pub fn draft(&self) -> Result<Draft<'_>> {
        // A swap would pull the folder from under the shell, and cannot cross file systems.
        let is_in_use = std::env::current_dir().is_ok_and(|here| here.starts_with(&self.path));
        let is_beside = !is_in_use && fs::create_dir(self.beside()).is_ok() && {
            let is_linked = fs::hard_link(self.path.join(LOCK), self.beside().join(LOCK)).is_ok();
            is_linked || fs::remove_dir(self.beside()).is_err()
        };
        let path = if is_beside {
            self.beside()
        } else {
            self.path.join(DRAFT)
        };
        let draft = Draft {
            folder: self,
            path,
            is_beside,
            names: Vec::new(),
        };
        let begin = fs::create_dir_all(&draft.path)
            .and_then(|()| fs::write(draft.path.join(MANIFEST), MANIFEST_HEAD));
        begin
            .map(|()| draft)
            .map_err(|cause| Error::unwritable(&self.shown, cause))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.is_new && fs::read_dir(&self.path).is_ok_and(|entries| entries.count() == 1) {
            let _ = fs::remove_file(self.path.join(LOCK)).and_then(|()| fs::remove_dir(&self.path));
        }
    }
}

/// The next content of a folder. Dropping it removes what was written.
pub struct Draft<'a> {
    folder: &'a Folder,
    path: PathBuf,
    is_beside: bool,
    names: Vec<String>,
}

impl Draft<'_> {
    /// Write the file that marks a whole result last.
    pub fn write(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let write = || {
            self.list(name)?;
            let mut file = BufWriter::with_capacity(1 << 16, File::create(self.path.join(name))?);
            content(&mut file)?;
            file.into_inner()?.sync_all()
        };
        write().map_err(|cause| Error::unwritable(&self.folder.shown.join(name), cause))
    }

    fn list(&mut self, name: &str) -> io::Result<()> {
        self.names.push(name.to_owned());
        File::options()
            .append(true)
            .open(self.path.join(MANIFEST))?
            .write_all(format!("{name}\n").as_bytes())
    }

    /// Saves what the old content must not take with it: this study's inputs, and a plan that no plan replaces.
    fn save_from_old(&mut self) -> io::Result<()> {
        let folder = self.folder;
        let old = listed(&folder.path);
        if previous::is_plan(&old) && !previous::is_plan(&self.names) {
            let kept = folder.shown.join(previous::keep(&folder.path)?);
            tracing::warn!(
                "the plan that was in {} is kept in {}",
                folder.shown.display(),
                kept.display()
            );
        }
        for name in old {
            let path = folder.path.join(&name);
            if folder.inputs.contains(&path) && !self.names.contains(&name) {
                self.list(&name)?;
                self.names.rotate_right(1);
                previous::link_or_copy(&path, &self.path.join(&name))?;
            }
        }
        Ok(())
    }

    pub fn text(&mut self, name: &str, text: &str) -> Result<()> {
        self.write(name, |file| file.write_all(text.as_bytes()))
    }

    pub fn json(&mut self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        self.write(name, |file| {
            serde_json::to_writer_pretty(&mut *file, value)
                .map_err(io::Error::from)
                .and_then(|()| writeln!(file))
        })
    }

    pub fn publish(mut self) -> Result<()> {
        self.save_from_old()
            .map_err(|cause| Error::unwritable(&self.folder.shown, cause))?;
        let target = &self.folder.path;
        let publish = || {
            File::options()
                .append(true)
                .open(self.path.join(MANIFEST))?
                .sync_all()?;
            let mut skipped = listed(target);
            skipped.extend([MANIFEST, LOCK].map(str::to_owned));
            if !(self.is_beside
                && mirror(target, &self.path, &skipped)
                    .and_then(|()| swap(target, &self.path))
                    .is_ok())
            {
                self.move_one_by_one()?;
            }
            // Not every file system can sync a folder.
            for folder in target.ancestors().take(2) {
                let _ = File::open(folder).and_then(|folder| folder.sync_all());
            }
            Ok(())
        };
        publish().map_err(|cause: io::Error| Error::unwritable(&self.folder.shown, cause))?;
        tracing::info!(folder = %self.folder.shown.display(), "published");
        Ok(())
    }

    /// Where no swap is possible. Two runs still never mix, and the last file is there only beside all the others.
    fn move_one_by_one(&self) -> io::Result<()> {
        let target = &self.folder.path;
        for name in listed(target)
            .iter()
            .rev()
            .filter(|name| target.join(name).is_file())
        {
            fs::remove_file(target.join(name))?;
        }
        fs::copy(self.path.join(MANIFEST), self.path.join(DRAFT))?;
        fs::rename(self.path.join(DRAFT), target.join(MANIFEST))?;
        self.names
            .iter()
            .try_for_each(|name| fs::rename(self.path.join(name), target.join(name)))
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        let _ = retire(&self.path, &self.folder.path);
    }
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
fn swap(a: &Path, b: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, a, CWD, b, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn swap(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Links every file of a tree into another.
fn mirror(from: &Path, to: &Path, skipped: &[String]) -> io::Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            fs::create_dir(&copy).and_then(|()| mirror(&entry.path(), &copy, &[]))?;
        } else if !skipped
            .iter()
            .any(|name| entry.file_name() == name.as_str())
        {
            fs::hard_link(entry.path(), copy)?;
        }
    }
    let metadata = from.metadata()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        std::os::unix::fs::chown(to, Some(metadata.uid()), Some(metadata.gid()))?;
    }
    fs::set_permissions(to, metadata.permissions())
}

/// Removes a draft, or the old folder after a swap.
fn retire(old: &Path, target: &Path) -> io::Result<()> {
    if !old.is_dir() {
        return Ok(());
    }
    let own = listed(old)
        .into_iter()
        .chain([DRAFT, MANIFEST].map(str::to_owned));
    own.map(|name| old.join(name))
        .filter(|path| path.is_file())
        .try_for_each(fs::remove_file)?;
    hand_back(old, target)
}

/// What a user saved while the folders were swapped moves to the new one. The rest are second links.
fn hand_back(old: &Path, target: &Path) -> io::Result<()> {
    let modified = |path: &Path| {
        path.symlink_metadata()
            .and_then(|metadata| metadata.modified())
            .ok()
    };
    for entry in fs::read_dir(old)? {
        let entry = entry?;
        let (path, kept) = (entry.path(), target.join(entry.file_name()));
        if entry.file_type()?.is_dir() && kept.is_dir() {
            hand_back(&path, &kept)?;
        } else if modified(&path) > modified(&kept) && entry.file_name() != LOCK {
            fs::rename(path, kept)?;
        } else {
            fs::remove_file(path)?;
        }
    }
    fs::remove_dir(old)
}
