//! XML elements that know their file and their line.

use super::lenient::{Strict, SyntaxError, strict};
use crate::error::{Error, Result};
use crate::io::{files, text::decode};
use crate::robot::builtin;
use crate::robot::diagnostics::Diagnostics;
use nalgebra::Vector3;
use std::path::Path;
use std::rc::Rc;

/// The most bytes and elements of a file, and how deep those may lie.
const BYTES: u64 = 16 << 20;
pub(super) const ELEMENTS: u32 = 500_000;
pub(super) const DEPTH: usize = 200;
/// The size of any number. A bound beyond this is none.
const MAGNITUDE: f64 = 1e15;

/// A file's text, with where each of its lines begins.
struct Origin {
    name: String,
    lines: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Element {
    origin: Rc<Origin>,
    offset: usize,
    pub tag: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// What it holds before any child, if that is short.
    pub text: String,
}

/// The name that begins at `offset` of a `text`, with any prefix.
fn name_at(text: &str, offset: usize) -> &str {
    let rest = text.get(offset..).unwrap_or_default();
    &rest[..rest.find(|letter: char| letter.is_whitespace() || "/>=<".contains(letter)).unwrap_or(rest.len())]
}

impl Element {
    /// The root of the file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let text = match name.strip_prefix(builtin::PREFIX) {
            Some(file) => builtin::text(file)?.into(),
            None => decode(&name, &files::read(path, "robot file", BYTES)?)?,
        };
        let origin = Rc::new(Origin { lines: text.match_indices('\n').map(|(at, _)| at).collect(), name });
        let at = |offset: usize| {
            let tag = name_at(&text, offset + 1).chars().take(40).collect();
            Self {
                origin: origin.clone(),
                offset,
                tag,
                attributes: Vec::new(),
                children: Vec::new(),
                text: String::new(),
            }
        };
        let refuse = |why: &dyn std::fmt::Display| Error::Input(format!("{}: {why}", origin.name));
        let Strict { text: strict, open } = strict(&text, DEPTH).map_err(|flaw| match flaw {
            SyntaxError::TooDeep(offset) => {
                at(offset).error(format_args!("lies more than {DEPTH} elements deep, which is the limit"))
            }
            SyntaxError::Entities => {
                refuse(&"its DTD defines entities, which are not read; expand them, as with `xmllint --noent`")
            }
        })?;
        let options = roxmltree::ParsingOptions { nodes_limit: ELEMENTS, ..Default::default() };
        let document =
            roxmltree::Document::parse_with_options(&strict, options).map_err(|error| match (error, open) {
                (roxmltree::Error::NodesLimitReached, _) => {
                    refuse(&format_args!("it has more than {ELEMENTS} XML nodes, which is the limit"))
                }
                (error, Some(offset)) => {
                    at(offset).error(format_args!("is not closed, as in a file that is cut off ({error})"))
                }
                (error, None) => refuse(&format_args!("this is not URDF or MJCF, which are XML: {error}")),
            })?;
        let prefix = name_at(&text, document.root_element().range().start + 1).split_inclusive(':').next();
        let root =
            Self::of(document.root_element(), (&origin, &text), prefix.filter(|own| own.ends_with(':')).unwrap_or(""));
        if root.has_macros(true) {
            return Err(refuse(&format_args!(
                "this is a xacro file; expand it first: `pip install xacro`, then `xacro {} > robot.urdf`",
                origin.name
            )));
        }
        Ok(root)
    }

    /// `text` is the file as it is written. Names lose the `prefix` of the root.
    fn of(node: roxmltree::Node<'_, '_>, (origin, text): (&Rc<Origin>, &str), prefix: &str) -> Self {
        let (offset, name) = (node.range().start, |at: usize| name_at(text, at).trim_start_matches(prefix).into());
        let children = node.children().filter(roxmltree::Node::is_element);
        Self {
            origin: origin.clone(),
            offset,
            tag: name(offset + 1),
            attributes: node.attributes().map(|own| (name(own.range().start), own.value().into())).collect(),
            children: children.map(|child| Self::of(child, (origin, text), prefix)).collect(),
            text: node.text().map(str::trim).filter(|text| text.len() <= 100).unwrap_or_default().into(),
        }
    }

    /// Whether it has an element of xacro's, or one of its expressions where that `counts`. In a path, or in what is
    /// meant for a plugin, the same signs stand for a variable of the environment.
    fn has_macros(&self, counts: bool) -> bool {
        let counts =
            counts && !["gazebo", "ros2_control", "plugin", "visual", "asset", "custom"].contains(&self.tag.as_str());
        let is_expression = |(name, value): &(String, String)| {
            value.contains("${") && !name.starts_with("file") && !name.ends_with("dir")
        };
        self.tag.starts_with("xacro:")
            || (counts && self.attributes.iter().any(is_expression))
            || self.children.iter().any(|child| child.has_macros(counts))
    }

    /// The same without its children.
    pub fn head(&self) -> Self {
        Self {
            origin: self.origin.clone(),
            offset: self.offset,
            tag: self.tag.clone(),
            attributes: self.attributes.clone(),
            children: Vec::new(),
            text: String::new(),
        }
    }

    /// Gives it this `attribute`, in place of any that it has.
    pub fn set(&mut self, attribute: &str, value: &str) {
        self.attributes.retain(|own| own.0 != attribute);
        self.attributes.push((attribute.into(), value.into()));
    }

    /// Its file, line, tag and name.
    pub fn place(&self) -> String {
        let name = self
            .get("name")
            .map_or(String::new(), |name| format!(" name={:?}", name.chars().take(80).collect::<String>()));
        format!(
            "{}:{}: <{}{name}>",
            self.origin.name,
            1 + self.origin.lines.partition_point(|&end| end < self.offset),
            self.tag
        )
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::Input(format!("{} {message}", self.place()))
    }

    pub fn all<'a>(&'a self, tag: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn child(&self, tag: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.tag == tag)
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().rfind(|(name, _)| name == attribute).map(|(_, value)| value.trim())
    }

    pub fn require(&self, attribute: &str) -> Result<&str> {
        self.get(attribute).ok_or_else(|| self.error(format_args!("lacks `{attribute}`")))
    }

    /// The numbers of an attribute; none if it is not there.
    pub fn numbers(&self, attribute: &str) -> Result<Vec<f64>> {
        let read = |word: &str| {
            word.parse()
                .ok()
                .filter(|value: &f64| value.abs() <= MAGNITUDE)
                .ok_or_else(|| self.not_a_number(attribute, word))
        };
        self.get(attribute).unwrap_or("").split_whitespace().map(read).collect()
    }

    /// Exactly `N` of them.
    pub fn array<const N: usize>(&self, attribute: &str) -> Result<Option<[f64; N]>> {
        self.exactly(attribute, self.numbers(attribute)?)
    }

    /// The same for bounds, which are infinite where they are huge.
    pub fn bounds<const N: usize>(&self, attribute: &str) -> Result<Option<[f64; N]>> {
        let read = |word: &str| match word.parse::<f64>() {
            Ok(value) if value.abs() > MAGNITUDE => Ok(f64::INFINITY.copysign(value)),
            Ok(value) if !value.is_nan() => Ok(value),
            _ => Err(self.not_a_number(attribute, word)),
        };
        self.exactly(attribute, self.get(attribute).unwrap_or("").split_whitespace().map(read).collect::<Result<_>>()?)
    }

    fn not_a_number(&self, attribute: &str, word: &str) -> Error {
        let word: String = word.chars().take(40).collect();
        self.error(format_args!("has {word:?} in `{attribute}`, which is not a finite number such as 0.5"))
    }

    fn exactly<const N: usize>(&self, attribute: &str, numbers: Vec<f64>) -> Result<Option<[f64; N]>> {
        let wrong = |_| self.error(format_args!("has {} numbers in `{attribute}`, which needs {N}", numbers.len()));
        (!numbers.is_empty()).then(|| numbers[..].try_into().map_err(wrong)).transpose()
    }

    pub fn number(&self, attribute: &str) -> Result<Option<f64>> {
        Ok(self.array(attribute)?.map(|[value]| value))
    }

    /// One that is zero if it is not there, and may not be less.
    pub fn amount(&self, attribute: &str) -> Result<f64> {
        let value = self.number(attribute)?.unwrap_or(0.0);
        if value < 0.0 { Err(self.error(format_args!("has a negative `{attribute}`, {value}"))) } else { Ok(value) }
    }

    /// The same for the first coefficient of a polynomial. Any further ones are left out, with a warning.
    pub fn linear(&self, attribute: &str, diagnostics: &mut Diagnostics) -> Result<f64> {
        let numbers = self.numbers(attribute)?;
        if numbers.iter().skip(1).any(|&coefficient| coefficient != 0.0) {
            diagnostics.warn(
                || self.place(),
                &format!("has a polynomial for its `{attribute}`, of which only the linear term is kept"),
            );
        }
        match numbers.first().copied().unwrap_or(0.0) {
            value @ ..0.0 => Err(self.error(format_args!("has a negative `{attribute}`, {value}"))),
            value => Ok(value),
        }
    }

    pub fn vector(&self, attribute: &str) -> Result<Option<Vector3<f64>>> {
        Ok(self.array(attribute)?.map(Vector3::from))
    }

    /// `vector`, which is from `attribute`, at unit length.
    pub fn direction(&self, attribute: &str, vector: Vector3<f64>) -> Result<Vector3<f64>> {
        vector.try_normalize(1e-12).ok_or_else(|| self.error(format_args!("has no direction in `{attribute}`")))
    }
}
