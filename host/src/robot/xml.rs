//! XML elements that know their file and their line.

use super::builtin;
use crate::error::{Error, Result};
use crate::io::{files, text::decode};
use nalgebra::Vector3;
use std::path::Path;
use std::rc::Rc;

/// The most bytes and elements of a file, and how deep those may lie.
const BYTES: u64 = 16 << 20;
pub(super) const ELEMENTS: u32 = 500_000;
pub(super) const DEPTH: usize = 200;
/// The size of any number.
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
}

/// Where the elements first lie deeper than `DEPTH`, and else the start of the last that is still open at the end.
fn survey(text: &str) -> Result<Option<usize>, usize> {
    let (mut open, mut at) = (Vec::new(), 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let (rest, mut quote) = (&text[start..], None);
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">")]
            .into_iter()
            .find(|ends| rest.starts_with(ends.0));
        let closes = |letter: char| {
            quote = if quote == Some(letter) { None } else { quote.or("\"'".contains(letter).then_some(letter)) };
            quote.is_none() && letter == '>'
        };
        let Some(length) = skipped.map_or_else(|| rest.find(closes), |ends| rest.find(ends.1)) else {
            return Ok(Some(start).filter(|_| skipped.is_none() && !rest.starts_with("</")).or(open.pop()));
        };
        match &rest[..length] {
            tag if skipped.is_some() || tag.ends_with('/') => {}
            tag if tag.starts_with("</") => _ = open.pop(),
            _ if open.len() == DEPTH => return Err(start),
            _ => open.push(start),
        }
        at = start + length;
    }
    Ok(open.pop())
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
            let tag = text[offset + 1..]
                .chars()
                .take_while(|letter| letter.is_alphanumeric() || ":_-".contains(*letter))
                .take(40)
                .collect();
            Self { origin: origin.clone(), offset, tag, attributes: Vec::new(), children: Vec::new() }
        };
        let open = survey(&text).map_err(|offset| {
            at(offset).error(format_args!("lies more than {DEPTH} elements deep, which is the limit"))
        })?;
        let expand = || {
            Error::Input(format!(
                "{0}: this is a xacro file; expand it first: `pip install xacro`, then `xacro {0} > robot.urdf`",
                origin.name
            ))
        };
        let options = roxmltree::ParsingOptions { nodes_limit: ELEMENTS, ..Default::default() };
        // An editor may have put a blank line before the declaration.
        let blank = text.len() - text.trim_start().len();
        let document =
            roxmltree::Document::parse_with_options(&text[blank..], options).map_err(|error| match (error, open) {
                (roxmltree::Error::UnknownNamespace(prefix, _), _) if prefix == "xacro" => expand(),
                (roxmltree::Error::NodesLimitReached, _) => {
                    Error::Input(format!("{}: it has more than {ELEMENTS} XML nodes, which is the limit", origin.name))
                }
                (error, Some(offset)) => {
                    at(offset).error(format_args!("is not closed, as in a file that is cut off ({error})"))
                }
                (error, None) => {
                    Error::Input(format!("{}: this is not URDF or MJCF, which are XML: {error}", origin.name))
                }
            })?;
        let is_macro = |node: roxmltree::Node<'_, '_>| {
            node.tag_name().namespace().is_some_and(|space| space.contains("xacro"))
                || node.attributes().any(|attribute| attribute.value().contains("${"))
        };
        if document.descendants().any(is_macro) {
            return Err(expand());
        }
        Ok(Self::of(document.root_element(), &origin, blank))
    }

    fn of(node: roxmltree::Node<'_, '_>, origin: &Rc<Origin>, shift: usize) -> Self {
        Self {
            origin: origin.clone(),
            offset: shift + node.range().start,
            tag: node.tag_name().name().into(),
            attributes: node
                .attributes()
                .map(|attribute| (attribute.name().into(), attribute.value().into()))
                .collect(),
            children: node
                .children()
                .filter(roxmltree::Node::is_element)
                .map(|child| Self::of(child, origin, shift))
                .collect(),
        }
    }

    /// The same without its children.
    pub fn head(&self) -> Self {
        Self {
            origin: self.origin.clone(),
            offset: self.offset,
            tag: self.tag.clone(),
            attributes: self.attributes.clone(),
            children: Vec::new(),
        }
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
            word.parse().ok().filter(|value: &f64| value.abs() <= MAGNITUDE).ok_or_else(|| {
                let word: String = word.chars().take(40).collect();
                self.error(format_args!("has {word:?} in `{attribute}`, which is not a finite number such as 0.5"))
            })
        };
        self.get(attribute).unwrap_or("").split_whitespace().map(read).collect()
    }

    /// Exactly `N` of them.
    pub fn array<const N: usize>(&self, attribute: &str) -> Result<Option<[f64; N]>> {
        let numbers = self.numbers(attribute)?;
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

    pub fn vector(&self, attribute: &str) -> Result<Option<Vector3<f64>>> {
        Ok(self.array(attribute)?.map(Vector3::from))
    }

    /// `vector`, which is from `attribute`, at unit length.
    pub fn direction(&self, attribute: &str, vector: Vector3<f64>) -> Result<Vector3<f64>> {
        vector.try_normalize(1e-12).ok_or_else(|| self.error(format_args!("has no direction in `{attribute}`")))
    }
}
