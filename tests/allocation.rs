//! An update allocates nothing. This is a program of its own, since the count is the process's.

use hpi::{App, Backend, Controller};
use hpi_core::backend::{Draw, RolloutBatch, SamplingShape, Sums};
use hpi_core::{Parameters, models::Ball};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;
use std::sync::{Mutex, PoisonError};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The fewest allocations in three rounds of updates, since the test runner's threads make some.
fn allocations(backend: Backend) -> usize {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
    let task = App::builtin().load("ball").unwrap();
    let (plan, mut sampler) = (task.solve().unwrap(), task.sampler(backend).unwrap());
    sampler.load(&task.table(&plan, Controller::Hilqr)).unwrap();
    let (table, reach) =
        (task.table(&plan, Controller::Hilqr), SamplingShape { candidates: 256, draws: 1, knots: 1, span: 9.0 });
    let mut receding = task.sampler(backend).unwrap();
    receding.load_tracking_cost(&task.tracking_cost(&plan, &table)).unwrap();
    let (offsets, parameters, ends) = (vec![0.1; 256], vec![0.9; <Ball>::FIELDS.len()], vec![0.0; 256 * 4]);
    let mut batch =
        RolloutBatch { state: task.origin(0).state, steps: 50, offsets, parameters, ends, ..RolloutBatch::default() };
    let round = |seed: u64| {
        let region = Region::new(ALLOCATOR);
        for step in 0..5 {
            let (draw, mut sums) = (Draw { step, samples: 512, window: 4, paired: true }, [Sums::EMPTY]);
            sampler.update(draw, &[task.origin(seed)], &mut sums).unwrap();
            receding.roll_out(reach, &mut [&mut batch]).unwrap();
            assert!(sums[0].weight > 1.0 && batch.ends[0] > 0.0);
        }
        region.change().allocations + region.change().reallocations
    };
    rayon::scope(|_| (0..3).map(round).min().unwrap())
}

#[test]
fn an_update_on_the_cpu_allocates_nothing() {
    assert_eq!(allocations(Backend::Cpu), 0);
}

#[test]
#[ignore = "needs Vulkan"]
fn an_update_on_the_gpu_allocates_nothing() {
    assert_eq!(allocations(Backend::Gpu), 0);
}
