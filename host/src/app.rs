//! The models and named scenarios that a program knows.

use crate::error::{Error, Result, same_name, suggest};
use crate::io::{files, text::decode};
use crate::plan::{centred, check};
use crate::robot::traced_model;
use crate::scenario::{ModelInfo, Scenario, limits};
use crate::system::{Bind, BoundTask, bind, bind_interpreted};
use crate::task::{DriveTask, Task};
use hpi_core::Model;
use std::path::Path;

/// A set of models and named scenarios, with the whole `hpi` command line for them.
#[derive(Clone, Debug, Default)]
pub struct App {
    models: Vec<ModelInfo>,
    /// One for each of `models`.
    binds: Vec<Bind>,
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
        let mut app = Self::new()
            .with(Hopper::default(), None)
            .with(Ceiling::default(), None)
            .with(Walker::default(), None)
            .with(Wheel::default(), None)
            .with(Paddle::default(), None)
            .with(Slip::default(), None)
            .with(Ball::default(), None)
            .with(Biped::default(), None);
        app.scenarios = scenarios!(
            "quadruped",
            "humanoid",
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
        );
        app
    }

    fn with<M: Model<X, U>, const X: usize, const U: usize>(
        mut self,
        defaults: M,
        source: Option<&'static str>,
    ) -> Self {
        self.models.insert(0, ModelInfo::of(defaults, source.map(Into::into)));
        self.binds.insert(0, bind::<M, X, U>);
        self
    }

    /// Adds a model, whose parameters default to those of `defaults`.
    ///
    /// `source` is the text of the module that defines it, from `include_str!`. Firmware and
    /// exported controllers are compiled from it, so it may use only `core` and `hpi_core`.
    #[must_use]
    pub fn model<M: Model<X, U>, const X: usize, const U: usize>(self, defaults: M, source: &'static str) -> Self {
        self.with(defaults, Some(source))
    }

    /// Adds the model whose functions were traced as `json` says, and gives its Rust source too.
    #[doc(hidden)]
    pub fn with_trace(mut self, json: &str) -> Result<(Self, String)> {
        let model = traced_model(json)?;
        let source = model.source.to_string();
        self.models.insert(0, ModelInfo::described(model));
        self.binds.insert(0, bind_interpreted);
        Ok((self, source))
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
        self.bound(scenario, &overrides.iter().map(AsRef::as_ref).collect::<Vec<_>>())?.admitted().map(Task)
    }

    /// The task of a scenario's text. Messages call it `name`.
    ///
    /// # Errors
    /// As [`load`](Self::load).
    pub fn parse(&self, name: &str, text: &str) -> Result<Task> {
        self.read(name, text.as_bytes(), &[])?.admitted().map(Task)
    }

    /// The robot of a scenario with `[drive]`, by its name or its path, with `overrides` as in
    /// [`load_with`](Self::load_with). Such a scenario needs no model.
    ///
    /// # Errors
    /// As [`load`](Self::load), and [`Error::Failure`] if the robot's legs or motors cannot drive it.
    pub fn load_drive(&self, scenario: &str, overrides: &[&str]) -> Result<DriveTask> {
        let (name, bytes) = self.contents(scenario)?;
        let missing = || Error::Input(format!("{name} has no [drive]; add that section, or use `App::load`"));
        DriveTask::read(name, &bytes, overrides)?.ok_or_else(missing)
    }

    /// What `check` finds in a scenario's text, as in its JSON.
    #[doc(hidden)]
    pub fn findings(&self, text: &str) -> Result<serde_json::Value> {
        serde_json::to_value(check(&self.read("scenario", text.as_bytes(), &[])?)).map_err(Error::failure)
    }

    /// As `load`, but lets a start past a guard through, for `check` to explain.
    pub(crate) fn bound(&self, scenario: &str, overrides: &[&str]) -> Result<BoundTask> {
        let (name, bytes) = self.contents(scenario)?;
        self.read(name, &bytes, overrides)
    }

    /// What messages call a scenario, and its text.
    pub(crate) fn contents<'a>(&self, scenario: &'a str) -> Result<(&'a str, Vec<u8>)> {
        if let Some((name, text)) = self.named(scenario) {
            return Ok((name, text.into()));
        }
        let path = Path::new(scenario);
        if !path.exists() && path.extension().is_none() {
            let names: Vec<_> = self.scenarios.iter().map(|(name, _)| *name).collect();
            return Err(Error::Input(format!(
                "{scenario:?} is neither a file nor a built-in scenario; {}",
                suggest(scenario, &names)
            )));
        }
        Ok((scenario, files::read(path, "scenario", limits::SCENARIO_BYTES)?))
    }

    /// The name and the text of a named scenario.
    pub(crate) fn named(&self, wanted: &str) -> Option<(&'static str, &'static str)> {
        self.scenarios.iter().copied().find(|(name, _)| same_name(name, wanted))
    }

    pub(crate) fn read(&self, name: &str, bytes: &[u8], overrides: &[&str]) -> Result<BoundTask> {
        let (scenario, (model, index)) = Scenario::parse(name, &decode(name, bytes)?, overrides, &self.models)?;
        Ok(centred(BoundTask::new(name, scenario, &model, index.map_or(bind_interpreted, |index| self.binds[index]))))
    }
}
