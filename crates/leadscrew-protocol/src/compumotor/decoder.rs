//! Reading bridge frames, or bare commands and messages as the manual prints them.

use std::collections::VecDeque;

use super::bridge::{Deframer, END, Frame, Operation, Received};
use super::instruction::row_of;
use super::{Control, FIFO_SIZE, Instruction, Message, Mode, ReadFirmware, ReadMode};
use crate::declare::{Command, Field};
use crate::decode::DIRECTIONS;
use crate::{Decoded, Decoder, Direction, Fields, Value};

/// Both directions of a conversation with the card.
#[derive(Debug, Default)]
pub(super) struct CompumotorDecoder {
    lanes: [Lane; 3],
    card: Card,
}

/// One direction. It holds bare bytes until a frame's delimiter stands where an opcode should.
#[derive(Debug, Default)]
struct Lane {
    bare: Vec<u8>,
    framed: Option<Deframer>,
}

/// The mode that the card was last seen in, which decides the layout of one message.
#[derive(Debug, Default)]
struct Card {
    mode: Option<Mode>,
}

impl Decoder for CompumotorDecoder {
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
        let lane = DIRECTIONS.iter().position(|known| *known == direction).unwrap_or_default();
        let mut decoded = Vec::new();
        for &byte in bytes {
            self.lanes[lane].bare.push(byte);
            self.lanes[lane].drain(&mut self.card, direction, FIFO_SIZE, &mut decoded);
        }
        decoded
    }

    fn finish(&mut self) -> Vec<Decoded> {
        let mut decoded = Vec::new();
        for (lane, direction) in self.lanes.iter_mut().zip(DIRECTIONS) {
            lane.drain(&mut self.card, direction, 1, &mut decoded);
            let rest = lane.framed.as_mut().and_then(Deframer::finish);
            decoded.extend(rest.map(|rest| self.card.frame(rest, direction)));
        }
        decoded
    }
}

impl Lane {
    /// Decodes what is held, bare bytes only while there are `enough` to judge them by.
    fn drain(
        &mut self,
        card: &mut Card,
        direction: Option<Direction>,
        enough: usize,
        decoded: &mut Vec<Decoded>,
    ) {
        while self.framed.is_none() && self.bare.first() != Some(&END) {
            if self.bare.len() < enough {
                return;
            }
            let next = card.bare(&self.bare, direction);
            self.bare.drain(..next.bytes.len());
            decoded.push(next);
        }
        let deframer = self.framed.get_or_insert_default();
        let runs = self.bare.drain(..).filter_map(|byte| deframer.push(byte));
        decoded.extend(runs.map(|run| card.frame(run, direction)));
    }
}

impl Card {
    fn mode(&self) -> Mode {
        self.mode.unwrap_or(Mode::Indexer)
    }

    /// Reads the command or message that `window` starts with, and the zeros that pad it.
    fn bare(&mut self, window: &[u8], direction: Option<Direction>) -> Decoded {
        let message = Message::padded(window);
        let padded = |length: usize| {
            let zeros = window.iter().skip(length).take_while(|&&byte| byte == 0).count();
            &window[..(length + zeros).min(window.len())]
        };
        let command_length = row_of(message.opcode(), self.mode()).ok().map(|row| {
            let mut body: VecDeque<u8> = message.0[1..].iter().copied().collect();
            row.decode(&mut body).map_or(1, |_| FIFO_SIZE - body.len())
        });
        // The replies to these two commands vary in length.
        let varies = [ReadMode::ROW.code, ReadFirmware::ROW.code].contains(&message.opcode());
        let whole = message.length(self.mode()).filter(|&length| varies || length <= window.len());

        let bytes = match (direction, whole, command_length) {
            (_, _, None) => {
                let problem = format!("the card has no opcode 0x{:02X}", message.opcode());
                return Decoded::unknown(problem, direction, &window[..1]);
            }
            (Some(Direction::FromController), Some(length), _) => padded(length),
            (Some(Direction::FromController), None, _) => {
                return Decoded::unknown("not a whole message of the card", direction, window);
            }
            // No host follows a request with a zero, and no message has more after its data.
            (None, Some(length), Some(asked))
                if window.len() > asked
                    && (window[asked] == 0 || padded(length).len() == window.len()) =>
            {
                padded(length)
            }
            (_, _, Some(length)) => return self.command(padded(length)),
        };
        Decoded { bytes: bytes.to_vec(), ..self.message(Message::padded(bytes)) }
    }

    fn command(&mut self, bytes: &[u8]) -> Decoded {
        let direction = Some(Direction::ToController);
        let opcode = Message::padded(bytes).opcode();
        let read = row_of(opcode, self.mode()).and_then(|row| {
            Ok((row.name, row.decode(&mut bytes.iter().skip(1).copied().collect())?))
        });
        let mut decoded = match read {
            Ok((name, fields)) => Decoded::new(name, fields, direction, bytes),
            Err(problem) => return Decoded::unknown(problem, direction, bytes),
        };
        match (Instruction::parse(bytes), Mode::from(opcode)) {
            (Err(why), _) => decoded.problem = Some(format!("the card ignores this: {why}")),
            (Ok(_), Mode::Other(_)) => {}
            (Ok(_), mode) => self.mode = Some(mode),
        }
        decoded
    }

    fn message(&mut self, message: Message) -> Decoded {
        self.mode = message.reply::<ReadMode>().ok().map(|report| report.mode).or(self.mode);
        message.decode(self.mode())
    }

    fn frame(&mut self, run: Received, direction: Option<Direction>) -> Decoded {
        let numbered = |number: u8| Fields::new().with("number", number.to_value());
        let (name, direction, fields) = match run.frame {
            Err(problem) => return Decoded::unknown(problem, direction, &run.bytes),
            Ok(Frame::InvalidRequest { number }) => {
                let problem = format!("bridge request {number} has operations that are not valid");
                return Decoded::unknown(problem, Some(Direction::ToController), &run.bytes);
            }
            Ok(Frame::Hello) => ("BRIDGE_HELLO", Direction::ToController, Fields::new()),
            Ok(Frame::Welcome { version, name }) => {
                let fields = Fields::new().with("version", version.to_value()).with("name", name);
                ("BRIDGE_WELCOME", Direction::FromController, fields)
            }
            Ok(Frame::Request { number, operations }) => {
                let mut fields = numbered(number);
                fields.extend(self.request(&operations));
                ("BRIDGE_REQUEST", Direction::ToController, fields)
            }
            Ok(Frame::Report(report)) => {
                let mut fields = numbered(report.number).with("outcome", report.outcome.to_value());
                fields.extend(report.statuses().last().map(|status| ("status", status.to_value())));
                fields.extend(listed("messages", report.messages().map(|m| self.message(m))));
                ("BRIDGE_REPORT", Direction::FromController, fields)
            }
        };
        Decoded::new(name, fields, Some(direction), &run.bytes)
    }

    /// Shows the commands that a request hands over, and what else it does to the card.
    fn request(&mut self, operations: &[Operation]) -> Fields {
        let (mut commands, mut written) = (Vec::new(), Vec::new());
        let (mut reads, mut resets) = (0, false);
        for operation in operations {
            match operation {
                Operation::Write(bytes) => written.extend(bytes),
                Operation::Read(_) => reads += 1,
                Operation::Control(control) => {
                    resets |= control.contains(Control::RESET);
                    if control.contains(Control::COMMAND_COMPLETE) && !written.is_empty() {
                        commands.push(self.command(&std::mem::take(&mut written)));
                    }
                }
                Operation::Await { .. } => {}
            }
        }
        let mut fields = Fields::from_iter(listed("commands", commands.into_iter()));
        fields.extend((!written.is_empty()).then(|| ("written", written.to_value())));
        fields.extend((reads > 0).then_some(("reads", Value::Int(reads))));
        fields.extend(resets.then_some(("reset", true)));
        fields
    }
}

/// A field that lists commands or messages, each as its name and then its own fields.
fn listed(name: &str, items: impl Iterator<Item = Decoded>) -> Option<(&str, Value)> {
    let show = |item: Decoded| {
        let mut fields = Fields::new().with("name", item.name);
        fields.extend(item.fields);
        fields.extend(item.problem.map(|problem| ("problem", problem)));
        Value::Record(fields)
    };
    let items: Vec<_> = items.map(show).collect();
    (!items.is_empty()).then_some((name, Value::List(items)))
}
