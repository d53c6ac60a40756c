//! A driven robot's controller for someone else's plant, in this process or on a board.

use super::host::Host;
use super::orders::{Tick, gather, tick};
use super::plant::emulate;
use crate::board::rig::out_of_step;
use crate::board::session::BoardKind;
use crate::board::upload::Target;
use crate::board::wire::Wire;
use crate::control::Stepping;
use crate::error::{Error, Result};
use crate::plan::{DrivePlan, image_of};
use crate::project::{Features, firmware::BAUD};
use crate::scenario::Drive;
use hpi_core::link::{MAX_FRAME, Order, Outcome, Request, encode};
use hpi_core::{Counts, DriveController, DriveReport, Readings, ServoCommand};
use hpi_firmware_sim::{Board, Faults, Remote};

/// It has the calls of a [`DriveController`]. Each fails if a board does not answer.
pub struct AnyController {
    place: Place,
    joints: Vec<String>,
    /// None for the feedback alone.
    host: Option<Host>,
}

enum Place {
    Here(Box<DriveController>),
    /// With its last tick.
    Board(Box<Remote>, Tick),
}

impl AnyController {
    /// For a robot that stands in its pose, and is armed.
    pub(crate) fn new(drive: &Drive, plan: &DrivePlan, stepping: &Stepping, board: &BoardKind) -> Result<Self> {
        let host = Host::new(drive, plan, stepping)?;
        let tables = plan.tables(drive)?;
        let remote = match board {
            BoardKind::Native => None,
            BoardKind::Qemu => {
                Some(Remote::find_qemu().map_err(Error::from).and_then(|()| emulate(drive, Features::default()))?)
            }
            BoardKind::Serial(path) => Some(Remote::serial(path, BAUD, &[])?),
        };
        let place = match remote {
            None => Place::Here(plan.controller(drive)?.into()),
            Some(mut remote) => {
                let target = Target::Driven(&drive.robot.name, tables.fingerprint);
                Wire::new(&mut remote).install(target, &image_of(&tables), Faults::default(), 0)?;
                Place::Board(remote.into(), Tick { servos: Vec::new(), report: None, clock: 0 })
            }
        };
        let mut controller = Self { place, joints: drive.robot.joints.clone(), host };
        controller.restart().map(|()| controller)
    }

    /// Does `here`, or has the board do what `there` asks and tell how it is then.
    fn call(
        &mut self,
        here: fn(&mut DriveController),
        there: fn(&mut Remote) -> Result<Option<Request>>,
    ) -> Result<()> {
        match &mut self.place {
            Place::Here(controller) => here(controller),
            Place::Board(board, last) => {
                let frame = there(board)?.map(|request| encode(&request, &mut [0; MAX_FRAME]).to_vec());
                let first = board.exchange(&frame.unwrap_or_default(), Order::Servos(0))?.outcome;
                *last = gather(&mut |order| Ok(board.exchange(&[], order)?.outcome), self.joints.len(), first)?;
            }
        }
        Ok(())
    }

    /// As the controller's.
    pub fn restart(&mut self) -> Result<()> {
        self.host.iter_mut().for_each(Host::restart);
        self.call(DriveController::restart, |board| Ok(board.exchange(&[], Order::Start(0)).map(|_| None)?))
    }

    /// Likewise. A refusal is a failure that names its cause.
    pub fn arm(&mut self) -> Result<()> {
        let request =
            |board: &mut Remote| vitals(board).map(|own| own.plan.map(|plan| Request::Arm { plan, token: own.token }));
        self.call(|controller| _ = controller.arm(), request)?;
        self.reason().map_or(Ok(()), |why| Err(Error::Failure(format!("the robot will not arm: {why}"))))
    }

    /// Likewise.
    pub fn lie_down(&mut self) -> Result<()> {
        self.call(DriveController::lie_down, |board| Ok(vitals(board)?.run.map(|run| Request::LieDown { run })))
    }

    /// Likewise.
    pub fn stop(&mut self) -> Result<()> {
        self.call(DriveController::stop, |_| Ok(Some(Request::Stop)))
    }

    /// Sets any `command`, and ticks.
    pub fn tick(&mut self, command: Option<[f32; 3]>, readings: Option<&Readings<'_>>) -> Result<()> {
        match &mut self.place {
            Place::Here(controller) => {
                command.into_iter().for_each(|command| controller.set_command(command));
                self.host.as_mut().map_or(Ok(None), Host::patch)?.inspect(|patch| controller.offer(patch));
                controller.tick(readings);
                let Some(host) = &mut self.host else { return Ok(()) };
                let period = host.period();
                host.sample(|| controller.is_snapshot_due(period).then(|| controller.snapshot()))
            }
            Place::Board(board, last) => {
                let (mut frames, mut heard) = (self.host.as_mut().map_or(Ok(Vec::new()), Host::frames)?, Vec::new());
                let mut exchange = |order| {
                    let answer = board.exchange(&std::mem::take(&mut frames), order)?;
                    heard.extend(answer.link_bytes);
                    Ok(answer.outcome)
                };
                *last = tick(&mut exchange, self.joints.len(), command, readings)?;
                board.take_log();
                last.report.ok_or(Error::Failure("the board has lost its plan, as after a reset".into()))?;
                self.host.as_mut().map_or(Ok(()), |host| host.hear(&heard))
            }
        }
    }

    /// The patches since the robot was armed.
    pub fn counts(&mut self) -> Result<Counts> {
        match &mut self.place {
            Place::Here(controller) => Ok(controller.counts()),
            Place::Board(board, _) => match board.exchange(&[], Order::Report)?.outcome {
                Outcome::Report { counts, .. } => Ok(counts),
                _ => Err(out_of_step()),
            },
        }
    }

    /// The last command of each joint.
    pub fn servos(&self) -> &[ServoCommand<f32>] {
        match &self.place {
            Place::Here(controller) => controller.servos(),
            Place::Board(_, last) => &last.servos,
        }
    }

    /// How the robot is.
    pub fn report(&self) -> DriveReport {
        match &self.place {
            Place::Here(controller) => controller.report(),
            Place::Board(_, last) => last.report.unwrap_or_default(),
        }
    }

    /// Why it is limp, in words.
    pub fn reason(&self) -> Option<String> {
        self.report().disarmed.map(|why| why.describe(&self.joints).to_string())
    }
}

fn vitals(board: &mut Remote) -> Result<hpi_core::link::Vitals> {
    Wire::new(board).vitals()?.ok_or_else(out_of_step)
}
