//! A robot with its light limbs locked in their pose, as Pinocchio's reduced model. A humanoid has half the joints then,
//! and its controller has the same numbers.

use super::tables::{about_centre, list};
use hpi_core::legged::{Leg, Robot};
use hpi_core::rigid::{Body, BodyState, Inertia, Placement, kinematics};

/// A joint is locked if all that it carries is less than this share of the robot, and no foot.
const LIGHT: f64 = 0.15;

/// `inertia` in the frame at `placement`.
fn seen_from(placement: &Placement<f64>, Inertia { mass, centre, rotational }: Inertia<f64>) -> Inertia<f64> {
    let back = placement.rotation.inverse();
    Inertia { mass, centre: back.apply(centre - placement.origin), rotational: rotational.rotated(&back) }
}

/// The reduced robot, and the index in `robot` of each joint that it keeps.
pub(crate) fn reduced(robot: &Robot<f64>) -> (Robot<f64>, Vec<usize>) {
    let (count, mut whole) = (robot.bodies.len(), robot.clone());
    let lineage = |body: usize| std::iter::successors(Some(body), |&own| robot.bodies[own].parent);
    let carried = |joint: usize| (joint..count).filter(move |&body| lineage(body).any(|own| own == joint));
    let is_needed = |body: usize| Some(body) == robot.torso || robot.legs.iter().any(|leg| leg.body() == body);
    let mass = |joint: usize| carried(joint).map(|body| robot.bodies[body].inertia.mass).sum::<f64>();
    let is_kept = |&joint: &usize| carried(joint).any(is_needed) || mass(joint) >= LIGHT * robot.whole.mass;
    let kept: Vec<_> = (0..count).filter(is_kept).collect();

    let (pose, mut states): (Vec<_>, _) =
        (robot.joints.iter().map(|joint| joint.pose).collect(), vec![BodyState::at_rest(); count]);
    kinematics::placements(&robot.bodies, &Placement::identity(), &pose, 0, &mut states);
    for body in (0..count).filter(|body| !kept.contains(body)) {
        let (inertia, placement) = match lineage(body).find(|own| kept.contains(own)) {
            Some(carrier) => (&mut whole.bodies[carrier].inertia, states[carrier].placement),
            None => (&mut whole.trunk, Placement::identity()),
        };
        *inertia = about_centre(inertia.spatial() + seen_from(&placement, states[body].inertia).spatial());
    }

    let index = |body: usize| kept.partition_point(|&own| own < body);
    let body = |&own: &usize| Body { parent: whole.bodies[own].parent.map(index), ..whole.bodies[own] };
    let (bodies, joints): (Vec<_>, Vec<_>) = kept.iter().map(|own| (body(own), robot.joints[*own])).unzip();
    let reduced = Robot {
        bodies: list(&bodies),
        joints: list(&joints),
        legs: robot.legs.map(|leg| Leg { joints: leg.joints.map(|&joint| index(joint)), ..*leg }),
        torso: robot.torso.map(index),
        ..whole
    };
    (reduced, kept)
}

#[cfg(test)]
mod tests {
    use super::super::{choices::Choices, legged::Legged, legged::weigh, read::read};

    #[test]
    fn it_has_the_inertias_of_the_whole_robot_in_its_pose() {
        let choices = Choices { finds_feet: true, stands: true, ..Choices::default() };
        let robot = read("builtin:humanoid.xml".as_ref(), &choices).unwrap();
        let full = Legged::new(&robot, &robot.given_pose(&[])).unwrap().tables;
        let mut reduced = super::reduced(&full).0;
        weigh(&mut reduced);
        let ([own, whole], gap) =
            ([reduced.whole, full.whole], reduced.whole.rotational.mixed - full.whole.rotational.mixed);
        let gaps = [own.centre - whole.centre, own.rotational.diagonal - whole.rotational.diagonal, gap];
        assert!(reduced.joints.len() == 13 && gaps.iter().all(|gap| gap.norm() < 1e-12), "{gaps:?}");
        assert!((reduced.joints[0].inertia - full.joints[0].inertia).abs() < 1e-12 && reduced.torso == Some(0));
    }
}
