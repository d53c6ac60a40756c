//! Warns of each element and attribute that no reader models, and that `schema.toml` does not know to be without effect.

use super::xml::Element;
use crate::robot::diagnostics::Diagnostics;
use std::collections::HashMap;
use std::sync::LazyLock;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Read,
    Inert,
    Warned,
}

/// What is known of an element.
#[derive(Default)]
struct Table {
    attributes: HashMap<String, Status>,
    children: HashMap<String, String>,
    /// Whether an unknown child is inert.
    is_open: bool,
}

static SCHEMA: LazyLock<HashMap<String, Table>> = LazyLock::new(|| {
    let document = DeTable::parse(include_str!("schema.toml")).expect("the schema is TOML");
    let table = |value: &DeValue<'_>| {
        let (get, mut table) = (|key: &str| Some(value.get(key)?.get_ref()), Table::default());
        let lists =
            [("read", Status::Read), ("inert", Status::Inert), ("older", Status::Inert), ("warned", Status::Warned)];
        for (key, status) in lists {
            let names = get(key).and_then(DeValue::as_str).unwrap_or("").split_whitespace();
            table.attributes.extend(names.map(|name| (name.into(), status)));
        }
        for (tag, own) in get("children").and_then(DeValue::as_table).into_iter().flatten() {
            table.children.insert(tag.get_ref().to_string(), own.get_ref().as_str().unwrap_or_default().into());
        }
        Table { is_open: get("open").is_some(), ..table }
    };
    document.get_ref().iter().map(|(name, value)| (name.get_ref().to_string(), table(value.get_ref()))).collect()
});

/// Whether a reader looks at this `attribute` of the elements that have `table`.
pub(super) fn is_read(table: &str, attribute: &str) -> bool {
    SCHEMA.get(table).and_then(|table| table.attributes.get(attribute)) == Some(&Status::Read)
}

/// Whether the child `tag` of an element with `table` is one that hpi cannot model.
pub(super) fn is_refused(table: &str, tag: &str) -> bool {
    SCHEMA.get(table).and_then(|table| table.children.get(tag)).is_some_and(|own| own == "refused")
}

/// Whether a value leaves things as they are without it.
fn is_neutral(value: &str) -> bool {
    value.split_whitespace().all(|word| ["false", "auto", "enable"].contains(&word) || word.parse() == Ok(0.0))
}

/// Goes through `element`, which has `table`, and all that it holds.
pub(super) fn audit(element: &Element, table: &str, diagnostics: &mut Diagnostics) {
    let Some(table) = SCHEMA.get(table) else { return };
    let short = |name: &str| name.chars().take(40).collect::<String>();
    for (name, value) in &element.attributes {
        let what = match table.attributes.get(name) {
            Some(Status::Read | Status::Inert) => continue,
            _ if is_neutral(value) || name.starts_with("xmlns") || name.starts_with("xsi:") => continue,
            Some(Status::Warned) => "is left out",
            None => "is not known, and so left out",
        };
        diagnostics.warn(|| element.place(), &format!("has `{}`, which {what}", short(name)));
    }
    for child in &element.children {
        match table.children.get(&child.tag).map(String::as_str) {
            None if table.is_open => {}
            None => diagnostics
                .warn(|| child.place(), &format!("is left out, since no <{}> is known here", short(&child.tag))),
            Some("warned") if is_neutral(child.get("value").unwrap_or(&child.text)) => {}
            Some("warned") => diagnostics.warn(|| child.place(), &format!("is left out, as is each <{}>", child.tag)),
            Some(own) => audit(child, own, diagnostics),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_child_has_a_table_or_a_verdict() {
        let mut named = super::SCHEMA.values().flat_map(|table| table.children.values());
        assert_eq!(
            named.find(|own| !super::SCHEMA.contains_key(*own) && !["inert", "warned", "refused"].contains(&&own[..])),
            None
        );
    }
}
