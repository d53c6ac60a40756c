//! Progress bars and warnings, on standard error. Bars show only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::Write;

/// A bar that vanishes when dropped.
pub(crate) fn bar(label: impl Into<String>, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}% {eta:>4}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length as u64).with_style(style).with_message(label.into()).with_finish(ProgressFinish::AndClear)
}

/// A line on standard error. If that is closed, there is nobody to tell.
pub(crate) fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}
