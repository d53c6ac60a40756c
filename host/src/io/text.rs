//! Text from bytes, as editors save it, and from templates.

use crate::error::{Error, Result};

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends lines with `\n`.
///
/// A file in a legacy code page is read too where it differs from ASCII only in comments. Anywhere
/// else such a byte is a character that no key, name or number has, and is refused as that.
pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    let cut = || Error::Input(format!("{name}: not a text file in UTF-8 or UTF-16; save it as UTF-8"));
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (units, []) => char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<String, _>>().ok(),
        _ => None,
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| match bytes.as_chunks() {
        (units, []) => units.iter().copied().map(unit).map(char::from_u32).collect::<Option<String>>(),
        _ => None,
    };
    // A file begins with an ASCII character, so without a mark the zeros tell the encoding.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => Some(String::from_utf8_lossy(bytes).into_owned()),
    };
    let text = text.ok_or_else(cut)?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The `template` with each `{{key}}` filled in.
pub(crate) fn fill(template: &str, fills: &[(&str, impl AsRef<str>)]) -> String {
    fills.iter().fold(template.into(), |text, (key, value)| text.replace(&format!("{{{{{key}}}}}"), value.as_ref()))
}

/// `text` as a string of TOML. JSON's strings are TOML's too.
pub(crate) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
