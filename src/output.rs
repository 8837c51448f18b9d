//! Files that appear whole or not at all.

use crate::error::{Error, Result, refuse};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A file being written beside its final place. Dropping it leaves nothing behind.
pub(crate) struct Staged {
    file: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    /// Makes the folders that `path` needs. A link is written through, not replaced.
    pub fn new(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            refuse!(
                "{} is not an ordinary file; choose another name",
                path.display()
            );
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = std::fs::create_dir_all(folder)
            .and_then(|()| builder.prefix(".anyclock-").tempfile_in(folder));
        Ok(Self {
            file: file.map_err(|cause| Error::writing(&path, &cause))?,
            path,
        })
    }

    /// The file with these contents, not yet in place.
    pub fn holding(path: &Path, contents: &[u8]) -> Result<Self> {
        let mut staged = Self::new(path)?;
        staged
            .write_all(contents)
            .map_err(|cause| Error::writing(path, &cause))?;
        Ok(staged)
    }

    /// Where the contents are meanwhile, for a writer that opens files itself.
    pub fn temporary_path(&self) -> &Path {
        self.file.path()
    }

    /// Puts the file in place.
    pub fn commit(self) -> Result<()> {
        self.file
            .persist(&self.path)
            .map(drop)
            .map_err(|failed| Error::writing(&self.path, &failed.error))
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
