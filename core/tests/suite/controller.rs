//! What the on-robot controller does with patches, faults and events that its plan lacks.

use crate::{ball, image, jump, limited_jump, measured};
use hpi_core::models::{Ball, Slip};
use hpi_core::{Controller, Patch, Ramp, Refusal, Setup, Status};

const PATCH: Patch<1> = Patch { plan: 7, first_step: 2, steps: 3, segment: 0, offset: [1.5] };

#[test]
fn a_patch_acts_in_its_plan_steps_and_segment_only() {
    let image = image(ball(50));
    let (setup, rows) = Setup::<Ball, 2, 1>::read(&image).unwrap();
    let offsets = |patch: Patch<1>, bounce_at: usize| -> Vec<f32> {
        let (mut patched, mut alone) = (Controller::new(7), Controller::new(7));
        let _ = patched.offer(patch);
        let tick = |step: usize| {
            let measurement = measured([5.0, 1.0], 0, if step == bounce_at { &[0] } else { &[] });
            let [a, b] =
                [&mut patched, &mut alone].map(|one| one.tick(&setup.problem, &setup.policy(rows), &measurement));
            ((a.input[0] - b.input[0]) * 10.0).round() / 10.0
        };
        (0..6).map(tick).collect()
    };
    assert_eq!(offsets(PATCH, 9), [0.0, 0.0, 1.5, 1.5, 1.5, 0.0]);
    assert_eq!(offsets(PATCH, 4), [0.0, 0.0, 1.5, 1.5, 0.0, 0.0]);
    assert_eq!(offsets(Patch { segment: 1, ..PATCH }, 4), [0.0, 0.0, 0.0, 0.0, 1.5, 0.0]);
    assert_eq!(offsets(Patch { plan: 8, ..PATCH }, 9), [0.0; 6]);
}

#[test]
fn a_ramp_varies_and_ends_where_an_event_comes_before_or_after_it_was_expected() {
    let image = image(ball(50));
    let (setup, rows) = Setup::<Ball, 2, 1>::read(&image).unwrap();
    let offsets = |ramps: &[Ramp<1>], bounce_at: usize| -> Vec<i32> {
        let (mut patched, mut alone) = (Controller::new(7), Controller::new(7));
        ramps.iter().for_each(|&ramp| patched.offer_ramp(ramp).unwrap());
        let tick = |step: usize| {
            let measurement = measured([5.0, 1.0], 0, if step == bounce_at { &[0] } else { &[] });
            let [a, b] =
                [&mut patched, &mut alone].map(|one| one.tick(&setup.problem, &setup.policy(rows), &measurement));
            (a.input[0] - b.input[0]).round() as i32
        };
        (0..8).map(tick).collect()
    };
    let level = Ramp::new(7, 1, 6, 0, [1.0], [7.0]);
    assert_eq!(offsets(&[level], 9), [0, 1, 2, 3, 4, 5, 6, 0]);
    assert_eq!(offsets(&[level], 3), [0, 1, 2, 0, 0, 0, 0, 0]);
    let mut crossing = level;
    crossing.crossing = [2, 4];
    assert_eq!(offsets(&[crossing], 4), [0, 1, 2, 3, 4, 5, 6, 0]);
    assert_eq!(offsets(&[crossing], 1), [0, 0, 0, 3, 4, 5, 6, 0]);
    assert_eq!(offsets(&[crossing], 9), [0, 1, 2, 3, 4, 0, 0, 0]);
    // A later ramp replaces an earlier one for good, in whichever order they come.
    assert_eq!(offsets(&[Ramp::new(7, 3, 1, 0, [9.0], [9.0]), level], 9), [0, 1, 2, 9, 0, 0, 0, 0]);
}

#[test]
fn each_refusal_has_its_name() {
    let image = image(ball(50));
    let (setup, rows) = Setup::<Ball, 2, 1>::read(&image).unwrap();
    let mut controller = setup.controller(7);
    assert_eq!(controller.offer(Patch { plan: 8, ..PATCH }), Err(Refusal::OtherPlan));
    assert_eq!(controller.offer(Patch { offset: [f32::NAN], ..PATCH }), Err(Refusal::NotFinite));
    assert_eq!((controller.offer(PATCH), controller.offer(PATCH)), (Ok(()), Err(Refusal::Duplicate)));
    for _ in 0..6 {
        controller.tick(&setup.problem, &setup.policy(rows), &measured([5.0, 1.0], 0, &[]));
    }
    assert_eq!(controller.offer(Patch { first_step: 3, ..PATCH }), Err(Refusal::Late));
    let queued: Vec<_> = (10..19).map(|first_step| controller.offer(Patch { first_step, ..PATCH })).collect();
    assert_eq!(queued[7..], [Ok(()), Err(Refusal::Full)]);
    assert_eq!((controller.counts().patches_applied, controller.counts().patches_late), (1, 1));
}

#[test]
fn a_bad_measurement_gets_the_safe_command_and_the_next_good_one_resumes() {
    let image = image(limited_jump());
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    let (mut controller, start) = (setup.controller(7), setup.problem.start);
    let mut tick = |values, mode| controller.tick(&setup.problem, &setup.policy(rows), &measured(values, mode, &[]));
    for bad in [f32::NAN, f32::INFINITY, -1e30] {
        let command = tick([start[0], bad, start[2], 0.0, 0.0], 1);
        assert_eq!((command.input, command.status), ([0.0; 3], Status::Fault));
    }
    assert_eq!(tick(start, 200).status, Status::Fault);
    assert_eq!(tick(start, 1).status, Status::Feedback);
    // Zero is outside the limits of flight.
    assert_eq!(tick([f32::NAN; 5], 0).input, [0.0, 0.05, 0.0]);
    assert_eq!(controller.counts().faults, 5);
}

#[test]
fn feedback_and_a_patch_on_a_saturated_plan_stay_within_each_modes_limits() {
    let image = image(limited_jump());
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    for (segment, mode, push) in [(0, 1, 9.0), (0, 1, -9.0), (1, 0, 9.0), (1, 0, -9.0)] {
        let (mut controller, limits) = (setup.controller(7), setup.problem.limits[usize::from(mode)]);
        controller.offer(Patch { plan: 7, first_step: 0, steps: 1, segment, offset: [push; 3] }).unwrap();
        let command = controller.tick(&setup.problem, &setup.policy(rows), &measured([1.0; 5], mode, &[]));
        assert_eq!(command.input, if push > 0.0 { limits.upper } else { limits.lower });
    }
}

#[test]
fn an_event_that_the_plan_lacks_leads_to_the_latest_segment_of_its_mode() {
    let image = image(jump(50));
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    let mut controller = setup.controller(7);
    let segments = [(0, 1), (1, 0), (0, 1)].map(|(mode, event)| {
        controller.tick(&setup.problem, &setup.policy(rows), &measured([1.0; 5], mode, &[event]));
        controller.segment()
    });
    assert_eq!((segments, controller.counts().unplanned_events), ([1, 0, 1], 1));
}

#[test]
fn a_mode_that_the_plan_lacks_and_the_end_of_the_plan_get_the_safe_command() {
    let mut problem = jump(3);
    problem.dt = 0.01;
    let image = image(problem);
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    let mut controller = setup.controller(7);
    let commands = [1, 0, 1, 1, 1]
        .map(|mode| controller.tick(&setup.problem, &setup.policy(rows), &measured(problem.start, mode, &[])));
    use Status::{Feedback, Finished, OffPlan};
    assert_eq!(commands.map(|command| command.status), [Feedback, OffPlan, Feedback, Finished, Finished]);
    assert!(commands.iter().all(|command| (command.input == [0.0; 3]) == (command.status != Feedback)));
}
