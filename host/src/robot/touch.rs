//! How a body's shapes stand on a floor: on a sphere, or on a sole.

use super::solid::Solid;
use super::tree::{Frame, Tree};
use nalgebra::{Rotation3, UnitQuaternion, Vector3};

/// In shares of a limb's depth: what is this near to the floor touches it, and what touches it over this length is a sole.
const TOUCHING: f64 = 0.02;
pub(super) const SOLE: f64 = 0.08;
/// The radians by which a sole may be off level in a file's pose: if its shapes show it, and if it is only taken to lie
/// along its body's axes.
const MOST_TILTS: [f64; 2] = [0.5, 0.1];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Size {
    Sphere(f64),
    /// Half sizes.
    Sole([f64; 3]),
}

impl Size {
    /// How far its centre is above the floor that it stands on.
    pub fn height(self) -> f64 {
        match self {
            Self::Sphere(height) | Self::Sole([.., height]) => height,
        }
    }
}

/// A sphere with which a body can touch the floor, in the world: its centre and its radius.
pub(super) type Contact = (Vector3<f64>, f64);

/// Those of `shapes`, at the coordinates `q` and with the whole robot in this `attitude`.
pub(super) fn contacts(
    tree: &Tree,
    q: &[f64],
    attitude: UnitQuaternion<f64>,
    shapes: impl IntoIterator<Item = (Frame, Solid)>,
) -> Vec<Contact> {
    let of = |(frame, solid): (Frame, Solid)| {
        let pose = attitude * tree.locate(frame, q);
        let (centres, radius) = solid.contacts(pose.rotation.inverse() * Vector3::z());
        centres.into_iter().map(move |centre| (pose.transform_point(&centre.into()).coords, radius))
    };
    shapes.into_iter().flat_map(of).collect()
}

pub(super) fn bottom(contacts: &[Contact]) -> f64 {
    contacts.iter().map(|(centre, radius)| centre.z - radius).fold(f64::INFINITY, f64::min)
}

/// How a body stands on the floor.
#[derive(Clone, Copy)]
pub(super) struct FloorContact {
    pub centre: Vector3<f64>,
    pub size: Size,
}

impl FloorContact {
    /// That of some `contacts`, at the end of a limb of this `depth`.
    pub fn of(contacts: &[Contact], depth: f64) -> Self {
        let floor = bottom(contacts);
        let touching: Vec<_> =
            contacts.iter().filter(|(centre, radius)| centre.z - radius <= floor + TOUCHING * depth).collect();
        let [low, high] = [(f64::min as fn(f64, f64) -> f64, f64::INFINITY), (f64::max, f64::NEG_INFINITY)]
            .map(|(pick, none)| Vector3::from_fn(|i, _| touching.iter().map(|own| own.0[i]).fold(none, pick)));
        let (half, (centre, radius)) = (
            0.5 * (high - low),
            touching.iter().map(|own| **own).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default(),
        );
        let middle = Vector3::new(low.x + half.x, low.y + half.y, floor + radius);
        match 2.0 * half.x.max(half.y) > (SOLE * depth).max(2.0 * radius) {
            true => Self { centre: middle, size: Size::Sole([half.x, half.y, radius]) },
            false => Self {
                centre: if touching.iter().filter(|own| own.1 == radius).count() > 1 { middle } else { centre },
                size: Size::Sphere(radius),
            },
        }
    }
}

/// The axes of `frame` in the order and with the signs that are nearest to `level`, if they are within `tilt` of that.
fn nearest_axes(frame: UnitQuaternion<f64>, level: UnitQuaternion<f64>, tilt: f64) -> Option<UnitQuaternion<f64>> {
    let between = frame.inverse() * level;
    let order = || Rotation3::from_matrix_unchecked(between.to_rotation_matrix().into_inner().map(f64::round));
    let is_rotation = (order().matrix().transpose() * order().matrix()).is_identity(1e-9);
    Some(frame * UnitQuaternion::from(order())).filter(|axes| is_rotation && axes.angle_to(&level) < tilt)
}

/// The flat underside of a foot's body.
pub(super) struct Underside {
    /// Ahead, to the left and up, in the body's frame.
    pub axes: UnitQuaternion<f64>,
    /// The centre in that frame and the half sizes, if the body's shapes make a sole.
    pub sole: Option<(Vector3<f64>, [f64; 3])>,
}

impl Underside {
    /// That of the body that has the `foot`, at the end of a limb of this `depth`. It is about level at the coordinates
    /// `rest` or at zero, with the robot in this `attitude`. Shapes that do not collide count only where there are no
    /// others, and those well above the foot are no sole.
    pub fn of(tree: &Tree, foot: Frame, rest: &[f64], attitude: UnitQuaternion<f64>, depth: f64) -> Self {
        let own = || tree.shapes.iter().filter(|shape| shape.frame.body == foot.body);
        let any_collides = own().any(|shape| shape.collides);
        let shapes = || own().filter(|shape| shape.collides == any_collides);
        let frame = Frame { body: foot.body, ..Frame::default() };
        let levels = [rest, &vec![0.0; rest.len()]].map(|q| (attitude * tree.locate(frame, q).rotation).inverse());
        let near = |frame: UnitQuaternion<f64>, tilt: f64| {
            levels.into_iter().find_map(|level| nearest_axes(frame, level, tilt))
        };
        let square = |tilt: f64| near(UnitQuaternion::identity(), tilt);

        let on_floor = |axes: UnitQuaternion<f64>| {
            let placed = shapes().map(|shape| (Frame { body: None, ..shape.frame }, shape.solid));
            let contacts = Some(contacts(tree, rest, axes.inverse(), placed)).filter(|all| !all.is_empty())?;
            let FloorContact { centre, size: Size::Sole(half) } = FloorContact::of(&contacts, depth) else {
                return None;
            };
            (centre.z - half[2] - (axes.inverse() * foot.origin()).z < SOLE * depth).then_some(())?;
            Some((
                (half[0] + TOUCHING * depth) * (half[1] + TOUCHING * depth),
                Self { axes, sole: Some((axes * centre, half)) },
            ))
        };
        let boxes = shapes().filter(|shape| matches!(shape.solid, Solid::Box(_)));
        let of_boxes = boxes.filter_map(|shape| near(shape.frame.pose.rotation, MOST_TILTS[0]));
        let candidates: Vec<_> = of_boxes.chain(square(MOST_TILTS[0])).chain(levels).filter_map(on_floor).collect();
        // The first of those on which it stands about as widely as it can.
        let widest = candidates.iter().map(|own| own.0).fold(0.0, f64::max);
        let best = candidates.into_iter().find(|own| own.0 >= 0.8 * widest);
        best.map_or_else(|| Self { axes: square(MOST_TILTS[1]).unwrap_or(levels[0]), sole: None }, |own| own.1)
    }
}
