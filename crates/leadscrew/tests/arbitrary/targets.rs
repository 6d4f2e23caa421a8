//! All that takes bytes from outside. The property tests and the fuzzer both feed these.

use std::time::Duration;

use leadscrew::plan::{PositionList, ReadOptions};
use leadscrew::protocol::{Direction, PROTOCOLS};
use leadscrew::sim::{Simulator, models};
use leadscrew::{Consent, Move, OpenOptions, Rig, counts, um};

pub struct Target {
    pub name: &'static str,
    pub feed: fn(&[u8]),
    /// Sound inputs, whose mutations get further than noise does.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

pub const DECODERS: Target = Target { name: "decoders", feed: decode, seeds: conversations };
pub const SIMULATORS: Target = Target { name: "simulators", feed: simulate, seeds: requests };
pub const TRACES: Target = Target { name: "traces", feed: replay, seeds: traces };
pub const FILES: Target = Target { name: "files", feed: read_file, seeds: files };

/// Options that bring more of a simulator, or of a driver, into play.
const VARIANTS: [&str; 4] =
    ["mac5000,modules=all", "mac5000,modules=all,format=low", "ms2000,format=low", "1811"];
const ONE_OF_EACH: [&str; 5] = ["kdc101", "ms2000", "mac5000", "sm1", "1811"];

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
    numbered(ONE_OF_EACH.repeat(2).into_iter().map(|model| traffic(model, |_| true)))
}

fn decode(input: &[u8]) {
    let Some((protocol, mut random, bytes)) = split(input, PROTOCOLS) else { return };
    let (mut decoder, mut messages, directed) = (protocol.decoder(), Vec::new(), random.bool());
    for chunk in bytes.chunks(random.usize(1..40)) {
        let either = [Direction::ToController, Direction::FromController][random.usize(..2)];
        messages.extend(decoder.feed(directed.then_some(either), chunk));
    }
    messages.extend(decoder.finish());
    assert!(messages.iter().all(|message| !message.to_string().is_empty()));
    assert_eq!(messages.iter().map(|message| message.bytes.len()).sum::<usize>(), bytes.len());
}

fn requests() -> Vec<Vec<u8>> {
    numbered(simulators().into_iter().map(|model| traffic(model, |d| d == Direction::ToController)))
}

fn simulate(input: &[u8]) {
    let Some((model, mut random, bytes)) = split(input, &simulators()) else { return };
    let simulator = Simulator::new(model).unwrap();
    for chunk in bytes.chunks(random.usize(1..40)) {
        simulator.write(chunk);
        simulator.run_for(Duration::from_millis(random.u64(..20)));
    }
    simulator.run_for(Duration::from_millis(500));
    for axis in simulator.axes() {
        assert!(simulator.true_position(&axis).unwrap().is_finite());
    }
}

fn in_a_file(bytes: &[u8]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, bytes).unwrap();
    path
}

fn nudge(rig: &Rig) -> leadscrew::Result<()> {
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
    ONE_OF_EACH.map(record).into()
}

/// A replay opens no port, whatever its trace says. It hands the drivers arbitrary replies too.
fn replay(input: &[u8]) {
    let path = in_a_file(input);
    if leadscrew::trace::read(&path, drop).is_ok() {
        let rig = Rig::open(&format!("replay:{},clock=virtual", path.display()));
        let outcome = rig.and_then(|rig| nudge(&rig));
        // That is how a worker's panic reaches its callers.
        assert!(!outcome.is_err_and(|error| error.to_string().contains("controller was closed")));
    }
}

/// Fixed, so that no mutation can name a real port.
const CONTROLLERS: &[u8] = b"controllers = { stage = 'sim:ms2000,seed=1,baud=0' }\n";

fn files() -> Vec<Vec<u8>> {
    let table = "label,x (mm),y (um),z_um\n\"A,1\",1.5,-2,3\nB,0.25,4 um,7\n";
    let list = PositionList::from_bytes(table.as_bytes(), &ReadOptions::default()).unwrap();
    let lists = [
        table,
        &list.to_micro_manager("XY", "Z").unwrap(),
        "stage_positions:\n- {x: 1, y: 2}\ngrid_plan: {rows: 2, columns: 3, overlap: [10, 20]}",
        "[line]\nfrom = { x = '0mm', y = '0mm' }\nto = { x = '1mm', y = '2mm' }\npoints = 3\n",
    ];
    let rig = "[axes.x]\nunit = 'um'\nmin = -900\nmax = '2mm'\nbacklash = 5\nspeed = '2mm/s'\n\
               [axes.z]\n[positions.load]\nx = 300\n[zones.post]\nx = { min = 500, max = 600 }\n\
               [retract]\naxis = 'z'\nmax = '-10um'\nbefore = ['x']\n";
    let settings = in_a_file(b"");
    std::fs::remove_file(&settings).unwrap();
    Rig::open("sim:sm1,seed=1").unwrap().save_settings(&settings).unwrap();
    let log = "# leadscrew run log version 1\nheader\n1,A,1,,,1,,,0.1,0.2\n";
    let others = [(1, rig.into()), (2, std::fs::read(settings).unwrap()), (3, log.into())];
    let all = lists.into_iter().map(|list| (0, list.into())).chain(others);
    all.map(|(kind, bytes): (u8, Vec<u8>)| [vec![kind], bytes].concat()).collect()
}

/// The first byte says whether it is a position list, a rig file, saved settings or a run log.
fn read_file(input: &[u8]) {
    let Some((kind, bytes)) = input.split_first() else { return };
    let list = |bytes| PositionList::from_bytes(bytes, &ReadOptions::default());
    let sm1 = || Rig::open("sim:sm1,seed=1,baud=0").unwrap();
    let outcome = match kind % 4 {
        0 => list(bytes).map(drop),
        1 => OpenOptions::new().open_file(in_a_file(&[CONTROLLERS, bytes].concat())).and_then(
            |rig| {
                let moves =
                    rig.axes().into_iter().map(|axis| Move::new().to(axis.name(), um(100.0)));
                rig.check(moves, |_, error| error).map(drop)
            },
        ),
        2 => sm1().restore_settings(in_a_file(bytes), Consent::Withheld).map(drop),
        _ => {
            let (log, mut options) = (in_a_file(bytes), leadscrew::plan::RunOptions::default());
            (options.log, options.resume) = (Some(log.to_path_buf()), true);
            let rig = OpenOptions::new().open_file(in_a_file(CONTROLLERS)).unwrap();
            leadscrew::plan::Run::new(&rig, list(b"label,x (um)\nA,1\nB,2").unwrap(), options)
                .map(drop)
        }
    };
    assert!(!outcome.is_err_and(|error| error.to_string().contains("controller was closed")));
}
