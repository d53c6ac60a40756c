//! The place and the inertia of an MJCF geom.

use super::mjcf_defaults::{Defaults, from_z};
use super::xml::Element;
use crate::error::Result;
use crate::robot::diagnostics::{Diagnostics, Omission, Remedy};
use crate::robot::mass::Inertia;
use crate::robot::solid::Solid;
use nalgebra::{Isometry3, Vector3};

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

    /// None for a mesh, a shape that is fitted to one, or a terrain.
    pub fn solid(&self) -> Option<Solid> {
        let (size, [radius, half, _]) = (self.size, self.size.into());
        match self.kind() {
            _ if self.element.get("mesh").is_some() && radius == 0.0 => None,
            "sphere" => Some(Solid::Sphere(radius)),
            "capsule" => Some(Solid::Capsule([radius, half])),
            "cylinder" => Some(Solid::Cylinder([radius, half])),
            "ellipsoid" => Some(Solid::Ellipsoid(size)),
            "box" => Some(Solid::Box(size)),
            _ => None,
        }
    }

    /// Whether its bit masks let it collide with anything.
    pub fn collides(&self) -> Result<bool> {
        Ok(self.element.number("contype")? != Some(0.0) || self.element.number("conaffinity")? != Some(0.0))
    }

    /// The two ends of its axis, if it has one.
    pub fn ends(&self) -> Option<[Isometry3<f64>; 2]> {
        self.is_round()
            .then(|| [1.0, -1.0].map(|side| self.pose * Isometry3::translation(0.0, 0.0, side * self.size.y)))
    }

    /// In its body's frame, if its group is among these.
    pub fn inertia(&self, groups: [f64; 2], diagnostics: &mut Diagnostics) -> Result<Inertia> {
        let element = &self.element;
        let [mass, density] =
            ["mass", "density"].map(|name| element.amount(name).map(|value| element.get(name).map(|_| value)));
        let (mass, density) = (mass?, density?.unwrap_or(1000.0));
        if mass.unwrap_or(density) == 0.0 || !(groups[0]..=groups[1]).contains(&element.number("group")?.unwrap_or(0.0))
        {
            return Ok(Inertia::default());
        }
        let why = match self.solid() {
            _ if ["plane", "hfield"].contains(&self.kind()) => return Ok(Inertia::default()),
            _ if element.get("mesh").is_some() => "takes its inertia from a mesh, and hpi reads none".into(),
            _ if element.get("shellinertia") == Some("true") => {
                "is a shell, whose inertia hpi does not work out".into()
            }
            None => format!("has the type {:?}, whose inertia hpi does not work out", self.kind()),
            Some(solid) if solid.measures().0 <= 0.0 || self.size.min() < 0.0 => {
                return Err(element.error("needs a `size` above zero"));
            }
            Some(solid) => return Ok(solid.inertia(self.pose, mass.unwrap_or(density * solid.measures().0))),
        };
        diagnostics.refuse(
            element.place(),
            &format!("{why}, so its body needs an <inertial>"),
            Remedy::omitting(Omission::Meshes),
        )?;
        Ok(Inertia::default())
    }
}
