//! The Cortex-M image in QEMU.

use super::BoardError;
use super::process::Process;
use super::remote::{Remote, Timeouts};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const PROGRAM: &str = "qemu-system-arm";

/// Generous, since the emulator may share its core with a compiler.
const PATIENCE: Duration = Duration::from_secs(60);

/// Its sockets lose nothing, so an order is seldom repeated.
const REPEAT: Duration = Duration::from_secs(5);

impl Process {
    fn accept(&self, listener: &TcpListener) -> Result<TcpStream, BoardError> {
        let deadline = Instant::now() + PATIENCE;
        listener.set_nonblocking(true)?;
        while Instant::now() < deadline {
            if let Ok((stream, _)) = listener.accept() {
                stream.set_nonblocking(false)?;
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(REPEAT))?;
                return Ok(stream);
            }
            if let Some(words) = self.last_words() {
                return Err(BoardError::Emulator(words));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Err(BoardError::Silent)
    }
}

impl Remote {
    /// Boots the ELF file at `image` on an emulated STM32F405, with USART1 as the link and USART2
    /// as the rig, each on a loopback socket. The emulated clock counts instructions. The emulator
    /// ends when this is dropped, and when this process ends in any way.
    ///
    /// # Errors
    /// [`BoardError::Emulator`] if `qemu-system-arm` is missing or does not start.
    pub fn qemu(image: &Path) -> Result<Self, BoardError> {
        Self::emulate(image, "shift=0")
    }

    /// Whether there is an emulator, for a caller that has long work to do before it starts one.
    #[doc(hidden)]
    pub fn find_qemu() -> Result<(), BoardError> {
        let answer = Command::new(PROGRAM).arg("--version").stdin(Stdio::null()).output();
        answer.map(drop).map_err(|error| BoardError::Emulator(error.to_string()))
    }

    /// The seconds that an instruction takes under [`qemu_timed`](Self::qemu_timed): 1.34 cycles at 168 MHz.
    pub const INSTRUCTION: f64 = 8e-9;

    /// As [`qemu`](Self::qemu), for an image that ticks on its own timer. Each [`Order::Sense`](hpi_core::link::Order) is one period.
    ///
    /// # Errors
    /// As [`qemu`](Self::qemu).
    pub fn qemu_timed(image: &Path) -> Result<Self, BoardError> {
        let mut board = Self::emulate(image, "shift=3")?;
        board.timed = true;
        Ok(board)
    }

    fn emulate(image: &Path, clock: &str) -> Result<Self, BoardError> {
        let elf = std::fs::read(image)?;
        let listeners = [TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?, TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?];
        let mut command = Command::new(PROGRAM);
        command
            .args(["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-icount", clock, "-kernel"])
            .arg(image);
        for listener in &listeners {
            command.arg("-serial").arg(format!("tcp:{},nodelay=on", listener.local_addr()?));
        }
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        let process = Process::spawn(&mut command)?;
        let (link, rig) = (process.accept(&listeners[0])?, process.accept(&listeners[1])?);
        let mut board =
            Self::new(Box::new(rig), Some(Box::new(link)), Timeouts { repeat: REPEAT, give_up: PATIENCE }, &elf);
        board.emulator = Some(process);
        board.await_boot()?;
        Ok(board)
    }
}
