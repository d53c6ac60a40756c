//! Files that are read within a limit and written whole, the cache of built programs, messages on standard error, and threads.
//! Nothing here knows what the files hold.

pub(crate) mod files;
mod identity;
pub(crate) mod interrupt;
pub(crate) mod parallel;
pub(crate) mod progress;
pub(crate) mod rows;
mod store;
pub(crate) mod terminal;
pub(crate) mod text;

pub(crate) use files::Files;
pub(crate) use identity::Identity;
pub(crate) use store::Store;
