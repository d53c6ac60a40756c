//! Feet: those that a user names, and those that are found at the lowest ends of a robot's limbs.

use super::diagnostics::Diagnostics;
use super::touch::{Contact, FloorContact, SOLE, Size, Underside, bottom, contacts};
use super::tree::{Frame, Kind, NamedFrame, Tree};
use crate::error::suggest;
use nalgebra::{Isometry3, UnitQuaternion, Vector3};

/// A limb ends in a foot if it reaches this share as far down as the lowest does.
const REACHING: f64 = 0.7;

/// A foot as a scenario gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FootChoice {
    /// The link, body, site or geom that it is on, and which of those is meant.
    pub on: String,
    pub kind: Option<Kind>,
    /// What the foot is called, if not as that is.
    pub name: Option<String>,
    /// Where it is in the frame of that.
    pub at: Option<[f64; 3]>,
    pub size: Option<Size>,
}

#[derive(Clone, Debug)]
pub(crate) struct Foot {
    pub name: String,
    /// Its centre.
    pub frame: Frame,
    /// None for a bare name: a point in a gait, and for a driven robot the sphere that the file has there.
    pub size: Option<Size>,
    /// The name of the link or body that has it.
    pub body: String,
}

impl Foot {
    /// How far its centre is above the floor in a gait.
    pub fn radius(&self) -> f64 {
        self.size.map_or(0.0, Size::height)
    }
}

impl FootChoice {
    /// That of a name, which may have `body:`, `site:` or `geom:` in front.
    pub fn named(name: &str) -> Self {
        Self { on: name.into(), ..Self::default() }
    }

    /// The foot in `tree`, or why there is none. The coordinates `q` tell which end of a geom is down.
    pub(super) fn locate(&self, tree: &Tree, q: &[f64], diagnostics: &mut Diagnostics) -> Result<Foot, String> {
        let prefixed = Kind::ALL
            .into_iter()
            .find_map(|kind| Some((Some(kind), self.on.strip_prefix(kind.name())?.strip_prefix(':')?)));
        let is_exact = self.kind.is_some() || tree.marks.iter().any(|mark| mark.name == self.on);
        let (kind, on) = prefixed.filter(|_| !is_exact).unwrap_or((self.kind, &self.on));
        let mut marks = tree.marks.iter().filter(|mark| mark.name == on && kind.is_none_or(|kind| mark.kind == kind));
        let Some(mark) = marks.next().cloned() else {
            let own = tree.marks.iter().filter(|mark| kind.is_none_or(|kind| mark.kind == kind));
            let names: Vec<_> = own.map(|mark| mark.name.as_str()).take(200).collect();
            let kinds = kind.map_or("link, body, site or geom", Kind::name);
            return Err(format!("there is no {kinds} {on:?} for a foot; {}", suggest(on, &names)));
        };
        if mark.frame.body.is_none() {
            return Err(format!("the foot {on:?} is fixed to the world"));
        }
        let is_elsewhere = |other: &&NamedFrame| {
            other.frame.body != mark.frame.body || (other.frame.origin() - mark.frame.origin()).norm() > 1e-6
        };
        if let Some(other) = marks.find(is_elsewhere).map(|other| other.kind.name()) {
            let kind = format!(
                "is taken for a foot at the origin of the {0} of that name, but the {other} {on:?} is elsewhere; \
                 write {{ {other} = {on:?} }} or {{ {0} = {on:?} }} in `robot.feet`",
                mark.kind.name()
            );
            diagnostics.warn(|| format!("{on:?}"), &kind);
        }

        // A geom that is asked for as one stands on its own surface.
        let surface = mark.solid.filter(|_| kind.is_some() && self.at.is_none() && self.size.is_none());
        let touch = surface.map(|solid| {
            let top = tree.lineage(mark.frame.body).filter(|&body| tree.bodies[body].joint.effort.is_some()).last();
            let reach = tree.locate(Frame { body: top, ..Frame::default() }, q).translation.z
                - tree.locate(mark.frame, q).translation.z;
            FloorContact::of(&contacts(tree, q, UnitQuaternion::identity(), [(mark.frame, solid)]), reach.abs())
        });
        let frame = match touch {
            Some(touch) => {
                mark.frame.then(tree.locate(mark.frame, q).inverse_transform_point(&touch.centre.into()).coords.into())
            }
            None => mark.frame.then(Vector3::from(self.at.unwrap_or_default()).into()),
        };
        let size = self.size.or(touch.map(|touch| touch.size));
        let body = mark.owner.map_or(on, |owner| &tree.marks[owner].name).into();
        Ok(Foot { name: self.name.clone().unwrap_or(on.into()), frame, size, body })
    }
}

/// The feet of the limbs that hang from `trunk`, at the coordinates `q` and with the robot in this `attitude`; and the sum
/// of their depths below those limbs' roots. A limb without a collision shape that has a size ends at its lowest frame.
pub(super) fn find(
    tree: &Tree,
    trunk: Option<usize>,
    q: &[f64],
    attitude: UnitQuaternion<f64>,
) -> (Vec<FootChoice>, f64) {
    let in_world = |frame: Frame| attitude * tree.locate(frame, q);
    let root_of = |body: usize| tree.lineage(Some(body)).find(|&own| tree.bodies[own].parent == trunk);
    let is_end = |body: usize| tree.bodies.iter().all(|other| other.parent != Some(body));
    let ends: Vec<_> =
        (0..tree.bodies.len()).filter(|&body| is_end(body)).filter_map(|end| Some((end, root_of(end)?))).collect();
    let tops = ends.iter().map(|&(_, root)| in_world(Frame { body: Some(root), ..Frame::default() }).translation.z);
    let top = tops.sum::<f64>() / ends.len() as f64;

    let lowest = |&(end, _): &(usize, usize)| {
        let shapes = tree.shapes.iter().filter(|shape| shape.collides && shape.frame.body == Some(end));
        let shapes =
            shapes.filter_map(|shape| Some((shape.owner?, contacts(tree, q, attitude, [(shape.frame, shape.solid)]))));
        let marks = tree.marks.iter().filter(|mark| mark.frame.body == Some(end) && mark.kind != Kind::Geom);
        let marks = marks.filter_map(|mark| Some((mark.owner?, vec![(in_world(mark.frame).translation.vector, 0.0)])));
        let by_height = |a: &&(usize, Vec<Contact>), b: &&(usize, Vec<Contact>)| bottom(&a.1).total_cmp(&bottom(&b.1));
        let [shapes, marks]: [Vec<_>; 2] = [shapes.collect(), marks.collect()];
        // A frame counts only where it is well below every shape, as at a foot that is a mesh.
        let floor = shapes.iter().min_by(by_height).map_or(f64::INFINITY, |own| bottom(&own.1));
        match marks.iter().min_by(by_height).filter(|own| bottom(&own.1) < floor - SOLE * (top - bottom(&own.1))) {
            Some(own) => Some(own.clone()),
            None => Some((shapes.iter().min_by(by_height)?.0, shapes.iter().flat_map(|own| own.1.clone()).collect())),
        }
    };
    let candidates: Vec<_> = ends.iter().filter_map(lowest).map(|own| (top - bottom(&own.1), own)).collect();
    let depth = candidates.iter().map(|own| own.0).fold(0.0, f64::max);
    let feet = candidates.iter().filter(|own| own.0 >= REACHING * depth && depth > 1e-6);
    let choice = |(_, (owner, contacts)): &(f64, (usize, Vec<Contact>))| {
        let (FloorContact { centre, size }, owner) = (FloorContact::of(contacts, depth), &tree.marks[*owner]);
        let foot = owner.frame.then(in_world(owner.frame).inverse_transform_point(&centre.into()).coords.into());
        let sole = (feet.clone().count() == 2).then(|| Underside::of(tree, foot, q, attitude, depth).sole).flatten();
        let (centre, size) = sole.map_or((centre, size), |(centre, half)| {
            (in_world(Frame { body: foot.body, pose: centre.into() }).translation.vector, Size::Sole(half))
        });
        describe(tree, owner, in_world(owner.frame), centre, size)
    };
    (feet.clone().map(choice).collect(), feet.map(|own| own.0).sum())
}

/// The foot of this `size` whose `centre` is in the world, on the body `owner` that has `pose` there.
fn describe(tree: &Tree, owner: &NamedFrame, pose: Isometry3<f64>, centre: Vector3<f64>, size: Size) -> FootChoice {
    let rounded = |value: f64| (value * 1e5).round() / 1e5 + 0.0;
    let at = pose.inverse_transform_point(&centre.into()).coords;
    let (place, reach) = (owner.frame.then(at.into()).origin(), size.height().max(1e-3));
    // It is called as a geom or a site there is.
    let is_there =
        |mark: &&NamedFrame| mark.frame.body == owner.frame.body && (mark.frame.origin() - place).norm() <= reach;
    let named = tree.marks.iter().filter(is_there).find(|mark| mark.kind != Kind::Body && mark.name != owner.name);
    FootChoice {
        on: owner.name.clone(),
        kind: Some(Kind::Body),
        name: named.map(|mark| mark.name.clone()),
        at: Some(at.map(rounded).into()),
        size: Some(match size {
            Size::Sphere(radius) => Size::Sphere(rounded(radius)),
            Size::Sole(half) => Size::Sole(half.map(rounded)),
        }),
    }
}
