//! All that takes bytes from outside. The property tests and the fuzzer both feed these.

mod files;
#[path = "../../common/workbook.rs"]
mod workbook;

use std::time::Duration;

use leadscrew::protocol::{Direction, PROTOCOLS};
use leadscrew::sim::{Simulator, models};
use leadscrew::{OpenOptions, Result, Rig, counts};

pub struct Target {
    pub name: &'static str,
    /// Panics on a fault. Otherwise it says whether the input was accepted.
    pub feed: fn(&[u8]) -> bool,
    /// Sound inputs, whose mutations get further than noise does.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const DECODERS: Target = Target { name: "decoders", feed: decode, seeds: conversations };
pub const SIMULATORS: Target = Target { name: "simulators", feed: simulate, seeds: requests };
pub const TRACES: Target = Target { name: "traces", feed: replay, seeds: traces };
pub use files::{LISTS, LOGS, RIGS, SETTINGS, TEXT_LISTS, WORKBOOKS, XML_LISTS};

/// Options that bring more of a simulator, or of a driver, into play.
const VARIANTS: [&str; 4] =
    ["mac5000,modules=all", "mac5000,modules=all,format=low", "ms2000,format=low", "1811"];

/// The first model of each family, in the order of `PROTOCOLS`.
fn one_of_each() -> Vec<&'static str> {
    let first = |prefix| models().iter().find(|model| model.protocol == prefix).unwrap().name;
    PROTOCOLS.iter().map(|protocol| first(protocol.prefix)).collect()
}

fn simulators() -> Vec<&'static str> {
    models().iter().map(|model| model.name).chain(VARIANTS).collect()
}

/// What crosses the wire as a driver opens `model`, moves it and reads its settings.
fn traffic(model: &str, keep: impl Fn(Direction) -> bool + Send + Sync + 'static) -> Vec<u8> {
    let (sender, seen) = std::sync::mpsc::channel();
    let options = OpenOptions::new().tap(move |traffic| {
        if keep(traffic.direction) {
            sender.send(traffic.bytes.to_vec()).unwrap();
        }
    });
    let rig = options.open(&format!("sim:{model},seed=1")).unwrap();
    rig.axes().iter().for_each(|axis| drop(axis.move_by(counts(100.0))));
    let controller = rig.only_controller().unwrap();
    controller.settings().unwrap().iter().for_each(|setting| drop(controller.get(&setting.name)));
    drop((rig, controller));
    seen.try_iter().flatten().take(2000).collect()
}

/// The first byte chooses, and the second sets the chunking.
fn split<'a, T: Copy>(input: &'a [u8], choices: &[T]) -> Option<(T, fastrand::Rng, &'a [u8])> {
    let [choice, seed, bytes @ ..] = input else { return None };
    let chosen = choices[usize::from(*choice) % choices.len()];
    Some((chosen, fastrand::Rng::with_seed((*seed).into()), bytes))
}

fn numbered(inputs: impl IntoIterator<Item = Vec<u8>>) -> Vec<Vec<u8>> {
    inputs.into_iter().zip(0..).map(|(bytes, n)| [vec![n, n], bytes].concat()).collect()
}

fn conversations() -> Vec<Vec<u8>> {
    numbered(one_of_each().repeat(2).into_iter().map(|model| traffic(model, |_| true)))
}

fn decode(input: &[u8]) -> bool {
    let Some((protocol, mut random, bytes)) = split(input, PROTOCOLS) else { return false };
    let (mut decoder, mut messages, directed) = (protocol.decoder(), Vec::new(), random.bool());
    for chunk in bytes.chunks(random.usize(1..40)) {
        let either = [Direction::ToController, Direction::FromController][random.usize(..2)];
        messages.extend(decoder.feed(directed.then_some(either), chunk));
    }
    messages.extend(decoder.finish());
    assert!(messages.iter().all(|message| !message.to_string().is_empty()));
    assert_eq!(messages.iter().map(|message| message.bytes.len()).sum::<usize>(), bytes.len());
    true
}

fn requests() -> Vec<Vec<u8>> {
    numbered(simulators().into_iter().map(|model| traffic(model, |d| d == Direction::ToController)))
}

fn simulate(input: &[u8]) -> bool {
    let Some((model, mut random, bytes)) = split(input, &simulators()) else { return false };
    let simulator = Simulator::new(model).unwrap();
    for chunk in bytes.chunks(random.usize(1..40)) {
        simulator.write(chunk);
        simulator.run_for(Duration::from_millis(random.u64(..20)));
    }
    simulator.run_for(Duration::from_millis(500));
    for axis in simulator.axes() {
        assert!(simulator.true_position(&axis).unwrap().is_finite());
    }
    true
}

fn in_a_file(bytes: &[u8]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, bytes).unwrap();
    path
}

fn is_accepted<T>(outcome: Result<T>) -> bool {
    // That is how a worker's panic reaches its callers.
    let is_panic = |error: &leadscrew::Error| error.to_string().contains("controller was closed");
    assert!(!outcome.as_ref().is_err_and(is_panic));
    outcome.is_ok()
}

fn nudge(rig: &Rig) -> Result<()> {
    rig.axes().iter().take(1).try_for_each(|axis| axis.move_by(counts(100.0)).map(drop))
}

fn traces() -> Vec<Vec<u8>> {
    let record = |model| {
        let path = in_a_file(b"");
        nudge(
            &OpenOptions::new().record(&path).open(&format!("sim:{model},baud=0,seed=1")).unwrap(),
        )
        .unwrap();
        std::fs::read(path).unwrap()
    };
    one_of_each().into_iter().map(record).collect()
}

/// A replay opens no port, whatever its trace says. It hands the drivers arbitrary replies too.
fn replay(input: &[u8]) -> bool {
    let path = in_a_file(input);
    let open = |()| Rig::open(&format!("replay:{},clock=virtual", path.display()));
    is_accepted(leadscrew::trace::read(&path, drop).and_then(open).and_then(|rig| nudge(&rig)))
}
