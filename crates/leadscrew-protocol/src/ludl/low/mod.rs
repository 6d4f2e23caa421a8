//! The low-level format: binary frames, each for one module.
//!
//! A code means different things on different modules, so a frame is built from an [`Address`] that
//! names the module's type. A command that several modules share is declared once, in a table that
//! each of them [`Accepts`]. Any other pairing does not compile:
//!
//! ```compile_fail,E0277
//! use leadscrew_protocol::ludl::low::{Address, Efils, ReadPosition};
//!
//! // On a filter board, code 97 reads a wheel's slot.
//! Address::<Efils>::new(17).unwrap().frame(&ReadPosition);
//! ```

mod common;
mod dual;
mod filter;
mod focus;
mod io;
mod module;
mod motor;
mod servo;
mod speed;
mod stepper;
mod turret;

pub use {common::*, dual::*, filter::*, focus::*, io::*, module::*};
pub use {motor::*, servo::*, speed::*, stepper::*, turret::*};

use std::collections::VecDeque;

use crate::Result;
use crate::declare::{CommandSpec, Dialect, Effect, LittleEndian, Row};
use crate::low_level::{Frame, is_read};

/// The codes that are sent with no length byte: busy, stop and start.
pub(super) const WITHOUT_LENGTH: [u8; 3] = [63, 66, 71];

/// The dialect of the low-level format.
#[derive(Debug)]
pub enum Low {}

/// What else is known about a binary command.
#[derive(Debug, Clone, Copy)]
#[doc(hidden)]
pub struct Traits {
    /// Its name on the one module where the manual calls it otherwise.
    alias: Option<(ModuleKind, &'static str)>,
    slow_on_servo: bool,
    keeps_length: bool,
}

impl Dialect for Low {
    type Code = u8;
    type Format = LittleEndian;
    type Traits = Traits;

    const PLAIN: Traits = Traits { alias: None, slow_on_servo: false, keeps_length: false };

    fn show_code(row: &Row<Self>) -> String {
        row.code.to_string()
    }
}

impl Row<Low> {
    const fn called(mut self, kind: ModuleKind, name: &'static str) -> Self {
        self.traits.alias = Some((kind, name));
        self
    }

    const fn slow_on_servo(mut self) -> Self {
        self.traits.slow_on_servo = true;
        self
    }

    const fn keeps_length(mut self) -> Self {
        self.traits.keeps_length = true;
        self
    }

    /// Its name on one kind of module.
    pub fn name_on(&self, kind: ModuleKind) -> &'static str {
        self.traits.alias.filter(|(on, _)| *on == kind).map_or(self.name, |(_, name)| name)
    }

    /// Whether it keeps the module busy for up to 5 s, during which nothing else may be written.
    #[doc(hidden)]
    pub fn is_slow_on(&self, kind: ModuleKind) -> bool {
        self.traits.slow_on_servo && kind == ModuleKind::Emotd
    }

    /// Frames `body` for the module at `address`, whatever its kind. A read that has a field asks
    /// for that many bytes.
    fn frame(&self, address: u8, body: VecDeque<u8>) -> Result<Frame> {
        if WITHOUT_LENGTH.contains(&self.code) && !self.traits.keeps_length {
            Ok(Frame::bare(address, self.code))
        } else if is_read(self.code) {
            let length = body.front().copied().unwrap_or_else(|| self.reply_width());
            Ok(Frame::read(address, self.code, length))
        } else {
            Frame::write(address, self.code, body)
        }
    }

    /// The length of its reply, found by decoding a run of zeros.
    fn reply_width(&self) -> u8 {
        let mut zeros = VecDeque::from(vec![0; 255]);
        self.decode_reply(&mut zeros).map_or(0, |_| 255 - zeros.len() as u8)
    }

    /// The part of `frame` that holds this command's fields.
    pub(super) fn body_of(&self, frame: &Frame) -> VecDeque<u8> {
        match is_read(self.code) && !self.fields.is_empty() {
            true => frame.length.into_iter().collect(),
            false => frame.data.clone().into(),
        }
    }
}

/// How many bytes answer `frame`.
#[doc(hidden)]
pub fn reply_length(frame: &Frame) -> usize {
    match frame.code {
        63 => 1,
        code if is_read(code) => frame.length.unwrap_or(0).into(),
        _ => 0,
    }
}

/// The commands that the manual describes but whose codes are missing from it.
const LOST: [(ModuleKind, &str, Effect, &str); 4] = [
    (ModuleKind::Emotd, "write following-error settings", Effect::Writes, "Sets crash detection."),
    (ModuleKind::Dmotd, "write third-axis timer", Effect::Writes, "Sets how long it runs."),
    (ModuleKind::Dmotd, "read error status", Effect::Reads, "Reads and clears the error bits."),
    (ModuleKind::Efils, "disable panel", Effect::Writes, "Locks the front panel."),
];
const WHY_LOST: &str = "its code is missing from the manual, so it cannot be sent";

/// Describes every command once for each module that has it.
pub(super) fn specs() -> Vec<CommandSpec> {
    let of_kind = |&kind: &ModuleKind| {
        let declared = kind.rows().map(move |row| CommandSpec {
            name: row.name_on(kind),
            remarks: row.is_slow_on(kind).then(|| "busy for up to 5 s afterwards".to_owned()),
            source: kind.source(),
            ..row.spec(kind.label())
        });
        let lost = LOST.into_iter().filter(move |(on, ..)| *on == kind);
        declared.chain(lost.map(move |(_, name, effect, summary)| CommandSpec {
            name,
            code: "?".to_owned(),
            group: kind.label(),
            source: kind.source(),
            summary,
            effect,
            repeatable: false,
            fields: Vec::new(),
            reply: Vec::new(),
            hazard: None,
            guess: None,
            remarks: Some(WHY_LOST.to_owned()),
        }))
    };
    ModuleKind::ALL.iter().flat_map(of_kind).collect()
}
