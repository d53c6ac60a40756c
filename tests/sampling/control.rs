//! What the controllers achieve: the paper's tasks, other settings and every built-in scenario.

use crate::support::*;
use hpi::Controller::{self, Feedback, Hilqr, HilqrBare, Hpi, HpiPaper, HpiZero, Zero};
use hpi::{Plan, Sampler, Study, Summary, Task};

struct Trial(Task, Plan, Sampler);

impl Trial {
    fn on(back_end: BackEnd, task: Task) -> Self {
        let (mut plan, mut sampler) = (task.solve().unwrap(), back_end.sampler(&task));
        task.refine(&mut plan, &mut sampler, 0).unwrap();
        Self(task, plan, sampler)
    }

    fn of(text: &str) -> Self {
        Self::on(BackEnd::Simd, task(text))
    }

    fn run(&mut self, controller: Controller, episodes: usize) -> Summary {
        let summary = self.0.run(&self.1, controller, &Study::new(episodes), &mut self.2).unwrap();
        // SLIP's stance is singular, and loses a rare path under any controller.
        assert!(summary.failed() <= episodes / 500, "{controller:?} on {:?}", self.0.settings());
        summary
    }

    /// How many standard errors `better` lies below `worse` on the same episodes.
    fn lead(&mut self, better: Controller, worse: Controller, episodes: usize) -> f64 {
        let (gain, stderr) = self.run(better, episodes).gain_over(&self.run(worse, episodes)).unwrap();
        gain / stderr.max(1e-12)
    }

    #[track_caller]
    fn assert_ordered(mut self, sampled_episodes: usize) {
        let leads = [self.lead(Feedback, Hilqr, 2000), self.lead(Hpi, Feedback, sampled_episodes)];
        assert!(leads.iter().all(|&lead| lead > -3.0), "{leads:?}");
    }
}

#[test]
fn the_papers_tasks_meet_their_targets() {
    let desk = Desk::new();
    let targets = [("ball", 1.8474, [34.37, 0.15], 41.5, 35.6), ("slip", 0.09687, [0.1593, 0.002], 0.205, 0.175)];
    for (name, nominal, [bound, tolerance], hilqr, feedback) in targets {
        let run = desk.json(&format!("run {name} --controllers hilqr,feedback --episodes 20000"));
        assert_near(number(&run["nominal_cost"]), nominal, 0.01 * nominal);
        assert_near(number(&run["lower_bound"]), bound, tolerance);
        for (controller, most) in [("hilqr", hilqr), ("feedback", feedback)] {
            assert!((bound..=most).contains(&number(&run["controllers"][controller]["cost"])), "{run}");
        }
    }
}

#[test]
fn each_of_the_papers_ideas_helps() {
    let mut trial = Trial::of(&quick_ball().replace("dt = 0.02", "dt = 0.04"));
    assert!(trial.lead(Hilqr, HilqrBare, 2000) > 3.0);
    assert!(trial.lead(HpiZero, Zero, 30) > 3.0);
    let mut study = Study::new(600);
    study.samples = Some(512);
    let sampled = trial.0.run(&trial.1, HpiPaper, &study, &mut trial.2).unwrap();
    let (gain, stderr) = sampled.gain_over(&trial.run(Hilqr, 600)).unwrap();
    assert!(gain > 2.0 * stderr, "{gain} ± {stderr}");
}

#[test]
fn hilqr_is_as_good_wherever_in_its_step_the_event_falls() {
    // The bounce comes at the very end of a step on the first grid, and at the very start on the others.
    for dt in ["dt = 0.01", "dt = 0.02", "dt = 0.04"] {
        let task = task(&edited("ball", &[("dt = 0.0025", dt)]));
        let mut trial = Trial(task.clone(), task.solve().unwrap(), BackEnd::Simd.sampler(&task));
        assert!(trial.run(Hilqr, 5000).cost().unwrap() < 50.0, "{dt}");
    }
}

#[test]
fn patches_mend_a_poor_policy_across_latency() {
    let task = task(&quick_ball());
    // Unrefined, the policy is H-iLQR's.
    let mut trial = Trial(task.clone(), task.solve().unwrap(), BackEnd::Simd.sampler(&task));
    let mut study = Study::new(300);
    study.lag = 3;
    let (gain, stderr) =
        task.run(&trial.1, Hpi, &study, &mut trial.2).unwrap().gain_over(&trial.run(Hilqr, 300)).unwrap();
    assert!(gain > 3.0 * stderr, "{gain} ± {stderr}");
}

#[test]
fn the_order_holds_on_other_settings_of_the_ball() {
    let settings: [&[_]; 6] = [
        &[("duration = 2.0", "duration = 1.6")],
        &[("[2.5, 0.0]", "[1.0, 2.0]")],
        &[("noise = 10.0", "noise = 0.5")],
        &[("noise = 10.0", "noise = 40")],
        &[("duration = 2.0", "duration = 3.6"), ("restitution = 0.6", "restitution = 0.7"), ("[2.5,", "[1.2,")],
        &[("", "[inputs]\nlower = [-3]\nupper = [1]")],
    ];
    for changes in settings {
        Trial::of(&briefly(&edited("ball", &[changes, &[("dt = 0.0025", "dt = 0.02")]].concat()))).assert_ordered(60);
    }
}

#[test]
fn the_order_holds_on_other_settings_of_slip() {
    let settings: [&[_]; 6] = [
        &[("duration = 0.5", "duration = 0.4")],
        &[("[1.1, 2.5, 1.5,", "[0.9, 2.0, 1.7,")],
        &[("noise = 0.005", "noise = 0.0005")],
        &[("noise = 0.005", "noise = 0.02")],
        &[
            ("\"stance\"", "\"flight\""),
            ("1.74533, -4.0, 0.5, 0.0, 0.0", "0, 2, 1.0, -1.5, 1.9"),
            ("duration = 0.5", "duration = 0.6"),
            ("stiffness = 25.0", "stiffness = 100.0"),
            ("[1.1, 2.5, 1.5,", "[1.3, 2.2, 1.2,"),
        ],
        &[("", "[inputs]\nlower = [-0.15, -0.15, -0.15]\nupper = [0.15, 0.15, 0.15]")],
    ];
    for changes in settings {
        Trial::of(&briefly(&edited("slip", &[changes, &[("dt = 0.0008", "dt = 0.005")]].concat()))).assert_ordered(30);
    }
}

#[test]
fn the_order_holds_on_every_other_scenario() {
    for name in &BUILTIN[2..] {
        Trial::of(&briefly(&edited(name, &[]))).assert_ordered(12);
    }
    Trial::on(BackEnd::Simd, APP.load("beam").unwrap()).assert_ordered(8);
}

#[test]
fn the_running_scenario_has_three_hops_and_the_ceilings_limits_bind() {
    let desk = Desk::new();
    let events = desk.json("solve slip-run")["events"].as_array().unwrap().clone();
    assert!(events.iter().filter(|event| event["to"] == "flight").count() >= 3, "{events:?}");
    let task = APP.load("ceiling").unwrap();
    assert!(task.table(&task.solve().unwrap(), Hilqr).rows.chunks(5).any(|row| row[2].abs() == 2.0));
}

#[test]
fn the_two_mode_ball_matches_ours() {
    let mut ours = Trial::of(&briefly(&edited("ball", &[])));
    let mut theirs = Trial::of(&briefly(&edited("ball", &[("\"ball\"", "\"two-mode\""), ("mass = 1.0", "")])));
    assert_near(theirs.1.cost(), ours.1.cost(), 0.01 * ours.1.cost());
    let cost = ours.run(Feedback, 10_000).cost().unwrap();
    assert_near(theirs.run(Feedback, 10_000).cost().unwrap(), cost, 0.03 * cost);
}

#[test]
#[ignore = "needs Vulkan and its validation layer"]
fn the_gpu_refines_and_patches_as_the_cpu_does() {
    let [mut cpu, mut gpu] =
        [BackEnd::Simd, BackEnd::Gpu].map(|on| Trial::on(on, task(&quick_ball().replace("0.02", "0.04"))));
    assert!(gpu.lead(Feedback, Hilqr, 2000) > 3.0);
    let cost = cpu.run(Hpi, 70).cost().unwrap();
    assert_near(gpu.run(Hpi, 70).cost().unwrap(), cost, 0.01 * cost);
    assert_eq!(GPU.complaints(), [""; 0]);
}

#[test]
fn a_filter_on_height_alone_keeps_most_of_the_benefit() {
    let quiet = quick_ball().replace("noise = 10.0", "noise = 1");
    let known = Trial::of(&quiet).run(Feedback, 500).cost().unwrap();
    let mut partly = Trial::of(&(quiet + "[plant]\nmeasured = ['height']\nmeasurement_noise = [0.005]"));
    let [filtered, idle] = [Feedback, Zero].map(|controller| partly.run(controller, 500).cost().unwrap());
    assert!(known < filtered && filtered - known < 0.05 * (idle - known), "{known} {filtered} {idle}");
}

#[test]
fn a_plant_that_differs_costs_more_and_has_no_bound() {
    let desk = Desk::new();
    let run = |plant: &str| {
        desk.write("other.toml", quick_ball() + plant);
        desk.json("run other.toml --controllers hilqr --episodes 2000")
    };
    let same = number(&run("")["controllers"]["hilqr"]["cost"]);
    for plant in
        ["[plant]\nnoise = 15", "[plant.parameters]\nrestitution = 0.2", "[plant]\nmeasurement_noise = [0.3, 1]"]
    {
        let other = run(plant);
        assert!(
            other["lower_bound"].is_null() && number(&other["controllers"]["hilqr"]["cost"]) > 1.05 * same,
            "{other}"
        );
    }
}

#[test]
fn a_guess_or_several_starts_find_the_cheaper_number_of_contacts() {
    let desk = Desk::new();
    // Left alone the ball bounces, but this goal is cheaper to reach without.
    let text = quick_ball().replace("duration = 2.0", "duration = 1.3").replace("[2.5, 0.0]", "[1.0, -8.0]");
    desk.write("low.toml", &text);
    desk.write("guided.toml", text + "[guess]\ninputs = [[5.0]]");
    let [single, several, guided] = ["low.toml --starts 1", "low.toml", "guided.toml --starts 1"]
        .map(|arguments| desk.json(&format!("solve {arguments}")));
    assert!(several["events"] == serde_json::json!([]) && guided["events"] == several["events"]);
    assert!(number(&several["cost"]) < 0.9 * number(&single["cost"]), "{several} {single}");
}
