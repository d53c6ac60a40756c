//! A body's mass and inertia, as files give them.

use nalgebra::{Isometry3, Matrix3, SymmetricEigen, U3, Vector3};

/// A mass, its first moment, and its inertia, all about a frame's origin. These add up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inertia {
    pub mass: f64,
    pub moment: Vector3<f64>,
    pub tensor: Matrix3<f64>,
}

fn spread(offset: Vector3<f64>) -> Matrix3<f64> {
    Matrix3::identity() * offset.norm_squared() - offset * offset.transpose()
}

/// The principal moments and axes of an inertia. The search for them is bounded, whatever the numbers.
pub(super) fn principal_axes(central: Matrix3<f64>) -> SymmetricEigen<f64, U3> {
    let found = central.try_symmetric_eigen(f64::EPSILON, 1000);
    found.unwrap_or(SymmetricEigen { eigenvectors: Matrix3::identity(), eigenvalues: central.diagonal() })
}

impl Inertia {
    /// Of a body whose centre and axes are at `frame`, with this inertia about them.
    pub fn at(frame: Isometry3<f64>, mass: f64, central: Matrix3<f64>) -> Self {
        let (centre, rotation) = (frame.translation.vector, frame.rotation.to_rotation_matrix().into_inner());
        Self { mass, moment: centre * mass, tensor: rotation * central * rotation.transpose() + spread(centre) * mass }
    }

    pub fn centre(&self) -> Vector3<f64> {
        if self.mass > 0.0 { self.moment / self.mass } else { Vector3::zeros() }
    }

    pub fn central(&self) -> Matrix3<f64> {
        self.tensor - spread(self.centre()) * self.mass
    }

    /// As seen from a frame in which its own is at `frame`.
    pub fn moved(&self, frame: Isometry3<f64>) -> Self {
        Self::at(frame * Isometry3::from(self.centre()), self.mass, self.central())
    }

    pub fn add(&mut self, other: Self) {
        (self.mass, self.moment, self.tensor) =
            (self.mass + other.mass, self.moment + other.moment, self.tensor + other.tensor);
    }
}
