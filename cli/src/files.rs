//! Writes a file so that a reader, or a crash, finds the old one or the new one and nothing between.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use tempfile::NamedTempFile;

use crate::args::Usage;

/// How the name of a file that is still being written starts and ends. Its writer holds a lock on
/// it, so one that can be locked was left by a process that was killed.
const PREFIX: &str = ".wiresketch-";
const SUFFIX: &str = ".partial";

/// Replaces the file with what `write` writes. A device or a pipe is written in place.
pub fn replace(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let replace = || {
        let Some((mut temporary, target)) = beside(path)? else {
            return write(&mut File::create(path)?);
        };
        write(temporary.as_file_mut())?;
        temporary.as_file().sync_all()?;
        temporary.persist(target)?;
        Ok(())
    };
    replace().with_context(|| cannot_write(path))
}

/// Fails where [`replace`] would, so that a slip in a name costs no long run.
pub fn check_writable(path: &Path) -> Result<()> {
    beside(path).map(drop).with_context(|| cannot_write(path))
}

/// The same for the file that an option names, which must not be one of those that are `read`.
pub fn check_output<'a>(
    option: &str,
    path: &Path,
    read: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    if path == Path::new("-") {
        bail!(Usage(format!("{option} needs a file's name, and - is none")));
    }
    let mut read = read.into_iter().filter_map(|input| fs::canonicalize(input).ok());
    if fs::canonicalize(path).is_ok_and(|path| read.any(|input| input == path)) {
        bail!(Usage(format!("{option} would replace {}, which is an input", path.display())));
    }
    check_writable(path)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// A new file in the folder of the one that `path` leads to, and that one's own path.
fn beside(path: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    let old = fs::metadata(path).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Some(old) if !old.is_file() => return Ok(None),
        _ => {}
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    remove_abandoned(folder);
    // The library's own files are private; this one gets the usual permissions, or the old ones.
    let temporary =
        tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).make_in(folder, create_locked)?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    Ok(Some((temporary, target)))
}

fn create_locked(path: &Path) -> io::Result<File> {
    let file = File::create_new(path)?;
    // Another process may have removed it before it was locked; this error picks another name. On a
    // file system without locks, nothing is ever removed.
    if file.lock().is_ok() && !path.exists() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    Ok(file)
}

/// Removes what killed writers have left in a folder, as far as it may.
fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_ours = |name: &str| name.starts_with(PREFIX) && name.ends_with(SUFFIX);
        if entry.file_name().to_str().is_some_and(is_ours)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}
