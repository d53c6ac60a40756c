//! What the tests share: models, scenarios, back ends and the command.

use crate::models::{
    beam::Beam, generated::Robot, large::Large, lifter::Lifter, pebble::Pebble, probe::Probe, two_mode::TwoMode,
};
use hpi::{App, Backend, Controller, Plan, Sampler, Study, Summary, Task};
use hpi_core::backend::Draw;
use hpi_gpu::Gpu;
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::LazyLock;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

pub use crate::helpers::{assert_near, seeded};

pub const HPI: &str = env!("CARGO_BIN_EXE_hpi");
pub const BUILTIN: [&str; 8] = ["ball", "slip", "slip-run", "paddle", "wheel", "walker", "ceiling", "hopper"];

pub const GAITS: [&str; 3] = ["biped", "slip-gait", "juggle"];

pub static APP: LazyLock<App> = LazyLock::new(|| {
    App::builtin()
        .model(Probe::default(), include_str!("models/probe.rs"))
        .model(TwoMode::default(), include_str!("models/two_mode.rs"))
        .model(Beam::default(), include_str!("models/beam.rs"))
        .model(Lifter::default(), include_str!("models/lifter.rs"))
        .model(Pebble::default(), include_str!("models/pebble.rs"))
        .scenario("lifter", include_str!("models/lifter.toml"))
        .scenario("beam", include_str!("models/beam.toml"))
});

/// The biped's model from its robot file. It has the name of the built-in one.
pub static ROBOTS: LazyLock<App> = LazyLock::new(|| {
    App::new()
        .model(Robot::default(), include_str!("models/generated.rs"))
        .model(Large::default(), include_str!("models/large.rs"))
});

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// A built-in scenario's text, with each `(old, new)` replaced. An empty `old` appends.
pub fn edited(name: &str, changes: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(repository().join(format!("host/scenarios/{name}.toml"))).unwrap();
    changes.iter().fold(text, |text, (old, new)| {
        assert!(text.contains(old), "{name} has no {old:?}");
        if old.is_empty() { format!("{text}\n{new}\n") } else { text.replacen(old, new, 1) }
    })
}

/// The scenario with few paths for refinement, to keep the tests quick.
pub fn briefly(text: &str) -> String {
    format!("sampling.paths = 2048\n{text}")
}

/// The ball in 100 steps.
pub fn quick_ball() -> String {
    briefly(&edited("ball", &[("dt = 0.0025", "dt = 0.02")]))
}

/// The jump in 125 steps.
pub fn quick_slip() -> String {
    briefly(&edited("slip", &[("dt = 0.0008", "dt = 0.004")]))
}

/// A second of the probe at unit speed, in steps of 1/16 s, with these parameters.
pub fn probe(noise: f64, parameters: &str) -> String {
    format!(
        "model = 'probe'\nduration = 1\ndt = 0.0625\nnoise = {noise:e}\nparameters = {{ {parameters} }}\n\
         start.state = [0, 1]\ngoal = {{ state = [2, 0], weights = [1, 0.5] }}\n"
    )
}

pub fn task(text: &str) -> Task {
    APP.parse("scenario", text).unwrap()
}

/// A named scenario with `overrides`.
pub fn changed(name: &str, overrides: &[impl AsRef<str>]) -> Task {
    APP.load_with(name, overrides).unwrap()
}

/// `episodes` episodes under `controller`, sampled on the CPU.
pub fn study(task: &Task, plan: &Plan, controller: Controller, episodes: usize) -> Summary {
    task.run(plan, controller, &Study::new(episodes), &mut BackEnd::Simd.sampler(task)).unwrap()
}

/// Plain samples from the first step, with a head of one step.
pub fn plain(samples: usize) -> Draw {
    Draw { step: 0, samples, window: 1, paired: false }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BackEnd {
    Simd,
    /// What a processor without AVX2 runs.
    Baseline,
    /// Under the validation layer.
    Gpu,
}

pub static GPU: LazyLock<Gpu> = LazyLock::new(|| Gpu::open_validated().unwrap());

impl BackEnd {
    pub fn sampler(self, task: &Task) -> Sampler {
        match self {
            Self::Simd => task.sampler(Backend::Cpu).unwrap(),
            Self::Baseline => Sampler::on_baseline_cpu(task),
            Self::Gpu => Sampler::on_gpu(task, &GPU).unwrap(),
        }
    }

    /// A sampler whose proposal is no control.
    pub fn uncontrolled(self, task: &Task) -> Sampler {
        let mut sampler = self.sampler(task);
        sampler.load(&task.zero_table()).unwrap();
        sampler
    }

    /// A sampler whose proposal is H-iLQR's feedback.
    pub fn controlled(self, task: &Task) -> Sampler {
        let mut sampler = self.sampler(task);
        sampler.load(&task.table(&task.solve().unwrap(), Controller::Hilqr)).unwrap();
        sampler
    }
}

/// Makes a test on each back end of every function `name(BackEnd)`.
macro_rules! on_every_back_end {
    ($($name:ident),* $(,)?) => {$(
        mod $name {
            use $crate::support::{BackEnd, GPU};

            #[test]
            fn simd() {
                super::$name(BackEnd::Simd);
            }

            #[test]
            fn without_avx2() {
                super::$name(BackEnd::Baseline);
            }

            #[test]
            #[ignore = "needs Vulkan and its validation layer"]
            fn gpu() {
                super::$name(BackEnd::Gpu);
                assert_eq!(GPU.complaints(), [""; 0]);
            }
        }
    )*};
}
pub(crate) use on_every_back_end;

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A scratch folder in which to run the command, away from the checkout.
pub struct Desk(tempfile::TempDir);

impl Desk {
    /// With `ball.toml` and `slip.toml`, in their quick forms.
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("ball.toml", quick_ball());
        desk.write("slip.toml", quick_slip());
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `program` with `arguments`, which are split at spaces.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache");
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env("HPI_CACHE", cache);
        command
    }

    pub fn hpi(&self, arguments: &str) -> Command {
        self.command(HPI, arguments)
    }

    /// The JSON of a command that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_slice(&succeed(self.hpi(arguments).arg("--json")).stdout).unwrap()
    }

    /// The message of a command that must end with `status`.
    #[track_caller]
    pub fn refusal(&self, arguments: &str, status: i32) -> String {
        let output = self.hpi(arguments).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(status) && !message.contains("panicked"), "{arguments}: {message}");
        message
    }
}

#[track_caller]
pub fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}\n{out}\n{errors}");
    output
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} lacks one of {parts:?}");
}

/// A port on the loopback interface that was free just now.
pub fn free_port() -> u16 {
    std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A command that runs beside the test, and is killed when dropped.
pub struct Beside {
    child: Child,
    said: Receiver<String>,
}

impl Beside {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let ((sender, said), lines) = (channel(), BufReader::new(child.stderr.take().unwrap()).lines());
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { child, said }
    }

    /// Waits for a line on its standard error that is `wanted`. The limit only ends a test that would hang.
    #[track_caller]
    pub fn until(&self, wanted: impl Fn(&str) -> bool) {
        let (deadline, mut others) = (Instant::now() + Duration::from_secs(180), Vec::new());
        while let Ok(line) = self.said.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            if wanted(&line) {
                return;
            }
            others.push(line);
        }
        panic!("it said only {others:#?}");
    }

    #[track_caller]
    pub fn says(&self, text: &str) {
        self.until(|line| line.contains(text));
    }

    pub fn type_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    fn signal(&self) {
        succeed(Command::new("sh").arg("-c").arg(format!("kill -INT {}", self.child.id())));
    }

    /// Its exit status after a Ctrl-C.
    pub fn interrupted_status(mut self) -> Option<i32> {
        self.signal();
        self.child.wait().unwrap().code()
    }

    /// Its JSON after a Ctrl-C, which it must take well.
    #[track_caller]
    pub fn interrupt(mut self) -> Value {
        self.signal();
        let json = serde_json::from_reader(self.child.stdout.take().unwrap()).unwrap();
        assert!(self.child.wait().unwrap().success(), "{json}");
        json
    }
}

impl Drop for Beside {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// The path of a file in `tests/robots`.
pub fn robot_file(name: &str) -> String {
    repository().join("tests/robots").join(name).display().to_string()
}
