//! The projects that hpi writes, built and run.

use crate::support::*;
use hpi::Controller;
use hpi_core::Setup;
use hpi_core::models::Slip;
use hpi_firmware_sim::Plant;
use std::path::{Path, PathBuf};
use std::process::Command;

/// This build's own folder, so that a project's dependencies are compiled already.
fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap().into()
}

fn cargo(desk: &Desk, project: &str, arguments: &str) -> Command {
    let mut command = desk.command(env!("CARGO"), arguments);
    command.current_dir(desk.path(project)).env("CARGO_TARGET_DIR", target());
    if project == "rust" {
        // The C project's profile, so that the two share their dependencies.
        command.envs([("CARGO_PROFILE_DEV_PANIC", "abort"), ("CARGO_PROFILE_DEV_DEBUG", "false")]);
    }
    command
}

/// An episode of the jump on the host: each tick's measurement and command, as numbers.
fn episode(desk: &Desk) -> Vec<(String, [f32; 3])> {
    let task = task(&quick_slip());
    let plan = task.load_plan(&desk.path("plan")).unwrap();
    let image = task.image(&task.table(&plan, Controller::Feedback), 0).unwrap();
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    let problem = setup.problem.cast();
    let (mut plant, mut controller, mut ticks) = (Plant::new(&problem, [None; 5], 1), setup.controller(0), Vec::new());
    while !plant.is_over() {
        let measurement = plant.measure();
        let input = controller.tick(&setup.problem, &setup.policy(rows), &measurement).input;
        ticks.push((
            format!("{} {}", measurement.mode, measurement.values.map(|value| value.to_string()).join(" ")),
            input,
        ));
        plant.apply(&input);
    }
    ticks
}

#[test]
#[cfg(unix)]
#[ignore = "builds other crates, and needs a C compiler"]
fn exported_controllers_command_what_the_host_does() {
    let desk = Desk::new();
    desk.json("solve slip.toml -o plan");
    // A name with everything that could end a string or a comment.
    let name = "a\"; */ \\\n{{words}}.toml".replace('/', "");
    desk.write(&name, quick_slip());
    for language in ["rust", "c"] {
        succeed(desk.hpi(&format!("export --plan plan --lang {language} --out {language}")).arg(&name));
    }

    std::fs::create_dir(desk.path("rust/examples")).unwrap();
    desk.write("rust/examples/replay.rs", include_str!("../callers/replay.rs"));
    desk.write("replay.c", include_str!("../callers/replay.c"));
    succeed(&mut cargo(&desk, "c", "build"));
    let mut compiler = desk.command("cc", "-std=c99 -Wall -Wextra -Werror -Ic/include -o replay replay.c");
    succeed(compiler.arg(target().join("debug/libhpi_controller.a")));

    let ticks = episode(&desk);
    desk.write("measurements", ticks.iter().map(|(line, _)| format!("{line}\n")).collect::<String>());
    for mut caller in [Command::new(desk.path("replay")), cargo(&desk, "rust", "run --example replay")] {
        let output = succeed(caller.stdin(std::fs::File::open(desk.path("measurements")).unwrap()));
        let inputs: Vec<f32> =
            String::from_utf8_lossy(&output.stdout).split_whitespace().map(|word| word.parse().unwrap()).collect();
        assert_eq!(inputs, ticks.iter().flat_map(|(_, input)| *input).collect::<Vec<_>>());
    }
}

#[test]
#[cfg(unix)]
#[ignore = "builds another crate, and needs a C compiler"]
fn an_exported_controller_takes_doubles_far_from_the_origin() {
    let desk = Desk::new();
    desk.write(
        "far.toml",
        include_str!("../fixtures/far-v1.toml").replace("5000", "1000000").replace("4999", "999999"),
    );
    let end = number(&desk.json("solve far.toml")["final_state"][0]);
    desk.json("export far.toml --set noise=0 --lang c --out far");
    desk.write("far.c", include_str!("../callers/far.c"));
    desk.write("far/Cargo.toml", desk.read("far/Cargo.toml").replace("[lib]", "[lib]\nname = \"far\""));
    succeed(&mut cargo(&desk, "far", "build"));
    succeed(
        desk.command("cc", "-std=c99 -Wall -Wextra -Werror -Ifar/include -o drop far.c")
            .arg(target().join("debug/libfar.a")),
    );
    let output = succeed(&mut Command::new(desk.path("drop")));
    let ends: Vec<f64> =
        String::from_utf8_lossy(&output.stdout).split_whitespace().map(|word| word.parse().unwrap()).collect();
    assert_near(ends[0], end, 1e-4);
    // A float resolves 6 cm there.
    assert_near(ends[1], end, 0.03);
}

#[test]
#[cfg(unix)]
#[ignore = "builds another crate, and needs a C compiler"]
fn the_exported_biped_walks_a_thousand_steps_from_c() {
    let desk = Desk::new();
    assert!(number(&desk.json("export biped --lang c --out walk")["plan_bytes"]) <= 32_768.0);
    desk.write("walk.c", include_str!("../callers/walk.c"));
    // Under another name, since the other export's library goes to the same folder.
    desk.write("walk/Cargo.toml", desk.read("walk/Cargo.toml").replace("[lib]", "[lib]\nname = \"walk\""));
    succeed(&mut cargo(&desk, "walk", "rustc -- -Copt-level=2"));
    let mut compiler = desk.command("cc", "-std=c99 -O2 -Wall -Wextra -Werror -Iwalk/include -o walker walk.c");
    succeed(compiler.arg(target().join("debug/libwalk.a")).arg("-lm"));
    let output = succeed(&mut Command::new(desk.path("walker")));
    assert_eq!(String::from_utf8_lossy(&output.stdout), "20 episodes of 1000 steps\n");
}

/// The tutorial's code blocks: each with its language and the file that its first line names.
fn tutorial() -> Vec<(String, Option<String>, String)> {
    let page = std::fs::read_to_string(repository().join("docs/tutorial.md")).unwrap();
    let block = |block: &str| {
        let (language, code) = block.split_once('\n').unwrap();
        let file = code.lines().next().and_then(|line| line.split_once("File: ")).map(|(_, file)| file.to_owned());
        (language.to_owned(), file, code.to_owned())
    };
    page.split("```").skip(1).step_by(2).map(block).collect()
}

#[test]
#[ignore = "builds another crate, and needs Vulkan, QEMU and the Cortex-M target"]
fn a_new_crate_has_every_command_and_follows_the_tutorial() {
    let desk = Desk::new();
    desk.json("new pogo");
    // What file managers and editors leave among sources.
    for litter in [".DS_Store", "._lib.rs", ".lib.rs.swp", "lib.rs~", "#lib.rs#", "Thumbs.db", "latin-1.md"] {
        desk.write(&format!("pogo/vendor/core/src/{litter}"), [0xff, 0, 0xe9]);
    }
    succeed(&mut cargo(&desk, "pogo", "test"));
    let json = |arguments: &str| -> serde_json::Value {
        serde_json::from_slice(&succeed(&mut cargo(&desk, "pogo", &format!("run -- {arguments} --json"))).stdout)
            .unwrap()
    };
    assert_eq!(json("solve pendulum.toml")["events"][0]["name"], "impact");
    let [cpu, gpu] = ["cpu", "gpu"]
        .map(|backend| number(&json(&format!("bench pendulum --backend {backend}"))["effective_samples"]));
    assert_near(gpu, cpu, 0.01 * cpu);

    let mut results = Vec::new();
    for (language, file, code) in tutorial() {
        if let Some(file) = file {
            desk.write(&format!("pogo/{file}"), &code);
        }
        let commands =
            code.lines().filter(|_| language == "sh").filter_map(|line| line.strip_prefix("cargo run --release -- "));
        results.extend(commands.map(|line| json(line.split('#').next().unwrap())));
    }
    let chip = results.iter().find(|result| result["board"] == "qemu").unwrap();
    assert!(results.len() >= 5 && chip["failed"] == 0 && number(&chip["patches"]["applied"]) > 0.0, "{chip}");
    assert!(desk.path("pogo/report/report.html").exists());
}
