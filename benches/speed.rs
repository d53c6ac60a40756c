//! The samplers, H-iLQR, the control tick and the frame codec.

use criterion::{BatchSize, Criterion, Throughput};
use hpi::{App, Backend, Controller};
use hpi_core::backend::Draw;
use hpi_core::link::{Decoder, MAX_FRAME, Reply, encode};
use hpi_core::models::{Ball, Slip};
use hpi_core::{Knot, Measurement, Model, Setup, Solver};
use std::hint::black_box;
use std::time::Duration;

const SAMPLES: usize = 5000;

/// Throughput is in rollout steps. Each back end's name says what it ran on.
fn samplers(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sampler");
    for name in ["ball", "slip", "slip-run", "paddle", "wheel", "walker", "ceiling", "hopper"] {
        let task = App::builtin().load(name).unwrap();
        let (plan, steps) = (task.solve().unwrap(), task.steps());
        group.throughput(Throughput::Elements((SAMPLES * steps) as u64));
        for backend in [Backend::Cpu, Backend::Gpu] {
            let Ok(mut sampler) = task.sampler(backend).inspect_err(|error| eprintln!("skipped: {error}")) else {
                continue;
            };
            sampler.load(&task.table(&plan, Controller::Hilqr)).unwrap();
            let draw = Draw { step: 0, samples: SAMPLES, window: 1, paired: false };
            group.bench_function(format!("{name}/{}", sampler.device()), |bench| {
                bench.iter(|| sampler.sums(draw, &task.origin(0)).unwrap());
            });
        }
    }
}

fn robot<M: Model<X, U>, const X: usize, const U: usize>(criterion: &mut Criterion) {
    let task = App::builtin().load(M::NAME).unwrap();
    let mut plan = task.solve().unwrap();
    task.refine(&mut plan, &mut task.sampler(Backend::Cpu).unwrap(), 0).unwrap();
    let image = task.image(&task.table(&plan, Controller::Feedback), 0).unwrap();
    let (setup, rows) = Setup::<M, X, U>::read(&image).unwrap();

    let problem = setup.problem.cast::<f64>();
    criterion.bench_function(&format!("hilqr/{}", M::NAME), |bench| {
        let solve = |knots: &mut Vec<_>| Solver::new(&problem, knots).unwrap().solve(500).unwrap();
        bench.iter_batched_ref(|| vec![Knot::default(); problem.steps + 1], solve, BatchSize::LargeInput);
    });

    let measurement = Measurement { values: setup.problem.start, mode: problem.start_mode as u8, events: [].into() };
    let mut group = criterion.benchmark_group("tick");
    group.throughput(Throughput::Elements(problem.steps as u64)).bench_function(M::NAME, |bench| {
        bench.iter(|| {
            let mut controller = setup.controller(0);
            for _ in 0..problem.steps {
                black_box(controller.tick(&setup.problem, &setup.policy(rows), black_box(&measurement)));
            }
        });
    });
}

fn codec(criterion: &mut Criterion) {
    let telemetry = Reply::Telemetry { plan: u32::MAX, run: 1, step: 300, segment: 1, state: [1.1; 5].into() };
    let (mut buffer, mut decoder) = ([0; MAX_FRAME], Decoder::default());
    criterion.bench_function("codec/encode", |bench| bench.iter(|| encode(black_box(&telemetry), &mut buffer).len()));
    let frame = encode(&telemetry, &mut buffer);
    criterion.bench_function("codec/decode", |bench| {
        bench.iter(|| black_box(frame).iter().find_map(|&byte| decoder.push::<Reply>(byte)).unwrap().unwrap());
    });
}

fn main() {
    let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
    samplers(&mut criterion);
    robot::<Ball, 2, 1>(&mut criterion);
    robot::<Slip, 5, 3>(&mut criterion);
    codec(&mut criterion);
    criterion.final_summary();
}
