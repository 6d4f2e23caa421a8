//! Which module is at which address, and the bus that reaches them.

use std::collections::VecDeque;

use leadscrew_protocol::declare::{Command, LittleEndian, Wire};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::high::{self, Axis, Refusal};
use leadscrew_protocol::ludl::low::{ADDRESSES, Low, ModuleKind, Request, reply_length};
use leadscrew_protocol::text;

use super::loader::Loader;
use super::modules::{self, Module, Motor};
use super::{MODULE_PULLED, MUTE_ABSENT, UNTITLED_REPORT};
use crate::board::Board;
use crate::{Error, Result};

/// What `modules=` takes besides labels.
const SETS: [(&str, &str); 3] = [
    ("xyz", "emot@1+emot@2+emot@6"),
    ("servo", "emotd@1+emotd@2+emotd@6"),
    ("all", "xyz+emotd+dmotd+edaio+eafc+nose+efils+loader"),
];
/// A module that the manual lists but does not describe. It only says what it is.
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
/// and missing high bytes are zero. No data at all loads nothing, so that is left as it is.
fn decode(kind: ModuleKind, frame: &Frame) -> Option<Request> {
    let mut frame = frame.clone();
    if !frame.data.is_empty() {
        // The command's own length is what it takes of a byte that every field accepts.
        let mut spare = VecDeque::from([b'1'; 255]);
        kind.rows().find(|row| row.code == frame.code)?.decode(&mut spare).ok()?;
        frame.data.resize(255 - spare.len(), 0);
    }
    kind.decode(&frame)?.ok()
}

struct Card {
    address: u8,
    kind: Option<ModuleKind>,
    module: Box<dyn Module>,
    /// Whether the last thing that it was asked was its identity.
    just_identified: bool,
}

impl Card {
    fn label(&self) -> &'static str {
        self.kind.map_or(UNDESCRIBED, ModuleKind::label)
    }

    fn is_on_bus(&self, board: &Board) -> bool {
        self.address != 2 || !board.quirk(MODULE_PULLED)
    }

    /// What comes before the names of its inputs and outputs.
    fn prefix(&self) -> String {
        let bare = self.address == usual_address(self.kind);
        if bare { String::new() } else { format!("m{}_", self.address) }
    }

    /// Its row of the configuration report, from the id on.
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

pub(super) struct Rack {
    cards: Vec<Card>,
    pub loader: Option<Loader>,
    /// How many slots each filter wheel has.
    pub slots: u8,
}

impl Rack {
    /// Fits the sets and the modules in `list`, such as `xyz+efils@18`.
    pub fn fit(list: &str, slots: u8, board: &mut Board) -> Result<Self> {
        let mut rack = Self { cards: Vec::new(), loader: None, slots };
        rack.add(list, board)?;
        rack.cards.sort_by_key(|card| card.address);
        Ok(rack)
    }

    fn add(&mut self, list: &str, board: &mut Board) -> Result<()> {
        for word in list.split('+').map(|word| word.trim().to_ascii_lowercase()) {
            match SETS.iter().find(|(name, _)| *name == word) {
                Some((_, set)) => self.add(set, board)?,
                None if word == "loader" => self.loader = Some(Loader::new()),
                None => self.add_card(&word, board)?,
            }
        }
        Ok(())
    }

    fn add_card(&mut self, word: &str, board: &mut Board) -> Result<()> {
        let (label, address) = word.split_once('@').map_or((word, None), |(l, at)| (l, Some(at)));
        let kind = ModuleKind::ALL.iter().copied().find(|k| k.label().eq_ignore_ascii_case(label));
        if kind.is_none() && !label.eq_ignore_ascii_case(UNDESCRIBED) {
            let labels = ModuleKind::ALL.iter().map(|kind| kind.label().to_lowercase());
            let sets = SETS.iter().map(|set| set.0).chain(["loader"]).map(str::to_owned);
            return Err(Error::Invalid(text::unknown("module", label, sets.chain(labels))));
        }
        let address = address.map_or(Some(usual_address(kind)), |at| at.parse().ok());
        let is_free =
            |at: &u8| ADDRESSES.contains(at) && self.cards.iter().all(|c| c.address != *at);
        let address = address.filter(is_free).ok_or_else(|| {
            Error::Invalid(format!("`{word}` needs a free address from 0 to 21, as in {label}@5"))
        })?;
        let module = modules::build(kind, address, self.slots, board);
        self.cards.push(Card { address, kind, module, just_identified: false });
        Ok(())
    }

    fn card(&mut self, address: u8, board: &Board) -> Option<&mut Card> {
        self.cards.iter_mut().find(|card| card.address == address && card.is_on_bus(board))
    }

    pub fn modules(&mut self) -> impl Iterator<Item = &mut Box<dyn Module>> {
        self.cards.iter_mut().map(|card| &mut card.module)
    }

    /// The module at `address`, for the interface's own use.
    pub fn module(
        &mut self,
        address: Option<u8>,
        board: &Board,
    ) -> Result<&mut dyn Module, Refusal> {
        let card = address.and_then(|at| self.card(at, board)).ok_or(Refusal::NOT_INSTALLED)?;
        card.just_identified = false;
        Ok(&mut *card.module)
    }

    pub fn motor(&mut self, axis: Axis, board: &Board) -> Result<&mut Motor, Refusal> {
        self.module(axis.address(), board)?.motor().ok_or(Refusal::NOT_INSTALLED)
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
        self.card(address, board).filter(|c| c.kind == Some(kind)).ok_or(Refusal::NOT_INSTALLED)?;
        let data = self.module(Some(address), board)?.run(C::Table::from(command).into(), board);
        Wire::<LittleEndian>::take(&mut data.into()).map_err(|_| Refusal::OUT_OF_RANGE)
    }

    /// Passes a host's frame to its module, and returns the reply.
    pub fn pass(&mut self, frame: &Frame, board: &mut Board) -> Vec<u8> {
        let activity = |busy| vec![if busy { b'B' } else { b'b' }];
        let Some(card) = self.card(frame.address, board) else {
            return match frame.code {
                // An empty address reads busy for ever.
                63 => activity(true),
                // Ludl's sample code reads a whole identity from it, and looks for this first byte.
                105 if !board.quirk(MUTE_ABSENT) => vec![b'X'; reply_length(frame)],
                _ => Vec::new(),
            };
        };
        let repeated = std::mem::take(&mut card.just_identified);
        let mut data = match (frame.code, card.kind.and_then(|kind| decode(kind, frame))) {
            (63, _) => activity(card.module.is_busy(board)),
            (105, _) if !repeated => {
                card.just_identified = true;
                format!("{:_<5}", card.label()).into_bytes()
            }
            (105, _) | (_, Some(Request::Version(_))) => FIRMWARE.to_vec(),
            (_, Some(request)) => card.module.run(request, board),
            _ => {
                card.module.note_bad_frame();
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
        let cards = self.cards.iter().filter(|card| card.is_on_bus(board));
        let rows =
            cards.map(|c| format!("{:5}       {:8}{}\n", c.address, c.label(), c.description()));
        let rows: String = rows.collect();
        let title = if board.quirk(UNTITLED_REPORT) { "" } else { "Configuration Report\n\n" };
        format!("{title}Dev Addres   Label   Id   Description \n\n{rows}\n")
    }

    pub fn next_timer(&self) -> Option<std::time::Duration> {
        self.cards.iter().filter_map(|card| card.module.next_timer()).min()
    }

    pub fn power_up(&mut self, board: &mut Board) {
        for card in &mut self.cards {
            card.just_identified = false;
            card.module.power_up(board);
        }
        self.loader.iter_mut().for_each(Loader::power_up);
    }

    pub fn inputs(&self) -> impl Iterator<Item = String> {
        let of = |card: &Card| {
            let prefix = card.prefix();
            card.module.inputs().iter().map(move |name| format!("{prefix}{name}"))
        };
        self.cards.iter().flat_map(of)
    }

    pub fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        for card in &mut self.cards {
            let own = name.strip_prefix(&card.prefix());
            if let Some(own) = own.filter(|own| card.module.inputs().contains(own)) {
                card.module.set_input(own, value, board);
            }
        }
    }

    pub fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let of = |card: &Card| {
            let (prefix, outputs) = (card.prefix(), card.module.outputs(board).into_iter());
            // A name that starts with its axis is unique already.
            outputs.map(move |(name, value)| match name.contains('.') {
                true => (name, value),
                false => (format!("{prefix}{name}"), value),
            })
        };
        let slide = self.loader.iter().map(|loader| ("slide".to_owned(), loader.slide().into()));
        self.cards.iter().flat_map(of).chain(slide).collect()
    }
}
