//! A long recorded function that others apply, such as a robot's forward dynamics.

use super::evaluation::Evaluator;
use super::graph::Function;
use super::program::Program;
use hpi_core::Scalar;
use std::sync::{Mutex, OnceLock, PoisonError};

/// It applies no subroutine itself.
#[derive(Debug)]
pub(crate) struct Subroutine {
    pub function: Function,
    evaluator: Evaluator,
    program: OnceLock<Program>,
}

/// There is one for each function.
impl PartialEq for Subroutine {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Subroutine {
    /// The process keeps one for each function, so all gaits of a robot share theirs.
    pub fn of(function: Function) -> &'static Self {
        static ALL: Mutex<Vec<&Subroutine>> = Mutex::new(Vec::new());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().copied().find(|own| own.function == function).unwrap_or_else(|| {
            all.push(Box::leak(
                Self { evaluator: Evaluator::new(&function), function, program: OnceLock::new() }.into(),
            ));
            all[all.len() - 1]
        })
    }

    pub fn run<S: Scalar>(&self, arguments: &[S]) -> Vec<S> {
        let mut outputs = vec![S::from(0.0); self.evaluator.outputs()];
        self.evaluator.run(|index| arguments[index], &|_, _| Vec::new(), &mut outputs);
        outputs
    }

    pub fn program(&self) -> &Program {
        self.program.get_or_init(|| Program::new(&self.function))
    }
}
