//! An emulator's process, which never outlives this one.

use super::BoardError;
use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// An emulator, and the shell that ends it if this process is killed before it can.
struct Running {
    emulator: Child,
    watchdog: Option<Child>,
}

static RUNNING: Mutex<Vec<Running>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Running>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shell that ends the process `id` once its standard input closes, as that does however this process ends.
fn watchdog(id: u32) -> Option<Child> {
    let (shell, flag, script) = match cfg!(windows) {
        true => ("cmd", "/C", format!("set /p line= & taskkill /F /PID {id}")),
        false => ("sh", "-c", format!("trap '' INT TERM HUP; read line; kill -9 {id}")),
    };
    Command::new(shell)
        .args([flag, &script])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .ok()
}

fn end(child: &mut Child) {
    // It may have ended already, which is as good.
    let _ = child.kill();
    let _ = child.wait();
}

fn stop(mut running: Running) {
    // The watchdog first, or it could outlive the id that it holds.
    running.watchdog.iter_mut().for_each(end);
    end(&mut running.emulator);
}

/// Ends every emulator that this process has started. Call it before exiting on a signal.
pub fn stop_emulators() {
    running().drain(..).for_each(stop);
}

/// A running emulator, by its process id. Dropping this ends it.
pub(super) struct Process(u32);

impl Drop for Process {
    fn drop(&mut self) {
        running().extract_if(.., |running| running.emulator.id() == self.0).for_each(stop);
    }
}

impl Process {
    pub fn spawn(command: &mut Command) -> Result<Self, BoardError> {
        // Held across the start, so that a signal cannot slip in before the child is listed.
        let mut running = running();
        let child = command.spawn().map_err(|error| BoardError::Emulator(error.to_string()))?;
        let process = Process(child.id());
        running.push(Running { watchdog: watchdog(child.id()), emulator: child });
        Ok(process)
    }

    /// What the emulator said, if it has ended.
    pub fn last_words(&self) -> Option<String> {
        let mut running = running();
        let Some(Running { emulator: child, .. }) = running.iter_mut().find(|running| running.emulator.id() == self.0)
        else {
            return Some("it was stopped".into());
        };
        let (status, mut words) = (child.try_wait().ok()??, String::new());
        child.stderr.take()?.read_to_string(&mut words).ok()?;
        Some(format!("{status}: {}", words.trim()))
    }
}
