//! From a robot's tree to the tables that it is driven by: its legs, how it stands, and how far its joints may go.

use super::feet::Foot;
use super::folding::fold;
use super::layout::{Robot, in_a_circle};
use super::solid::Solid;
use super::source::STRUTS;
use super::stride::Stride;
use super::tables;
use super::tree::{Frame, Kind, Mark, Motion, Tree};
use crate::error::{Error, Result, suggest};
use hpi_core::legged::{self, Joint, Leg, List, MAX_DEPTH, MAX_JOINTS, MAX_LEG_JOINTS, MAX_LEGS};
use hpi_core::rigid::ltdl::Row;
use hpi_core::rigid::{BodyState, Inertia, Placement, Rotation, Symmetric, Vector, crba::crba, kinematics};
use nalgebra::{UnitQuaternion, Vector3};

/// The coordinates of a floating base.
const BASE: usize = 6;
/// The controller keeps this many radians from a stop, and this many from a straight knee.
const STOP_MARGIN: f64 = 0.05;
const KNEE_MARGIN: f64 = 0.5;
/// A joint with no range gets this one, to either side.
const FREE_RANGE: f64 = 50.0;
/// A motor counts as at most this strong, in units of the robot's weight and height. Files have placeholders.
const STRONGEST: f64 = 3.0;
/// The seconds `sqrt(height / gravity)` of any robot: from 4 mm high on Earth to 3.6 m on the Moon.
const TIME_SCALES: std::ops::Range<f64> = 0.02..1.5;
const GIVE_A_POSE: &str = "give the joints' angles for standing as `robot.pose`";

/// A point on a body, or on the trunk.
pub(crate) type Point = (Option<usize>, Vector<f64>);

/// A robot to drive.
#[derive(Debug)]
pub(crate) struct Legged {
    pub name: String,
    /// Its `dt` is still to be set.
    pub tables: legged::Robot<f64>,
    pub joints: Vec<String>,
    pub feet: Vec<String>,
    /// The links or bodies that have them.
    pub foot_bodies: Vec<String>,
    /// Their centres in the trunk's frame, as it stands.
    pub foot_places: Vec<[f64; 3]>,
    /// The ends of the lines that draw it.
    pub struts: Vec<[Point; 2]>,
    /// As in [`Robot`].
    pub locks: Vec<(String, f64)>,
    pub mounting: UnitQuaternion<f64>,
}

fn place(tree: &Tree, frame: Frame, q: &[f64]) -> Vector3<f64> {
    tree.locate(frame, q).translation.vector
}

fn origin_of(body: usize) -> Frame {
    Frame { body: Some(body), ..Frame::default() }
}

/// The centre and the radius of a `foot` at `frame`. Without a size, that is the largest sphere on its body that holds
/// the point; or else the point itself.
fn sphere(tree: &Tree, foot: &Foot, frame: Frame) -> (Frame, f64) {
    let spheres = tree.shapes.iter().filter(|_| foot.size.is_none()).filter_map(|shape| match shape.solid {
        Solid::Sphere(radius) => Some((shape.frame, radius)),
        _ => None,
    });
    let holds = |(centre, radius): &(Frame, f64)| {
        centre.body == frame.body && (centre.origin() - frame.origin()).norm() <= 1.5 * radius
    };
    spheres.filter(holds).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((frame, foot.radius()))
}

/// The knee of a leg, which is the joint that changes its length most; and its coordinate at the leg's longest.
fn knee(tree: &Tree, joints: &[usize], foot: Frame, pose: &[f64]) -> (usize, f64) {
    let length = |joint: usize, value: f64| {
        let mut q = pose.to_vec();
        q[joint] = value;
        (place(tree, foot, &q) - place(tree, origin_of(joints[0]), &q)).norm()
    };
    let bend = |joint: usize| length(joint, pose[joint] + 0.01) - length(joint, pose[joint] - 0.01);
    let knee = joints.iter().copied().max_by(|&a, &b| bend(a).abs().total_cmp(&bend(b).abs())).unwrap_or(joints[0]);
    let values = (0..400).map(|step| pose[knee] + 0.01f64.copysign(bend(knee)) * f64::from(step));
    let grows = |&value: &f64| length(knee, value + 0.01f64.copysign(bend(knee))) > length(knee, value);
    (knee, values.take_while(grows).last().unwrap_or(pose[knee]))
}

/// Why the tree cannot be driven on these `legs`, if that is so.
fn obstacle(tree: &Tree, feet: &[String], legs: &[Vec<usize>]) -> Option<String> {
    let (count, joint) = (tree.bodies.len(), |index: usize| &tree.bodies[index].joint);
    if count > MAX_JOINTS {
        return Some(format!("it has {count} joints, and the limit is {MAX_JOINTS}; hold some with `robot.lock`"));
    }
    if legs.is_empty() || legs.len() % 2 == 1 || legs.len() > MAX_LEGS {
        let counted = if feet.len() == 1 { "one foot".into() } else { format!("{} feet", feet.len()) };
        return Some(format!(
            "it has {counted}, {feet:?}, and steps in two groups take an even number up to {MAX_LEGS}"
        ));
    }
    if let Some(deep) = (0..count).find(|&body| tree.lineage(Some(body)).count() > MAX_DEPTH) {
        return Some(format!(
            "{:?} is more than {MAX_DEPTH} joints from the trunk; hold some with `robot.lock`",
            joint(deep).name
        ));
    }
    if let Some(idle) =
        (0..count).find(|&body| joint(body).effort.is_none_or(|[least, most]| least >= 0.0 || most <= 0.0))
    {
        return Some(format!(
            "{:?} has no motor that works both ways; hold it with `robot.lock`, or give it one in `robot.effort`",
            joint(idle).name
        ));
    }
    let (foot, joints) = feet.iter().zip(legs).find(|(_, joints)| !(3..=MAX_LEG_JOINTS).contains(&joints.len()))?;
    Some(format!(
        "the leg of {foot:?} has {} joints of its own, and placing a foot takes 3 to {MAX_LEG_JOINTS}",
        joints.len()
    ))
}

/// Each joint's coordinate for standing, with the feet level; none if they are not below the trunk. A joint that is not
/// `given` is at zero, but if none is, the `legs` are bent to a crouch.
fn standing_pose(robot: &Robot, given: &[Option<f64>], legs: &[Vec<usize>]) -> Option<Vec<f64>> {
    let within = |(given, joint): (&Option<f64>, &super::tree::Joint)| {
        let [lower, upper] = joint.finite_range(FREE_RANGE).unwrap_or([-FREE_RANGE, FREE_RANGE]);
        Some(given.unwrap_or(0.0).clamp(lower, upper))
    };
    let wanted: Vec<_> = given.iter().zip(robot.joints()).map(within).collect();
    let stance = Stride::standing(robot, if given.iter().any(Option::is_some) { &wanted } else { given });
    let own = |index: usize| {
        wanted[index].filter(|_| legs.iter().all(|leg| !leg.contains(&(index - BASE)))).unwrap_or(stance.pose[index])
    };
    (stance.height > 0.0).then(|| (BASE..given.len()).map(own).collect())
}

/// Sets the whole robot's inertia in its pose, and each joint's.
fn weigh(tables: &mut legged::Robot<f64>) {
    let (bodies, pose) = (&tables.bodies, tables.joints.iter().map(|joint| joint.pose).collect::<Vec<_>>());
    let (mut states, mut rows) = (vec![BodyState::at_rest(); bodies.len()], Vec::<Row<f64, 0, MAX_DEPTH>>::new());
    bodies.iter().for_each(|body| rows.push(Row::of_tree(&rows, body.parent)));
    kinematics::placements(bodies, &Placement::identity(), &pose, 0, &mut states);
    let root = BodyState { inertia: tables.trunk, ..BodyState::at_rest() };
    let whole = crba(bodies, &root, &states, &mut vec![Inertia::zero().spatial(); bodies.len()], &mut rows);
    tables.joints.iter_mut().zip(&rows).for_each(|(joint, row)| joint.inertia = row.diagonal());
    // The parallel axis theorem, backwards.
    let centre = whole.first_moment * whole.mass.recip();
    let shift = Inertia { mass: -whole.mass, centre, rotational: Symmetric::zero() }.spatial().rotational;
    tables.whole = Inertia { mass: whole.mass, centre, rotational: whole.rotational + shift };
}

impl Legged {
    /// `given` has the coordinates that the user or the file has chosen for standing.
    pub fn new(robot: &Robot, given: &[Option<f64>]) -> Result<Self> {
        let name = &robot.tree.name;
        let is_free = robot.joints().take(BASE).map(|joint| joint.free).eq((0..BASE).map(Some));
        let hangs = |body: usize| robot.tree.lineage(Some(body)).any(|above| above == BASE - 1);
        if !is_free || !(BASE..robot.joints().len()).all(hangs) {
            return Err(Error::Input(format!(
                "the robot {name:?} needs one floating base to be driven: a free joint in its file, or \
                 `robot.base = \"floating\"`. A robot that moves in a plane can have a [gait] instead"
            )));
        }
        let refuse = |why: String| Error::Failure(format!("the robot {name:?} cannot be driven: {why}"));
        let (tree, feet) =
            (robot.tree.below(BASE), robot.feet.iter().map(|foot| foot.name.clone()).collect::<Vec<_>>());
        let on_tree = |frame: Frame| Frame { body: frame.body.and_then(|body| body.checked_sub(BASE)), ..frame };
        let spheres: Vec<_> = robot.feet.iter().map(|foot| sphere(&tree, foot, on_tree(foot.frame))).collect();
        let moved =
            |joint: usize| spheres.iter().filter(|foot| tree.lineage(foot.0.body).any(|body| body == joint)).count();
        let own_joints = |(foot, _): &(Frame, f64)| {
            let mut joints: Vec<_> = tree.lineage(foot.body).take_while(|&joint| moved(joint) == 1).collect();
            joints.reverse();
            joints
        };
        let chains: Vec<_> = spheres.iter().map(own_joints).collect();
        if let Some(why) = obstacle(&tree, &feet, &chains) {
            return Err(refuse(why));
        }
        if tree.gravity <= 0.0 || tree.up.z < 0.999 {
            return Err(refuse("its file's gravity does not point down along z".into()));
        }

        let pose = standing_pose(robot, given, &chains)
            .ok_or_else(|| refuse(format!("its feet are not below its trunk; {GIVE_A_POSE}")))?;

        let mut joints: Vec<_> = tree.bodies.iter().zip(&pose).map(|(body, &pose)| joint(&body.joint, pose)).collect();
        let Stance { legs, middle, ground, rise } = stand(&tree, &spheres, &chains, &pose, &mut joints);
        let centres: Vec<_> = spheres.iter().map(|foot| foot.0).collect();
        fold(&tree, &centres, &chains, ground, &mut joints);
        let mut tables = legged::Robot {
            trunk: tables::inertia(&tree.grounded, &Rotation::identity()),
            bodies: list(&tables::bodies(&tree)),
            joints: list(&joints),
            legs: list(&legs),
            whole: Inertia::zero(),
            height: 0.0,
            tallest: 0.0,
            gravity: tree.gravity,
            dt: 0.0,
            imu: Placement::identity(),
        };
        weigh(&mut tables);
        tables.height = tables.whole.centre.z - ground;
        tables.tallest = tables.height + rise;
        let off_centre = tables.whole.centre - tables::vector(middle);
        let is_within = |axis: usize| {
            legs.iter()
                .any(|leg| leg.home.to_array()[axis].abs() + 0.1 * tables.height > off_centre.to_array()[axis].abs())
        };
        if tables.height <= 0.0 || !is_within(0) || !is_within(1) {
            return Err(refuse(format!("in its pose, its centre of mass is not above its feet; {GIVE_A_POSE}")));
        }
        let time = (tables.height / tree.gravity).sqrt();
        if !TIME_SCALES.contains(&time) {
            let (height, gravity) = (tables.height as f32, tree.gravity as f32);
            return Err(refuse(format!(
                "it stands {height} m high in a gravity of {gravity} m/s²; check its file's units"
            )));
        }
        for (own, body) in tables.joints.iter_mut().zip(&tree.bodies) {
            let lever = if body.joint.motion == Motion::Turn { tables.height } else { 1.0 };
            let most = STRONGEST * tables.whole.mass * tree.gravity * lever;
            own.effort = [own.effort[0].max(-most), own.effort[1].min(most)];
        }

        let struts = struts(&tree, &spheres, &chains);
        Ok(Self {
            name: name.clone(),
            tables,
            joints: tree.bodies.iter().map(|body| body.joint.name.clone()).collect(),
            feet,
            foot_bodies: robot.feet.iter().map(|foot| foot.body.clone()).collect(),
            foot_places: centres.iter().map(|&centre| place(&tree, centre, &pose).into()).collect(),
            struts,
            locks: robot.locks.clone(),
            mounting: robot.mounting,
        })
    }

    /// Puts the IMU at the link, body or site `name` of `robot`, or says why it cannot be there.
    pub fn mount_imu(&mut self, robot: &Robot, name: &str) -> Result<(), String> {
        let marks = || robot.tree.marks.iter().filter(|mark| mark.kind != Kind::Geom);
        let is_on_trunk = |mark: &&Mark| mark.frame.body == Some(BASE - 1);
        // A site is the usual way to mark a sensor, so it wins over a body of its name.
        let Some(mark) = marks().filter(|mark| mark.name == name).max_by_key(|mark| mark.kind == Kind::Site) else {
            let names: Vec<_> = marks().filter(is_on_trunk).map(|mark| mark.name.as_str()).take(200).collect();
            return Err(format!("names no link, body or site; {}", suggest(name, &names)));
        };
        if !is_on_trunk(&mark) {
            let between = robot.tree.lineage(mark.frame.body).take_while(|&body| body >= BASE);
            let joints: Vec<_> = between.map(|body| robot.tree.bodies[body].joint.lock_name()).collect();
            return Err(match joints.is_empty() {
                true => "must be on the trunk, and is fixed to the world".into(),
                false => format!("must be fixed to the trunk, and {joints:?} move it; hold those with `robot.lock`"),
            });
        }
        let rotation = tables::rotation(mark.frame.pose.rotation.to_rotation_matrix().into_inner());
        self.tables.imu = Placement { rotation, origin: tables::vector(mark.frame.origin().coords) };
        Ok(())
    }

    /// Each joint's coordinate while it stands.
    pub fn pose(&self) -> Vec<f32> {
        self.tables.joints.iter().map(|joint| joint.pose as f32).collect()
    }

    /// What its accelerometer reads then.
    pub fn gravity_at_imu(&self) -> [f32; 3] {
        self.tables
            .imu
            .rotation
            .apply_inverse(Vector::vertical(self.tables.gravity))
            .to_array()
            .map(|entry| entry as f32)
    }

    /// The tables as a robot has them. The motors' limits are rounded inward, so that no torque is past the file's.
    pub fn in_f32(&self) -> legged::Robot<f32> {
        let mut robot = self.tables.map(|value| value as f32);
        for (rounded, exact) in robot.joints.iter_mut().zip(self.tables.joints.iter()) {
            let inward = |limit: f64| match limit as f32 {
                near if f64::from(near).abs() > limit.abs() => near.abs().next_down().copysign(near),
                near => near,
            };
            rounded.effort = exact.effort.map(inward);
        }
        robot
    }
}

/// The lines that draw a robot: around its hips, to its feet, and those of its file.
fn struts(tree: &Tree, feet: &[(Frame, f64)], chains: &[Vec<usize>]) -> Vec<[Point; 2]> {
    let hips: Vec<_> = chains.iter().map(|chain| origin_of(chain[0])).collect();
    let zeros = vec![0.0; tree.bodies.len()];
    let around = in_a_circle(&hips.iter().map(|&hip| place(tree, hip, &zeros)).collect::<Vec<_>>());
    let outline = (0..hips.len()).map(|k| [k, (k + 1) % hips.len()].map(|k| hips[around[k]]));
    let shanks = feet.iter().zip(chains).map(|(foot, chain)| [origin_of(chain[chain.len() - 1]), foot.0]);
    let is_seen = |[a, b]: &[Frame; 2]| a.body != b.body || (a.origin() - b.origin()).norm() > 1e-6;
    let all = outline.chain(shanks).chain(tree.struts.iter().copied()).filter(is_seen).take(STRUTS);
    all.map(|ends| ends.map(|end| (end.body, tables::point(tree, end)))).collect()
}

/// A joint's row of the tables. Its inertia and how it folds are still to be set.
fn joint(joint: &super::tree::Joint, pose: f64) -> Joint<f64> {
    let [lower, upper] = joint.finite_range(FREE_RANGE).unwrap_or([-FREE_RANGE, FREE_RANGE]);
    let margin = STOP_MARGIN.min(0.05 * (upper - lower));
    Joint {
        range: [lower, upper],
        working_range: [lower + margin, upper - margin],
        effort: joint.effort.unwrap_or_default(),
        friction: joint.friction,
        damping: joint.damping,
        stiffness: joint.spring[0],
        slack: joint.spring[1],
        pose,
        folded: pose,
        inertia: 0.0,
    }
}

fn list<T: Copy, const N: usize>(items: &[T]) -> List<T, N> {
    List::new(items).expect("`obstacle` has checked the counts")
}

struct Stance {
    legs: Vec<Leg<f64>>,
    /// Of the feet, in the trunk's frame.
    middle: Vector3<f64>,
    /// The ground's z in the trunk's frame, and how much further down the legs reach.
    ground: f64,
    rise: f64,
}

/// How the robot stands in its `pose`. This narrows the knees' working ranges in `joints`.
fn stand(tree: &Tree, feet: &[(Frame, f64)], chains: &[Vec<usize>], pose: &[f64], joints: &mut [Joint<f64>]) -> Stance {
    let places: Vec<_> = feet.iter().map(|foot| place(tree, foot.0, pose)).collect();
    let middle = places.iter().sum::<Vector3<f64>>() / places.len() as f64;
    let ground = places.iter().zip(feet).map(|(place, foot)| place.z - foot.1).fold(f64::INFINITY, f64::min);
    // Neighbours around the middle are in different groups, which makes a trot of four legs and a tripod of six.
    let around = in_a_circle(&places);
    let (mut legs, mut rise) = (Vec::new(), f64::INFINITY);
    for (index, (&(foot, radius), chain)) in feet.iter().zip(chains).enumerate() {
        let ((knee, straight), mut longest) = (knee(tree, chain, foot, pose), pose.to_vec());
        let (range, bent) = (&mut joints[knee].working_range, pose[knee]);
        if tree.bodies[knee].joint.motion == Motion::Turn {
            match straight > bent {
                true => range[1] = range[1].min((straight - KNEE_MARGIN).max(bent)).max(range[0]),
                false => range[0] = range[0].max((straight + KNEE_MARGIN).min(bent)).min(range[1]),
            }
        }
        longest[knee] = straight.clamp(range[0], range[1]);
        let [posed, stretched] = [pose, &longest].map(|q| place(tree, foot, q) - place(tree, origin_of(chain[0]), q));
        rise = rise.min((stretched.norm_squared() - posed.xy().norm_squared()).max(0.0).sqrt() + posed.z);
        legs.push(Leg {
            joints: list(chain),
            foot: tables::point(tree, foot),
            radius,
            home: tables::vector(places[index] - middle).horizontal(),
            is_second: around.iter().position(|&other| other == index).is_some_and(|place| place % 2 == 1),
        });
    }
    Stance { legs, middle, ground, rise: rise.max(0.0) }
}
