//! Which module is at which address, and the bus that reaches them.

use std::collections::VecDeque;

use leadscrew_protocol::declare::{Command, LittleEndian, Wire};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::high::{self, Axis, Refusal};
use leadscrew_protocol::ludl::low::{ADDRESSES, Low, ModuleKind, Request, reply_length};
use leadscrew_protocol::text;

use super::loader::Loader;
use super::modules::{self, Module};
use super::motor::Motor;
use super::{MODULE_PULLED, MUTE_ABSENT, UNTITLED_REPORT};
use crate::board::Board;
use crate::{Error, Result};

/// What `modules=` takes besides labels.
const SETS: [(&str, &str); 3] = [
    ("xyz", "emot@1+emot@2+emot@6"),
    ("servo", "emotd@1+emotd@2+emotd@6"),
    ("all", "xyz+emotd+dmotd+edaio+eafc+nose+efils+loader"),
];
/// A module that the manual lists but does not describe. It answers only with its identity.
const UNDESCRIBED: &str = "FFIND";
/// The record of every module's firmware: version 9.3 of 18 January 1999.
const FIRMWARE: [u8; 6] = [b'0', 1, 18, 99, 93, 0];

/// Where a module goes if `modules=` gives it no address.
fn usual_address(kind: Option<ModuleKind>) -> u8 {
    match kind {
        Some(ModuleKind::Emot) => 1,
        Some(ModuleKind::Emotd) => 3,
        Some(ModuleKind::Dmotd) => 4,
        Some(ModuleKind::Edaio) => 9,
        Some(ModuleKind::Eafc) => 11,
        Some(ModuleKind::Nose) => 12,
        Some(ModuleKind::Efils) => 17,
        _ => 10,
    }
}

/// Reads a frame whose data may have any length ("Group No. 4" in the manual): the low bytes count,
/// and missing high bytes are zero. A frame with no data is not padded, and so loads nothing.
fn decode(kind: ModuleKind, frame: &Frame) -> Option<Request> {
    let mut frame = frame.clone();
    if !frame.data.is_empty() {
        // The command's length is how much it decodes of a filler that every field accepts.
        let mut spare = VecDeque::from([b'1'; 255]);
        kind.rows().find(|row| row.code == frame.code)?.decode(&mut spare).ok()?;
        frame.data.resize(255 - spare.len(), 0);
    }
    kind.decode(&frame)?.ok()
}

struct Installed {
    address: u8,
    kind: Option<ModuleKind>,
    module: Box<dyn Module>,
    /// Whether the module's last request was for its identity. A repeat gives the version.
    just_identified: bool,
}

impl Installed {
    fn label(&self) -> &'static str {
        self.kind.map_or(UNDESCRIBED, ModuleKind::label)
    }

    fn is_on_bus(&self, board: &Board) -> bool {
        self.address != 2 || !board.quirk(MODULE_PULLED)
    }

    /// The prefix of the module's input and output names.
    fn prefix(&self) -> String {
        let bare = self.address == usual_address(self.kind);
        if bare { String::new() } else { format!("m{}_", self.address) }
    }

    /// The module's row of the configuration report, from the id on.
    fn description(&self) -> String {
        use ModuleKind::*;
        match (self.kind, Axis::at(self.address), high::Board::at(self.address)) {
            (Some(Eafc), Some(Axis::F), _) => "F    Auto focus          EAFC".to_owned(),
            (Some(Emot | Emotd), Some(id), _) => format!("{id}    {id} axis stage        MCMSE"),
            (Some(Efils), _, Some(high::Board(1))) => "S    S Filter Shutter    FWSHC".to_owned(),
            (Some(Efils), _, Some(id)) => format!("{id}   Filter Shutter      FWSHC"),
            (Some(Edaio), ..) if matches!(self.address, 8 | 9) => {
                "I    O digital i/o       EDAIO".to_owned()
            }
            _ => "     Not supported".to_owned(),
        }
    }
}

pub(super) struct Hardware {
    installed: Vec<Installed>,
    pub loader: Option<Loader>,
    /// How many slots each filter wheel has.
    pub slots: u8,
}

impl Hardware {
    /// Fits the sets and the modules in `list`, such as `xyz+efils@18`.
    pub fn fit(list: &str, slots: u8, board: &mut Board) -> Result<Self> {
        let mut hardware = Self { installed: Vec::new(), loader: None, slots };
        hardware.add(list, board)?;
        hardware.installed.sort_by_key(|entry| entry.address);
        Ok(hardware)
    }

    fn add(&mut self, list: &str, board: &mut Board) -> Result<()> {
        for word in list.split('+').map(|word| word.trim().to_ascii_lowercase()) {
            match SETS.iter().find(|(name, _)| *name == word) {
                Some((_, set)) => self.add(set, board)?,
                None if word == "loader" => self.loader = Some(Loader::new()),
                None => self.add_module(&word, board)?,
            }
        }
        Ok(())
    }

    fn add_module(&mut self, word: &str, board: &mut Board) -> Result<()> {
        let (label, address) = word.split_once('@').map_or((word, None), |(l, at)| (l, Some(at)));
        let kind = ModuleKind::ALL.iter().copied().find(|k| k.label().eq_ignore_ascii_case(label));
        if kind.is_none() && !label.eq_ignore_ascii_case(UNDESCRIBED) {
            let labels = ModuleKind::ALL.iter().map(|kind| kind.label().to_lowercase());
            let sets = SETS.iter().map(|set| set.0).chain(["loader"]).map(str::to_owned);
            return Err(Error::Invalid(text::unknown("module", label, sets.chain(labels))));
        }
        let address = address.map_or(Some(usual_address(kind)), |at| at.parse().ok());
        let is_free =
            |at: &u8| ADDRESSES.contains(at) && self.installed.iter().all(|c| c.address != *at);
        let address = address.filter(is_free).ok_or_else(|| {
            Error::Invalid(format!("`{word}` needs a free address from 0 to 21, as in {label}@5"))
        })?;
        let module = modules::build(kind, address, self.slots, board);
        self.installed.push(Installed { address, kind, module, just_identified: false });
        Ok(())
    }

    fn at(&mut self, address: u8, board: &Board) -> Option<&mut Installed> {
        self.installed.iter_mut().find(|entry| entry.address == address && entry.is_on_bus(board))
    }

    pub fn modules(&mut self) -> impl Iterator<Item = &mut Box<dyn Module>> {
        self.installed.iter_mut().map(|entry| &mut entry.module)
    }

    /// The module at `address`, for the interface's own use.
    pub fn module(
        &mut self,
        address: Option<u8>,
        board: &Board,
    ) -> Result<&mut dyn Module, Refusal> {
        let entry = address.and_then(|at| self.at(at, board)).ok_or(Refusal::NOT_INSTALLED)?;
        entry.just_identified = false;
        Ok(&mut *entry.module)
    }

    pub fn motor(&mut self, axis: Axis, board: &Board) -> Result<&mut Motor, Refusal> {
        self.module(axis.address(), board)?.motor_mut().ok_or(Refusal::NOT_INSTALLED)
    }

    /// Gives the `kind` of module at `address` a binary command, as the interface does for a line.
    pub fn ask<C>(
        &mut self,
        (kind, address): (ModuleKind, u8),
        command: C,
        board: &mut Board,
    ) -> Result<C::Reply, Refusal>
    where
        C: Command<Dialect = Low, Table: Into<Request>>,
    {
        self.at(address, board).filter(|c| c.kind == Some(kind)).ok_or(Refusal::NOT_INSTALLED)?;
        let data = self.module(Some(address), board)?.run(C::Table::from(command).into(), board);
        Wire::<LittleEndian>::take(&mut data.into()).map_err(|_| Refusal::OUT_OF_RANGE)
    }

    /// Passes a host's frame to its module, and returns the reply.
    pub fn pass(&mut self, frame: &Frame, board: &mut Board) -> Vec<u8> {
        let activity = |busy| vec![if busy { b'B' } else { b'b' }];
        let Some(entry) = self.at(frame.address, board) else {
            return match frame.code {
                // An empty address reads busy for ever.
                63 => activity(true),
                // Ludl's sample code reads a whole identity from an empty address, and expects `X`.
                105 if !board.quirk(MUTE_ABSENT) => vec![b'X'; reply_length(frame)],
                _ => Vec::new(),
            };
        };
        let repeated = std::mem::take(&mut entry.just_identified);
        let mut data = match (frame.code, entry.kind.and_then(|kind| decode(kind, frame))) {
            (63, _) => activity(entry.module.is_busy(board)),
            (105, _) if !repeated => {
                entry.just_identified = true;
                format!("{:_<5}", entry.label()).into_bytes()
            }
            (105, _) | (_, Some(Request::Version(_))) => FIRMWARE.to_vec(),
            (_, Some(request)) => entry.module.run(request, board),
            _ => {
                entry.module.note_bad_frame();
                Vec::new()
            }
        };
        if !data.is_empty() {
            data.resize(reply_length(frame), 0);
        }
        data
    }

    /// The text of `RCONFIG`, with the misspelling that real units have.
    pub fn report(&self, board: &Board) -> String {
        let installed = self.installed.iter().filter(|entry| entry.is_on_bus(board));
        let rows = installed
            .map(|c| format!("{:5}       {:8}{}\n", c.address, c.label(), c.description()));
        let rows: String = rows.collect();
        let title = if board.quirk(UNTITLED_REPORT) { "" } else { "Configuration Report\n\n" };
        format!("{title}Dev Addres   Label   Id   Description \n\n{rows}\n")
    }

    pub fn next_timer(&self) -> Option<std::time::Duration> {
        self.installed.iter().filter_map(|entry| entry.module.next_timer()).min()
    }

    pub fn power_up(&mut self, board: &mut Board) {
        for entry in &mut self.installed {
            entry.just_identified = false;
            entry.module.power_up(board);
        }
        self.loader.iter_mut().for_each(Loader::power_up);
    }

    pub fn inputs(&self) -> impl Iterator<Item = String> {
        let of = |entry: &Installed| {
            let prefix = entry.prefix();
            entry.module.inputs().iter().map(move |name| format!("{prefix}{name}"))
        };
        self.installed.iter().flat_map(of)
    }

    pub fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        for entry in &mut self.installed {
            let own = name.strip_prefix(&entry.prefix());
            if let Some(own) = own.filter(|own| entry.module.inputs().contains(own)) {
                entry.module.set_input(own, value, board);
            }
        }
    }

    pub fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let of = |entry: &Installed| {
            let (prefix, outputs) = (entry.prefix(), entry.module.outputs(board).into_iter());
            // A name that starts with its axis is unique already.
            outputs.map(move |(name, value)| match name.contains('.') {
                true => (name, value),
                false => (format!("{prefix}{name}"), value),
            })
        };
        let slide = self.loader.iter().map(|loader| ("slide".to_owned(), loader.slide().into()));
        self.installed.iter().flat_map(of).chain(slide).collect()
    }
}
