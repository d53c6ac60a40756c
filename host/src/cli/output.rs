//! What a command has to say.

use crate::error::{Error, Result};
use crate::report::Page;
use serde_json::Value;
use std::path::PathBuf;

/// What a command has to say, for people and for scripts.
pub(super) struct Output {
    pub text: String,
    pub json: Value,
    /// Set if the command failed although it has a result to show.
    pub error: Option<Error>,
}

impl Output {
    pub fn new(text: String, json: Value) -> Self {
        Self { text, json, error: None }
    }

    /// The same, failing with the error of `result`. Numbers are not lost to a full disk.
    pub fn unless(self, result: Result<()>) -> Self {
        Self { error: result.err(), ..self }
    }
}

/// The output of a command, after `write` has put its report into `folder`, if there is one.
pub(super) fn publish(
    page: Page,
    json: Value,
    folder: Option<PathBuf>,
    write: impl FnOnce(&std::path::Path, Page, &Value) -> Result<()>,
) -> Output {
    let mut text = page.text();
    let written = folder.map_or(Ok(()), |folder| {
        write(&folder, page, &json)
            .inspect(|()| text += &format!("The report is in {}.\n", folder.join("report.html").display()))
    });
    Output::new(text, json).unless(written)
}
