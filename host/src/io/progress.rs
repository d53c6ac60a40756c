//! Progress bars and warnings, on standard error. Bars show only on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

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

/// A line that is drawn again and again on a terminal, and otherwise told now and then.
pub(crate) struct StatusLine {
    bar: ProgressBar,
    told: Instant,
}

impl StatusLine {
    const SELDOM: Duration = Duration::from_secs(5);

    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
        Self {
            bar: ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear),
            told: Instant::now(),
        }
    }

    pub fn show(&mut self, status: String) {
        if self.bar.is_hidden() && self.told.elapsed() > Self::SELDOM {
            tell(&status);
            self.told = Instant::now();
        }
        self.bar.set_message(status);
    }

    /// A line that stays, above the status.
    pub fn tell(&self, line: impl std::fmt::Display) {
        self.bar.suspend(|| tell(line));
    }
}

/// Does `work`, which cannot show its progress. If that outlasts `timeout`, `notify` is called meanwhile.
pub(crate) fn if_slow<T>(timeout: Duration, notify: &(dyn Fn() + Sync), work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_working, ended) = channel::<()>();
        scope.spawn(move || (ended.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout)).then(notify));
        work()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_work_is_announced_while_it_runs_and_quick_work_never() {
        let (sender, notices) = channel();
        let notify = || sender.send(()).unwrap();
        assert_eq!(if_slow(Duration::ZERO, &notify, || notices.recv()), Ok(()));
        if_slow(Duration::from_secs(3600), &notify, || ());
        assert!(notices.try_recv().is_err());
    }
}
