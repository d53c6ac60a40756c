//! What real GPUs need beside right results: a choice by measurement, and a cache of pipelines.

use crate::support::*;
use hpi::{Controller, Sampler, Study};

#[test]
#[ignore = "needs Vulkan and its validation layer"]
fn the_back_end_that_wins_a_race_is_named_and_samples_as_a_fresh_one() {
    for task in [task(&quick_ball()), changed("juggle", &["duration=1"])] {
        let (mut winner, note) = Sampler::faster_of_cpu_and(&GPU, &task, 256).unwrap();
        assert_mentions(&note, &[&format!("sampling on {}", winner.device()), "256 rollouts", "CPU", &GPU.info().name]);
        let times: Vec<f64> = note.split(" ms ").filter_map(|part| part.rsplit(' ').next()?.parse().ok()).collect();
        assert!(times.len() == 2 && times[0] <= times[1], "{note}");

        let mut fresh = if winner.backend() == "cpu" { BackEnd::Simd } else { BackEnd::Gpu }.sampler(&task);
        let plan = task.solve().unwrap();
        let [raced, plain] = [&mut winner, &mut fresh]
            .map(|sampler| task.run(&plan, Controller::Hpi, &Study::new(1), sampler).unwrap().cost());
        assert_eq!(raced, plain);
    }
    assert_eq!(GPU.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs Vulkan and its validation layer"]
fn results_do_not_depend_on_how_submissions_are_cut() {
    // A new sampler starts with a few steps in each, and then takes more.
    let task = task(&quick_slip());
    let mut sampler = BackEnd::Gpu.controlled(&task);
    let [first, _, later] = [0; 3].map(|_| sampler.costs(plain(16_384), &task.origin(1)).unwrap());
    assert!(first == later && first.iter().all(|cost| cost.is_finite()));
}

#[test]
#[ignore = "needs Vulkan and its validation layer"]
fn pipelines_are_kept_and_a_damaged_file_is_replaced() {
    let (desk, task) = (Desk::new(), task(&quick_ball()));
    let compile = || Sampler::on_gpu(&task, &GPU.clone().caching_in(desk.path("cache"))).unwrap();
    let files = || {
        let mut files: Vec<_> = desk.path("cache").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files
            .into_iter()
            .map(|path| (std::fs::read(&path).unwrap(), path.metadata().unwrap().modified().unwrap(), path))
            .collect::<Vec<_>>()
    };
    compile();
    let first = files();
    compile();
    assert!(first.len() == 2 && files() == first);

    std::fs::write(&first[0].2, &first[0].0[..first[0].0.len() - 1]).unwrap();
    (0..100).for_each(|old| desk.write(&format!("cache/{old}.pipeline"), ""));
    compile();
    assert!(files().len() == 64 && std::fs::read(&first[0].2).unwrap().len() == first[0].0.len());
    // A folder that cannot be made only costs the cache.
    desk.write("file", "");
    Sampler::on_gpu(&task, &GPU.clone().caching_in(desk.path("file/cache"))).unwrap();
    assert_eq!(GPU.complaints(), [""; 0]);
}

#[test]
#[ignore = "needs Vulkan and its validation layer"]
fn a_shader_that_is_too_long_is_refused_before_it_is_compiled() {
    // Each tick of latency keeps a command for each joint.
    let message = Desk::new().refusal("bench humanoid --backend gpu --set drive.latency=1", 1);
    assert_mentions(&message, &["lines", "--backend cpu"]);
}
