//! The command line, and the files that it reads and writes.

mod check;
mod command;
mod files;
mod scenarios;
