//! MuJoCo's `<compiler>` and `<option>`, which an MJCF file has at its top and a URDF file within `<mujoco>`.

use super::xml::Element;
use crate::error::Result;
use crate::robot::diagnostics::{Omission, Remedy};
use crate::robot::mass::{Inertia, principal_axes};
use crate::robot::tree::{Frame, Tree};
use nalgebra::{Isometry3, Matrix3, Vector3};

pub(super) struct Settings {
    /// All elements of each kind as one, in which later attributes win.
    pub compiler: Element,
    option: Element,
    flags: Element,
}

/// A body's mass, the frame of its centre, and its inertia in that frame.
#[derive(Clone, Copy)]
pub(super) struct Inertial {
    pub mass: f64,
    pub centre: Isometry3<f64>,
    pub central: Matrix3<f64>,
}

impl From<Inertia> for Inertial {
    fn from(inertia: Inertia) -> Self {
        Self { mass: inertia.mass, centre: inertia.centre().into(), central: inertia.central() }
    }
}

impl Settings {
    /// Those under the `parents`. Messages about what is not there name the `root`.
    pub fn of(root: &Element, parents: &[&Element]) -> Self {
        let all = |tag: &'static str| parents.iter().flat_map(move |parent| parent.all(tag));
        let merged = |elements: Vec<&Element>, table: &str| {
            let mut whole = elements.first().unwrap_or(&root).head();
            whole.attributes.clear();
            for (name, value) in elements.iter().flat_map(|element| &element.attributes) {
                if super::audit::is_read(table, name) {
                    whole.set(name, value);
                }
            }
            whole
        };
        Self {
            compiler: merged(all("compiler").collect(), "compiler"),
            option: merged(all("option").collect(), "option"),
            flags: merged(all("option").flat_map(|option| option.all("flag")).collect(), "flag"),
        }
    }

    /// Whether `flag` is off, by itself or with a flag that covers it.
    pub fn is_disabled(&self, flag: &str) -> bool {
        let wider = match flag {
            "spring" | "damper" => "passive",
            "equality" | "frictionloss" | "limit" => "constraint",
            _ => flag,
        };
        [flag, wider].iter().any(|flag| self.flags.get(flag) == Some("disable"))
    }

    /// The groups of actuators that are off.
    pub fn disabled_groups(&self) -> Result<Vec<f64>> {
        self.option.numbers("actuatorgroupdisable")
    }

    /// Gives `tree` a body at `frame`, within the compiler's bounds. Without an `inertial` it has only those bounds, and
    /// MuJoCo then puts them as far from the body as its `placement` is from its parent.
    pub fn weigh(
        &self,
        tree: &mut Tree,
        (body, frame): (&Element, Frame),
        inertial: Option<Inertial>,
        placement: Isometry3<f64>,
    ) -> Result<()> {
        let Inertial { mass, centre, central } =
            inertial.unwrap_or(Inertial { mass: 0.0, centre: placement, central: Matrix3::zeros() });
        if mass < 0.0 {
            return Err(body.error(format_args!("has a negative mass, {mass}")));
        }
        let (compiler, mut axes) = (&self.compiler, principal_axes(central));
        let (written, least) = (axes.eigenvalues, compiler.amount("boundinertia")?);
        axes.eigenvalues = written.map(|moment| if least > 0.0 { moment.max(least) } else { moment });
        if compiler.get("balanceinertia") == Some("true") && 2.0 * axes.eigenvalues.max() > axes.eigenvalues.sum() {
            axes.eigenvalues.fill(axes.eigenvalues.mean());
        }
        let central = if axes.eigenvalues == written { central } else { axes.recompose() };
        tree.note_inertia(body.place(), frame, central);
        let mass = mass.max(compiler.amount("boundmass")?);
        if mass == 0.0 && central.trace() > 0.0 && frame.body.is_some() {
            tree.diagnostics.warn(|| body.place(), "has an inertia but no mass, which hpi keeps and MuJoCo may drop");
        }
        tree.add_inertia(frame, Inertia::at(centre, mass, central));
        Ok(())
    }

    /// Applies what concerns the whole `tree`, once it has been read.
    pub fn finish(&self, tree: &mut Tree) -> Result<()> {
        if self.option.amount("density")? + self.option.amount("viscosity")? > 0.0 {
            let why = "has a fluid, which hpi cannot model";
            tree.diagnostics.refuse(self.option.place(), why, Remedy::omitting(Omission::Fluid))?;
        }
        if let Some(gravity) = self.option.vector("gravity")? {
            (tree.gravity, tree.up) = (gravity.norm(), (-gravity).try_normalize(0.0).unwrap_or(Vector3::z()));
        }
        if self.is_disabled("gravity") {
            tree.gravity = 0.0;
        }
        let kept = |flag: &str| f64::from(!self.is_disabled(flag));
        for joint in tree.bodies.iter_mut().map(|body| &mut body.joint) {
            joint.spring[0] *= kept("spring");
            joint.damping *= kept("damper");
            joint.friction *= kept("frictionloss");
        }
        for (flag, what) in [("limit", "the joints' ranges"), ("actuation", "the actuators")] {
            if self.is_disabled(flag) {
                tree.diagnostics
                    .warn(|| self.flags.place(), &format!("turns off {what} in MuJoCo, but hpi keeps them"));
            }
        }
        if let Some(total) = self.compiler.number("settotalmass")?.filter(|&total| total > 0.0) {
            let scale = total / (tree.mass() + tree.grounded.mass).max(1e-15);
            for Inertia { mass, moment, tensor } in
                tree.bodies.iter_mut().map(|body| &mut body.inertia).chain([&mut tree.grounded])
            {
                (*mass, *moment, *tensor) = (*mass * scale, *moment * scale, *tensor * scale);
            }
        }
        Ok(())
    }
}
