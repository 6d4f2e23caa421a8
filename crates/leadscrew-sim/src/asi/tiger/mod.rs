//! The Tiger: a communication card that passes each command on to the cards that it is for.

mod cards;
mod selectors;

use std::time::Duration;

use leadscrew_protocol::Options;
use leadscrew_protocol::asi::ascii::{MotionCommand, Request, SystemCommand, TigerCommand};
use leadscrew_protocol::asi::{Card, Heard, Listener, PROTOCOL, Refusal};

use self::cards::Slot;
use self::selectors::WheelPort;
use super::firmware::BOOT;
use super::text::{Answer, DONE, Outcome};
use crate::Result;
use crate::board::Board;
use crate::firmware::Firmware;
use crate::missing::{MissingCommands, Response};

const VERSION: &str = "v3.42";
const COMPILED: &str = "Jan 12 2023:14:05:31";
const BUILD: &str = "TIGER_COMM";

pub struct Tiger {
    slots: Vec<Slot>,
    wheels: WheelPort,
    listener: Listener,
    missing: MissingCommands,
    /// Whether replies are in the Tiger's own style.
    labels: bool,
    /// Whether the line so far holds bytes that the `strict-input` fault does not skip.
    is_spoilt: bool,
    statuses_asked: u32,
    deaf_until: Duration,
}

impl Tiger {
    pub fn new(options: &Options, board: &mut Board) -> Result<Self> {
        let slots = cards::build(options, board)?;
        Ok(Self {
            wheels: WheelPort::new(slots.iter().map(Slot::wheels).sum()),
            slots,
            listener: Listener::default(),
            missing: MissingCommands::new(options, &PROTOCOL)?,
            labels: board.quirk("left-labelled"),
            is_spoilt: false,
            statuses_asked: 0,
            deaf_until: Duration::ZERO,
        })
    }

    fn obey_line(&mut self, line: &str, board: &mut Board) {
        let outcome = match self.outcome(line, board) {
            Ok(Answer::Ack(words) | Answer::Trailed(words) | Answer::Led(words)) if self.labels => {
                Ok(Answer::Line(words.join(" ")))
            }
            Err(Refusal::UnknownCommand) => Err(Refusal::Undefined),
            outcome => outcome,
        };
        super::text::send(outcome, "\r\n", board);
    }

    fn outcome(&mut self, line: &str, board: &mut Board) -> Outcome {
        let (card, line) = Card::split(line);
        let name = line.split(' ').next().unwrap_or_default();
        let request = Request::parse_as_tiger(line);
        let row = request.as_ref().map(Request::row).ok().or(Request::row_named(name));
        let row = row.ok_or(Refusal::UnknownCommand)?;
        match self.missing.of(row.name, line) {
            Some(Response::Refused) => return Err(Refusal::UnknownCommand),
            Some(Response::Ignored) => return Ok(Answer::Silence),
            Some(Response::Mangled) => return Ok(Answer::Ack(vec!["odd".into()])),
            None => {}
        }
        let is_for_all = row.names_axes() || ["\\", "~"].contains(&name);
        if let Some(card) = card.filter(|card| *card != Card::COMM && !is_for_all) {
            let slot = self.slots.iter_mut().find(|slot| slot.card == card);
            let answer = slot.ok_or(Refusal::Other(7))?.obey(row, line, board);
            if row.code == "~" {
                self.restart(board);
            }
            return answer;
        }
        match request {
            Ok(Request::Tiger(command)) if row.is_for_wheels() => {
                Ok(self.wheels.obey(&command, line, board.now()))
            }
            Ok(request) if row.names_axes() => self.route(&request, board),
            Ok(Request::Tiger(TigerCommand::ReplyStyle(reply))) => {
                self.labels = reply.style.value() == Some(1);
                Ok(Answer::Line(String::new()))
            }
            Ok(Request::System(SystemCommand::Who(_))) => Ok(Answer::Line(self.banner())),
            Ok(Request::System(SystemCommand::Version(_))) => Ok(Answer::Ack(vec![VERSION.into()])),
            Ok(Request::System(SystemCommand::CompileDate(_))) => Ok(Answer::Line(COMPILED.into())),
            Ok(Request::System(SystemCommand::BuildName(_))) => Ok(Answer::Line(BUILD.into())),
            Ok(Request::System(SystemCommand::Build(_))) => {
                Ok(Answer::Line(format!("{BUILD}\r{}", cards::table(&self.slots))))
            }
            Ok(Request::System(SystemCommand::Verbose(_))) => Ok(Answer::Line(String::new())),
            Ok(Request::System(SystemCommand::Reset(_))) => {
                self.slots.iter_mut().for_each(|slot| _ = slot.obey(row, line, board));
                self.restart(board);
                DONE
            }
            Ok(Request::Motion(MotionCommand::Status(_))) => {
                let is_busy = self.slots.iter().any(|slot| slot.is_busy(board));
                Ok(Answer::Line(if is_busy { "B" } else { "N" }.into()))
            }
            Ok(Request::Motion(MotionCommand::Halt(_))) => {
                let halt = |slot: &mut Slot| slot.obey(row, line, board).is_err();
                let halted = Vec::from_iter(self.slots.iter_mut().map(halt));
                if halted.contains(&true) { Err(Refusal::Halted) } else { DONE }
            }
            Err(refusal) if row.names_axes() => Err(refusal),
            // tigerasi leaves the address off some commands that need one.
            _ => {
                let stages = self.slots.iter_mut().filter(|slot| slot.has_stages());
                let mut answers = Vec::from_iter(stages.map(|slot| slot.obey(row, line, board)));
                answers.sort_by_key(|answer| answer.is_err());
                answers.into_iter().next().unwrap_or(Err(Refusal::UnknownCommand))
            }
        }
    }

    /// Gives each card the words for its own axes, and joins their answers.
    fn route(&mut self, request: &Request, board: &mut Board) -> Outcome {
        let (row, body) = (request.row(), request.body().map_err(|_| Refusal::OutOfRange)?);
        let words = Vec::from_iter(body.split_ascii_whitespace());
        let is_for = |slot: &Slot, word: &str| slot.names().any(|name| word.starts_with(name));
        if !words.iter().all(|word| self.slots.iter().any(|slot| is_for(slot, word))) {
            return Err(Refusal::UnknownAxis);
        }
        self.statuses_asked = self.statuses_asked.wrapping_add((row.code == "RS").into());
        if row.code == "RS" && board.quirk("bare-status") && self.statuses_asked.is_multiple_of(20)
        {
            return DONE;
        }
        let mut joined = Answer::Ack(Vec::new());
        for slot in &mut self.slots {
            let own = Vec::from_iter(words.iter().copied().filter(|word| is_for(slot, word)));
            if own.is_empty() {
                continue;
            }
            let mut answer = slot.obey(row, &format!("{} {}", row.code, own.join(" ")), board)?;
            if let (Answer::Ack(values), "W", true) = (&mut answer, row.code, self.labels) {
                let asked = slot.names().filter(|name| own.iter().any(|w| w.starts_with(*name)));
                asked.zip(values).for_each(|(name, value)| *value = format!("{name}={value}"));
            }
            joined = join(joined, answer);
        }
        Ok(match (joined, request) {
            (Answer::Ack(letters), Request::Motion(MotionCommand::ReadStatusLetters(_))) => {
                Answer::Ack(vec![letters.concat()])
            }
            (joined, _) => joined,
        })
    }

    fn banner(&self) -> String {
        let comm = format!("At 30: Comm {VERSION} {BUILD} {COMPILED}");
        Vec::from_iter([comm].into_iter().chain(self.slots.iter().map(Slot::banner))).join("\r")
    }

    /// The communication card starts, whatever the others do.
    fn restart(&mut self, board: &mut Board) {
        (self.labels, self.listener) = (false, Listener::default());
        self.wheels.restart();
        self.deaf_until = board.now() + BOOT;
        board.send_after(BOOT, self.banner() + "\r\n");
    }
}

fn join(first: Answer, second: Answer) -> Answer {
    use Answer::*;
    match (first, second) {
        (Silence, _) | (_, Silence) => Silence,
        (Ack(a) | Trailed(a) | Led(a), Ack(b)) => Ack([a, b].concat()),
        (Ack(a) | Trailed(a) | Led(a), Trailed(b)) => Trailed([a, b].concat()),
        (Ack(a) | Trailed(a) | Led(a), Led(b)) => Led([a, b].concat()),
        (Line(a), Line(b)) => Line(format!("{a}\r{b}")),
        (Raw(a), Raw(b)) => Raw([&a[..a.len() - 2], &b[1..]].concat()),
        (_, second) => second,
    }
}

impl Firmware for Tiger {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if board.now() < self.deaf_until {
            return;
        }
        match self.listener.push(byte) {
            Some((Heard::Line(_), _)) if std::mem::take(&mut self.is_spoilt) => {
                board.send(":N-6\r\n");
            }
            Some((Heard::Line(line), _)) => self.obey_line(&line, board),
            Some(_) => self.is_spoilt = board.quirk("strict-input"),
            None => {}
        }
    }

    fn tick(&mut self, board: &mut Board) {
        self.slots.iter_mut().for_each(|slot| slot.tick(board));
    }

    fn next_timer(&self) -> Option<Duration> {
        self.slots.iter().filter_map(Slot::next_timer).min()
    }

    fn power_down(&mut self, board: &mut Board) {
        self.slots.iter_mut().for_each(|slot| slot.power_down(board));
    }

    fn power_up(&mut self, board: &mut Board) {
        self.slots.iter_mut().for_each(|slot| slot.power_up(board));
        self.restart(board);
    }

    fn baud(&self) -> Option<u32> {
        Some(115_200)
    }

    fn inputs(&self) -> Vec<String> {
        self.slots.iter().flat_map(Slot::inputs).chain(["ttl".into()]).collect()
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        self.slots.iter_mut().for_each(|slot| slot.set_input(name, value, board));
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let cards = self.slots.iter().flat_map(|slot| slot.outputs(board));
        cards.chain(self.wheels.outputs(board.now())).collect()
    }
}
