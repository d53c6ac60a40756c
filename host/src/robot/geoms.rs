//! The place and the inertia of an MJCF geom.

use super::mjcf_defaults::{Defaults, from_z};
use super::tree::Inertia;
use super::xml::Element;
use crate::error::Result;
use nalgebra::{Isometry3, Matrix3, Vector3};
use std::f64::consts::PI;

/// A geom or a site with its defaults.
pub(super) struct Geom {
    element: Element,
    pub pose: Isometry3<f64>,
    size: Vector3<f64>,
}

impl Geom {
    pub fn new(element: Element, defaults: &Defaults) -> Result<Self> {
        let sizes = element.numbers("size")?;
        let mut geom = Self {
            pose: defaults.pose(&element)?,
            size: Vector3::from_fn(|i, _| sizes.get(i).copied().unwrap_or(0.0)),
            element,
        };
        if let Some([a, b, c, d, e, f]) = geom.element.array("fromto")? {
            let (from, to) = (Vector3::new(a, b, c), Vector3::new(d, e, f));
            geom.pose =
                Isometry3::from_parts(((from + to) / 2.0).into(), from_z(geom.element.direction("fromto", from - to)?));
            let (radius, half) = (geom.size.x, (from - to).norm() / 2.0);
            geom.size =
                if geom.is_round() { Vector3::new(radius, half, 0.0) } else { Vector3::new(radius, radius, half) };
        }
        Ok(geom)
    }

    fn kind(&self) -> &str {
        self.element.get("type").unwrap_or(if self.element.get("mesh").is_some() { "mesh" } else { "sphere" })
    }

    fn is_round(&self) -> bool {
        matches!(self.kind(), "capsule" | "cylinder")
    }

    pub fn name(&self) -> Option<&str> {
        self.element.get("name")
    }

    /// If it is a sphere.
    pub fn radius(&self) -> Option<f64> {
        (self.kind() == "sphere").then_some(self.size.x)
    }

    /// The two ends of its axis, if it has one.
    pub fn ends(&self) -> Option<[Isometry3<f64>; 2]> {
        self.is_round()
            .then(|| [1.0, -1.0].map(|side| self.pose * Isometry3::translation(0.0, 0.0, side * self.size.y)))
    }

    /// In its body's frame, if its group is among these.
    pub fn inertia(&self, groups: [f64; 2]) -> Result<Inertia> {
        let (element, [a, b, c]) = (&self.element, self.size.into());
        let [mass, density] =
            ["mass", "density"].map(|name| element.amount(name).map(|value| element.get(name).map(|_| value)));
        let (mass, density) = (mass?, density?.unwrap_or(1000.0));
        if mass.unwrap_or(density) == 0.0 || !(groups[0]..=groups[1]).contains(&element.number("group")?.unwrap_or(0.0))
        {
            return Ok(Inertia::default());
        }
        let squares = Vector3::new(b * b + c * c, a * a + c * c, a * a + b * b);
        // The volume, and the moments for each unit of mass.
        let (volume, moments) = match self.kind() {
            "plane" | "hfield" => return Ok(Inertia::default()),
            _ if element.get("shellinertia") == Some("true") => {
                return Err(
                    element.error("is a shell, whose inertia hpi does not work out; give its body an <inertial>")
                );
            }
            _ if element.get("mesh").is_some() => {
                return Err(
                    element.error("takes its inertia from a mesh, and hpi reads none; give its body an <inertial>")
                );
            }
            "sphere" => (4.0 / 3.0 * PI * a.powi(3), Vector3::repeat(0.4 * a * a)),
            "ellipsoid" => (4.0 / 3.0 * PI * a * b * c, squares / 5.0),
            "box" => (8.0 * a * b * c, squares / 3.0),
            "cylinder" | "capsule" => {
                let (tube, caps) =
                    (2.0 * PI * a * a * b, if self.kind() == "capsule" { 4.0 / 3.0 * PI * a.powi(3) } else { 0.0 });
                let across = tube * (a * a / 4.0 + b * b / 3.0) + caps * (0.4 * a * a + b * b + 0.75 * a * b);
                (tube + caps, Vector3::new(across, across, (0.5 * tube + 0.4 * caps) * a * a) / (tube + caps))
            }
            other => {
                return Err(element.error(format_args!(
                    "has the type {other:?}, whose inertia hpi does not work out; give its body an <inertial>"
                )));
            }
        };
        if volume <= 0.0 || self.size.min() < 0.0 {
            return Err(element.error("needs a `size` above zero"));
        }
        let mass = mass.unwrap_or(density * volume);
        Ok(Inertia::at(self.pose, mass, Matrix3::from_diagonal(&(moments * mass))))
    }
}
