//! `stop`, which has to work when little else does.

use std::io::Read;
use std::path::Path;

use leadscrew::protocol::Protocol;
use leadscrew::{Axis, Error, OpenOptions, Positions, Result, Rig};

use super::position::Readings;
use super::words::chosen;
use crate::context::Source;
use crate::{Context, interrupt};

/// No rig file is larger.
const MOST_BYTES: u64 = 1 << 20;

/// Stop, and print where the axes came to rest
#[derive(clap::Args)]
#[command(after_help = "\
A stop of everything also ends exposures and disarms sequences. If an axis is misnamed or the rig
does not open, everything that answers is stopped.

Examples:
  leadscrew -d sim:ms2000 stop
  leadscrew -d sim:sm1 stop 2")]
pub struct Stop {
    /// The axes [default: everything]
    axes: Vec<String>,
}

impl Stop {
    pub fn run(self, context: &Context) -> Result<()> {
        // Ctrl-C must not end the program before the stop has been sent.
        interrupt::arm();
        let source = context.source()?;
        let rig = context.open_with(OpenOptions::new().stop_first(&self.axes));
        let rig = rig.map_err(|cause| self.stop_without_rig(context, &source, cause))?;
        let (axes, rest) = match chosen(&rig, &self.axes) {
            Ok(axes) if self.axes.is_empty() => (axes, rig.stop()),
            Ok(axes) => (axes.clone(), stop_each(&axes)),
            Err(unknown) => match rig.stop() {
                Ok(_) => return Err(unknown.within("everything was stopped")),
                failed => (rig.axes(), failed),
            },
        };
        context.print_positions(&rig, &rest.map_err(|cause| account_for(&rig, &axes, cause))?)
    }

    /// Stops each controller by itself, and says how that went. `cause` kept the rig from opening.
    fn stop_without_rig(&self, context: &Context, source: &Source, cause: Error) -> Error {
        let controllers = match (source.file(), source) {
            (Some(file), _) => addresses_in(&read_leniently(file)),
            (None, Source::Address(address))
                if cause.kind().is_refusal() && !self.axes.is_empty() =>
            {
                vec![("the controller".to_owned(), address.clone())]
            }
            _ => return cause.within("it may not have stopped"),
        };
        let options = context.traced(OpenOptions::new().stop_first::<&str>([]));
        let outcomes = std::thread::scope(|scope| {
            let stop = |address| options.open(address)?.stop();
            let threads = controllers.iter().map(|(_, at)| scope.spawn(move || stop(at)));
            let joined = Vec::from_iter(threads).into_iter().map(|thread| thread.join());
            Vec::from_iter(joined.map(|outcome| outcome.unwrap_or(Err(cause.clone()))))
        });

        let (mut stopped, mut troubles, mut kind) = (Vec::new(), Vec::new(), cause.kind());
        for ((name, _), outcome) in controllers.iter().zip(outcomes) {
            match outcome {
                Ok(_) => stopped.push(name.as_str()),
                Err(error) => {
                    troubles.push(format!("{name} may not have stopped: {error}"));
                    kind = error.kind();
                }
            }
        }
        if troubles.is_empty() || cause.kind().is_refusal() {
            troubles.push(format!("the rig does not open: {cause}"));
        }
        let stopped = if stopped.is_empty() { "nothing".to_owned() } else { stopped.join(", ") };
        Error::new(kind, format!("stopped {stopped}, but\n  {}", troubles.join("\n  ")))
    }
}

/// One axis's failure is reported only when the others are at rest.
fn stop_each(axes: &[Axis]) -> Result<Positions> {
    let stops = Vec::from_iter(axes.iter().map(|axis| (axis.name(), axis.start_stop())));
    let rests = Vec::from_iter(stops.into_iter().map(|(name, stop)| Ok((name, stop.wait()?))));
    rests.into_iter().collect()
}

/// Adds to the `cause` of a failed stop which of `axes` are at rest all the same.
fn account_for(rig: &Rig, axes: &[Axis], cause: Error) -> Error {
    let failed = cause.axis().and_then(|axis| rig.info().axis(axis).ok());
    let others = axes
        .iter()
        .filter(|axis| failed.is_none_or(|failed| failed.controller != axis.info().controller));
    let readings = Readings::take(others, Axis::status);
    let (resting, unsure): (Vec<_>, Vec<_>) =
        axes.iter().map(Axis::name).partition(|axis| readings.is_at_rest(axis));
    let (resting, unsure) = (resting.join(", "), unsure.join(", "));
    cause.within(match (&*resting, &*unsure) {
        (_, "") => "the axes stopped, but not all else".to_owned(),
        ("", _) => format!("{unsure} may still be moving"),
        _ => format!("{resting} stopped, but {unsure} may still be moving"),
    })
}

fn read_leniently(file: &Path) -> String {
    let mut bytes = Vec::new();
    let _ = std::fs::File::open(file).and_then(|f| f.take(MOST_BYTES).read_to_end(&mut bytes));
    // Without its zero bytes, UTF-16 is near enough to ASCII.
    bytes.retain(|byte| *byte != 0);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The names and addresses of the controllers in a rig file, which need not be valid TOML. Nothing
/// else in such a file begins with a protocol's prefix and a colon.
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
