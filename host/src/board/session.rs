//! A whole session in the loop: the board, its episodes, and the feedback alone to compare.

use super::rig::{Loop, LoopSettings, Outcomes};
use crate::control::{Controller, Study, Summary, run};
use crate::error::{Error, Result};
use crate::io::files;
use crate::plan::{Plan, has_constraints, under};
use crate::project::{Features, firmware};
use crate::sample::{Bound, Sampler, lower_bound};
use crate::scenario::limits;
use crate::system::BoundTask;
use hpi_firmware_sim::{Board, Faults, Remote};
use std::path::PathBuf;

/// Where the firmware runs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum BoardKind {
    Native,
    Qemu,
    Serial(String),
}

impl std::str::FromStr for BoardKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.to_lowercase().as_str(), text.strip_prefix("serial:")) {
            ("native", _) => Ok(Self::Native),
            ("qemu", _) => Ok(Self::Qemu),
            (_, Some(path)) if !path.is_empty() => Ok(Self::Serial(path.into())),
            _ => Err("must be native, qemu or serial:PATH".into()),
        }
    }
}

/// What makes the firmware tick.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub(crate) enum Clock {
    /// Each measurement from the simulated plant
    #[default]
    Rig,
    /// The board's own timer
    Board,
}

/// What is asked for. Times are in seconds.
pub(crate) struct Session {
    pub board: BoardKind,
    pub clock: Clock,
    pub flood: bool,
    pub faults: Faults,
    pub baud: u32,
    /// The time that the host may take for an update, and that it takes in the simulation.
    pub budget: Option<f64>,
    pub compute_time: Option<f64>,
    pub solve_on_board: bool,
    pub micromath: bool,
    /// The file that a serial board runs.
    pub elf: Option<PathBuf>,
}

/// What came of it.
pub(crate) struct Trial {
    pub settings: LoopSettings,
    pub outcomes: Outcomes,
    /// The feedback alone, on the same disturbances.
    pub alone: Summary,
    pub bound: Bound,
}

impl Trial {
    pub fn results(&self) -> [(&str, &Summary); 2] {
        [
            ("feedback", &self.alone),
            (if self.settings.solve_on_board { "hilqr" } else { "hpi" }, &self.outcomes.summary),
        ]
    }
}

impl Session {
    /// Checks what is asked for, and opens a serial board. A robot to drive has no `task`.
    pub fn connect(&self, task: Option<&BoundTask>) -> Result<Option<Remote>> {
        if self.micromath && self.board != BoardKind::Qemu {
            return Err(Error::Input(
                "--micromath needs --board qemu; for a serial board, flash the image from `firmware --micromath`"
                    .into(),
            ));
        }
        if self.solve_on_board && task.is_none_or(|task| task.scenario.gait.is_some() || has_constraints(task)) {
            return Err(Error::Input(
                "--solve-on-board runs H-iLQR, which knows neither gaits nor a model's constraints, and drives no robot".into(),
            ));
        }
        if self.solve_on_board && task.is_some_and(|task| task.scenario.reference.is_some()) {
            return Err(Error::Input(
                "--solve-on-board takes one `running.state`; a reference over time is not sent to the board".into(),
            ));
        }
        let timed = self.clock == Clock::Board;
        let clash = match () {
            () if timed && self.solve_on_board => {
                "--solve-on-board needs --clock rig, since an iteration outlasts a tick"
            }
            () if timed && matches!(self.board, BoardKind::Serial(_)) => {
                "a real board's timer does not wait for a simulated plant; use --clock rig, or `serve` with a real robot"
            }
            () if self.flood && !timed => "--flood needs --clock board",
            () => "",
        };
        if !clash.is_empty() {
            return Err(Error::Input(clash.into()));
        }
        if self.elf.is_some() && !matches!(self.board, BoardKind::Serial(_)) {
            return Err(Error::Input("--elf needs --board serial:PATH".into()));
        }
        Ok(match &self.board {
            BoardKind::Native => None,
            // Its image is sized for the plan, and so is built later, unless the cache has it.
            BoardKind::Qemu => {
                Remote::find_qemu()?;
                None
            }
            BoardKind::Serial(path) => {
                let elf = self.elf.as_ref().map(|elf| files::read(elf, "ELF file", limits::PLAN_BYTES)).transpose()?;
                Some(Remote::serial(path, self.baud, &elf.unwrap_or_default())?)
            }
        })
    }

    /// Runs `study`, on the board that [`connect`](Self::connect) gave if there is one.
    pub fn run(
        &self,
        task: &BoundTask,
        plan: &Plan,
        study: &Study,
        sampler: &mut Sampler,
        mut remote: Option<Remote>,
    ) -> Result<Trial> {
        let (task, table) = (&under(task, plan), plan.best());
        let (mut settings, strategy) =
            LoopSettings::new(task, plan, (self.faults, self.clock == Clock::Board), study.samples, self.budget)?;
        (settings.compute_time, settings.solve_on_board, settings.flood) =
            (self.compute_time.unwrap_or(settings.budget), self.solve_on_board, self.flood);
        if self.board == BoardKind::Qemu {
            let features = Features {
                solver: self.solve_on_board,
                micromath: self.micromath,
                timer: settings.timed,
                ..Features::default()
            };
            let image = firmware::build_for(task, &task.image(strategy.table(), settings.window)?, features)?;
            remote = Some(if settings.timed { Remote::qemu_timed(&image) } else { Remote::qemu(&image) }?);
        }
        let (bound, mut outcomes) = (lower_bound(task, table, sampler, study.seed)?, Outcomes::default());
        let mut work = |board: &mut dyn Board| {
            Loop::new(task, &strategy, settings, sampler, board)?.run(study).map(|done| outcomes = done)
        };
        match &mut remote {
            Some(board) => work(board)?,
            // With room to spare for a policy that the board finds itself, which may have more events.
            None => task.system.with_native_board(4 * task.image(table, 0)?.len(), settings.timed, &mut work)?,
        }
        drop(remote);
        Ok(Trial { settings, outcomes, alone: run(task, plan, Controller::Feedback, study, sampler)?, bound })
    }
}
