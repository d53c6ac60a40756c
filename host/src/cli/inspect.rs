//! `inspect`.

use super::output::{Output, publish};
use crate::error::{Error, Result};
use crate::io::{files, text::decode};
use crate::report::{describe_robot, draw_robot, propose_scenario, write_page};
use crate::robot::{Base, Choices, FootChoice, Omission, Point, Proposal, evaluate, read};
use crate::scenario::limits;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A URDF or MJCF file
    file: PathBuf,
    /// The links, bodies, sites or geoms that are feet; as in geom:NAME where two share a name
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    feet: Vec<String>,
    /// How the root is attached [default: floating if there are feet and the file leaves it open]
    #[arg(long, value_enum, ignore_case = true)]
    base: Option<Base>,
    /// The joints to hold at zero
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    lock: Vec<String>,
    /// What to leave out although it changes the dynamics, as `robot.ignore` does
    #[arg(long, value_enum, value_name = "A,B", value_delimiter = ',', ignore_case = true)]
    ignore: Vec<Omission>,
    /// Print a scenario that drives the robot, with the feet and the pose that are found
    #[arg(long, conflicts_with = "at")]
    scenario: bool,
    /// Write a page with a picture of the robot as it stands, and its feet, into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A JSON list of states, for the equations there: each with any of coordinates, rates, forces and contacts
    #[arg(long, value_name = "FILE", requires = "json")]
    at: Option<PathBuf>,
}

impl Arguments {
    pub fn execute(self) -> Result<Output> {
        let choices = Choices {
            base: self.base,
            feet: self.feet.iter().map(|foot| FootChoice::named(foot)).collect(),
            locks: self.lock.into_iter().map(|name| (name, 0.0)).collect(),
            ignored: self.ignore,
            ..Choices::default()
        };
        let (robot, standing, scenario) = if self.scenario {
            let proposal = Proposal::new(&self.file, choices)?;
            let scenario = propose_scenario(&self.file, &proposal)?;
            (proposal.robot.clone(), Some(proposal.robot), Some(scenario))
        } else {
            let robot = read(&self.file, &choices)?;
            let has_legs =
                !robot.feet.is_empty() || robot.find_feet().len() >= if robot.trunk.is_some() { 1 } else { 2 };
            let standing = has_legs.then(|| read(&self.file, &Choices { finds_feet: true, stands: true, ..choices }));
            (robot, standing.and_then(Result::ok), None)
        };
        let (mut page, mut json) = describe_robot(&robot, standing.as_ref());
        if let Some(path) = self.at {
            let name = path.display().to_string();
            let points = serde_json::from_str::<Vec<Point>>(&decode(
                &name,
                &files::read(&path, "list of states", limits::SCENARIO_BYTES)?,
            )?);
            let terms = points.map_err(|error| error.to_string()).and_then(|points| evaluate(&robot, &points));
            json["at"] = serde_json::to_value(terms.map_err(|why| Error::Input(format!("{name}: {why}")))?)
                .map_err(Error::failure)?;
        }
        json["scenario"] = scenario.clone().into();
        if self.out.is_some() {
            draw_robot(&mut page, standing.as_ref().unwrap_or(&robot));
        }
        let output = publish(page, json, self.out, write_page);
        Ok(Output { text: scenario.unwrap_or(output.text), ..output })
    }
}
