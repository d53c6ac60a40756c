//! The shapes that a file gives by their sizes.

use super::mass::Inertia;
use nalgebra::{Isometry3, Matrix3, Vector3};
use std::f64::consts::PI;

/// Radii and half lengths. An axis lies along z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Solid {
    Sphere(f64),
    Capsule([f64; 2]),
    Cylinder([f64; 2]),
    Ellipsoid(Vector3<f64>),
    Box(Vector3<f64>),
}

impl Solid {
    /// The volume, and the principal moments for each unit of mass.
    pub fn measures(self) -> (f64, Vector3<f64>) {
        let squares = |size: Vector3<f64>| Vector3::repeat(size.norm_squared()) - size.component_mul(&size);
        match self {
            Self::Sphere(a) => (4.0 / 3.0 * PI * a.powi(3), Vector3::repeat(0.4 * a * a)),
            Self::Ellipsoid(size) => (4.0 / 3.0 * PI * size.product(), squares(size) / 5.0),
            Self::Box(size) => (8.0 * size.product(), squares(size) / 3.0),
            Self::Cylinder([a, b]) | Self::Capsule([a, b]) => {
                let caps = if matches!(self, Self::Capsule(_)) { 4.0 / 3.0 * PI * a.powi(3) } else { 0.0 };
                let tube = 2.0 * PI * a * a * b;
                let across = tube * (a * a / 4.0 + b * b / 3.0) + caps * (0.4 * a * a + b * b + 0.75 * a * b);
                (tube + caps, Vector3::new(across, across, (0.5 * tube + 0.4 * caps) * a * a) / (tube + caps))
            }
        }
    }

    /// Its inertia at `pose`, with this `mass`.
    pub fn inertia(self, pose: Isometry3<f64>, mass: f64) -> Inertia {
        Inertia::at(pose, mass, Matrix3::from_diagonal(&(self.measures().1 * mass)))
    }

    /// The centres and the radius of spheres with which it can touch a floor. `up` is in its own frame.
    pub fn contacts(self, up: Vector3<f64>) -> (Vec<Vector3<f64>>, f64) {
        let signs = |count: usize| {
            (0..1 << count).map(|bits| Vector3::from_fn(|i, _| if bits >> i & 1 == 1 { 1.0 } else { -1.0 }))
        };
        match self {
            Self::Sphere(radius) => (vec![Vector3::zeros()], radius),
            Self::Ellipsoid(size) => (vec![Vector3::zeros()], size.component_mul(&up).norm()),
            Self::Box(size) => (signs(3).map(|sign| size.component_mul(&sign)).collect(), 0.0),
            // On its end it stands on its rim.
            Self::Cylinder([radius, half]) if up.z.abs() > 0.7 => {
                Self::Box(Vector3::new(radius * 0.5f64.sqrt(), radius * 0.5f64.sqrt(), half)).contacts(up)
            }
            Self::Cylinder([radius, half]) | Self::Capsule([radius, half]) => {
                ([half, -half].map(|end| Vector3::z() * end).into(), radius)
            }
        }
    }
}
