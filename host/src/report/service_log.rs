//! The report on a service's log. It needs nothing but the log, however long that is.

use super::figures::over_time;
use super::page::Page;
use super::plot::{Plot, Points, Series};
use crate::board::service_log::COLUMNS;
use crate::error::{Error, Result};
use crate::io::Files;
use std::collections::VecDeque;
use std::path::Path;

/// The last runs that are drawn, and the last rows of each.
const RUNS: usize = 8;
const ROWS: usize = 400;
/// Where things are in `COLUMNS`.
const CLOCK: usize = 0;
const RUN: usize = 1;
const TIME: usize = 3;
const TIMING: std::ops::Range<usize> = 5..8;

/// A cell that holds no number is NaN, and is not drawn.
type Row = Vec<f64>;

#[derive(Default)]
struct LogSummary {
    rows: usize,
    runs: usize,
    last_runs: VecDeque<VecDeque<Row>>,
    /// For each stretch of `2^halvings` rows, the largest of each number.
    overview: Vec<Row>,
    halvings: u32,
}

fn largest(rows: &[Row]) -> Row {
    (0..COLUMNS.len()).map(|column| rows.iter().map(|row| row[column]).fold(f64::NAN, f64::max)).collect()
}

impl LogSummary {
    fn add(&mut self, row: Row) {
        if self.overview.len() == ROWS && self.rows == ROWS << self.halvings {
            (self.overview, self.halvings) = (self.overview.chunks(2).map(largest).collect(), self.halvings + 1);
        }
        let open = self.overview.drain(self.rows >> self.halvings..).chain([row.clone()]).collect::<Vec<_>>();
        self.overview.push(largest(&open));
        self.rows += 1;

        let last = self.last_runs.back().and_then(VecDeque::back);
        if last.is_none_or(|last| last[RUN] != row[RUN] || last[TIME] > row[TIME]) {
            self.last_runs.drain(..usize::from(self.last_runs.len() == RUNS));
            self.last_runs.push_back(VecDeque::new());
            self.runs += 1;
        }
        if let Some(run) = self.last_runs.back_mut() {
            run.drain(..usize::from(run.len() == ROWS));
            run.push_back(row);
        }
    }
}

/// Adds the figures of `log` to `page`, and writes that into `folder`, with `files` beside it.
pub(crate) fn write_service_log(log: &Path, mut page: Page, mut files: Files, folder: &Path) -> Result<()> {
    let refuse = |why: &dyn std::fmt::Display| Error::Input(format!("cannot read the log {}: {why}", log.display()));
    let mut reader = csv::Reader::from_path(log).map_err(|error| refuse(&error))?;
    let (names, mut digest) = (reader.headers().map_err(|error| refuse(&error))?.clone(), LogSummary::default());
    if !names.iter().take(COLUMNS.len()).eq(COLUMNS) {
        return Err(refuse(&format_args!("it is not from `serve`, whose columns begin with {}", COLUMNS.join(","))));
    }
    for record in reader.records() {
        digest
            .add(record.map_err(|error| refuse(&error))?.iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect());
    }

    let series = |lines: Vec<Points>| vec![Series { name: "robot".into(), lines, marks: Vec::new() }];
    page.heading("The last runs");
    page.line(format_args!(
        "The log has {} rows from {} runs. These are the last {ROWS} rows of the last {RUNS}, at most.",
        digest.rows, digest.runs
    ));
    for (column, name) in names.iter().enumerate().skip(COLUMNS.len()) {
        let lines = digest.last_runs.iter().map(|run| run.iter().map(|row| (row[TIME], row[column])).collect());
        page.plot(&over_time(name.into(), name, series(lines.collect())));
    }
    page.heading("The link and the host");
    for column in TIMING {
        let line = digest.overview.iter().map(|row| (row[CLOCK] - digest.overview[0][CLOCK], row[column])).collect();
        let (title, y_label) = (format!("{}, at its largest", COLUMNS[column]), COLUMNS[column].into());
        page.plot(&Plot { title, x_label: "time in the log (s)".into(), y_label, series: series(vec![line]) });
    }
    files.add("report.html", page.finish());
    files.write(folder)
}
