use hpi::{Backend, Controller, Study};

#[test]
fn sampling_beats_no_control() -> Result<(), hpi::Error> {
    let task = {{crate}}::app().load("pendulum")?;
    let (mut plan, mut sampler) = (task.solve()?, task.sampler(Backend::Cpu)?);
    task.refine(&mut plan, &mut sampler, 0)?;

    let study = Study::new(30);
    let idle = task.run(&plan, Controller::Zero, &study, &mut sampler)?;
    let sampled = task.run(&plan, Controller::Hpi, &study, &mut sampler)?;
    let (gain, stderr) = sampled.gain_over(&idle).expect("episodes that finish");
    assert!(gain > 3.0 * stderr, "gained only {gain} ± {stderr}");
    Ok(())
}
