//! Text that simulators take for XML, made strict. Each byte stays where it is, so that lines can still be told.

/// What is wrong with a text before it is parsed, and where.
pub(super) enum SyntaxError {
    TooDeep(usize),
    Entities,
}

pub(super) struct Strict {
    /// Without comments, declarations and bare ampersands, and with a dot for each colon in a name.
    pub text: String,
    /// The start of the last element that is still open at the end.
    pub open: Option<usize>,
}

/// The length of the tag that `rest` begins with, up to its `>`. Quotes may hold one, and so may a DOCTYPE's brackets.
fn tag_length(rest: &[u8]) -> Option<usize> {
    let (mut quote, mut brackets) = (None, 0);
    rest.iter().position(|&byte| {
        match (quote, byte) {
            (Some(own), _) => quote = quote.filter(|_| own != byte),
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'[' | b']') if rest.starts_with(b"<!") => brackets += if byte == b'[' { 1 } else { -1 },
            _ => {}
        }
        quote.is_none() && brackets <= 0 && byte == b'>'
    })
}

fn blank(bytes: &mut [u8]) {
    bytes.iter_mut().filter(|byte| **byte != b'\n').for_each(|byte| *byte = b' ');
}

/// Takes the colons out of the names of a `tag`, so that no prefix needs a declaration.
fn drop_prefixes(tag: &mut [u8]) {
    let mut quote = None;
    for byte in tag {
        match (quote, *byte) {
            (Some(own), _) => quote = quote.filter(|_| own != *byte),
            (None, b'"' | b'\'') => quote = Some(*byte),
            (None, b':') => *byte = b'.',
            _ => {}
        }
    }
}

/// No element may lie more than `depth` deep.
pub(super) fn strict(text: &str, depth: usize) -> Result<Strict, SyntaxError> {
    let (mut bytes, mut open, mut at) = (text.as_bytes().to_vec(), Vec::new(), 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let ends =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|ends| rest.starts_with(ends.0));
        let length = match ends {
            Some((begin, end)) => rest[begin.len()..].find(end).map(|found| begin.len() + found + end.len()),
            None => tag_length(rest.as_bytes()).map(|found| found + 1),
        };
        let Some(length) = length else {
            open.extend((ends.is_none() && !rest.starts_with("</")).then_some(start));
            break;
        };
        let (tag, own) = (&rest[..length], &mut bytes[start..start + length]);
        match () {
            () if ends.is_some() => blank(own),
            () if tag.starts_with("<!") && tag.contains("<!ENTITY") => return Err(SyntaxError::Entities),
            () if tag.starts_with("<!") => blank(own),
            () if tag.starts_with("</") => _ = open.pop(),
            () if tag.ends_with("/>") => {}
            () if open.len() == depth => return Err(SyntaxError::TooDeep(start)),
            () => open.push(start),
        }
        drop_prefixes(own);
        at = start + length;
    }
    for at in 0..bytes.len() {
        let name = || bytes[at + 1..].iter().take(32).position(|byte| !byte.is_ascii_alphanumeric() && *byte != b'#');
        if bytes[at] == b'&' && !name().is_some_and(|length| length > 0 && bytes[at + 1 + length] == b';') {
            bytes[at] = b'+';
        }
    }
    // Only whole characters have been replaced.
    Ok(Strict { text: String::from_utf8_lossy(&bytes).into(), open: open.pop() })
}
