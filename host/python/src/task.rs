//! Tasks, plans, and the answers of commands.

use crate::work::patiently;
use hpi::App;
use hpi::bindings::{self, AnyPlan, Loaded};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "hpi._native")]
pub struct Task(pub Loaded);

#[pyclass(frozen, module = "hpi._native")]
pub struct Plan(pub Loaded, pub AnyPlan);

#[pyclass(frozen, module = "hpi._native")]
pub struct Answer(Arc<bindings::Answer>);

fn both(task: Loaded, (plan, answer): (AnyPlan, bindings::Answer)) -> (Plan, Answer) {
    (Plan(task, plan), Answer(answer.into()))
}

#[pymethods]
impl Task {
    #[new]
    #[pyo3(signature = (name, text, overrides, trace))]
    fn new(
        python: Python<'_>,
        name: String,
        text: Vec<u8>,
        overrides: Vec<String>,
        trace: Option<String>,
    ) -> PyResult<Self> {
        patiently(python, move |_| {
            let app = trace.map_or(Ok(App::builtin()), |trace| App::new().with_trace(&trace).map(|(app, _)| app))?;
            Loaded::new(app, &name, text, overrides).map(Self)
        })
    }

    fn shares_source(&self, other: &Self) -> bool {
        self.0.source() == other.0.source()
    }

    fn outline(&self) -> String {
        self.0.outline()
    }

    #[pyo3(signature = (warm, starts, seed))]
    fn solve(
        &self,
        python: Python<'_>,
        warm: Option<&Plan>,
        starts: Option<usize>,
        seed: u64,
    ) -> PyResult<(Plan, Answer)> {
        let (task, warm) = (self.0.clone(), warm.map(|plan| plan.1.clone()));
        patiently(python, move |_| task.solve(warm.as_ref(), starts, seed).map(|found| both(task, found)))
    }

    fn load_plan(&self, python: Python<'_>, path: PathBuf) -> PyResult<(Plan, Answer)> {
        let task = self.0.clone();
        patiently(python, move |_| task.load_plan(&path).map(|found| both(task, found)))
    }

    #[pyo3(signature = (command, options, plan))]
    fn command(
        &self,
        python: Python<'_>,
        command: String,
        options: Vec<String>,
        plan: Option<&Plan>,
    ) -> PyResult<Answer> {
        let (task, plan) = (self.0.clone(), plan.map(|plan| plan.1.clone()));
        patiently(python, move |stop| task.command(&command, &options, plan, stop).map(|answer| Answer(answer.into())))
    }
}

#[pymethods]
impl Plan {
    fn arrays<'py>(&self, python: Python<'py>) -> [Bound<'py, PyArray1<f64>>; 5] {
        self.0.arrays(&self.1).map(|rows| rows.into_pyarray(python))
    }

    fn save(&self, python: Python<'_>, path: PathBuf, seed: u64) -> PyResult<()> {
        let (task, plan) = (self.0.clone(), self.1.clone());
        patiently(python, move |_| task.save(&plan, &path, seed))
    }
}

#[pymethods]
impl Answer {
    fn text(&self) -> &str {
        self.0.text()
    }

    fn json(&self) -> String {
        self.0.json()
    }

    fn report(&self, python: Python<'_>, folder: PathBuf) -> PyResult<()> {
        let answer = self.0.clone();
        patiently(python, move |_| answer.report(&folder))
    }
}
