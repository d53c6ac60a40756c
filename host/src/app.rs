//! The models and named scenarios that a program knows.

use crate::error::{Error, Result, same_name, suggest};
use crate::info::ModelInfo;
use crate::scenario::{Scenario, decode};
use crate::{Task, files, limits};
use hpi_core::Model;
use std::path::Path;
use std::process::ExitCode;

/// A set of models and named scenarios, with the whole `hpi` command line for them.
#[derive(Clone, Debug, Default)]
pub struct App {
    models: Vec<ModelInfo>,
    pub(crate) scenarios: Vec<(&'static str, &'static str)>,
}

impl App {
    /// An app that knows nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The built-in models and scenarios.
    #[cfg(feature = "builtin")]
    pub fn builtin() -> Self {
        use hpi_core::models::{Ball, Biped, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};
        macro_rules! scenarios {
            ($($name:literal),*) => { vec![$(($name, include_str!(concat!("../scenarios/", $name, ".toml")))),*] };
        }
        let models = vec![
            ModelInfo::of(Biped::default(), None),
            ModelInfo::of(Ball::default(), None),
            ModelInfo::of(Slip::default(), None),
            ModelInfo::of(Paddle::default(), None),
            ModelInfo::of(Wheel::default(), None),
            ModelInfo::of(Walker::default(), None),
            ModelInfo::of(Ceiling::default(), None),
            ModelInfo::of(Hopper::default(), None),
        ];
        Self {
            models,
            scenarios: scenarios!(
                "biped",
                "ball",
                "slip",
                "slip-run",
                "slip-gait",
                "paddle",
                "juggle",
                "wheel",
                "walker",
                "ceiling",
                "hopper"
            ),
        }
    }

    /// Adds a model, whose parameters default to those of `defaults`.
    ///
    /// `source` is the text of the module that defines it, from `include_str!`. Firmware and
    /// exported controllers are compiled from it, so it may use only `core` and `hpi_core`.
    #[must_use]
    pub fn model<M: Model<X, U>, const X: usize, const U: usize>(mut self, defaults: M, source: &'static str) -> Self {
        self.models.insert(0, ModelInfo::of(defaults, Some(source)));
        self
    }

    /// Adds a scenario that commands take by `name`.
    #[must_use]
    pub fn scenario(mut self, name: &'static str, text: &'static str) -> Self {
        self.scenarios.insert(0, (name, text));
        self
    }

    /// The task of a named scenario, or else of the file at that path.
    ///
    /// # Errors
    /// [`Error::Input`], with the file, the line and the remedy.
    pub fn load(&self, scenario: &str) -> Result<Task> {
        self.load_with(scenario, &[""; 0])
    }

    /// As [`load`](Self::load), with `overrides` as `--set` takes them: each a dotted key, `=` and
    /// a TOML value. Later ones win.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn load_with(&self, scenario: &str, overrides: &[impl AsRef<str>]) -> Result<Task> {
        self.load_unchecked(scenario, &overrides.iter().map(AsRef::as_ref).collect::<Vec<_>>())?.admitted()
    }

    /// The task of a scenario's text. Messages call it `name`.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn parse(&self, name: &str, text: &str) -> Result<Task> {
        self.bind(name, text.as_bytes(), &[])?.admitted()
    }

    /// Runs the command line of this process, and returns its exit status.
    pub fn main(&self) -> ExitCode {
        crate::cli::main(self)
    }

    /// What `check` finds in a scenario's text, as in its JSON.
    #[doc(hidden)]
    pub fn findings(&self, text: &str) -> Result<serde_json::Value> {
        serde_json::to_value(crate::check::check(&self.bind("scenario", text.as_bytes(), &[])?)).map_err(Error::failure)
    }

    /// As `load`, but lets a start past a guard through, for `check` to explain.
    pub(crate) fn load_unchecked(&self, scenario: &str, overrides: &[&str]) -> Result<Task> {
        if let Some((name, text)) = self.named(scenario) {
            return self.bind(name, text.as_bytes(), overrides);
        }
        let path = Path::new(scenario);
        if !path.exists() && path.extension().is_none() {
            let names: Vec<_> = self.scenarios.iter().map(|(name, _)| *name).collect();
            return Err(Error::Input(format!(
                "{scenario:?} is neither a file nor a built-in scenario; {}",
                suggest(scenario, &names)
            )));
        }
        self.bind(scenario, &files::read(path, "scenario", limits::SCENARIO_BYTES)?, overrides)
    }

    /// The name and the text of a named scenario.
    pub(crate) fn named(&self, wanted: &str) -> Option<(&'static str, &'static str)> {
        self.scenarios.iter().copied().find(|(name, _)| same_name(name, wanted))
    }

    fn bind(&self, name: &str, bytes: &[u8], overrides: &[&str]) -> Result<Task> {
        let (scenario, model) = Scenario::parse(name, &decode(name, bytes)?, overrides, &self.models)?;
        Ok(Task::new(name, scenario, model))
    }
}
