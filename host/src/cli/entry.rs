//! The arguments, the dispatch to a command, and the exit status.

use super::context::{Caller, Context};
use super::output::Output;
use super::{bench, check, generate, hil, inspect, reproduce, run, serve, solve, sweep};
use crate::app::App;
use crate::error::{Error, Result};
use crate::io::{files, interrupt, parallel, progress};
use crate::report::describe_devices;
use crate::scenario::limits;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use serde_json::json;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The status of a process that a Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

/// Optimal control under noise for machines that hit things
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object and nothing else on standard output
    #[arg(long, global = true)]
    json: bool,
    /// The same seed gives the same result, for any number of threads
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    seed: u64,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    /// Find the noise-free optimum or the gait, or tune a robot to drive, and save the plan
    #[command(
        after_help = "Examples:\n  hpi solve quadruped -o quadruped.plan\n  hpi solve biped --set parameters.step_length=0.3\n  hpi solve jump.toml -o jump.plan\n  hpi solve higher.toml --warm jump.plan"
    )]
    Solve(solve::Arguments),
    /// Compare controllers over noisy episodes
    #[command(
        after_help = "Examples:\n  hpi run quadruped --out drive\n  hpi run slip --controllers hilqr,feedback,hpi --out report\n  hpi run ball --controllers hpi-paper --episodes 10"
    )]
    Run(run::Arguments),
    /// Compare controllers over the values of one scenario key
    #[command(
        after_help = "Example:\n  hpi sweep biped --set plant.push.between=[0.5,1] --key plant.push.impulse --values -20,0,20,40 --out pushes"
    )]
    Sweep(sweep::Arguments),
    /// Run host, link, firmware and plant in a loop
    #[command(
        after_help = "Examples:\n  hpi hil slip\n  hpi hil ball --board qemu --episodes 2 --latency-ms 20 --loss 0.2\n  hpi hil biped --board qemu --clock board --flood\n  hpi hil slip --board serial:/dev/ttyUSB0"
    )]
    Hil(hil::Arguments),
    /// Plan in real time for a robot that runs by itself, or drive it from the keyboard
    #[command(
        after_help = "Examples:\n  hpi serve biped --link serial:/dev/ttyUSB0 --out walk\n  hpi serve biped --link udp:7400 --arm\n  hpi serve go2.toml --plan go2.plan --link serial:/dev/ttyUSB0"
    )]
    Serve(serve::Serve),
    /// Simulate such a robot, in real time
    #[command(
        after_help = "Example:\n  hpi robot biped --link udp:7400 --set 'plant.push={impulse=20,between=[0.5,1]}'"
    )]
    Robot(serve::Robot),
    /// Draw the log of `serve`
    #[command(after_help = "Example:\n  hpi report walk/log.csv --out walk")]
    Report(serve::Report),
    /// Look for mistakes in a model and its scenario
    #[command(after_help = "Example:\n  hpi check jump.toml")]
    Check(check::Arguments),
    /// Show a robot's file as hpi reads it
    #[command(
        after_help = "Examples:\n  hpi inspect go2.urdf --out go2\n  hpi inspect go2.urdf --scenario > go2.toml\n  hpi inspect go2.urdf --feet FL_foot,FR_foot --at states.json --json"
    )]
    Inspect(inspect::Arguments),
    /// Time one update of the sampler
    #[command(
        after_help = "Examples:\n  hpi bench slip --backend cpu --threads 1\n  hpi bench slip --backend gpu --samples 262144 --json"
    )]
    Bench(bench::Arguments),
    /// Measure the paper's tables and figures
    #[command(after_help = "Example:\n  hpi reproduce --quick --out paper")]
    Reproduce(reproduce::Arguments),
    /// Write a controller to build into your own firmware
    #[command(after_help = "Example:\n  hpi export slip --lang c --out controller")]
    Export(generate::Export),
    /// Build the STM32F405 image, to flash onto a board
    #[command(after_help = "Examples:\n  hpi firmware biped --clock board --out robot\n  hpi firmware slip --out rig")]
    Firmware(generate::Firmware),
    /// Write a crate with a model of your own and all these commands
    #[command(
        after_help = "Examples:\n  hpi new juggler && cd juggler && cargo run --release -- run pendulum.toml\n  hpi new dog --robot trot.toml"
    )]
    New(generate::New),
    /// List the built-in scenarios, or print one to copy and edit
    #[command(after_help = "Example:\n  hpi scenarios slip > jump.toml")]
    Scenarios {
        /// The one to print, or a built-in robot file such as quadruped.xml
        name: Option<String>,
    },
    /// Show the CPU's vector instructions and the Vulkan devices
    Devices,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  hpi completions bash > ~/.local/share/bash-completion/completions/hpi")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn definition(app: &App, program: &str) -> clap::Command {
    let names: Vec<_> = app.scenarios.iter().map(|(name, _)| *name).collect();
    let first =
        app.scenarios.iter().find(|(_, text)| !text.contains("[drive]")).map_or("SCENARIO", |scenario| scenario.0);
    let help = format!(
        "SCENARIO is a TOML file or one of: {}\n\nExamples:\n  {program} hil {first}\n  {program} run {first} --controllers hilqr,feedback,hpi --out report\n\n\
         Exit status: 0 done, 2 bad input, 1 any other failure.",
        names.join(", ")
    );
    Arguments::command().name(program.to_owned()).after_help(help)
}

impl App {
    /// Runs the command line of this process, and returns its exit status.
    pub fn main(&self) -> ExitCode {
        command_line(self, std::env::args_os().collect()).into()
    }
}

/// Runs `words`, of which the first names the program, as all that this process does. It returns the exit status.
pub fn command_line(app: &App, words: Vec<OsString>) -> u8 {
    static SIGNALLED: AtomicBool = AtomicBool::new(false);
    // A program that has set its own handler keeps it.
    let _ = ctrlc::set_handler(|| {
        if interrupt::pass_on() {
            return;
        }
        SIGNALLED.store(true, Ordering::SeqCst);
        let _no_half_written_files = files::writing();
        hpi_firmware_sim::stop_emulators();
        std::process::exit(INTERRUPTED.into());
    });

    let program = words.first().and_then(|path| std::path::Path::new(path).file_stem()?.to_str()).unwrap_or("hpi");
    let arguments =
        definition(app, program).try_get_matches_from(&words).and_then(|matches| Arguments::from_arg_matches(&matches));
    let arguments = match arguments {
        Ok(arguments) => arguments,
        Err(error) => {
            if error.use_stderr() && words.iter().any(|argument| argument == "--json") {
                let _ = writeln!(std::io::stdout(), "{:#}", json!({ "error": error.to_string() }));
            }
            error.exit()
        }
    };
    let as_json = arguments.json;
    let context = Context { app: app.clone(), caller: Caller::Shell };
    let Output { text, mut json, error, .. } = execute(&context, program, arguments, Arc::default())
        .unwrap_or_else(|error| Output::new(String::new(), json!({})).unless(Err(error)));
    if SIGNALLED.load(Ordering::SeqCst) {
        return INTERRUPTED;
    }
    if let Some(error) = &error {
        json["error"] = error.to_string().into();
    }
    let (text, mut stdout) = (if as_json { format!("{json:#}\n") } else { text }, std::io::stdout().lock());
    // A reader that has closed its pipe has all that it wants.
    let unprinted = stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
        .err()
        .filter(|error| error.kind() != std::io::ErrorKind::BrokenPipe);
    let Some(error) =
        error.or(unprinted.map(|error| Error::Failure(format!("cannot write to standard output: {error}"))))
    else {
        return 0;
    };
    progress::tell(format_args!("error: {error}"));
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// Runs the command in `words` for a program, and prints nothing on standard output. It unwinds once `stop` is set.
pub(super) fn embedded(context: &Context, words: &[String], stop: Arc<AtomicBool>) -> Result<Output> {
    let arguments =
        Arguments::try_parse_from(["hpi"].into_iter().chain(words.iter().map(String::as_str))).map_err(|error| {
            let text = error.to_string();
            Error::Input(
                text.trim_start_matches("error: ")
                    .split("\n\nUsage")
                    .flat_map(|head| head.split("\n\nFor more"))
                    .take(1)
                    .collect(),
            )
        })?;
    execute(context, "hpi", arguments, stop)
}

fn execute(
    context: &Context,
    program: &str,
    Arguments { command, seed, threads, .. }: Arguments,
    stop: Arc<AtomicBool>,
) -> Result<Output> {
    let threads = threads.map(|threads| limits::count("--threads", threads, limits::THREADS)).transpose()?;
    // From inside the pool, an update starts no thread and allocates nothing to hand out its work.
    parallel::pool(threads, stop)?.install(|| match command {
        Command::Solve(arguments) => arguments.execute(context, seed),
        Command::Run(arguments) => arguments.execute(context, seed),
        Command::Sweep(arguments) => arguments.execute(context, seed),
        Command::Hil(arguments) => arguments.execute(context, seed),
        Command::Serve(arguments) => arguments.execute(context, seed),
        Command::Robot(arguments) => arguments.execute(context, seed),
        Command::Report(arguments) => arguments.execute(),
        Command::Check(arguments) => arguments.execute(context),
        Command::Inspect(arguments) => arguments.execute(),
        Command::Bench(arguments) => arguments.execute(context, seed),
        Command::Reproduce(arguments) => arguments.execute(context, seed),
        Command::Export(arguments) => arguments.execute(context, seed),
        Command::Firmware(arguments) => arguments.execute(context, seed),
        Command::New(arguments) => arguments.execute(),
        Command::Scenarios { name } => generate::scenarios(&context.app, name.as_deref()),
        Command::Devices => {
            let (text, json) = describe_devices();
            Ok(Output::new(text, json))
        }
        Command::Completions { shell } => {
            let (mut definition, mut script) = (definition(&context.app, program), Vec::new());
            clap_complete::generate(shell, &mut definition, program, &mut script);
            let script = String::from_utf8_lossy(&script).into_owned();
            Ok(Output::new(script.clone(), json!({ "script": script })))
        }
    })
}
