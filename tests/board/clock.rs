//! Firmware on its own clock: in the loop, from flash with no host, and from one gait to another.

use crate::support::*;
use hpi_core::link::{
    Boot, CHUNK_WORDS, Decoder, MAX_FRAME, Reply, Request, Runtime, Switch, encode, fingerprint, plan_id,
};
use hpi_core::models::Biped;
use hpi_core::{Setup, Status};
use hpi_firmware_sim::{Log, Plant};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::time::Duration;

const PUSHED: &str = "biped --clock board --set plant.push={impulse=25,between=[0.1,0.3]}";

#[test]
fn on_its_own_timer_a_board_takes_patches_in_time_and_a_flood_changes_nothing() {
    let desk = Desk::new();
    let [quiet, flooded] =
        ["", "--flood"].map(|flood| desk.json(&format!("hil {PUSHED} --set duration=2.5 --episodes 6 {flood}")));
    assert!(quiet["falls"] == 0 && number(&quiet["feedback_falls"]) >= 3.0 && quiet["patches"]["late"] == 0, "{quiet}");
    assert!(flooded["cost"] == quiet["cost"] && flooded["missed_ticks"] == 0, "{flooded}");
    // The line carries 92,160 bytes in a second.
    assert_near(number(&flooded["flood_bytes"]), 15.0 * 92_160.0, 20_000.0);
    assert!(number(&flooded["link"]["damaged_frames"]) > 10_000.0);

    let ended = desk.json("hil slip.toml --clock board --episodes 3 --outage 0:");
    assert!(ended["cost"] == ended["feedback_cost"] && ended["reboots"] == 0, "{ended}");
    for (options, cause) in [
        ("--flood", "--clock board"),
        ("--clock board --solve-on-board", "--clock rig"),
        ("--clock board --board serial:x", "serve"),
    ] {
        assert_mentions(&desk.refusal(&format!("hil ball.toml {options}"), 2), &[cause]);
    }
    let long =
        "firmware slip.toml --set dt=0.0004 --set sampling.paths=64 --out image --clock board --flash-offset 0xe0000";
    assert_mentions(&desk.refusal(long, 2), &["room for 96 behind --flash-offset 0xe0000"]);
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn no_flood_delays_a_tick_of_the_emulated_chip() {
    let desk = Desk::new();
    let [native, chip] = ["native", "qemu"]
        .map(|board| desk.json(&format!("hil {PUSHED} --set duration=1.5 --episodes 1 --flood --board {board}")));
    assert!(
        chip["cost"] == native["cost"] && chip["falls"] == 0 && number(&chip["patches"]["applied"]) > 5.0,
        "{chip}"
    );
    assert!(chip["missed_ticks"] == 0 && number(&chip["latest_start_us"]) < 5.0, "{chip}");
    assert_eq!(chip["link"]["damaged_frames"], native["link"]["damaged_frames"]);
}

#[test]
fn a_walking_robot_takes_another_gait_between_two_cycles() {
    let [slow, quick] = ["0.5", "0.48"].map(|period| {
        let task = changed("biped", &[format!("gait.period={period}")]);
        task.robot_image(&task.solve().unwrap()).unwrap()
    });
    let mut problem = Setup::<Biped, 10, 4>::read(&slow).unwrap().0.problem.cast();
    (problem.steps, problem.noise) = (1500, 0.0);
    let (mut memory, mut plant, plan) = (vec![0.0; quick.len()], Plant::new(&problem, [None; 10], 0), plan_id(&quick));
    let mut runtime = Runtime::<Biped, 10, 4>::new(&mut memory, Boot::PowerOn);
    runtime.use_flash(&slow, &[]).unwrap();
    runtime.set_switch(Switch::Arm);

    let chunk =
        |(words, offset): (&[f32], u32)| Request::Chunk { plan, offset, words: words.iter().copied().collect() };
    let begin = Request::Begin { plan, model: fingerprint::<Biped, 10, 4>(), words: quick.len() as u32 };
    let mut upload = [begin].into_iter().chain(quick.chunks(CHUNK_WORDS).zip((0..).step_by(CHUNK_WORDS)).map(chunk));
    let (mut strikes, mut change) = (Vec::new(), None);
    while !plant.is_over() {
        upload
            .next()
            .inspect(|request| encode(request, &mut [0; MAX_FRAME]).iter().for_each(|&byte| runtime.receive(byte)));
        strikes.extend(plant.events().iter().map(|_| plant.step()));
        let command = runtime.tick(&plant.measure());
        assert_eq!(command.status, Status::Feedback);
        change = change.or((runtime.vitals().plan == Some(plan)).then_some(plant.step()));
        plant.apply(&command.input);
    }
    // The upload ends during the second step.
    assert_eq!(change, Some(strikes[1]));
    assert_near((strikes[1] - strikes[0]) as f64, 100.0, 1.0);
    assert_near((strikes[14] - strikes[10]) as f64, 4.0 * 96.0, 2.0);
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn behind_a_bootloader_and_with_no_host_the_image_walks_stops_and_is_reset_by_the_model_of_its_watchdog() {
    let (desk, drivers) = (Desk::new(), include_str!("../callers/drivers.rs"));
    let build = "firmware biped --clock board --flash-offset 0x8000 --baud 115200 --out robot";
    desk.json(build);
    assert_mentions(&desk.read("robot/src/drivers.rs"), &["\"stance_knee\"", "event 0: \"strike\""]);
    desk.write("robot/src/drivers.rs", drivers);
    desk.json(build);
    assert_mentions(&desk.refusal("firmware biped --out robot", 2), &["--clock board"]);
    assert_eq!(desk.read("robot/src/drivers.rs"), drivers);

    // The least bootloader: a stack, and the image's entry. It leaves the vector table where it is.
    let elf = std::fs::read(desk.path("robot/firmware.elf")).unwrap();
    desk.write("boot.bin", [&0x2000_1000u32.to_le_bytes(), &elf[24..28]].concat());
    let ports = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let machine = "-M netduinoplus2 -display none -monitor none -icount shift=3 -kernel robot/firmware.elf";
    let mut qemu = desk.command("qemu-system-arm", &format!("{machine} -device loader,file=boot.bin,addr=0x08000000"));
    ports.iter().for_each(|port| _ = qemu.arg("-serial").arg(format!("tcp:{}", port.local_addr().unwrap())));
    let _emulator = Beside::start(&mut qemu);
    let [mut link, said] = ports.map(|port| port.accept().unwrap().0);
    [&link, &said].into_iter().for_each(|stream| stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap());

    let story: Vec<_> = BufReader::new(said).lines().take(4).map(Result::unwrap).collect();
    let walk = "20 steps in about 2000 ticks, 5000 to 5000 us apart";
    assert_eq!(story, ["boot PowerOn, divider 729", "boot Fault, divider 729", walk, "boot Watchdog, divider 729"]);

    // Only now does a host speak.
    link.write_all(encode(&Request::Watch { echo: 0, period: 0 }, &mut [0; MAX_FRAME])).unwrap();
    let (mut decoder, mut log, mut lines, mut boot) = (Decoder::default(), Log::new(&elf), String::new(), None);
    for byte in BufReader::new(link).bytes() {
        match decoder.push(byte.unwrap()) {
            Some(Ok(Reply::Log(bytes))) => log.push(&bytes),
            Some(Ok(Reply::Vitals { vitals, .. })) => boot = Some((vitals.boot, vitals.run)),
            _ => {}
        }
        lines += &log.take_lines().concat();
        if lines.contains("a model of the watchdog reset the emulated chip") {
            break;
        }
    }
    assert_mentions(&lines, &["armed", "stopped", "2 ticks missed"]);
    assert_eq!(boot, Some((Boot::Watchdog, None)));
}

#[test]
fn a_rate_or_an_offset_that_the_chip_cannot_have_is_refused() {
    let desk = Desk::new();
    let cases = [
        ("--baud 300", "from 1282"),
        ("--baud 5100000", "nearest rate"),
        ("--flash-offset 0x6000", "the next sector begins at 0x8000"),
        ("--flash-offset 0x14000", "the next sector begins at 0x20000"),
        ("--flash-offset 0xf0000", "past the start of the last sector"),
        ("--clock board --solver", "--clock rig"),
    ];
    for (options, cause) in cases {
        assert_mentions(&desk.refusal(&format!("firmware ball --out image {options}"), 2), &[cause]);
    }
}
