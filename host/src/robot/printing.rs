//! The pieces of Rust that a generated model is made of.

use crate::math::graph::Function;

/// The operations from which a model is too large to be inlined into the sampler's loops.
pub(super) const LARGE: usize = 1200;

/// A string literal that no template takes for a place to fill.
pub(super) fn literal(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '{' => "\\x7b".into(),
        '\'' => "'".into(),
        _ => letter.escape_debug().to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub(super) fn names(names: &[&str]) -> String {
    list(names.iter().map(|name| literal(name)))
}

/// A list with one item on each line.
pub(super) fn column(items: impl IntoIterator<Item = String>) -> String {
    format!("[\n{}]", items.into_iter().map(|item| format!("    {item},\n")).collect::<String>())
}

pub(super) fn kernel(name: &str, function: &Function) -> String {
    let constant = |value: f64| format!("c({value:?})").replace("inf", "f64::INFINITY").replace("NaN", "f64::NAN");
    let (inputs, outputs, body) = (function.inputs, function.outputs.len(), function.print(&constant));
    format!(
        "\nstruct {name};\n\n#[rustfmt::skip]\n#[allow(unused_variables, clippy::all)]\nimpl Kernel<{inputs}, {outputs}> for {name} {{\n    #[inline(always)]\n    \
         fn run<S: Scalar>(x: [S; {inputs}]) -> [S; {outputs}] {{\n        let c = <S as From<f64>>::from;\n{body}\n    }}\n}}\n"
    )
}
