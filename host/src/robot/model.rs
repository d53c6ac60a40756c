//! The model of a robot's file: its names, its tables and its kernels, around the core's contact logic.

use super::contact_scale::{ContactScale, FOOT_CONSTRAINTS};
use super::interpreted::{Labels, Method, Names, all_lasting, lasting};
use super::kernels;
use super::layout::Robot;
use super::pattern::Pattern;
use super::printing::LARGE;
use super::tree::{Frame, Motion};
use crate::error::{Error, Result};
use crate::math::Subroutine;
use crate::math::graph::{Function, Term};
use hpi_core::algebra::each;
use hpi_core::backend::Description;
use hpi_core::rigid::gait::{Foot, Gait, Stance, Tolerances, ends_stance};
use hpi_core::rigid::mechanism::{Joint, Kernels, Mechanism, sketch};
use hpi_core::{Domain, MAX_INPUTS, MAX_STATES, Mode, Transition};
use std::ops::Index;

/// The most lines of a picture.
pub(super) const STRUTS: usize = 200;

/// Each parameter with its default, but for gravity's, and its meaning. A robot without feet has the first two.
pub(super) const PARAMETERS: [(&str, Domain, f64, &str); 9] = [
    ("gravity", Domain::NonNegative, f64::NAN, "m/s²"),
    ("payload", Domain::Any, 0.0, "The kg that are added to a trunk that moves, at its centre of mass."),
    ("friction", Domain::Positive, 0.6, "The coefficient of friction at the feet."),
    ("ground", Domain::Any, 0.0, "The height at which feet land, in m."),
    ("period", Domain::Positive, 1.0, "The seconds of a cycle."),
    ("clearance", Domain::NonNegative, 0.05, "How high a foot is to be in the middle of its swing, in m."),
    (
        "landing_speed",
        Domain::NonNegative,
        0.2,
        "How fast a foot is to come down at least, in m/s. It may be about twice as fast.",
    ),
    ("fall_height", Domain::NonNegative, 0.0, "The robot has fallen when its trunk is lower than this, in m."),
    ("push_direction", Domain::Any, 0.0, "The angle from x towards y at which a push acts on the trunk, in radians."),
];
const GROUND: usize = 3;

/// The numbers of the subroutines.
pub(super) const ACCELERATIONS: usize = 0;
pub(super) const PICTURE: usize = 1;
pub(super) const FEET: usize = 2;

pub(super) struct RobotModel {
    pub names: Names,
    pub joints: Vec<Joint>,
    pub feet: Vec<Foot>,
    /// None without feet.
    pub stances: Vec<Stance<MAX_STATES>>,
    pub mass: f64,
    pub tolerances: Tolerances,
    pub subroutines: Vec<&'static Subroutine>,
    /// Whether it moves in the plane of x and z.
    pub is_flat: bool,
}

/// Both ends of each link that is drawn, and then each foot.
fn picture(robot: &Robot) -> Function {
    let is_seen = |[a, b]: &&[Frame; 2]| {
        a.body.is_some() == b.body.is_some() && (a.body != b.body || (a.origin() - b.origin()).norm() > 1e-6)
    };
    let is_carriage = |ends: &&[Frame; 2]| robot.trunk.is_some() && ends.iter().any(|end| end.body < robot.trunk);
    let ends = robot.tree.struts.iter().filter(is_seen).filter(|ends| !is_carriage(ends)).take(STRUTS).flatten();
    kernels::places(robot, &ends.copied().chain(robot.feet.iter().map(|foot| foot.frame)).collect::<Vec<_>>())
}

/// The name of a stance: its feet, and a number if an earlier one has the same.
fn stance_name(robot: &Robot, pattern: &Pattern, stance: usize) -> String {
    let own = &pattern.stances[stance];
    let down: Vec<_> = robot.feet.iter().zip(own).filter_map(|(foot, &down)| down.then_some(&*foot.name)).collect();
    let twins = pattern.stances[..stance].iter().filter(|other| *other == own).count();
    (if down.is_empty() { "flight".into() } else { down.join("+") })
        + &if twins > 0 { format!(" {}", twins + 1) } else { String::new() }
}

fn names(robot: &Robot, pattern: Option<&Pattern>) -> Names {
    let coordinates = robot.joints().map(|joint| joint.name.clone());
    let rates = robot.joints().map(|joint| format!("{}_rate", joint.name));
    let contacts = robot.feet.iter().map(|foot| format!("{}_contact", foot.name));
    let states = all_lasting(coordinates.chain(rates).chain(contacts).chain(pattern.map(|_| "stance_time".into())));
    let inputs = all_lasting(robot.actuated().map(|(_, joint)| &joint.name));
    let angles =
        robot.joints().filter(|joint| joint.motion == Motion::Turn && joint.range.is_none() && joint.spring[0] == 0.0);
    let modes: Vec<_> = match pattern {
        Some(pattern) => (0..pattern.stances.len()).map(|stance| stance_name(robot, pattern, stance)).collect(),
        None => vec!["free".into()],
    };
    let exits = |from: usize| {
        let next = (from + 1) % modes.len();
        [(lasting(&format!("to {}", modes[next])), next), ("touchdown", from), ("liftoff", from)]
            .map(|(name, to)| Transition::new(name, from, to).switching())
    };
    let mut parameters: Vec<_> = PARAMETERS.iter().map(|own| (own.0, own.1, own.2)).collect();
    parameters.truncate(if pattern.is_some() { PARAMETERS.len() } else { 2 });
    parameters[0].2 = robot.tree.gravity;
    Names {
        name: lasting(&robot.tree.name),
        parameters,
        transitions: (0..modes.len()).filter(|_| pattern.is_some()).flat_map(exits).collect(),
        modes: modes.iter().map(|name| Mode::new(lasting(name), states, inputs)).collect(),
        outputs: &states[..2 * robot.joints().len()],
        angles: all_lasting(angles.map(|joint| &joint.name)),
    }
}

impl RobotModel {
    /// That of `robot`, which has a `pattern` exactly if it has feet.
    pub fn new(robot: &Robot, pattern: Option<&Pattern>, scale: ContactScale) -> Result<Self> {
        let names = names(robot, pattern);
        let ([states, inputs, _], feet) = (names.sizes(), robot.feet.len());
        let refuse = |why: String| Err(Error::Input(format!("the robot {:?} {why}", robot.tree.name)));
        if inputs == 0 {
            return refuse(
                "has no actuator: no joint with an effort above zero in URDF, or no <actuator> in MJCF; see `robot.effort`"
                    .into(),
            );
        }
        if states > MAX_STATES || inputs > MAX_INPUTS {
            return refuse(format!(
                "has {states} states and {inputs} actuated joints, and the limits are {MAX_STATES} and {MAX_INPUTS}; hold some joints with `robot.lock`"
            ));
        }
        let joints = robot.joints().enumerate().map(|(index, joint)| Joint {
            input: robot.actuated().position(|own| own.0 == index),
            range: joint.range,
            spring: joint.spring,
            limit: lasting(&format!("limit of {}", joint.name)),
            // A push acts on the trunk's origin, which its slides move.
            slide: [robot.slide(index).x + 0.0, robot.slide(index).y + 0.0],
        });
        let labels = |foot: &str| FOOT_CONSTRAINTS.map(|what| lasting(&format!("{what}{foot}")));
        let stances = pattern.into_iter().flat_map(|pattern| {
            pattern.stances.iter().enumerate().map(move |(stance, down)| Stance {
                down: each(|foot| foot < feet && down[foot]),
                share: pattern.shares[stance],
                durations: each(|foot| if foot < feet { pattern.stance_or_swing(stance, foot) } else { [0.0; 2] }),
            })
        });
        let functions = [kernels::accelerations(robot), picture(robot)];
        Ok(Self {
            names,
            joints: joints.collect(),
            feet: robot.feet.iter().map(|foot| Foot { radius: foot.radius(), labels: labels(&foot.name) }).collect(),
            stances: stances.collect(),
            mass: robot.tree.mass(),
            tolerances: scale.tolerances(),
            is_flat: functions[PICTURE].outputs.iter().skip(1).step_by(3).all(|side| side.value().is_some()),
            subroutines: functions
                .into_iter()
                .chain(pattern.map(|_| kernels::feet(robot)))
                .map(Subroutine::of)
                .collect(),
        })
    }

    pub fn is_large(&self) -> bool {
        self.subroutines[ACCELERATIONS].function.operations() >= LARGE
    }

    fn apply(&self, number: usize, input: impl Fn(usize) -> Term) -> Vec<Term> {
        let function = &self.subroutines[number].function;
        Term::apply(number, (0..function.inputs).map(input).collect(), function.outputs.len())
    }

    /// A method for the mode or the transition with this `index`, unless the model has none.
    fn record(&self, method: Method, index: usize) -> Option<(Function, Labels)> {
        let (sizes, mut labels) = (self.names.sizes(), Labels::new());
        let function = Function::record_exactly(|fresh| {
            let (t, [x, u, p], mut margins) = (fresh(1)[0], sizes.map(fresh), Vec::new());
            let padded = |values: &[Term], index: usize| values.get(index).copied().unwrap_or(Term::ZERO);
            let (x, u): ([_; MAX_STATES], [_; MAX_INPUTS]) = (each(|j| padded(&x, j)), each(|i| padded(&u, i)));
            let robot =
                Mechanism { joints: &self.joints, feet: self.feet.len(), kernels: self, gravity: p[0], payload: p[1] };
            let parameters = each(|i| padded(&p, 2 + i));
            let Self { mass, tolerances, .. } = *self;
            let gait = Gait { robot, mass, tolerances, feet: &self.feet, stances: &self.stances, parameters };
            let state = |state: [Term; MAX_STATES]| state[..sizes[0]].to_vec();
            let hold = &mut |name, margin, exact| {
                labels.push((name, exact));
                margins.push(margin);
            };
            match (method, self.feet.is_empty()) {
                (Method::Sketch, _) => return self.apply(PICTURE, |j| x[j]),
                (Method::Flow, true) => return state(gait.robot.flow(&x, &u)),
                (Method::Constraints, true) => gait.robot.joint_limits(&x, hold),
                (_, true) | (Method::Output | Method::Cost | Method::DrivenCost, _) => {}
                (Method::Flow, _) => return state(gait.flow(x, u)),
                (Method::Guard, _) => return vec![gait.guard(index, x)],
                (Method::Reset, _) => return state(gait.reset(index, x)),
                (Method::DrivenGuard, _) => return gait.driven_guard(index, x, u).into_iter().collect(),
                (Method::DrivenReset, _) => return gait.driven_reset(index, x, u).map_or(Vec::new(), state),
                (Method::Push, _) => return state(gait.push(x, t)),
                (Method::Constraints, _) => gait.constraints(index, x, u, hold),
                (Method::EventConstraints, _) => gait.event_constraints(index, x, hold),
                (Method::Upright, _) => gait.upright(x, hold),
            }
            margins
        });
        (!function.outputs.is_empty()).then_some((function, labels))
    }

    pub fn describe(&self) -> &'static Description {
        use Method::{
            Constraints, DrivenGuard, DrivenReset, EventConstraints, Flow, Guard, Push, Reset, Sketch, Upright,
        };
        let of_modes = [Flow, Constraints, Upright, Push, Sketch].map(|method| (method, self.names.modes.len()));
        let of_events = [Guard, Reset, DrivenGuard, DrivenReset, EventConstraints]
            .map(|method| (method, self.names.transitions.len()));
        let all = of_modes
            .into_iter()
            .chain(of_events)
            .flat_map(|(method, count)| (0..count).map(move |index| (method, index)));
        let recorded: Vec<_> =
            all.filter_map(|(method, index)| Some((method, index, self.record(method, index)?))).collect();
        let (flags, is_flat) = (2 * self.joints.len()..2 * self.joints.len() + self.feet.len(), self.is_flat);
        let painter = move |[parameters, x, places]: [&[f64]; 3], _: &Labels, draw: &mut dyn FnMut(_)| {
            sketch(places, &x[flags.clone()], (!flags.is_empty()).then(|| parameters[GROUND]), is_flat, draw);
        };
        let methods =
            recorded.iter().map(|(method, index, (function, labels))| (*method, *index, function, labels.clone()));
        let lasting_exits = (!self.feet.is_empty())
            .then(|| (0..self.names.transitions.len()).filter(|&exit| !ends_stance(exit)).collect());
        self.names.describe(methods, (self.subroutines.clone(), Box::new(painter)), (self.is_large(), lasting_exits))
    }
}

impl Kernels<Term> for &RobotModel {
    fn accelerations(&self, input: impl Fn(usize) -> Term) -> impl Index<usize, Output = Term> {
        self.apply(ACCELERATIONS, input)
    }

    fn feet(&self, input: impl Fn(usize) -> Term) -> impl Index<usize, Output = Term> {
        self.apply(FEET, input)
    }
}
