//! The controller to step.

use crate::task::{Plan, Task};
use crate::work::{patiently, raise};
use hpi::bindings::choice;
use hpi::{Controller, Reading, Stepping};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[pyclass(frozen, module = "hpi._native")]
pub struct Stepper {
    stepper: Mutex<hpi::Stepper>,
    /// Whether a step may wait for samples, and so lets go of the GIL.
    waits: bool,
}

/// A simulator's joints, each with its entries in `qpos`.
type Joints = Option<Vec<(String, usize)>>;

/// The names of the controller and the back end, the samples and the threads, the seed, and whether to sample in the
/// background.
pub type Options = ([String; 2], [Option<usize>; 2], u64, bool);

/// What those ask for, and whether a step may then wait for samples.
pub fn stepping((names, counts, seed, background): Options) -> PyResult<(Stepping, bool)> {
    let mut stepping = Stepping::new(choice("controller", &names[0]).map_err(raise)?);
    stepping.backend = choice("backend", &names[1]).map_err(raise)?;
    ([stepping.samples, stepping.threads], stepping.seed, stepping.background) = (counts, seed, background);
    let samples = matches!(stepping.controller, Controller::Hpi | Controller::HpiPaper | Controller::HpiZero);
    Ok((stepping, samples && !background))
}

/// An array of any strides, or any sequence of numbers.
pub fn numbers(values: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    let whole = values.cast::<PyArray1<f64>>().ok().and_then(|array| array.to_vec().ok());
    whole.map_or_else(|| values.try_iter()?.map(|value| value?.extract()).collect(), Ok)
}

/// Any sequence, by the truth of its items.
pub fn flags(flags: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
    flags.try_iter()?.map(|flag| flag?.is_truthy()).collect()
}

impl Stepper {
    fn lock(&self) -> MutexGuard<'_, hpi::Stepper> {
        self.stepper.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Stepper {
    #[new]
    #[pyo3(signature = (task, plan, options, joints))]
    fn new(task: &Bound<'_, Task>, plan: &Plan, options: Options, joints: Joints) -> PyResult<Self> {
        let (mut stepping, waits) = stepping(options)?;
        stepping.joints = joints;
        let (python, task, plan) =
            (task.py(), task.get().0.task().map_err(raise)?, plan.1.of_model().map_err(raise)?.clone());
        let stepper = patiently(python, move |_| task.stepper(&plan, &stepping))?.into();
        Ok(Self { stepper, waits })
    }

    #[pyo3(signature = (values, rates, contacts, mode))]
    fn step<'py>(
        &self,
        values: &Bound<'py, PyAny>,
        rates: Option<&Bound<'py, PyAny>>,
        contacts: Option<&Bound<'py, PyAny>>,
        mode: Option<usize>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (python, values, rates, contacts) =
            (values.py(), numbers(values)?, rates.map(numbers).transpose()?, contacts.map(flags).transpose()?);
        let reading = rates.as_ref().map_or(Reading::state(&values), |rates| Reading::joints(&values, rates));
        let reading = contacts.as_ref().map_or(reading, |contacts| reading.touching(contacts));
        let step = || self.lock().step(&mode.map_or(reading, |mode| reading.in_mode(mode))).map(Vec::from);
        let command = if self.waits { python.detach(step) } else { step() };
        Ok(PyArray1::from_slice(python, &command.map_err(raise)?))
    }

    fn restart(&self, python: Python<'_>) {
        python.detach(|| self.lock().restart());
    }

    fn status(&self) -> String {
        format!("{:?}", self.lock().status())
    }

    fn counts(&self) -> [u32; 4] {
        let counts = self.lock().counts();
        [counts.patches_applied, counts.patches_late, counts.faults, counts.unplanned_events]
    }

    fn estimate(&self) -> (usize, Vec<f64>) {
        self.lock().estimate()
    }

    fn place(&self, mut qpos: Vec<f64>, mut qvel: Vec<f64>) -> PyResult<[Vec<f64>; 2]> {
        self.lock().place(&mut qpos, &mut qvel).map(|()| [qpos, qvel]).map_err(raise)
    }

    fn fall(&self) -> Option<&'static str> {
        self.lock().fall()
    }
}
