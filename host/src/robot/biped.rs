//! What a robot on two legs needs: its soles, and a pose in which it stands on them.

use super::feet::Foot;
use super::limb::{Limb, origin_of, place};
use super::tables;
use super::touch::{Size, Underside};
use super::tree::{Frame, Motion, Tree};
use hpi_core::legged::{Joint, Sole};
use nalgebra::{Isometry3, UnitQuaternion, Vector3};

/// A joint turns a sole about an axis if the cosine between the two is at least this.
const ALIGNED: f64 = 0.6;
/// Half the length and the width of a sole that the file does not show, as shares of the leg's length. They are a human's.
const GUESSED_SOLE: [f64; 2] = [0.13, 0.05];
/// A pose is kept if its knees are bent by this many radians, and its soles tilted by less than the next.
const LEAST_BEND: f64 = 0.2;
const MOST_TILT: f64 = 0.1;
/// Otherwise the knees are bent by this much: above soles, and above feet that are points.
const BENDS: [f64; 2] = [0.7, 1.2];

/// Gives both `limbs` the soles of their `feet`, if those have any. They are about level at the coordinates `rest`, or else
/// at zero. Returns what the user should know, or why the robot cannot be driven.
pub(super) fn fit_soles(tree: &Tree, feet: &[Foot], limbs: &mut [Limb], rest: &[f64]) -> Result<Vec<String>, String> {
    let guessed =
        feet.iter().zip(&mut *limbs).filter_map(|(foot, limb)| fit_sole(tree, foot, limb, rest).then_some(&foot.name));
    let note = |name| {
        format!(
            "the file shows no sole for the foot {name:?}, so its size is a guess; give it as `size` in `robot.feet`"
        )
    };
    let notes = guessed.map(note).collect();
    match limbs[0].sole.is_some() == limbs[1].sole.is_some() {
        true => Ok(notes),
        false => Err("only one of its two feet has a sole; give both a `size` in `robot.feet`".into()),
    }
}

/// The same for one. Returns whether its sole is a guess, as it is for a leg with an ankle whose file shows none.
fn fit_sole(tree: &Tree, foot: &Foot, limb: &mut Limb, rest: &[f64]) -> bool {
    let body = limb.joints[limb.joints.len() - 1];
    let (length, knee) = (limb.span(tree, rest).norm(), limb.knee_by_folding(tree, rest));
    let ankle = limb.joints.iter().take_while(|&&joint| joint != knee).count() + 1;
    let has_ankle = ankle < limb.joints.len() && limb.joints.len() > 3;

    let Underside { axes, sole } = Underside::of(tree, limb.foot, rest, UnitQuaternion::identity(), length);
    let (centre, [x, y, thickness], is_guess) = match (foot.size, sole) {
        (Some(Size::Sole(half)), _) => (limb.foot.origin().coords, half, false),
        (None, Some((centre, half))) => (centre, half, false),
        _ if has_ankle && limb.radius == 0.0 => {
            // It is under the body's centre of mass, and no higher than the foot's point.
            let [mass, point] =
                [tree.bodies[body].inertia.centre(), limb.foot.origin().coords].map(|at| axes.inverse() * at);
            let centre = Vector3::new(mass.x, mass.y, point.z.min(mass.z));
            (axes * centre, [GUESSED_SOLE[0] * length, GUESSED_SOLE[1] * length, 0.0], true)
        }
        _ => return false,
    };
    let underside = centre - axes * Vector3::z() * thickness;
    let turns = |joints: &[usize], axis: usize| {
        joints.iter().map(|&joint| (joint, &tree.bodies[joint].joint)).any(|(index, joint)| {
            joint.motion == Motion::Turn && (tree.locate(origin_of(index), rest) * joint.axis)[axis].abs() > ALIGNED
        })
    };
    let [rolls, pitches] = [0, 1].map(|axis| has_ankle && turns(&limb.joints[ankle..], axis));
    let yaws = limb.joints.len() > 3 + usize::from(rolls) + usize::from(pitches) && turns(&limb.joints, 2);
    let in_tables = tables::rotation(axes.to_rotation_matrix().into_inner());
    limb.sole = Some(Sole {
        axes: tables::axes(tree, Some(body)).inverse().compose(&in_tables),
        half: [x, y],
        is_actuated: [rolls, pitches, yaws],
        ankle,
    });
    (limb.foot, limb.radius) = (Frame { body: Some(body), pose: Isometry3::from_parts(underside.into(), axes) }, 0.0);
    is_guess
}

/// Whether the robot can start to walk from the pose `q`.
fn is_ready(tree: &Tree, limbs: &[Limb], q: &[f64]) -> bool {
    limbs.iter().all(|limb| {
        let ((knee, straight), up) = (limb.knee(tree, q), tree.locate(limb.foot, q) * Vector3::z());
        let is_bent = knee == limb.knee_by_folding(tree, q) && (q[knee] - straight).abs() > LEAST_BEND;
        is_bent && limb.sole.is_none_or(|sole| !sole.is_actuated[1] || up.x.abs() < MOST_TILT)
    })
}

/// Sets the pose of the legs' `joints`, unless they have one to walk from: knees bent, soles flat, and the centre of mass
/// above the middle of the feet.
pub(super) fn crouch(tree: &Tree, limbs: &[Limb], joints: &mut [Joint<f64>], is_given: bool) {
    let mut q: Vec<_> = joints.iter().map(|joint| joint.pose).collect();
    if is_given && is_ready(tree, limbs, &q) {
        return;
    }
    let (homes, mut ground): (Vec<_>, _) = (limbs.iter().map(|limb| place(tree, limb.foot, &q)).collect(), f64::MIN);
    let length = limbs[0].span(tree, &q).norm();
    for limb in limbs {
        let knee = limb.knee_by_folding(tree, &q);
        let [lower, upper] = joints[knee].working_range;
        // It bends to the side on which its range is longer, or else so that the foot goes back.
        let backward = -(tree.locate(origin_of(knee), &q) * tree.bodies[knee].joint.axis).cross(&-Vector3::z()).x;
        let side = if (lower + upper).abs() > LEAST_BEND { lower + upper } else { backward };
        let bend = BENDS[usize::from(limb.sole.is_none())].copysign(side);
        q[knee] = (q[knee] + bend).clamp(lower, upper);
        q[knee] = (limb.knee(tree, &q).1 + bend).clamp(lower, upper);
        // The leg is to stand upright at this length, with its foot level under the ankle.
        let (hip, span, foot) =
            (place(tree, origin_of(limb.joints[0]), &q), limb.span(tree, &q), tree.locate(limb.foot, &q));
        let ankle_height = foot.inverse_transform_point(&(hip + span).into()).z + limb.radius;
        ground = ground.max(hip.z - span.xz().norm() - ankle_height);
    }
    for _ in 0..4 {
        let ahead = tree.centre_of_mass(&q).x;
        for (limb, home) in limbs.iter().zip(&homes) {
            limb.reach(tree, joints, Vector3::new(ahead, home.y, ground + limb.radius), length, &mut q);
        }
    }
    joints.iter_mut().zip(q).for_each(|(joint, pose)| (joint.pose, joint.folded) = (pose, pose));
}
