//! The factorisation `M = L' D L` that keeps a tree's zeros (Featherstone, section 6.5).
//!
//! `L` is unit lower triangular. The leaves are eliminated first, so `L_ij` is zero unless `j` is an ancestor of
//! `i`, as in `M`. Then `M^-1 f = L^-1 D^-1 (L'^-1 f)`, and the part in brackets is called the *reduced* force here.

use super::spatial::Force;
use crate::Scalar;

/// A vector that is zero off the path from the root to one body, as that body's row of `M` or of a Jacobian is.
#[derive(Clone, Copy, Debug)]
pub struct PathVector<S, const BASE: usize, const DEPTH: usize> {
    pub base: [S; BASE],
    /// One entry for each joint on the path, from the root.
    pub chain: [S; DEPTH],
}

impl<S: Scalar, const BASE: usize, const DEPTH: usize> PathVector<S, BASE, DEPTH> {
    pub fn zero() -> Self {
        Self { base: [S::from(0.0); BASE], chain: [S::from(0.0); DEPTH] }
    }

    /// Sets the entries of a floating base, if there is one.
    #[inline(always)]
    #[allow(clippy::manual_memcpy)] // `copy_from_slice` is a call, around which all vectors leave their registers.
    pub(super) fn set_base(&mut self, force: Force<S>) {
        let entries = force.to_array();
        for j in 0..BASE {
            self.base[j] = entries[j];
        }
    }
}

/// A joint's row of the lower triangle of `M`; after [`Ltdl::factor`], of `L` with `D` on its diagonal.
#[derive(Clone, Copy, Debug)]
pub struct Row<S, const BASE: usize, const DEPTH: usize> {
    pub parent: Option<usize>,
    /// The number of joints above it, and so the place of its diagonal entry.
    pub depth: usize,
    pub entries: PathVector<S, BASE, DEPTH>,
    /// Its entry of `D^-1`.
    pub inverse: S,
}

impl<S: Scalar, const BASE: usize, const DEPTH: usize> Row<S, BASE, DEPTH> {
    /// A row of zeros, to follow the `earlier` ones. If each row's parent is the one before, the matrix is dense.
    pub fn of_tree(earlier: &[Self], parent: Option<usize>) -> Self {
        let depth = parent.map_or(0, |parent| earlier[parent].depth + 1);
        Self { parent, depth, entries: PathVector::zero(), inverse: S::from(0.0) }
    }

    #[inline(always)]
    pub fn diagonal(&self) -> S {
        self.entries.chain[self.depth]
    }
}

/// A factorised matrix.
pub struct Ltdl<'a, S, const BASE: usize, const DEPTH: usize> {
    pub rows: &'a [Row<S, BASE, DEPTH>],
    /// The base's block of `L`, with `D^-1` on its diagonal.
    pub base: [[S; BASE]; BASE],
}

impl<'a, S: Scalar, const BASE: usize, const DEPTH: usize> Ltdl<'a, S, BASE, DEPTH> {
    /// Factorises in place. Where `active` has a zero for a joint, its row and column are left out of the system.
    #[inline(always)]
    pub fn factor(mut base: [[S; BASE]; BASE], rows: &'a mut [Row<S, BASE, DEPTH>], active: Option<&[S]>) -> Self {
        for k in (0..rows.len()).rev() {
            let (earlier, own) = rows.split_at_mut(k);
            let row = &mut own[0];
            row.inverse = 1.0 / row.diagonal();
            if let Some(active) = active {
                row.inverse = S::select(active[k].above(0.5), row.inverse, 0.0);
            }
            let (mut above, mut coupling) = (row.parent, row.entries.base);
            while let Some(i) = above {
                let other = &mut earlier[i];
                let factor = row.entries.chain[other.depth] * row.inverse;
                for j in 0..other.depth + 1 {
                    other.entries.chain[j] = (-factor).mul_add(row.entries.chain[j], other.entries.chain[j]);
                }
                for j in 0..BASE {
                    other.entries.base[j] = (-factor).mul_add(coupling[j], other.entries.base[j]);
                }
                (row.entries.chain[other.depth], above) = (factor, other.parent);
            }
            eliminate(&mut base, &mut coupling, row.inverse, BASE);
            row.entries.base = coupling;
        }
        for k in (0..BASE).rev() {
            let mut row = base[k];
            row[k] = 1.0 / row[k];
            let inverse = row[k];
            eliminate(&mut base, &mut row, inverse, k);
            base[k] = row;
        }
        Self { rows, base }
    }

    /// `f := L'^-1 f`.
    #[inline(always)]
    pub fn reduce(&self, base: &mut [S; BASE], joints: &mut [S]) {
        for k in (0..self.rows.len()).rev() {
            let (row, own) = (&self.rows[k], -joints[k]);
            let mut above = row.parent;
            while let Some(i) = above {
                joints[i] = row.entries.chain[self.rows[i].depth].mul_add(own, joints[i]);
                above = self.rows[i].parent;
            }
            for j in 0..BASE {
                base[j] = row.entries.base[j].mul_add(own, base[j]);
            }
        }
        self.reduce_base(base);
    }

    /// The same for a force on the path to `body`, which stays on that path.
    #[inline(always)]
    pub fn reduce_path(&self, body: usize, force: &mut PathVector<S, BASE, DEPTH>) {
        self.reduce_from(Some(body), force);
    }

    /// Writes the reduced form of a unit force on one `joint`.
    #[inline(always)]
    pub fn reduce_unit(&self, joint: usize, force: &mut PathVector<S, BASE, DEPTH>) {
        let row = &self.rows[joint];
        for j in 0..BASE {
            force.base[j] = -row.entries.base[j];
        }
        for j in 0..row.depth {
            force.chain[j] = -row.entries.chain[j];
        }
        force.chain[row.depth] = S::from(1.0);
        self.reduce_from(row.parent, force);
    }

    #[inline(always)]
    fn reduce_from(&self, mut next: Option<usize>, force: &mut PathVector<S, BASE, DEPTH>) {
        let mut base = force.base;
        while let Some(k) = next {
            let row = &self.rows[k];
            let own = -force.chain[row.depth];
            for j in 0..row.depth {
                force.chain[j] = row.entries.chain[j].mul_add(own, force.chain[j]);
            }
            for j in 0..BASE {
                base[j] = row.entries.base[j].mul_add(own, base[j]);
            }
            next = row.parent;
        }
        self.reduce_base(&mut base);
        force.base = base;
    }

    #[inline(always)]
    fn reduce_base(&self, base: &mut [S; BASE]) {
        // Every loop runs over all of `0..BASE`, since only loops of a constant length are unrolled early.
        for k in (0..BASE).rev() {
            for j in 0..BASE {
                if j < k {
                    base[j] = (-self.base[k][j]).mul_add(base[k], base[j]);
                }
            }
        }
    }

    /// `y := D^-1 y`.
    #[inline(always)]
    pub fn scale(&self, base: &mut [S; BASE], joints: &mut [S]) {
        for k in 0..BASE {
            base[k] = base[k] * self.base[k][k];
        }
        for k in 0..self.rows.len() {
            joints[k] = joints[k] * self.rows[k].inverse;
        }
    }

    /// `y := L^-1 y`, the last part of a solve.
    #[inline(always)]
    pub fn substitute(&self, base: &mut [S; BASE], joints: &mut [S]) {
        for k in 0..BASE {
            for j in 0..BASE {
                if j < k {
                    base[k] = (-self.base[k][j]).mul_add(base[j], base[k]);
                }
            }
        }
        for k in 0..self.rows.len() {
            let (row, mut own) = (&self.rows[k], joints[k]);
            for j in 0..BASE {
                own = (-row.entries.base[j]).mul_add(base[j], own);
            }
            let mut above = row.parent;
            while let Some(i) = above {
                own = (-row.entries.chain[self.rows[i].depth]).mul_add(joints[i], own);
                above = self.rows[i].parent;
            }
            joints[k] = own;
        }
    }

    /// `f := M^-1 f`.
    #[inline(always)]
    pub fn solve(&self, base: &mut [S; BASE], joints: &mut [S]) {
        self.reduce(base, joints);
        self.scale(base, joints);
        self.substitute(base, joints);
    }
}

/// Takes a `row` out of the first `count` rows of the base's block, and leaves its entries of `L` in it.
#[inline(always)]
fn eliminate<S: Scalar, const BASE: usize>(
    base: &mut [[S; BASE]; BASE],
    row: &mut [S; BASE],
    inverse: S,
    count: usize,
) {
    for i in (0..BASE).rev() {
        if i < count {
            let factor = row[i] * inverse;
            for j in 0..BASE {
                if j <= i {
                    base[i][j] = (-factor).mul_add(row[j], base[i][j]);
                }
            }
            row[i] = factor;
        }
    }
}
