//! TOML tables and values that know their lines.

use super::limits::MAGNITUDE;
use crate::error::{Error, Result, same_name, suggest};
use crate::robot::builtin;
use hpi_core::{Domain, UNLIMITED};
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A file's name and text, or the text of an override.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    /// None for an override.
    pub name: Option<&'a str>,
    pub text: &'a str,
}

impl<'a> Source<'a> {
    /// Where `offset` is, for messages.
    fn place(self, offset: usize) -> String {
        let line = || self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        match self.name {
            Some(name) => format!("{name}:{}", line()),
            None => {
                format!("--set {}", self.text.chars().take(60).collect::<String>().escape_debug()).replace("\\\"", "\"")
            }
        }
    }

    pub fn error(self, offset: usize, message: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}: {message}", self.place(offset)))
    }

    pub fn parse(self) -> Result<Spanned<DeTable<'a>>> {
        DeTable::parse(self.text).map_err(|error| {
            let advice = "write `key = value`, with names in quotes, numbers like 0.5, and lists like [1.0, 2.0]";
            self.error(error.span().map_or(0, |span| span.start), format_args!("{}; {advice}", error.message()))
        })
    }
}

/// A value with its dotted key.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    source: Source<'a>,
    key: String,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Entry<'a> {
    pub fn place(&self) -> String {
        self.source.place(self.value.span().start)
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.source.error(self.value.span().start, format_args!("`{}` {message}", self.key))
    }

    /// The error for a value that is not what it must be.
    fn must_be(&self, wanted: impl std::fmt::Display) -> Error {
        let written = self.source.text.get(self.value.span()).and_then(|text| text.lines().next()).unwrap_or_default();
        self.error(format_args!("must be {wanted}, not {}", written.chars().take(40).collect::<String>()))
    }

    fn float(&self) -> Result<f64> {
        let value = match self.value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::Integer(integer) => {
                i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|value| value as f64)
            }
            DeValue::String(_) => return Err(self.must_be("a number without quotes")),
            _ => None,
        };
        value.ok_or_else(|| self.must_be("a number"))
    }

    pub fn number(&self, domain: Domain) -> Result<f64> {
        match self.float()? {
            value if !domain.contains(value) => Err(self.must_be(domain)),
            value if value.abs() > MAGNITUDE => Err(self.must_be(format_args!("at most {MAGNITUDE:e} in size"))),
            value if domain == Domain::Positive && value < 1.0 / MAGNITUDE => {
                Err(self.must_be(format_args!("at least {:e}", 1.0 / MAGNITUDE)))
            }
            value => Ok(value),
        }
    }

    /// A bound, where the infinity on the side of `sign` means none.
    pub fn bound(&self, sign: f64) -> Result<f64> {
        if self.float()? * sign > MAGNITUDE { Ok(sign * UNLIMITED) } else { self.number(Domain::Any) }
    }

    pub fn count(&self, most: usize) -> Result<usize> {
        let value = self.float()?;
        let fits = value.fract() == 0.0 && (1.0..=most as f64).contains(&value);
        if fits { Ok(value as usize) } else { Err(self.must_be(format_args!("a whole number from 1 to {most}"))) }
    }

    /// The index of the one of `names` that this is.
    pub fn choice(&self, names: &[&str]) -> Result<usize> {
        let name = self.text()?;
        let found = names
            .iter()
            .position(|known| *known == name)
            .or_else(|| names.iter().position(|known| same_name(known, name)));
        found.ok_or_else(|| self.error(format_args!("cannot be {name:?}; {}", suggest(name, names))))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.must_be("a name in quotes"))
    }

    /// The bytes that it takes in the scenario's own text.
    pub fn span(&self) -> std::ops::Range<usize> {
        self.value.span()
    }

    /// The keys and values of a table whose keys are the user's own names.
    pub fn pairs(&self) -> Result<Vec<(&'a str, Self)>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.must_be("a table such as { knee = 0.5 }"))?;
        Ok(table.iter().map(|(key, value)| (key.get_ref().as_ref(), Self { value, ..self.clone() })).collect())
    }

    /// It as a section that may have the keys `known`, if it is a table.
    pub fn table(&self, known: &[&str]) -> Result<Option<Section<'a>>> {
        let home = (self.source, self.value.span().start);
        let section = |table| Section { prefix: format!("{}.", self.key), home, layers: vec![(self.source, table)] };
        self.value.get_ref().as_table().map(|table| section(table).allow(known)).transpose()
    }

    /// A path, which in a file is relative to that file.
    pub fn path(&self) -> Result<PathBuf> {
        let path = self.value.get_ref().as_str().ok_or_else(|| self.must_be("a file's name in quotes"))?;
        let scenario = self.source.name.filter(|_| !path.starts_with(builtin::PREFIX));
        Ok(scenario.and_then(|name| Path::new(name).parent()).unwrap_or(Path::new("")).join(path))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.must_be("a list in square brackets"))?;
        Ok(items.iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    /// A list of one number for each of `names`.
    pub fn numbers(&self, names: &[impl AsRef<str>], domain: Domain) -> Result<Vec<f64>> {
        self.vector(names, |item| item.number(domain))
    }

    /// A list of lists, or one list that stands for itself.
    pub fn rows(&self) -> Result<Vec<Self>> {
        let rows = self.list()?;
        Ok(if matches!(rows.first().map(Self::list), Some(Ok(_))) { rows } else { vec![self.clone()] })
    }

    /// The same, with each as `read` takes it.
    pub fn vector(&self, names: &[impl AsRef<str>], read: impl Fn(&Self) -> Result<f64>) -> Result<Vec<f64>> {
        let items = self.list()?;
        if items.len() != names.len() {
            let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
            return Err(self.error(format_args!(
                "has {} entries but needs {}: [{}]",
                items.len(),
                names.len(),
                names.join(", ")
            )));
        }
        items.iter().map(read).collect()
    }
}

/// The keys that stand above the first section.
pub(super) const TOP_KEYS: [&str; 5] = ["model", "duration", "dt", "noise", "integrator"];

/// A table whose keys match in any letter case, with the overrides of it.
pub(super) struct Section<'a> {
    /// Its dotted name with a final dot, or nothing at the top.
    prefix: String,
    /// Where a key that is missing should be.
    home: (Source<'a>, usize),
    /// Later ones win.
    layers: Vec<(Source<'a>, &'a DeTable<'a>)>,
}

impl<'a> Section<'a> {
    /// `layers` begins with the file.
    pub fn top(layers: Vec<(Source<'a>, &'a DeTable<'a>)>) -> Self {
        Self { prefix: String::new(), home: (layers[0].0, 0), layers }
    }

    pub fn exists(&self) -> bool {
        !self.layers.is_empty()
    }

    /// An error about the section as a whole.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.home.0.error(self.home.1, message)
    }

    /// Refuses any key that is not one of `known`, or that is given twice in two spellings.
    pub fn allow(self, known: &[&str]) -> Result<Self> {
        for (source, table) in &self.layers {
            let keys: Vec<_> = table.keys().collect();
            for (index, key) in keys.iter().enumerate() {
                let (name, prefix) = (key.get_ref().as_ref(), &self.prefix);
                let refuse = |message: String| Err(source.error(key.span().start, message));
                if !known.iter().any(|known| same_name(known, name)) {
                    let remedy = match (TOP_KEYS.iter().find(|top| same_name(top, name)), source.name) {
                        (Some(_), Some(_)) => "move it above the first [section]".into(),
                        (Some(top), None) => format!("did you mean `{top}`?"),
                        (None, _) => suggest(name, known),
                    };
                    return refuse(format!("unknown key `{prefix}{}`; {remedy}", name.escape_debug()));
                }
                if keys[..index].iter().any(|earlier| same_name(earlier.get_ref(), name)) {
                    return refuse(format!("`{prefix}{name}` is given twice; remove one"));
                }
            }
        }
        Ok(self)
    }

    /// The values of `name`, from the file's to the last override's.
    fn all(&self, name: &str) -> impl Iterator<Item = Entry<'a>> {
        self.layers.iter().filter_map(move |&(source, table)| {
            let (_, value) = table.iter().find(|(key, _)| same_name(key.get_ref(), name))?;
            Some(Entry { source, key: format!("{}{name}", self.prefix), value })
        })
    }

    pub fn get(&self, name: &str) -> Option<Entry<'a>> {
        self.all(name).last()
    }

    /// The value at the end of a `path` of keys through tables.
    pub fn find(&self, path: &[&str]) -> Option<Entry<'a>> {
        let (name, rest) = path.split_first()?;
        if rest.is_empty() {
            return self.get(name);
        }
        let layers =
            self.all(name).filter_map(|entry| Some((entry.source, entry.value.get_ref().as_table()?))).collect();
        Self { prefix: format!("{}{name}.", self.prefix), home: self.home, layers }.find(rest)
    }

    pub fn require(&self, name: &str, example: &str) -> Result<Entry<'a>> {
        let place = match self.prefix.strip_suffix('.') {
            Some(section) => format!("under [{section}]"),
            None => "above the first [section]".into(),
        };
        let missing = || format!("`{}{name}` is missing; add `{name} = {example}` {place}", self.prefix);
        self.get(name).ok_or_else(|| self.error(missing()))
    }

    /// The value of `name` as `read` takes it, if it is there.
    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }

    /// The table `name`, which may have the keys `known`; empty if it is not there.
    pub fn section(&self, name: &str, known: &[&str]) -> Result<Self> {
        let table = |entry: Entry<'a>| match entry.value.get_ref().as_table() {
            Some(table) => Ok((entry.source, table)),
            None => Err(entry.must_be(format_args!("a section, written [{}]", entry.key))),
        };
        let home = self.all(name).next().map_or(self.home, |entry| (entry.source, entry.value.span().start));
        let layers = self.all(name).map(table).collect::<Result<_>>()?;
        Self { prefix: format!("{}{name}.", self.prefix), home, layers }.allow(known)
    }
}
