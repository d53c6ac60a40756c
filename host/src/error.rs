//! The two ways in which a command fails.

use std::fmt::Display;

/// Why something could not be done. The text names the cause and, where there is one, the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, plan file or option is wrong. The command exits with status 2.
    #[error("{0}")]
    Input(String),
    /// The input was fine, but the work failed. The command exits with status 1.
    #[error("{0}")]
    Failure(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The same, with `subject` in front.
    pub(crate) fn about(self, subject: &str) -> Self {
        match self {
            Self::Input(text) => Self::Input(format!("{subject}: {text}")),
            Self::Failure(text) => Self::Failure(format!("{subject}: {text}")),
        }
    }

    pub(crate) fn failure(cause: impl Display) -> Self {
        Self::Failure(cause.to_string())
    }
}

impl From<hpi_gpu::Error> for Error {
    fn from(error: hpi_gpu::Error) -> Self {
        Self::failure(error)
    }
}

impl From<hpi_firmware_sim::BoardError> for Error {
    fn from(error: hpi_firmware_sim::BoardError) -> Self {
        match error {
            hpi_firmware_sim::BoardError::Port { .. } => Self::Input(error.to_string()),
            _ => Self::failure(error),
        }
    }
}

/// Whether two names are the same but for letter case and `-` against `_`.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    let plain = |name: &str| name.trim().to_lowercase().replace('-', "_");
    plain(a) == plain(b)
}

/// The remedy for a name that is none of `known`.
pub(crate) fn suggest(name: &str, known: &[&str]) -> String {
    let similarity = |candidate: &&&str| strsim::jaro_winkler(&name.to_lowercase(), &candidate.to_lowercase());
    match known.iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b))) {
        Some(best) if similarity(&best) > 0.85 => format!("did you mean `{best}`?"),
        Some(_) => format!("use one of: {}", known.join(", ")),
        None => "remove it".into(),
    }
}
