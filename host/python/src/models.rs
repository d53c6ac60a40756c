//! From a scenario or a trace to the module that has its model.

use crate::app::app;
use crate::work::{patiently, raise};
use hpi::bindings;
use pyo3::prelude::*;
use std::path::PathBuf;

/// This crate, but for `app.rs`.
const SOURCES: [(&str, &str); 6] = [
    ("src/driver.rs", include_str!("driver.rs")),
    ("src/lib.rs", include_str!("lib.rs")),
    ("src/models.rs", include_str!("models.rs")),
    ("src/stepper.rs", include_str!("stepper.rs")),
    ("src/task.rs", include_str!("task.rs")),
    ("src/work.rs", include_str!("work.rs")),
];

#[pyfunction]
pub fn contents(scenario: &str) -> PyResult<(String, Vec<u8>)> {
    bindings::contents(&app(), scenario).map_err(raise)
}

#[pyfunction]
pub fn missing_model(
    python: Python<'_>,
    name: String,
    text: Vec<u8>,
    overrides: Vec<String>,
) -> PyResult<Option<String>> {
    patiently(python, move |_| bindings::missing_model(&app(), &name, &text, &overrides))
}

#[pyfunction]
pub fn traced_source(trace: &str) -> PyResult<String> {
    bindings::traced_source(trace).map_err(raise)
}

#[pyfunction]
pub fn build(python: Python<'_>, source: String) -> PyResult<PathBuf> {
    let dependencies = include_str!("../Cargo.toml").split("from here").last().unwrap_or_default();
    patiently(python, move |_| {
        bindings::extension(&source, &SOURCES, dependencies.split("# to here").next().unwrap_or_default())
    })
}
