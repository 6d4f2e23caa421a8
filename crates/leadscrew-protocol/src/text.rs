//! Showing bytes and names to people.

use crate::{Error, Result};

/// Bytes as spaced, upper-case hex: `44 04 01`.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Reads hex as people paste it: `44 04`, `4404`, `0x44, 0x04`, `44:04` or `\x44\x04`.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let spaced = text.to_ascii_lowercase().replace("0x", " ").replace("\\x", " ");
    let mut bytes = Vec::new();
    for word in spaced.split(|c: char| c.is_whitespace() || ",:;-[]".contains(c)) {
        let digits: Option<Vec<u32>> = word.chars().map(|c| c.to_digit(16)).collect();
        match digits.as_deref() {
            Some(&[digit]) => bytes.push(digit as u8),
            Some(digits) if digits.len() % 2 == 0 => {
                bytes.extend(digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8));
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "`{word}` is not hex; write two digits for each byte, as in 44 04 01"
                )));
            }
        }
    }
    Ok(bytes)
}

/// Reads text in which `\r`, `\n`, `\t`, `\\` and `\xNN` stand for bytes.
pub fn unescape(text: &str) -> Result<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::new(), text);
    while let Some((plain, escape)) = rest.split_once('\\') {
        let coded = || u8::from_str_radix(escape.strip_prefix('x')?.get(..2)?, 16).ok();
        let (byte, length) = match escape.chars().next() {
            Some('r') => (b'\r', 1),
            Some('n') => (b'\n', 1),
            Some('t') => (b'\t', 1),
            Some('\\') => (b'\\', 1),
            _ => (
                coded().ok_or(Error::Invalid(
                    "a backslash must begin \\r, \\n, \\t, \\\\ or \\xNN".into(),
                ))?,
                3,
            ),
        };
        bytes.extend(plain.bytes().chain([byte]));
        rest = &escape[length..];
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// Bytes for an error message: quoted if they are text, otherwise hex, and cut if they are many.
pub fn show(bytes: &[u8]) -> String {
    let shown = &bytes[..bytes.len().min(64)];
    let more = if shown.len() < bytes.len() { "..." } else { "" };
    if shown.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        format!("\"{}\"{more}", shown.escape_ascii())
    } else {
        format!("{}{more}", hex(shown))
    }
}

/// Says that `given` is no known `what`, with the nearest choice and, if they are few, all of them.
pub fn unknown<S: AsRef<str>>(
    what: &str,
    given: &str,
    choices: impl IntoIterator<Item = S>,
) -> String {
    let choices: Vec<S> = choices.into_iter().collect();
    let choices: Vec<&str> = choices.iter().map(AsRef::as_ref).collect();
    let given: String = given.chars().take(80).collect();
    let likeness = |choice: &str| strsim::jaro(&given.to_lowercase(), &choice.to_lowercase());
    let nearest = choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));

    let mut message = format!("unknown {what} `{given}`");
    if let Some(nearest) = nearest.filter(|nearest| likeness(nearest) > 0.75) {
        message += &format!(" (did you mean `{nearest}`?)");
    }
    match choices.len() {
        0 => message + "; there are none",
        1..=64 => format!("{message}; choose from {}", choices.join(", ")),
        _ => message,
    }
}

/// For `#[serde(with)]`: bytes as one string of hex.
pub mod as_hex {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    /// Writes the bytes as [`hex`](super::hex) does.
    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::hex(bytes))
    }

    /// Reads them as [`parse_hex`](super::parse_hex) does.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        super::parse_hex(&String::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_is_read_as_people_paste_it() {
        for text in ["44 04 0a", "44040A", "0x44, 0x4, 0x0A", "\\x44\\x04\\x0a", "[44:04-0A]\n"] {
            assert_eq!(parse_hex(text).unwrap(), [0x44, 0x04, 0x0A], "{text}");
        }
        for text in ["440", "4g", "µµ"] {
            assert!(parse_hex(text).is_err(), "{text}");
        }
    }

    #[test]
    fn escapes_stand_for_bytes() {
        assert_eq!(unescape(r"W X\r\xFF\\!").unwrap(), b"W X\r\xFF\\!");
        assert!(unescape(r"\xF").is_err() && unescape("\\").is_err() && unescape(r"\xµ").is_err());
    }

    #[test]
    fn text_is_quoted_and_binary_is_hex() {
        assert_eq!(show(b"W X\r"), r#""W X\r""#);
        assert_eq!(show(&[5, 0, 0x50]), "05 00 50");
        assert!(show(&[b'a'; 1000]).len() < 80);
    }

    #[test]
    fn a_near_miss_gets_a_suggestion() {
        assert_eq!(
            unknown("key", "limts", ["speed", "limits"]),
            "unknown key `limts` (did you mean `limits`?); choose from speed, limits"
        );
        assert_eq!(unknown("axis", "q", ["x", "y"]), "unknown axis `q`; choose from x, y");
    }
}
