//! What an MJCF element takes from the rest of its file: includes, the compiler's settings, and default classes.

use super::audit::is_read;
use super::compiler::Settings;
use super::xml::{DEPTH, ELEMENTS, Element};
use crate::error::{Result, suggest};
use nalgebra::{Isometry3, Matrix3, Quaternion, Rotation3, UnitQuaternion, Vector3};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The most files that one may include, in all.
const INCLUDES: usize = 100;
/// The ways to write an orientation.
const ORIENTATIONS: [&str; 5] = ["quat", "axisangle", "euler", "xyaxes", "zaxis"];
/// The most elements in all default classes, and the most letters of one of their values. Each is copied many times.
const DEFAULTS: usize = 10_000;
const LETTERS: usize = 256;
/// Lists that may be short, and then take the rest from their default.
const LISTS: [&str; 6] = ["size", "gear", "gainprm", "biasprm", "damping", "stiffness"];
/// The kinds of element that have defaults which matter here, beside actuators.
const FAMILIES: [&str; 5] = ["joint", "geom", "site", "tendon", "equality"];
/// Each actuator's tag. All share one set of defaults, in which a shortcut sets the `gaintype`, `biastype` and `dyntype`
/// of `<general>`, and its gain from an attribute of its own.
const ACTUATORS: [(&str, [&str; 3], &str); 13] = [
    ("general", [""; 3], ""),
    ("plugin", [""; 3], ""),
    ("motor", ["fixed", "none", "none"], ""),
    ("position", ["fixed", "affine", "none"], "kp"),
    ("velocity", ["fixed", "affine", "none"], "kv"),
    ("intvelocity", ["fixed", "affine", "integrator"], "kp"),
    ("pid", ["pid", "affine", "none"], ""),
    ("orientation", ["so3", "so3", "none"], "kp"),
    ("damper", ["affine", "none", "none"], ""),
    ("cylinder", ["fixed", "affine", "filter"], "area"),
    ("muscle", ["muscle", "muscle", "muscle"], ""),
    ("adhesion", ["fixed", "none", "none"], "gain"),
    ("dcmotor", ["dcmotor", "dcmotor", "dcmotor"], ""),
];

/// Replaces each `<include>` under the root of the file at `path` by what that file holds; false if there is none.
pub(super) fn include(root: &mut Element, path: &Path) -> Result<bool> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut seen = (vec![path.canonicalize().unwrap_or_default()], 0);
    expand(root, [folder; 2], 0, &mut seen).map(|()| seen.0.len() > 1)
}

/// `folders` are those of the main file and of this element's. `seen` has the files and the count of elements so far.
fn expand(element: &mut Element, folders: [&Path; 2], depth: usize, seen: &mut (Vec<PathBuf>, u32)) -> Result<()> {
    seen.1 += 1;
    if depth > DEPTH || seen.1 > ELEMENTS {
        return Err(
            element.error(format_args!("is past the limit of {ELEMENTS} elements, or of {DEPTH} within each other"))
        );
    }
    for mut child in std::mem::take(&mut element.children) {
        if child.tag != "include" {
            expand(&mut child, folders, depth + 1, seen)?;
            element.children.push(child);
            continue;
        }
        let name = child.require("file")?.replace('\\', "/");
        let path =
            folders.iter().find_map(|folder| folder.join(&name).canonicalize().ok().filter(|path| path.is_file()));
        let path = path.ok_or_else(|| child.error(format_args!("names {name:?}, which is not there")))?;
        if seen.0.contains(&path) || seen.0.len() > INCLUDES {
            return Err(
                child.error(format_args!("includes {name:?} a second time, or is past the limit of {INCLUDES} files"))
            );
        }
        let mut included = Element::read(&path)?;
        seen.0.push(path.clone());
        expand(&mut included, [folders[0], path.parent().unwrap_or(folders[0])], depth, seen)?;
        element.children.extend(included.children);
    }
    Ok(())
}

/// `element` without its children. An actuator is put in the terms of `<general>`.
fn spelt_out(element: &Element) -> Result<Element> {
    let mut head = element.head();
    let Some(&(tag, types, gain)) = ACTUATORS.iter().find(|own| own.0 == element.tag && !own.1[0].is_empty()) else {
        return Ok(head);
    };
    ["gaintype", "biastype", "dyntype"].into_iter().zip(types).for_each(|(name, kind)| head.set(name, kind));
    element.get(gain).inspect(|gain| head.set("gainprm", gain));
    match tag {
        "motor" => head.set("gainprm", "1"),
        // Only that there is a bias counts.
        "position" | "velocity" | "intvelocity" | "pid" => head.set("biasprm", "0 -1 -1"),
        "cylinder" => {
            let area = element.number("diameter")?.map(|diameter| std::f64::consts::FRAC_PI_4 * diameter * diameter);
            area.inspect(|area| head.set("gainprm", &area.to_string()));
            element.get("bias").inspect(|bias| head.set("biasprm", bias));
        }
        "dcmotor" => {
            let most = element.numbers("saturation")?.first().copied().filter(|&most| most > 0.0);
            most.inspect(|most| head.set("forcerange", &format!("-{most} {most}")));
        }
        _ => {}
    }
    if ["damper", "pid"].contains(&tag) {
        head.set("gainprm", "0");
    }
    if ["damper", "adhesion"].contains(&tag) {
        head.set("ctrllimited", "true");
    }
    Ok(head)
}

/// Gives `element` the `attributes` that it lacks.
fn inherit(element: &mut Element, attributes: &[(String, String)]) {
    // Any way of writing an orientation replaces all inherited ones.
    let is_turned = ORIENTATIONS.iter().any(|way| element.get(way).is_some());
    let inherited =
        attributes.iter().filter(|(name, _)| name != "class" && !(is_turned && ORIENTATIONS.contains(&name.as_str())));
    for (name, value) in inherited {
        match element.attributes.iter_mut().find(|own| own.0 == *name) {
            Some((_, own)) if LISTS.contains(&name.as_str()) => {
                let rest = value.split_whitespace().skip(own.split_whitespace().count());
                *own = own.split_whitespace().chain(rest).collect::<Vec<_>>().join(" ");
            }
            Some(_) => {}
            None => element.attributes.push((name.clone(), value.clone())),
        }
    }
}

/// The kind of defaults that `element` takes, which is also its table in the schema.
fn family(element: &Element) -> Option<&'static str> {
    let is_actuator = ACTUATORS.iter().any(|own| own.0 == element.tag);
    FAMILIES.into_iter().find(|family| *family == element.tag).or(is_actuator.then_some("actuator"))
}

/// For each family, its default attributes.
type Class = HashMap<&'static str, Rc<[(String, String)]>>;

pub(super) struct Defaults {
    pub settings: Settings,
    classes: HashMap<String, Class>,
    /// The elements in them.
    count: usize,
}

impl Defaults {
    pub fn of(root: &Element) -> Result<Self> {
        let classes = [("main".into(), Class::new())].into();
        let mut defaults = Self { settings: Settings::of(root, &[root]), classes, count: 0 };
        for default in root.all("default") {
            defaults.add(default, "main", "main")?;
        }
        Ok(defaults)
    }

    fn add(&mut self, default: &Element, name: &str, parent: &str) -> Result<()> {
        self.count += 1 + default.children.len();
        if self.count > DEFAULTS {
            return Err(default.error(format_args!("is past the limit of {DEFAULTS} elements in default classes")));
        }
        let mut class = self.classes[parent].clone();
        for (written, family) in default.children.iter().filter_map(|child| Some((child, family(child)?))) {
            let mut element = spelt_out(written)?;
            element.attributes.retain(|own| is_read(family, &own.0));
            if let Some((name, _)) = element.attributes.iter().find(|own| own.1.len() > LETTERS) {
                return Err(element.error(format_args!("has more than {LETTERS} letters in `{name}`")));
            }
            inherit(&mut element, class.get(family).map_or(&[], |attributes| attributes));
            class.insert(family, element.attributes.into());
        }
        self.classes.insert(name.into(), class);
        default.all("default").try_for_each(|child| self.add(child, child.require("class")?, name))
    }

    /// `element` with the defaults of its own class, or else of `class`.
    pub fn complete(&self, element: &Element, class: &str) -> Result<Element> {
        self.complete_as(element, family(element).unwrap_or_default(), class)
    }

    /// The same for one whose tag does not tell its `family`.
    pub fn complete_as(&self, element: &Element, family: &str, class: &str) -> Result<Element> {
        let (name, mut whole) = (element.get("class").unwrap_or(class), spelt_out(element)?);
        let Some(class) = self.classes.get(name) else {
            let mut known: Vec<_> = self.classes.keys().map(String::as_str).collect();
            known.sort_unstable();
            known.truncate(200);
            return Err(element
                .error(format_args!("has the class {name:?}, which no <default> has; {}", suggest(name, &known))));
        };
        class.get(family).inspect(|attributes| inherit(&mut whole, attributes));
        Ok(whole)
    }

    /// The radians in the file's unit of angles.
    pub fn angle(&self) -> f64 {
        if self.settings.compiler.get("angle") == Some("radian") { 1.0 } else { std::f64::consts::PI / 180.0 }
    }

    /// The `range` of `element`, if its attribute `limited` lets that count.
    pub fn range(&self, element: &Element, range: &str, limited: &str) -> Result<Option<[f64; 2]>> {
        let is_automatic =
            self.settings.compiler.get("autolimits") != Some("false") && element.get(limited) != Some("false");
        let counts = |ends: &[f64; 2]| element.get(limited) == Some("true") || (is_automatic && ends[0] < ends[1]);
        match element.bounds(range)?.filter(counts) {
            Some([lower, upper]) if lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY => {
                Err(element.error(format_args!("has a `{range}` from {lower} to {upper}, with nothing in between")))
            }
            ends => Ok(ends),
        }
    }

    pub fn pose(&self, element: &Element) -> Result<Isometry3<f64>> {
        let about = |axis: Vector3<f64>, angle: f64| UnitQuaternion::from_scaled_axis(axis * angle * self.angle());
        let rotation = if let Some([x, y, z, angle]) = element.array("axisangle")? {
            about(element.direction("axisangle", Vector3::new(x, y, z))?, angle)
        } else if let Some(angles) = element.array::<3>("euler")? {
            let (letters, mut rotation) =
                (self.settings.compiler.get("eulerseq").unwrap_or("xyz"), UnitQuaternion::identity());
            for (index, angle) in angles.into_iter().enumerate() {
                let letter = letters.chars().nth(index).and_then(|letter| "xyzXYZ".find(letter));
                let letter = letter
                    .ok_or_else(|| self.settings.compiler.error("needs three of the letters xyzXYZ in `eulerseq`"))?;
                let own = about(Vector3::ith(letter % 3, 1.0), angle);
                rotation = if letter < 3 { rotation * own } else { own * rotation };
            }
            rotation
        } else if let Some([a, b, c, d, e, f]) = element.array("xyaxes")? {
            let (x, y) = (element.direction("xyaxes", Vector3::new(a, b, c))?, Vector3::new(d, e, f));
            let y = element.direction("xyaxes", y - x * x.dot(&y))?;
            Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[x, y, x.cross(&y)])).into()
        } else if let Some(axis) = element.vector("zaxis")? {
            from_z(element.direction("zaxis", axis)?)
        } else {
            let [w, x, y, z] = element.array("quat")?.unwrap_or([1.0, 0.0, 0.0, 0.0]);
            UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-12)
                .ok_or_else(|| element.error("has a `quat` of zero"))?
        };
        Ok(Isometry3::from_parts(element.vector("pos")?.unwrap_or_default().into(), rotation))
    }
}

/// The least rotation from the z axis to `direction`.
pub(super) fn from_z(direction: Vector3<f64>) -> UnitQuaternion<f64> {
    let axis = Vector3::z().cross(&direction);
    UnitQuaternion::from_scaled_axis(axis.try_normalize(1e-10).unwrap_or(Vector3::x()) * axis.norm().atan2(direction.z))
}
