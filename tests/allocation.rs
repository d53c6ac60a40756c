//! An update allocates nothing. This is a program of its own, since the count is the process's.

use hpi::{App, Backend, Controller};
use hpi_core::backend::{Draw, Sums};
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
    let round = |seed: u64| {
        let region = Region::new(ALLOCATOR);
        for step in 0..5 {
            let (draw, mut sums) = (Draw { step, samples: 512, window: 4, paired: true }, [Sums::EMPTY]);
            sampler.update(draw, &[task.origin(seed)], &mut sums).unwrap();
            assert!(sums[0].weight > 1.0);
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
