//! The impulses of one time step, by projected Gauss-Seidel: at the feet, and at the joints' friction and stops.
//!
//! It works on `y = L dv`, with `M = L' D L`. An impulse `p` along a row `J` changes `y` by `D^-1 Y p`, and that row's
//! velocity is `J v + Y' y`, where `Y = L'^-1 J'` is as sparse as `J`. So the Delassus matrix is never formed.
//!
//! A foot sinks in on an implicit spring and damper, and sticks or slides in Coulomb's cone. Each step starts from
//! the impulses of the last.

use super::robot::MAX_DEPTH;
use super::shaping::clamp;
use crate::Scalar;
use crate::rigid::ltdl::{Ltdl, PathVector};
use crate::rigid::{Symmetric, Vector, delassus};

/// A joint that is past a stop, or a foot that is within the other, is brought back by this share in each step.
pub(super) const RECOVERY: f64 = 0.2;

pub(super) type Path<S> = PathVector<S, 6, MAX_DEPTH>;
pub(super) type Factors<'a, S> = Ltdl<'a, S, 6, MAX_DEPTH>;

/// `y`: the base's part, and the joints'.
pub(super) struct Change<'a, S> {
    pub base: [S; 6],
    pub joints: &'a mut [S],
}

impl<S: Scalar> Change<'_, S> {
    /// The velocity that it adds along each of some reduced `rows` on the path to `body`.
    #[inline(always)]
    pub fn along<const N: usize>(
        &self,
        mass: &Factors<'_, S>,
        body: usize,
        rows: &[Path<S>; N],
        mut sums: [S; N],
    ) -> [S; N] {
        let mut next = Some(body);
        while let Some(k) = next {
            for i in 0..N {
                sums[i] = rows[i].chain[mass.rows[k].depth].mul_add(self.joints[k], sums[i]);
            }
            next = mass.rows[k].parent;
        }
        // As a tree of sums, since the base is what the last impulse has only just changed.
        for i in 0..N {
            let (row, base) = (&rows[i].base, &self.base);
            let (first, second) =
                (row[1].mul_add(base[1], row[0] * base[0]), row[3].mul_add(base[3], row[2] * base[2]));
            sums[i] = (first + second) + row[5].mul_add(base[5], row[4].mul_add(base[4], sums[i]));
        }
        sums
    }

    /// Applies an impulse along each of those rows.
    #[inline(always)]
    pub fn apply<const N: usize>(&mut self, mass: &Factors<'_, S>, body: usize, rows: &[Path<S>; N], impulses: [S; N]) {
        for j in 0..6 {
            let mut force = rows[0].base[j] * impulses[0];
            for i in 1..N {
                force = rows[i].base[j].mul_add(impulses[i], force);
            }
            self.base[j] = force.mul_add(mass.base[j][j], self.base[j]);
        }
        let mut next = Some(body);
        while let Some(k) = next {
            let row = &mass.rows[k];
            let mut force = rows[0].chain[row.depth] * impulses[0];
            for i in 1..N {
                force = rows[i].chain[row.depth].mul_add(impulses[i], force);
            }
            (self.joints[k], next) = (force.mul_add(row.inverse, self.joints[k]), row.parent);
        }
    }
}

/// A foot against the ground, or a corner of a sole. Its z is the normal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contact<S> {
    pub body: usize,
    /// The Jacobian's; reduced by [`prepare`](Self::prepare).
    pub rows: [Path<S>; 3],
    /// The velocity at the end of the step if nothing changed it, with the gap's share in its z.
    pub velocity: Vector<S>,
    /// The normal velocity that a unit impulse lets through.
    pub compliance: S,
    pub impulse: Vector<S>,
    delassus: Symmetric<S>,
    inverse: Symmetric<S>,
    /// The steps along the normal and along the ground, for a foot that does not stick.
    steps: [S; 2],
}

impl<S: Scalar> Contact<S> {
    pub fn new(body: usize) -> Self {
        let (zero, none, matrix) = (S::from(0.0), Vector::zero(), Symmetric::zero());
        let rows = [Path::zero(); 3];
        Self {
            body,
            rows,
            velocity: none,
            compliance: zero,
            impulse: none,
            delassus: matrix,
            inverse: matrix,
            steps: [zero; 2],
        }
    }

    /// Reduces the rows, and applies the last step's impulse.
    #[inline(always)]
    pub fn prepare(&mut self, mass: &Factors<'_, S>, change: &mut Change<'_, S>) {
        for row in &mut self.rows {
            mass.reduce_path(self.body, row);
        }
        self.delassus = delassus::block(mass, self.body, &self.rows);
        self.delassus.diagonal.z = self.delassus.diagonal.z + self.compliance;
        let Symmetric { diagonal, mixed } = self.delassus;
        self.inverse = self.delassus.inverse();
        // The second is Gershgorin's bound on the eigenvalues along the ground.
        self.steps = [1.0 / diagonal.z, 1.0 / (diagonal.x.max(diagonal.y) + mixed.z.abs())];
        change.apply(mass, self.body, &self.rows, self.impulse.to_array());
    }

    #[inline(always)]
    pub fn relax(&mut self, mass: &Factors<'_, S>, friction: S, change: &mut Change<'_, S>) {
        let (old, free) = (self.impulse, self.velocity);
        let [x, y, z] =
            change.along(mass, self.body, &self.rows, [free.x, free.y, self.compliance.mul_add(old.z, free.z)]);
        let sticking = old - self.inverse.apply(Vector::new(x, y, z));
        let most = friction * sticking.z;
        let sticks =
            sticking.z.above(0.0) & sticking.x.mul_add(sticking.x, sticking.y * sticking.y).at_most(most * most);

        let normal = (-z).mul_add(self.steps[0], old.z).max(0.0);
        let (more, mixed) = (normal - old.z, self.delassus.mixed);
        let along_x = (-mixed.y.mul_add(more, x)).mul_add(self.steps[1], old.x);
        let along_y = (-mixed.x.mul_add(more, y)).mul_add(self.steps[1], old.y);
        let size = along_x.mul_add(along_x, along_y.mul_add(along_y, S::from(1e-24))).sqrt();
        let scale = (friction * normal / size).min(1.0);
        self.impulse = Vector::select(sticks, sticking, Vector::new(along_x * scale, along_y * scale, normal));
        change.apply(mass, self.body, &self.rows, (self.impulse - old).to_array());
    }
}

/// A joint's dry friction and its stops, which share a row.
#[derive(Clone, Copy, Debug)]
pub(super) struct JointConstraint<S> {
    row: [Path<S>; 1],
    /// The rate if nothing changed it.
    pub rate: S,
    /// The least and the most rate that its stops allow.
    pub allowed: [S; 2],
    /// The most impulse of friction.
    pub friction: S,
    pub impulse: S,
    /// Its entry of the Delassus matrix, and the inverse.
    delassus: [S; 2],
}

impl<S: Scalar> JointConstraint<S> {
    pub fn new() -> Self {
        let zero = S::from(0.0);
        Self { row: [Path::zero()], rate: zero, allowed: [zero; 2], friction: zero, impulse: zero, delassus: [zero; 2] }
    }

    /// Finds the row of joint number `joint`, and applies the last step's impulse.
    #[inline(always)]
    pub fn prepare(&mut self, mass: &Factors<'_, S>, joint: usize, change: &mut Change<'_, S>) {
        mass.reduce_unit(joint, &mut self.row[0]);
        let entry = delassus::entry(mass, (joint, &self.row[0]), (joint, &self.row[0]));
        self.delassus = [entry, 1.0 / entry];
        change.apply(mass, joint, &self.row, [self.impulse]);
    }

    #[inline(always)]
    pub fn relax(&mut self, mass: &Factors<'_, S>, joint: usize, change: &mut Change<'_, S>) {
        let [free] = change.along(mass, joint, &self.row, [(-self.delassus[0]).mul_add(self.impulse, self.rate)]);
        let most = self.friction * self.delassus[0];
        let rate = clamp(free - clamp(free, -most, most), self.allowed[0], self.allowed[1]);
        let impulse = (rate - free) * self.delassus[1];
        change.apply(mass, joint, &self.row, [impulse - self.impulse]);
        self.impulse = impulse;
    }
}
