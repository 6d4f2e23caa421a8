//! What the controller says after `:`. A status block is a run of these, in no promised order.

use std::collections::VecDeque;

use super::{Sm1, Text};
use crate::declare::{Table, Wire};
use crate::{Error, Result, text};

commands! {
    /// Any message.
    pub enum Message: Sm1, "Messages", "Messages";

    /// The device is at the clockwise end of its travel.
    ":E+" ":E+" AtClockwiseEnd {}, reports;
    /// The device is at the counterclockwise end of its travel.
    ":E-" ":E-" AtCounterclockwiseEnd {}, reports;
    /// The home function is active, clockwise.
    ":H+" ":H+" HomingClockwise {}, reports;
    /// The home function is active, counterclockwise.
    ":H-" ":H-" HomingCounterclockwise {}, reports;
    /// The motor is running.
    ":M" ":M" Moving {}, reports;
    /// The previous command was interrupted.
    ":\x1b" ":<ESC>" Interrupted {}, reports;
    /// The position counter.
    ":P" ":P" Position {
        /// Micro steps.
        position: i32,
    }, reports, source("Status request");
    /// The keypad is locked.
    ":L+" ":L+" KeypadLocked {}, reports, source("Status request");
    /// The keypad is free.
    ":L-" ":L-" KeypadFree {}, reports, source("Status request");
    /// The motor current is on.
    ":V" ":V" Energized {}, reports, guess("its meaning"),
        source("not in the manual; from one unit's replies");
}

choice! {
    /// A sense of rotation.
    pub enum Rotation: i8 {
        /// `+`.
        Clockwise = 1,
        /// `-`.
        Counterclockwise = -1,
    }
}

record! {
    /// What the messages of one block say together.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct Status {
        /// Micro steps.
        position: Option<i32>,
        /// Whether the motor is running.
        moving: bool,
        /// The end of travel that the device is at.
        end: Option<Rotation>,
        /// The direction of the home function, while it is active.
        home: Option<Rotation>,
        /// Whether the keypad is locked; some units do not say.
        keypad_locked: Option<bool>,
        /// On if the block holds `V`, which is taken to mean that the motor current is on.
        current: Option<bool>,
        /// On if the block says that the previous command was interrupted.
        interrupted: Option<bool>,
        /// The messages that have no known meaning.
        unknown: Option<String>,
    }
}

impl Status {
    fn add(&mut self, message: Message) {
        match message {
            Message::AtClockwiseEnd(_) => self.end = Some(Rotation::Clockwise),
            Message::AtCounterclockwiseEnd(_) => self.end = Some(Rotation::Counterclockwise),
            Message::HomingClockwise(_) => self.home = Some(Rotation::Clockwise),
            Message::HomingCounterclockwise(_) => self.home = Some(Rotation::Counterclockwise),
            Message::Moving(_) => self.moving = true,
            Message::Interrupted(_) => self.interrupted = Some(true),
            Message::Position(Position { position }) => self.position = Some(position),
            Message::KeypadLocked(_) => self.keypad_locked = Some(true),
            Message::KeypadFree(_) => self.keypad_locked = Some(false),
            Message::Energized(_) => self.current = Some(true),
        }
    }
}

impl Wire<Text> for Status {
    fn put(&self, _: &mut VecDeque<u8>) -> Result<()> {
        Err(Error::Invalid("a status has no one order; encode its messages instead".into()))
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        let mut status = Self::default();
        while let Some(letter) = body.pop_front() {
            let mut token = vec![letter];
            if letter != b'P' && matches!(body.front(), Some(b'+' | b'-')) {
                token.extend(body.pop_front());
            }
            let row = Message::ROWS.iter().find(|row| row.code.as_bytes()[1..] == token);
            match row.and_then(|row| Message::decode(row.code, body)) {
                Some(message) => status.add(message?),
                // Units are known to send letters that the manual lacks.
                None if letter.is_ascii_alphabetic() => {
                    status.unknown.get_or_insert_default().extend(token.into_iter().map(char::from))
                }
                None => {
                    return Err(Error::Malformed(format!("{} is no message", text::show(&token))));
                }
            }
        }
        Ok(status)
    }
}
