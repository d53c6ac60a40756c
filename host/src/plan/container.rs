//! What every plan file has around its body: a mark, a version and a checksum. `docs/protocol.md` has the format.

use crate::error::{Error, Result};
use crate::io::files;
use crate::scenario::limits;
use std::path::Path;

const MAGIC: &[u8; 8] = b"HPI-PLAN";
/// The newest version, which is that of a driven robot's plan.
pub(super) const NEWEST: u32 = 3;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

pub(super) fn damaged() -> String {
    "is truncated or corrupt; make it again with `solve -o`".into()
}

/// Writes the file, all or nothing.
pub(super) fn write(path: &Path, version: u32, body: &[u8]) -> Result<()> {
    let mut bytes = [&MAGIC[..], &version.to_le_bytes(), body].concat();
    bytes.extend(CRC.checksum(&bytes).to_le_bytes());
    files::write(path, bytes)
}

/// What `decode` makes of the file's bytes.
pub(super) fn read<T>(path: &Path, decode: impl FnOnce(&[u8]) -> Result<T, String>) -> Result<T> {
    decode(&files::read(path, "plan", limits::PLAN_BYTES)?)
        .map_err(|why| Error::Input(format!("{} {why}", path.display())))
}

/// The version and the body in a file's bytes, or what the file is instead.
pub(super) fn open(bytes: &[u8]) -> Result<(u32, &[u8]), String> {
    let Some(rest) = bytes.strip_prefix(MAGIC) else {
        return Err(if MAGIC.starts_with(bytes) {
            damaged()
        } else {
            "is not a plan file; make one with `solve -o`".into()
        });
    };
    let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let version = u32::from_le_bytes(*version);
    if version > NEWEST {
        return Err(format!("has format version {version}, newer than the {NEWEST} that this hpi reads; upgrade hpi"));
    }
    let (body, checksum) = rest.split_last_chunk().ok_or_else(damaged)?;
    if version == 0 || CRC.checksum(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    Ok((version, body))
}
