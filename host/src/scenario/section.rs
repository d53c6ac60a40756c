//! TOML tables and values that know their lines.

use crate::error::{Error, Result, same_name, suggest};
use crate::limits::MAGNITUDE;
use hpi_core::{Domain, UNLIMITED};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A file's name and text.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl Source<'_> {
    fn line(self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
    }

    pub fn error(self, offset: usize, message: impl std::fmt::Display) -> Error {
        Error::Input(format!("{}:{}: {message}", self.name, self.line(offset)))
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
    pub fn line(&self) -> usize {
        self.source.line(self.value.span().start)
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
        let name = self.value.get_ref().as_str().ok_or_else(|| self.must_be("a name in quotes"))?;
        let found = names.iter().position(|known| same_name(known, name));
        found.ok_or_else(|| self.error(format_args!("cannot be {name:?}; {}", suggest(name, names))))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.must_be("a list in square brackets"))?;
        Ok(items.iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    /// A list with one number for each of `names`.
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

/// A table whose keys match in any letter case.
pub(super) struct Section<'a> {
    source: Source<'a>,
    /// Its dotted name with a final dot, or nothing at the top.
    prefix: String,
    offset: usize,
    table: Option<&'a DeTable<'a>>,
}

impl<'a> Section<'a> {
    pub fn top(source: Source<'a>, table: &'a DeTable<'a>) -> Self {
        Self { source, prefix: String::new(), offset: 0, table: Some(table) }
    }

    pub fn exists(&self) -> bool {
        self.table.is_some()
    }

    /// Refuses any key that is not one of `known`, or that is given twice in two spellings.
    pub fn allow(self, known: &[&str]) -> Result<Self> {
        let keys: Vec<_> = self.table.into_iter().flat_map(|table| table.keys()).collect();
        for (index, key) in keys.iter().enumerate() {
            let (name, prefix) = (key.get_ref().as_ref(), &self.prefix);
            let refuse = |message: String| Err(self.source.error(key.span().start, message));
            if !known.iter().any(|known| same_name(known, name)) {
                let misplaced = !prefix.is_empty() && super::parse::TOP_KEYS.iter().any(|top| same_name(top, name));
                let remedy = if misplaced { "move it above the first [section]".into() } else { suggest(name, known) };
                return refuse(format!("unknown key `{prefix}{}`; {remedy}", name.escape_debug()));
            }
            if keys[..index].iter().any(|earlier| same_name(earlier.get_ref(), name)) {
                return refuse(format!("`{prefix}{name}` is given twice; remove one"));
            }
        }
        Ok(self)
    }

    pub fn get(&self, name: &str) -> Option<Entry<'a>> {
        let (_, value) = self.table?.iter().find(|(key, _)| same_name(key.get_ref(), name))?;
        Some(Entry { source: self.source, key: format!("{}{name}", self.prefix), value })
    }

    pub fn require(&self, name: &str, example: &str) -> Result<Entry<'a>> {
        let place = match self.prefix.strip_suffix('.') {
            Some(section) => format!("under [{section}]"),
            None => "above the first [section]".into(),
        };
        let missing = || format!("`{}{name}` is missing; add `{name} = {example}` {place}", self.prefix);
        self.get(name).ok_or_else(|| self.source.error(self.offset, missing()))
    }

    /// The value of `name` as `read` takes it, if it is there.
    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }

    /// The table `name`, which may have the keys `known`; empty if it is not there.
    pub fn section(&self, name: &str, known: &[&str]) -> Result<Self> {
        let (source, prefix) = (self.source, format!("{}{name}.", self.prefix));
        let Some(entry) = self.get(name) else { return Ok(Self { source, prefix, offset: self.offset, table: None }) };
        let table = entry
            .value
            .get_ref()
            .as_table()
            .ok_or_else(|| entry.must_be(format_args!("a section, written [{}]", entry.key)))?;
        Self { source, prefix, offset: entry.value.span().start, table: Some(table) }.allow(known)
    }
}
