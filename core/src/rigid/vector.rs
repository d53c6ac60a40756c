//! Vectors, rotations and symmetric matrices in three dimensions.

use crate::Scalar;
use core::ops::{Add, Mul, Neg, Sub};

/// A vector.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector<S> {
    pub x: S,
    pub y: S,
    pub z: S,
}

impl<S: Copy> Vector<S> {
    #[inline(always)]
    pub const fn new(x: S, y: S, z: S) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub const fn to_array(self) -> [S; 3] {
        [self.x, self.y, self.z]
    }

    pub fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Vector<T> {
        Vector { x: convert(self.x), y: convert(self.y), z: convert(self.z) }
    }

    /// Shows each entry to `visit`, which may change it.
    pub fn each(&mut self, visit: &mut dyn FnMut(&mut S)) {
        [&mut self.x, &mut self.y, &mut self.z].into_iter().for_each(visit);
    }
}

impl<S: Scalar> Vector<S> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = S::from(0.0);
        Self::new(zero, zero, zero)
    }

    /// `(0, 0, z)`.
    #[inline(always)]
    pub fn vertical(z: S) -> Self {
        Self { z, ..Self::zero() }
    }

    /// `(x, y, 0)`.
    #[inline(always)]
    pub fn horizontal(self) -> Self {
        Self { z: S::from(0.0), ..self }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> S {
        self.z.mul_add(other.z, self.y.mul_add(other.y, self.x * other.x))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y.mul_add(other.z, -(self.z * other.y)),
            self.z.mul_add(other.x, -(self.x * other.z)),
            self.x.mul_add(other.y, -(self.y * other.x)),
        )
    }

    /// `self + a x b`.
    #[inline(always)]
    pub fn plus_cross(self, a: Self, b: Self) -> Self {
        Self::new(
            a.y.mul_add(b.z, (-a.z).mul_add(b.y, self.x)),
            a.z.mul_add(b.x, (-a.x).mul_add(b.z, self.y)),
            a.x.mul_add(b.y, (-a.y).mul_add(b.x, self.z)),
        )
    }

    /// `self + other * factor`.
    #[inline(always)]
    pub fn plus(self, other: Self, factor: S) -> Self {
        Self::new(other.x.mul_add(factor, self.x), other.y.mul_add(factor, self.y), other.z.mul_add(factor, self.z))
    }

    /// The product entry by entry.
    #[inline(always)]
    pub fn scaled(self, factors: Self) -> Self {
        Self::new(self.x * factors.x, self.y * factors.y, self.z * factors.z)
    }

    #[inline(always)]
    pub fn norm(self) -> S {
        self.dot(self).sqrt()
    }

    /// The unit vector along it, or zero.
    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * (1.0 / (self.dot(self) + 1e-20).sqrt())
    }

    /// The nearest vector that is at most `length` long.
    #[inline(always)]
    pub fn clamped(self, length: S) -> Self {
        self * (length / (self.dot(self) + 1e-20).sqrt()).min(1.0)
    }

    #[inline(always)]
    pub fn select(condition: S::Mask, yes: Self, no: Self) -> Self {
        Self::new(
            S::select(condition, yes.x, no.x),
            S::select(condition, yes.y, no.y),
            S::select(condition, yes.z, no.z),
        )
    }
}

impl<S: Scalar> Add for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl<S: Scalar> Sub for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl<S: Scalar> Neg for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y, -self.z)
    }
}

impl<S: Scalar> Mul<S> for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: S) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

/// A rotation matrix by its columns: the axes of the rotated frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation<S> {
    pub x: Vector<S>,
    pub y: Vector<S>,
    pub z: Vector<S>,
}

impl<S: Copy> Rotation<S> {
    pub fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Rotation<T> {
        Rotation { x: self.x.map(convert), y: self.y.map(convert), z: self.z.map(convert) }
    }

    #[inline(always)]
    pub fn inverse(&self) -> Self {
        let Self { x, y, z } = self;
        Self { x: Vector::new(x.x, y.x, z.x), y: Vector::new(x.y, y.y, z.y), z: Vector::new(x.z, y.z, z.z) }
    }
}

impl<S: Scalar> Rotation<S> {
    #[inline(always)]
    pub fn identity() -> Self {
        let (zero, one) = (S::from(0.0), S::from(1.0));
        Self { x: Vector::new(one, zero, zero), y: Vector::new(zero, one, zero), z: Vector::new(zero, zero, one) }
    }

    /// The frame whose z is the unit vector `normal`, and whose x is as near to the outer frame's as that allows.
    #[inline(always)]
    pub fn from_normal(normal: Vector<S>) -> Self {
        let y = Vector::new(S::from(0.0), normal.z, -normal.y).normalized();
        Self { x: y.cross(normal), y, z: normal }
    }

    /// `R v`: from the rotated frame to the outer one.
    #[inline(always)]
    pub fn apply(&self, vector: Vector<S>) -> Vector<S> {
        (self.x * vector.x).plus(self.y, vector.y).plus(self.z, vector.z)
    }

    /// `R' v`: from the outer frame to the rotated one.
    #[inline(always)]
    pub fn apply_inverse(&self, vector: Vector<S>) -> Vector<S> {
        Vector::new(self.x.dot(vector), self.y.dot(vector), self.z.dot(vector))
    }

    /// `self * other`.
    #[inline(always)]
    pub fn compose(&self, other: &Self) -> Self {
        Self { x: self.apply(other.x), y: self.apply(other.y), z: self.apply(other.z) }
    }

    /// The same, turned by a small rotation vector in its own frame, and made orthonormal again. The angle is right
    /// to third order.
    #[inline(always)]
    pub fn advanced(&self, rotation: Vector<S>) -> Self {
        let (outer, square) = (self.apply(rotation), rotation.dot(rotation));
        let (sine, half) = (outer * (1.0 - square * (1.0 / 6.0)), outer * S::from(0.5));
        let z = self.z.plus_cross(sine, self.z).plus_cross(half, outer.cross(self.z)).normalized();
        let y = z.cross(self.x.plus_cross(sine, self.x).plus_cross(half, outer.cross(self.x))).normalized();
        Self { x: y.cross(z), y, z }
    }

    /// The same, turned about its own z.
    #[inline(always)]
    pub fn turned(&self, angle: S) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self { x: (self.x * cos).plus(self.y, sin), y: (self.y * cos).plus(self.x, -sin), z: self.z }
    }
}

/// A symmetric matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Symmetric<S> {
    /// `xx`, `yy` and `zz`.
    pub diagonal: Vector<S>,
    /// `yz`, `xz` and `xy`.
    pub mixed: Vector<S>,
}

impl<S: Copy> Symmetric<S> {
    pub fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Symmetric<T> {
        Symmetric { diagonal: self.diagonal.map(convert), mixed: self.mixed.map(convert) }
    }

    #[inline(always)]
    pub fn rows(&self) -> [Vector<S>; 3] {
        let Self { diagonal: d, mixed: m } = self;
        [Vector::new(d.x, m.z, m.y), Vector::new(m.z, d.y, m.x), Vector::new(m.y, m.x, d.z)]
    }
}

impl<S: Scalar> Symmetric<S> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { diagonal: Vector::zero(), mixed: Vector::zero() }
    }

    #[inline(always)]
    pub fn apply(&self, vector: Vector<S>) -> Vector<S> {
        let [x, y, z] = self.rows();
        Vector::new(x.dot(vector), y.dot(vector), z.dot(vector))
    }

    /// `self + a b'`, where `a` and `b` are parallel.
    #[inline(always)]
    pub fn plus_outer(&self, a: Vector<S>, b: Vector<S>) -> Self {
        let Self { diagonal: d, mixed: m } = self;
        Self {
            diagonal: Vector::new(a.x.mul_add(b.x, d.x), a.y.mul_add(b.y, d.y), a.z.mul_add(b.z, d.z)),
            mixed: Vector::new(a.y.mul_add(b.z, m.x), a.x.mul_add(b.z, m.y), a.x.mul_add(b.y, m.z)),
        }
    }

    /// `R self R'`.
    #[inline(always)]
    pub fn rotated(&self, rotation: &Rotation<S>) -> Self {
        let Rotation { x, y, z } = rotation.inverse();
        let (a, b, c) = (self.apply(x), self.apply(y), self.apply(z));
        Self { diagonal: Vector::new(a.dot(x), b.dot(y), c.dot(z)), mixed: Vector::new(b.dot(z), a.dot(z), a.dot(y)) }
    }

    /// By cofactors.
    #[inline(always)]
    pub fn inverse(&self) -> Self {
        let [x, y, z] = self.rows();
        let (first, second) = (y.cross(z), z.cross(x));
        let (scale, zz) = (1.0 / x.dot(first), x.x.mul_add(y.y, -(x.y * x.y)));
        Self {
            diagonal: Vector::new(first.x, second.y, zz) * scale,
            mixed: Vector::new(second.z, first.z, first.y) * scale,
        }
    }
}

impl<S: Scalar> Add for Symmetric<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { diagonal: self.diagonal + other.diagonal, mixed: self.mixed + other.mixed }
    }
}
