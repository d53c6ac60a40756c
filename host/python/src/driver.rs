//! The controller of a robot to drive.

use crate::stepper::{flags, numbers};
use crate::task::Plan;
use crate::work::raise;
use hpi::{DriveController, Error, Readings};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[pyclass(frozen, module = "hpi._native")]
pub struct Driver {
    controller: Mutex<Box<DriveController>>,
    joints: usize,
    feet: usize,
}

fn sized<T>(name: &str, values: Vec<T>, length: usize) -> PyResult<Vec<T>> {
    match values.len() {
        given if given == length => Ok(values),
        given => Err(raise(Error::Input(format!("`{name}` has {given} entries but needs {length}")))),
    }
}

fn singles(name: &str, values: &Bound<'_, PyAny>, length: usize) -> PyResult<Vec<f32>> {
    // A command past the range of `f32` is still a finite one.
    let single =
        |value: f64| if value.is_finite() { value.clamp(f32::MIN.into(), f32::MAX.into()) } else { value } as f32;
    Ok(sized(name, numbers(values)?, length)?.into_iter().map(single).collect())
}

fn vector(name: &str, values: &Bound<'_, PyAny>) -> PyResult<[f32; 3]> {
    singles(name, values, 3).map(|values| [values[0], values[1], values[2]])
}

impl Driver {
    fn lock(&self) -> MutexGuard<'_, Box<DriveController>> {
        self.controller.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Driver {
    #[new]
    fn new(plan: &Plan, name: &str, joints: usize, feet: usize) -> PyResult<Self> {
        Ok(Self { controller: Mutex::new(plan.0.drive_controller(&plan.1, name).map_err(raise)?.into()), joints, feet })
    }

    #[pyo3(signature = (command, gyro, accel, q, dq, contacts))]
    fn drive<'py>(
        &self,
        command: &Bound<'py, PyAny>,
        gyro: &Bound<'py, PyAny>,
        accel: &Bound<'py, PyAny>,
        q: &Bound<'py, PyAny>,
        dq: &Bound<'py, PyAny>,
        contacts: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (angles, rates) = (singles("q", q, self.joints)?, singles("dq", dq, self.joints)?);
        let contacts = contacts.map(|contacts| sized("contacts", flags(contacts)?, self.feet)).transpose()?;
        let mut readings = Readings::new(vector("gyro", gyro)?, vector("accel", accel)?, &angles, &rates);
        readings.contacts = contacts.as_deref();
        let (twist, mut rows) = (vector("command", command)?, vec![0.0; 5 * self.joints]);
        for (joint, servo) in self.lock().drive(twist, &readings).iter().enumerate() {
            let entries = [servo.position, servo.velocity, servo.stiffness, servo.damping, servo.torque];
            (0..5).for_each(|row| rows[row * self.joints + joint] = entries[row].into());
        }
        PyArray1::from_slice(command.py(), &rows).reshape([5, self.joints])
    }

    fn restart(&self) {
        self.lock().restart();
    }

    fn status(&self) -> String {
        format!("{:?}", self.lock().status())
    }

    fn estimate(&self) -> ([f32; 3], [f32; 3], bool) {
        let controller = self.lock();
        (controller.velocity(), controller.up(), controller.is_stepping())
    }
}
