//! Reaching each controller of a rig that does not open, for what must not wait until it does.

use std::io::Read;
use std::path::Path;

use leadscrew::protocol::Protocol;
use leadscrew::{Error, OpenOptions, Result, Rig};

/// No rig file is larger.
const MOST_BYTES: u64 = 1 << 20;

/// What goes before the controllers that were reached, and after one that was not.
pub struct Words {
    pub done: &'static str,
    pub undone: &'static str,
}

/// The names and addresses of the controllers in a rig file.
pub fn addresses(file: &Path) -> Vec<(String, String)> {
    addresses_in(&read_leniently(file))
}

/// Does `act` to each controller by itself, and says how that went. `cause` kept the rig from opening.
pub fn each(
    controllers: &[(String, String)],
    options: &OpenOptions,
    act: fn(&Rig) -> Result<()>,
    words: Words,
    cause: Error,
) -> Error {
    let outcomes = std::thread::scope(|scope| {
        let reach = |address| act(&options.open(address)?);
        let threads = controllers.iter().map(|(_, at)| scope.spawn(move || reach(at)));
        let joined = Vec::from_iter(threads).into_iter().map(|thread| thread.join());
        Vec::from_iter(joined.map(|outcome| outcome.unwrap_or(Err(cause.clone()))))
    });

    let (mut reached, mut troubles, mut kind) = (Vec::new(), Vec::new(), cause.kind());
    for ((name, _), outcome) in controllers.iter().zip(outcomes) {
        match outcome {
            Ok(()) => reached.push(name.as_str()),
            Err(error) => {
                troubles.push(format!("{name} {}: {error}", words.undone));
                kind = error.kind();
            }
        }
    }
    if troubles.is_empty() || cause.kind().is_refusal() {
        troubles.push(format!("the rig does not open: {cause}"));
    }
    let reached = if reached.is_empty() { "nothing".to_owned() } else { reached.join(", ") };
    Error::new(kind, format!("{} {reached}, but\n  {}", words.done, troubles.join("\n  ")))
}

fn read_leniently(file: &Path) -> String {
    let mut bytes = Vec::new();
    let _ = std::fs::File::open(file).and_then(|f| f.take(MOST_BYTES).read_to_end(&mut bytes));
    // Without its zero bytes, UTF-16 is near enough to ASCII.
    bytes.retain(|byte| *byte != 0);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The file need not be valid TOML. Nothing else in it begins with a protocol's prefix and a colon.
fn addresses_in(text: &str) -> Vec<(String, String)> {
    let is_address = |piece: &str| {
        let prefix = piece.split_once(':').map_or("", |(prefix, _)| prefix);
        prefix == "sim" || Protocol::named(prefix).is_ok()
    };
    let mut found = Vec::new();
    for line in text.lines().filter_map(|line| line.split('#').next()) {
        let (mut name, mut pieces) = ("", line.split(['"', '\'', '“', '”', '‘', '’']));
        // An address with no quotes around it is what follows the first `=`.
        let first = pieces.next().into_iter().flat_map(|piece| piece.splitn(2, '='));
        for piece in first.chain(pieces).map(str::trim) {
            let words = piece.split(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
            if is_address(piece) {
                found.push((name.to_owned(), unescaped(piece)));
            } else if let Some(word) = words.rev().find(|word| !word.is_empty()) {
                name = word;
            }
        }
    }
    found
}

/// `\\.\COM10` is written with every backslash doubled, unless it is in single quotes.
fn unescaped(address: &str) -> String {
    let halved = address.replace(r"\\", r"\");
    let were_doubled = address.matches('\\').count() == 2 * halved.matches('\\').count();
    if were_doubled { halved } else { address.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::addresses_in;

    #[test]
    fn addresses_are_found_in_a_broken_file() {
        let text = r#"
            controllers = { a = "asi:COM3,baud=115200", "b" = 'ludl:\\.\COM10' }
            [controlers
            curly = “apt:27000123”   # not "apt:27000124"
            # retired = "asi:COM9"
            open-ended = "sm1:\\\\.\\COM11
            bare = asi:/dev/ttyUSB0,baud=9600
            labels = ["ratio 1:2", "GFP"]
        "#;
        let expected = [
            ("a", "asi:COM3,baud=115200"),
            ("b", r"ludl:\\.\COM10"),
            ("curly", "apt:27000123"),
            ("open-ended", r"sm1:\\.\COM11"),
            ("bare", "asi:/dev/ttyUSB0,baud=9600"),
        ];
        assert_eq!(addresses_in(text), expected.map(|(name, at)| (name.into(), at.into())));
    }
}
