//! Files that are read within a limit and written whole, and messages on standard error.
//! Nothing here knows what the files hold.

pub(crate) mod files;
pub(crate) mod progress;

pub(crate) use files::Files;
