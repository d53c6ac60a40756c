//! The functions that a robot's model is printed from: the core's rigid-body code, run on recorded terms.

use super::feet::Foot;
use super::layout::Robot;
use super::tables;
use super::tree::{COORDINATES, Frame};
use crate::math::graph::{Function, Term};
use hpi_core::Scalar;
use hpi_core::rigid::contact_dynamics::{Constraint, delassus_matrix, forward_dynamics};
use hpi_core::rigid::gait::SLIDING;
use hpi_core::rigid::ltdl::{Ltdl, PathVector};
use hpi_core::rigid::{
    Body, BodyState, Inertia, Placement, Rotation, Vector, crba::crba, jacobian, kinematics, rnea::rnea,
};
use nalgebra::Vector3;

/// A pivot below this share of its diagonal entry counts as zero.
const SINGULAR: f64 = 1e-9;
/// The inertia of a joint that is as good as locked.
const IMMOVABLE: f64 = 1e100;
/// Feet that hold the robot in more ways than it can move give way by this share of the Delassus matrix's diagonal.
const REGULARIZATION: f64 = 1e-4;
/// Along the ground a foot that slides gives way by this many times its own entry of the Delassus matrix, so that next to no force acts there.
const SLIPPERY: f64 = 1e3;
/// The most feet of a model. Each gives three constraints.
pub(super) const FEET: usize = COORDINATES / 3;

type Row = hpi_core::rigid::ltdl::Row<Term, 0, COORDINATES>;
type Factors<'a> = Ltdl<'a, Term, 0, COORDINATES>;

fn constant(vector: Vector<f64>) -> Vector<Term> {
    vector.map(&mut Term::from)
}

/// Rows of zeros, for a matrix with the zeros of the tree of these `parents`.
fn zeros(parents: impl Iterator<Item = Option<usize>>) -> Vec<Row> {
    let mut rows = Vec::new();
    parents.for_each(|parent| rows.push(Row::of_tree(&rows, parent)));
    rows
}

/// The rows of a constant matrix whose pivots all but vanish. Each is taken out before the rows above it are judged.
fn singular(matrix: &[Row]) -> Vec<usize> {
    let (mut found, mut mended) = (Vec::new(), matrix.to_vec());
    loop {
        let mut factors = mended.clone();
        Ltdl::factor([], &mut factors, None);
        let is_sound = |k: usize| {
            let (pivot, entry) = (factors[k].diagonal().value(), matrix[k].diagonal().value());
            pivot.zip(entry).is_some_and(|(pivot, entry)| pivot > SINGULAR * entry)
        };
        let Some(k) = (0..found.last().copied().unwrap_or(matrix.len())).rfind(|&k| !is_sound(k)) else { return found };
        let depth = mended[k].depth;
        mended[k].entries.chain[depth] = IMMOVABLE.into();
        found.push(k);
    }
}

/// A robot at some coordinates and rates.
struct Posed<'a> {
    robot: &'a Robot,
    bodies: Vec<Body<Term>>,
    world: BodyState<Term>,
    states: Vec<BodyState<Term>>,
    /// The trunk's origin in the world, found from the world's side.
    trunk: Vector<Term>,
}

impl<'a> Posed<'a> {
    /// The trunk carries a `payload` at its centre of mass.
    fn new(robot: &'a Robot, q: &[Term], rates: &[Term], payload: Term) -> Self {
        let mut bodies: Vec<_> = tables::bodies(&robot.tree).iter().map(|body| body.map(&mut Term::from)).collect();
        robot.trunk.inspect(|&trunk| bodies[trunk].inertia.mass = bodies[trunk].inertia.mass + payload);
        let (mut states, base) = (vec![BodyState::at_rest(); bodies.len()], robot.trunk.map_or(0, |trunk| trunk + 1));
        kinematics::placements(&bodies[..base], &Placement::identity(), q, 0, &mut states);
        let trunk = robot.trunk.map_or(Vector::zero(), |trunk| states[trunk].placement.origin);
        // Legs are sparser in the axes of a trunk that floats, and otherwise in the world's.
        let placement = kinematics::placements_about_trunk(&bodies, base, robot.floats(), q, &mut states);
        let world = BodyState { placement, ..BodyState::at_rest() };
        kinematics::motions(&bodies, &world, rates, None, &mut states);
        Self { robot, bodies, world, states, trunk }
    }

    fn at_rest(robot: &'a Robot, q: &[Term]) -> Self {
        Self::new(robot, q, &vec![Term::ZERO; q.len()], Term::ZERO)
    }

    /// At rest in a pose with nothing special about it.
    fn anywhere(robot: &'a Robot) -> Self {
        let q: Vec<_> = (1..=robot.joints().len()).map(|i| (0.2 + 0.4 * (0.618 * i as f64).fract()).into()).collect();
        Self::at_rest(robot, &q)
    }

    fn state(&self, body: Option<usize>) -> &BodyState<Term> {
        body.map_or(&self.world, |body| &self.states[body])
    }

    /// From its body's origin to that of `frame`.
    fn offset(&self, frame: Frame) -> Vector<Term> {
        self.state(frame.body).placement.rotation.apply(constant(tables::point(&self.robot.tree, frame)))
    }

    fn locate(&self, frame: Frame) -> Vector<Term> {
        self.state(frame.body).placement.origin + self.offset(frame)
    }

    fn in_world(&self, direction: Vector<Term>) -> Vector<Term> {
        self.world.placement.rotation.apply_inverse(direction)
    }

    /// Where `frame` is in the world.
    fn place(&self, frame: Frame) -> Vector<Term> {
        match frame.body {
            None => constant(tables::point(&self.robot.tree, frame)),
            Some(_) => self.trunk + self.in_world(self.locate(frame)),
        }
    }

    /// A column for each coordinate.
    fn jacobian(&self, frame: Frame) -> Vec<Vector<Term>> {
        let mut columns = vec![Vector::zero(); self.bodies.len()];
        for body in self.robot.tree.lineage(frame.body) {
            columns[body] = jacobian::column(&self.bodies[body], &self.states[body], self.locate(frame));
        }
        columns
    }

    fn mass_matrix(&self) -> Vec<Row> {
        let mut rows = zeros(self.bodies.iter().map(|body| body.parent));
        crba(&self.bodies, &self.world, &self.states, &mut vec![Inertia::zero().spatial(); rows.len()], &mut rows);
        rows
    }

    /// The forces that hold every coordinate's rate: against motion, gravity and dampers.
    fn bias(&mut self, rates: &[Term], gravity: Term) -> Vec<Term> {
        let up = self.world.placement.rotation.apply(constant(tables::vector(self.robot.tree.up)));
        let mut bias = vec![Term::ZERO; rates.len()];
        rnea(&self.bodies, &self.world, up * -gravity, &mut self.states, &mut bias);
        self.robot.joints().enumerate().map(|(i, joint)| bias[i] + rates[i] * joint.damping).collect()
    }

    /// A constraint for each direction in which a foot can move, and beside them the foot and the axis of each.
    /// A foot's acceleration and its entry of `offsets`, which is in the world's axes, are to add up to zero.
    fn constraints(
        &self,
        mass: &Factors<'_>,
        offsets: &[Vector<Term>],
    ) -> (Vec<Constraint<Term, COORDINATES>>, Vec<(usize, usize)>) {
        let (mut constraints, mut owners, Rotation { x, y, z }) = (Vec::new(), Vec::new(), Rotation::identity());
        for (foot, &Foot { frame, .. }) in self.robot.feet.iter().enumerate() {
            let Some(body) = frame.body else { continue };
            let (mut rows, path) = ([PathVector::zero(); 3], (body, mass.rows[body].depth));
            jacobian::rows(&self.bodies, &self.states, path, self.locate(frame), [x, y, z], &mut rows);
            let drift = self.states[body].acceleration_at(self.offset(frame))
                + self.world.placement.rotation.apply(offsets[foot]);
            for (axis, mut row) in
                rows.into_iter().enumerate().filter(|(_, row)| row.chain != [Term::ZERO; COORDINATES])
            {
                mass.reduce_path(body, &mut row);
                constraints.push(Constraint { body, row, drift: drift.to_array()[axis] });
                owners.push((foot, axis));
            }
        }
        (constraints, owners)
    }
}

fn delassus(mass: &Factors<'_>, constraints: &[Constraint<Term, COORDINATES>], regularization: f64) -> Vec<Row> {
    let mut matrix = zeros((0..constraints.len()).map(|row| row.checked_sub(1)));
    delassus_matrix(mass, constraints, regularization, &mut matrix);
    matrix
}

/// Lets the feet with a one in `sliding` move freely across `up`. `owners` has each row's foot and axis.
fn let_slide(delassus: &mut [Row], owners: &[(usize, usize)], sliding: &[Term], up: [Term; 3]) {
    for (foot, &slides) in sliding.iter().enumerate() {
        let rows =
            || owners.iter().enumerate().filter(move |(_, owner)| owner.0 == foot).map(|(i, owner)| (i, owner.1));
        let compliance = rows().fold(Term::ZERO, |trace, (i, _)| trace + delassus[i].diagonal()) * (slides * SLIPPERY);
        for (i, a) in rows() {
            for (j, b) in rows().filter(|&(j, _)| j <= i) {
                let entry = &mut delassus[i].entries.chain[j];
                *entry = *entry + compliance * (Term::from(f64::from(a == b)) - up[a] * up[b]);
            }
        }
    }
}

/// The joints that move no mass, in their order.
pub(super) fn massless_joints(robot: &Robot) -> Vec<usize> {
    singular(&Posed::anywhere(robot).mass_matrix()).into_iter().rev().collect()
}

/// Whether all feet together hold the robot in more ways than it can move.
fn is_overconstrained(robot: &Robot) -> bool {
    let posed = Posed::anywhere(robot);
    let mut matrix = posed.mass_matrix();
    let mass = Ltdl::factor([], &mut matrix, None);
    !singular(&delassus(&mass, &posed.constraints(&mass, &vec![Vector::zero(); robot.feet.len()]).0, 0.0)).is_empty()
}

/// From the coordinates, their rates and their forces, gravity and the payload, a one or a zero for each foot, and a
/// vector for each; to the accelerations and the ground's force on each foot. A foot with a one is in contact, so that its
/// acceleration and its vector add up to zero. With [`SLIDING`], that holds only upward, and there is no friction.
pub(super) fn accelerations(robot: &Robot) -> Function {
    let regularization = if is_overconstrained(robot) { REGULARIZATION } else { 0.0 };
    Function::record(|inputs| {
        let (count, feet) = (robot.joints().len(), robot.feet.len());
        let [q, rates, forces, constants, in_contact, vectors] = [count, count, count, 2, feet, 3 * feet].map(inputs);
        let mut posed = Posed::new(robot, &q, &rates, constants[1]);
        let (mut matrix, bias) = (posed.mass_matrix(), posed.bias(&rates, constants[0]));
        let mass = Ltdl::factor([], &mut matrix, None);

        let vectors: Vec<_> = vectors.as_chunks().0.iter().map(|&[x, y, z]| Vector::new(x, y, z)).collect();
        let (constraints, owners) = posed.constraints(&mass, &vectors);
        let slides = |&flag: &Term| Term::select((flag - SLIDING).abs().below(0.5 * (1.0 - SLIDING)), 1.0, 0.0);
        let sliding: Vec<_> = in_contact.iter().map(slides).collect();
        let active: Vec<_> =
            owners.iter().map(|&(foot, _)| in_contact[foot] + sliding[foot] * (1.0 - SLIDING)).collect();
        let mut contacts = delassus(&mass, &constraints, regularization);
        let up = posed.world.placement.rotation.apply(Vector::new(Term::ZERO, Term::ZERO, 1.0.into()));
        let_slide(&mut contacts, &owners, &sliding, up.to_array());
        let mut motion: Vec<_> = (0..count).map(|i| forces[i] - bias[i]).collect();
        let (mut multipliers, mut ground) = (vec![Term::ZERO; owners.len()], vec![[Term::ZERO; 3]; feet]);
        let contacts = Ltdl::factor([], &mut contacts, Some(&active));
        forward_dynamics(&mass, &constraints, &contacts, &mut motion, &mut multipliers);
        owners.iter().zip(multipliers).for_each(|(&(foot, axis), force)| ground[foot][axis] = force);
        motion.extend(ground.into_iter().flat_map(|[x, y, z]| posed.in_world(Vector::new(x, y, z)).to_array()));
        motion
    })
}

/// From the coordinates and their rates, to each foot's place and velocity, and then the trunk's height and the
/// cosine of its lean.
pub(super) fn feet(robot: &Robot) -> Function {
    Function::record(|inputs| {
        let [q, rates] = [robot.joints().len(); 2].map(inputs);
        let posed = Posed::at_rest(robot, &q);
        let foot = |&Foot { frame, .. }: &Foot| {
            let columns = posed.jacobian(frame).into_iter().zip(&rates);
            let velocity = columns.fold(Vector::zero(), |sum, (column, &rate)| sum.plus(column, rate));
            [posed.place(frame).to_array(), posed.in_world(velocity).to_array()].concat()
        };
        let trunk = Frame { body: robot.trunk, ..Frame::default() };
        let up = robot.tree.locate(trunk, &vec![0.0; q.len()]).rotation.inverse() * Vector3::z();
        let lean = posed.in_world(posed.offset(trunk.then(up.into()))).z;
        robot.feet.iter().flat_map(foot).chain([posed.place(trunk).z, lean]).collect()
    })
}

/// From the coordinates to the places of `frames`.
pub(super) fn places(robot: &Robot, frames: &[Frame]) -> Function {
    Function::record(|inputs| {
        let posed = Posed::at_rest(robot, &inputs(robot.joints().len()));
        frames.iter().flat_map(|&frame| posed.place(frame).to_array()).collect()
    })
}

/// From the coordinates to the height of each foot's lowest point.
pub(super) fn heights(robot: &Robot) -> Function {
    Function::record(|inputs| {
        let posed = Posed::at_rest(robot, &inputs(robot.joints().len()));
        robot.feet.iter().map(|foot| posed.place(foot.frame).z - foot.radius()).collect()
    })
}

/// From the coordinates and their rates, to the mass matrix, the bias forces, and each foot's Jacobian, all by rows.
pub(super) fn terms(robot: &Robot) -> Function {
    Function::record(|inputs| {
        let count = robot.joints().len();
        let [q, rates] = [count; 2].map(inputs);
        let mut posed = Posed::new(robot, &q, &rates, Term::ZERO);
        let (rows, mut terms) = (posed.mass_matrix(), vec![Term::ZERO; count * count]);
        for (i, row) in rows.iter().enumerate() {
            for j in robot.tree.lineage(Some(i)) {
                [terms[i * count + j], terms[j * count + i]] = [row.entries.chain[rows[j].depth]; 2];
            }
        }
        terms.extend(posed.bias(&rates, robot.tree.gravity.into()));
        for &Foot { frame, .. } in &robot.feet {
            let columns: Vec<_> = posed.jacobian(frame).into_iter().map(|column| posed.in_world(column)).collect();
            terms.extend((0..3).flat_map(|axis| columns.iter().map(move |column| column.to_array()[axis])));
        }
        terms
    })
}
