//! `hpi._native`, which the package in `hpi/` wraps. `hpi/_native.pyi` has its types.

#![forbid(unsafe_code)]

mod driver;
mod models;
mod stepper;
mod task;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::driver::{Driver, builtin_file};
    #[pymodule_export]
    use super::models::{contents, traced_source};
    #[pymodule_export]
    use super::stepper::Stepper;
    #[pymodule_export]
    use super::task::{Answer, Plan, Task};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The `hpi` command.
    #[pyo3::pyfunction]
    fn main(python: pyo3::Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
        python.detach(|| hpi::bindings::command_line(&hpi::App::builtin(), words))
    }
}
