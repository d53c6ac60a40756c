//! Files that are read within a limit and written whole, messages on standard error, and threads.
//! Nothing here knows what the files hold.

pub(crate) mod files;
pub(crate) mod interrupt;
pub(crate) mod parallel;
pub(crate) mod progress;
pub(crate) mod rows;
pub(crate) mod terminal;
pub(crate) mod text;

pub(crate) use files::Files;
