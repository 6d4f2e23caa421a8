//! Settings and I/O lines by name. But for `enabled`, only what the card can read back is here.

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Reserved};

use super::card::Card;
use crate::driver::settings::{Measure, Setting, Settings};
use crate::{Consent, ErrorKind, Result, Role};

const WORD: std::ops::RangeInclusive<f64> = 0.0..=65535.0;

fn order(card: &mut Card, command: impl Command<Dialect = Compumotor>) -> Result<()> {
    card.leave_recording()?;
    card.execute(Instruction::new(&command)?, Consent::Withheld).map(drop)
}

pub(super) fn all() -> Vec<Setting> {
    let mut list = Settings::<Card>::new();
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
    list.add("free_bytes", "The room for sequences or stream data", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadFreeSpace)?.bytes))
    })
    .role(Role::Live);
    list.add(
        "failed",
        "Whether the card has failed; setting it off resets the card",
        Measure::Switch,
        |card| Ok(card.channel.status()?.contains(Status::FAIL)),
    )
    .set(|card, failed| match failed.as_bool()? {
        true => Err(ErrorKind::Invalid.error("failed can only be set off")),
        false => card.channel.reset(),
    })
    .role(Role::Live)
    .hazard(super::RESET_HAZARD);
    list.finish()
}

fn lines(list: &mut Settings<Card>) {
    for output in [1, 2] {
        list.add(
            format!("output{output}"),
            "Whether this output is high",
            Measure::Switch,
            move |card| Ok(card.ask(&ReadOutputs)?.bits() >> output & 1 == 1),
        )
        .set(move |card, high| match high.as_bool()? {
            true => order(card, SetOutput { output }),
            false => order(card, ClearOutput { output }),
        })
        .role(Role::Io);
    }
    for bit in [0, 1] {
        list.add(
            format!("user_bit{bit}"),
            "A bit of the status register",
            Measure::Switch,
            move |card| Ok(card.channel.status()?.bits() >> bit & 1 == 1),
        )
        .set(move |card, high| match high.as_bool()? {
            true => order(card, SetUserBit { bit }),
            false => order(card, ClearUserBit { bit }),
        })
        .role(Role::Io);
    }
    for trigger in 2..=5 {
        list.add(
            format!("trigger{trigger}"),
            "Whether this input is high",
            Measure::Switch,
            move |card| Ok(card.ask(&ReadTriggers)?.bits() >> trigger & 1 == 1),
        )
        .role(Role::Io);
    }
    list.add("home_switch", "Whether the home input is active", Measure::Switch, |card| {
        Ok(card.ask(&ReadHomeSwitch)?.0)
    })
    .role(Role::Io);
}

fn encoder(list: &mut Settings<Card>) {
    list.add("ratio_steps", "The motor steps that make ratio_counts", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadRatio)?.steps))
    })
    .set(|card, steps| {
        let ratio = Ratio { steps: steps.as_int()? as u16, ..card.ask(&ReadRatio)? };
        order(card, SetRatio(ratio))
    })
    .range(WORD);
    list.add("ratio_counts", "The encoder counts that ratio_steps make", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadRatio)?.counts))
    })
    .set(|card, counts| {
        let ratio = Ratio { counts: counts.as_int()? as u16, ..card.ask(&ReadRatio)? };
        order(card, SetRatio(ratio))
    })
    .range(WORD);
    list.add("steps_per_turn", "The motor's resolution", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadResolution)?.steps_per_turn))
    })
    .set(|card, steps| {
        let steps_per_turn = steps.as_int()? as u16;
        order(card, SetResolution(Resolution { unused: Reserved::default(), steps_per_turn }))
    })
    .range(WORD);
    list.add(
        "encoder_play",
        "The steps of backlash that stall detection allows",
        Measure::Whole,
        |card| Ok(i64::from(card.ask(&ReadBacklash)?.steps)),
    )
    .set(|card, steps| order(card, SetBacklash(Backlash { steps: steps.as_int()? as u32 })))
    .range(0.0..=i32::MAX.into());

    list.add("encoder_position", "The encoder's counts", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadEncoderPosition)?.counts))
    })
    .role(Role::Live);
    list.add("position_error", "The wanted counts less the actual ones", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadPositionError)?.counts))
    })
    .role(Role::Live);
    list.add("slip", "The rotor teeth that the motor has slipped", Measure::Whole, |card| {
        Ok(i64::from(card.ask(&ReadSlip)?.teeth))
    })
    .role(Role::Live);
}
