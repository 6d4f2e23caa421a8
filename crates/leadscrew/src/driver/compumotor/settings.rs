//! Settings and I/O lines by name. But for `enabled`, only what the card can read back is here.

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Reserved};

use super::driver::CompumotorDriver;
use crate::driver::settings::{Entry, Measure, Setting, Settings};
use crate::{ErrorKind, Result, Role};

const WORD: i32 = 65_535;

type List = Settings<CompumotorDriver>;
type Get<T> = fn(&mut CompumotorDriver) -> Result<T>;
type Set = fn(&mut CompumotorDriver, i64) -> Result<()>;

fn order(card: &mut CompumotorDriver, command: impl Command<Dialect = Compumotor>) -> Result<()> {
    card.leave_recording()?;
    card.order(&command)
}

pub(super) fn list() -> Vec<Setting> {
    let mut list = List::new();
    lines(&mut list);
    encoder(&mut list);

    let summary = "Whether the motor has current, unless another program has shut the drive down";
    list.add("enabled", summary, Measure::Switch, |card| Ok(!card.known().shutdown))
        .set(|card, on| order(card, Shutdown { shutdown: !on.as_bool()? }))
        .axis(0)
        .role(Role::Live);

    let modes =
        Measure::Choice(&["indexer", "velocity_distance", "velocity_time", "distance_time"]);
    list.add("mode", "The card's mode", modes, |card| {
        Ok(match card.mode()? {
            Mode::VelocityDistance => "velocity_distance",
            Mode::VelocityTime => "velocity_time",
            Mode::DistanceTime => "distance_time",
            _ => "indexer",
        })
    })
    .role(Role::Live);
    let get: Get<i64> = |card| Ok(card.ask(&ReadFreeSpace)?.bytes.into());
    list.add("free_bytes", "The room for sequences or stream data", Measure::Whole, get)
        .role(Role::Live);
    list.add(
        "failed",
        "Whether the card has failed; setting it off resets the card",
        Measure::Switch,
        |card| Ok(card.line.status()?.contains(Status::FAIL)),
    )
    .set(|card, failed| match failed.as_bool()? {
        true => Err(ErrorKind::Invalid.error("failed can only be set off")),
        false => card.line.reset(),
    })
    .role(Role::Live)
    .hazard(super::line::RESET_HAZARD);
    list.finish()
}

/// Adds bit `number` of what `read` gives as an I/O line, whose name ends in that number.
fn bit<'a>(
    list: &'a mut List,
    name: &str,
    summary: &str,
    number: u8,
    read: Get<u8>,
) -> Entry<'a, CompumotorDriver> {
    let get = move |card: &mut CompumotorDriver| Ok(read(card)? >> number & 1 == 1);
    list.add(format!("{name}{number}"), summary, Measure::Switch, get).role(Role::Io)
}

fn lines(list: &mut List) {
    for output in [1, 2] {
        let read: Get<u8> = |card| Ok(card.ask(&ReadOutputs)?.bits());
        let entry = bit(list, "output", "Whether this output is high", output, read);
        entry.set(move |card, high| match high.as_bool()? {
            true => order(card, SetOutput { output }),
            false => order(card, ClearOutput { output }),
        });
    }
    for number in [0, 1] {
        let read: Get<u8> = |card| Ok(card.line.status()?.bits());
        let entry = bit(list, "user_bit", "A bit of the status register", number, read);
        entry.set(move |card, high| match high.as_bool()? {
            true => order(card, SetUserBit { bit: number }),
            false => order(card, ClearUserBit { bit: number }),
        });
    }
    for trigger in 2..=5 {
        let read: Get<u8> = |card| Ok(card.ask(&ReadTriggers)?.bits());
        bit(list, "trigger", "Whether this input is high", trigger, read);
    }
    let get: Get<bool> = |card| Ok(card.ask(&ReadHomeSwitch)?.0);
    list.add("home_switch", "Whether the home input is active", Measure::Switch, get)
        .role(Role::Io);
}

fn encoder(list: &mut List) {
    let mut parameter = |name, summary, most: i32, get: Get<i64>, set: Set| {
        let entry = list.add(name, summary, Measure::Whole, get).range(0.0..=most.into());
        entry.set(move |card, value| set(card, value.as_int()?));
    };
    let get: Get<i64> = |card| Ok(card.ask(&ReadRatio)?.steps.into());
    parameter("ratio_steps", "The motor steps that make ratio_counts", WORD, get, |card, steps| {
        let ratio = Ratio { steps: steps as u16, ..card.ask(&ReadRatio)? };
        order(card, SetRatio(ratio))
    });
    let get: Get<i64> = |card| Ok(card.ask(&ReadRatio)?.counts.into());
    parameter("ratio_counts", "The encoder counts that ratio_steps make", WORD, get, |card, n| {
        let ratio = Ratio { counts: n as u16, ..card.ask(&ReadRatio)? };
        order(card, SetRatio(ratio))
    });
    let get: Get<i64> = |card| Ok(card.ask(&ReadResolution)?.steps_per_turn.into());
    parameter("steps_per_turn", "The motor's resolution", WORD, get, |card, steps| {
        let resolution = Resolution { unused: Reserved::default(), steps_per_turn: steps as u16 };
        order(card, SetResolution(resolution))
    });
    let get: Get<i64> = |card| Ok(card.ask(&ReadBacklash)?.steps.into());
    let summary = "The steps of backlash that stall detection allows";
    parameter("encoder_play", summary, i32::MAX, get, |card, steps| {
        order(card, SetBacklash(Backlash { steps: steps as u32 }))
    });

    let mut reading = |name, summary, get: Get<i64>| {
        list.add(name, summary, Measure::Whole, get).role(Role::Live);
    };
    let get: Get<i64> = |card| Ok(card.ask(&ReadEncoderPosition)?.counts.into());
    reading("encoder_position", "The encoder's counts", get);
    let get: Get<i64> = |card| Ok(card.ask(&ReadPositionError)?.counts.into());
    reading("position_error", "The wanted counts less the actual ones", get);
    let get: Get<i64> = |card| Ok(card.ask(&ReadSlip)?.teeth.into());
    reading("slip", "The rotor teeth that the motor has slipped", get);
}
