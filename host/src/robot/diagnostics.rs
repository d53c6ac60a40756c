//! What a reader has to say of a file: its warnings, and all causes for refusing it, each with the keys that get past it.

use crate::error::{Error, Result};
use clap::ValueEnum;

/// The end of the warning about dry friction, which only a driven robot has.
pub(crate) const DRY_FRICTION: &str = "has dry friction, which is left out at every joint";
/// The most warnings and causes that are kept, and the causes that a message spells out.
const WARNINGS: usize = 60;
const CAUSES: usize = 1000;
const LISTED: usize = 30;

/// A kind of thing that hpi cannot model, and leaves out if `robot.ignore` says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(crate) enum Omission {
    /// Those with a range, a spring, friction or a mass
    Tendons,
    /// Loops, coupled joints and mimic joints, which then move freely
    Equalities,
    /// Those that are no motor or servo on a hinge or a slide
    Actuators,
    /// The drag of air or water
    Fluid,
    /// MuJoCo's gravity compensation
    Gravcomp,
    /// The mass of meshes and shells in bodies without an inertial
    Meshes,
    /// That an inertia is impossible; the nearest possible one is used
    Inertias,
    /// Deformable parts, plugins, and what is attached or replicated
    Extensions,
}

impl Omission {
    pub fn name(self) -> String {
        self.to_possible_value().map_or(String::new(), |value| value.get_name().into())
    }
}

/// The ways past a cause: to lock all of some joints, or to leave the thing out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Remedy {
    pub locks: Vec<String>,
    pub omission: Option<Omission>,
}

impl Remedy {
    pub fn omitting(omission: Omission) -> Self {
        Self::default().or(omission)
    }

    pub fn or(self, omission: Omission) -> Self {
        Self { omission: Some(omission), ..self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Cause {
    pub message: String,
    pub remedy: Remedy,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Diagnostics {
    pub ignored: Vec<Omission>,
    /// What is left out or changed, although the robot can be modelled.
    pub warnings: Vec<String>,
    pub causes: Vec<Cause>,
}

impl Diagnostics {
    /// Warns once of each `kind` of thing, at its first `place`.
    pub fn warn(&mut self, place: impl FnOnce() -> String, kind: &str) {
        match self.warnings.len() {
            _ if self.warnings.iter().any(|warning| warning.ends_with(kind)) => {}
            ..WARNINGS => self.warnings.push(format!("{} {kind}", place())),
            WARNINGS => self.warnings.push("more is left out than can be listed".into()),
            _ => {}
        }
    }

    /// Notes a cause, or warns of it if it is to be ignored. Reading goes on without the thing, to find the others.
    pub fn refuse(&mut self, place: String, why: &str, remedy: Remedy) -> Result<()> {
        match remedy.omission.filter(|omission| self.ignored.contains(omission)) {
            Some(omission) => {
                self.warn(|| place, &format!("is ignored, like all {:?} in `robot.ignore`", omission.name()))
            }
            None => self.causes.push(Cause { message: format!("{place} {why}"), remedy }),
        }
        if self.causes.len() < CAUSES { Ok(()) } else { self.verdict() }
    }

    /// The error that lists the causes, if there are any.
    pub fn verdict(&self) -> Result<()> {
        let line = |Cause { message, remedy }: &Cause| {
            let locks = (!remedy.locks.is_empty()).then(|| format!("hold with `robot.lock = {:?}`", remedy.locks));
            let omission = remedy.omission.map(|own| format!("go on with `robot.ignore = [{:?}]`", own.name()));
            format!("{message}; {}", locks.into_iter().chain(omission).collect::<Vec<_>>().join(", or "))
        };
        let lines: Vec<_> = self.causes.iter().take(LISTED).map(line).collect();
        let mut kinds: Vec<_> = self.causes.iter().filter_map(|cause| cause.remedy.omission).collect();
        kinds.sort_unstable();
        kinds.dedup();
        let more = match self.causes.len().saturating_sub(LISTED) {
            0 => String::new(),
            more => {
                let kinds: Vec<_> = kinds.into_iter().map(Omission::name).collect();
                format!("\n  and {more} more; of all causes, `robot.ignore = {kinds:?}` gets past those that it can")
            }
        };
        match &lines[..] {
            [] => Ok(()),
            [line] => Err(Error::Input(line.clone())),
            _ => Err(Error::Input(format!(
                "the robot's file has {} things that hpi cannot model:\n  {}{more}",
                self.causes.len(),
                lines.join("\n  ")
            ))),
        }
    }
}
