//! Scenarios' texts, and traced models.

use crate::work::raise;
use hpi::{App, bindings};
use pyo3::prelude::*;

#[pyfunction]
pub fn contents(scenario: &str) -> PyResult<(String, Vec<u8>)> {
    bindings::contents(&App::builtin(), scenario).map_err(raise)
}

#[pyfunction]
pub fn traced_source(trace: &str) -> PyResult<String> {
    App::new().with_trace(trace).map(|(_, source)| source).map_err(raise)
}
