//! Keys from a terminal as they are pressed.

/// While this lives, standard input gives each key at once, and the terminal does not show it. Ctrl-C works as ever.
pub(crate) struct Unbuffered {
    #[cfg(unix)]
    before: rustix::termios::Termios,
}

impl Unbuffered {
    /// None unless standard input is a terminal that can do that, with this process in its foreground.
    #[cfg(unix)]
    pub fn new() -> Option<Self> {
        use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, tcgetattr, tcgetpgrp, tcsetattr};
        let (input, own) = (std::io::stdin(), rustix::process::getpgrp());
        let before = tcgetattr(&input).ok().filter(|_| tcgetpgrp(&input).ok().is_none_or(|group| group == own))?;
        let mut modes = before.clone();
        modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO;
        (modes.special_codes[SpecialCodeIndex::VMIN], modes.special_codes[SpecialCodeIndex::VTIME]) = (1, 0);
        tcsetattr(&input, OptionalActions::Now, &modes).ok().map(|()| Self { before })
    }

    #[cfg(not(unix))]
    pub fn new() -> Option<Self> {
        None
    }
}

#[cfg(unix)]
impl Drop for Unbuffered {
    fn drop(&mut self) {
        let _ = rustix::termios::tcsetattr(std::io::stdin(), rustix::termios::OptionalActions::Now, &self.before);
    }
}
