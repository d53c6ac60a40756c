//! The command line. It parses arguments, calls the layers before it, prints, and sets the exit
//! status; it decides nothing else.

mod bench;
pub mod bindings;
mod check;
mod context;
mod entry;
mod generate;
mod hil;
mod inspect;
mod keyboard;
mod options;
mod output;
mod reproduce;
mod run;
mod serve;
mod solve;
mod sweep;

pub use entry::command_line;
