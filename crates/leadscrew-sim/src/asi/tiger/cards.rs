//! The cards that a Tiger can be built with, and what each does with a command.

use std::collections::BTreeMap;
use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Ascii, Letter};
use leadscrew_protocol::asi::{Card, Features, Module, PartKind};
use leadscrew_protocol::declare::Row;
use leadscrew_protocol::{Options, text};

use super::selectors::Clocked;
use super::{COMPILED, VERSION};
use crate::asi::firmware::AsiFirmware;
use crate::asi::hardware::Hardware;
use crate::asi::text::{Answer, DONE, Outcome};
use crate::board::Board;
use crate::firmware::Firmware;
use crate::{Error, Result};

const USUAL: &str = "xy+z+piezo+wheels+turret+led";
const MOST_CARDS: usize = 16;
const MOST_WHEELS: usize = 10;

/// A card's name in `cards=`, its usual letters, its kind, the banner's word for that, and its build.
type Model = (&'static str, &'static str, PartKind, &'static str, &'static str);

const MODELS: &[Model] = &[
    ("xy", "XY", PartKind::XyMotor, "XYMotor", "STD_XY"),
    ("z", "Z", PartKind::FocusMotor, "ZMotor", "STD_Z"),
    ("linear", "V", PartKind::LinearMotor, "Motor", "STD_L"),
    ("rotary", "T", PartKind::RotaryMotor, "Theta", "STD_THETA"),
    ("piezo", "P", PartKind::FocusPiezo, "Piezo", "ADEPT_PIEZO"),
    ("wheels", "", PartKind::Wheel, "FW", "TGFW"),
    ("turret", "O", PartKind::Turret, "Turret", "STD_TURRET"),
    ("slider", "S", PartKind::Slider, "Slider", "STD_SLIDER"),
    ("led", "L", PartKind::Led, "LED", "TGLED_4"),
    ("mirror", "AB", PartKind::Mirror, "MMirror", "MMIRROR_2CH"),
    ("logic", "E", PartKind::Logic, "Logic", "PLOGIC_16"),
    ("dac", "HIJK", PartKind::Dac, "DAC", "SIGNAL_DAC_4CH"),
    ("unknown", "Q", PartKind::Other(b'q'), "Unknown", "PROTOTYPE"),
];
const LED_CHANNELS: [char; 4] = ['X', 'Y', 'Z', 'F'];

enum Unit {
    Stages(Box<AsiFirmware>),
    Clocked(Clocked),
    /// It only stores a number for each command and letter.
    Plain(BTreeMap<(&'static str, char), f64>),
}

pub struct Slot {
    pub card: Card,
    model: &'static Model,
    names: String,
    unit: Unit,
    /// Whether it does nothing, though the communication card lists it.
    is_dead: bool,
    /// How many commands a card with no motor has had, but for stops and questions about its build.
    commands: u32,
}

/// Reads `cards=`, such as `xy+z+piezo:f`, and adds the stages to the board.
pub fn build(options: &Options, board: &mut Board) -> Result<Vec<Slot>> {
    let invalid = |why: String| Err(Error::Invalid(why));
    let (list, dead) = (options.get::<String>("cards")?, options.get::<String>("dead")?);
    let dead: Option<Card> = dead.map(|card| card.parse()).transpose()?;
    let (mut slots, mut wheels) = (Vec::<Slot>::new(), 0);
    let mut crisp = options.get::<String>("crisp")?.filter(|axis| axis != "off");
    let addresses = (b'1'..=b'9').chain(0x81..).filter_map(Card::new);
    for (entry, card) in list.as_deref().unwrap_or(USUAL).split('+').zip(addresses) {
        let (name, letters) = entry.split_once(':').unzip();
        let name = name.unwrap_or(entry);
        let Some(model) = MODELS.iter().find(|model| model.0.eq_ignore_ascii_case(name)) else {
            return invalid(text::unknown("card", name, MODELS.iter().map(|model| model.0)));
        };
        let (kind, mut names) = (model.2, letters.unwrap_or(model.1).to_ascii_uppercase());
        let letters = Vec::from_iter(names.chars().filter_map(Letter::new));
        let most = match kind {
            PartKind::Wheel => 0,
            _ if kind.is_clocked() => 1,
            _ => 4,
        };
        if letters.len() != names.len() || !(most.min(1)..=most).contains(&letters.len()) {
            return invalid(format!("the card {entry} takes at most {most} letters, as in z:f"));
        }
        let is_taken = |own: &Letter| board.stages.iter().any(|stage| stage.name() == own.name());
        if kind.is_stage() && letters.iter().any(is_taken) {
            return invalid(format!("the letter of {entry} is taken; give it one, as in {name}:f"));
        } else if kind == PartKind::Wheel {
            (names, wheels) = (format!("{wheels}{}", wheels + 1), wheels + 2);
        }
        if slots.len() == MOST_CARDS || wheels > MOST_WHEELS {
            return invalid(format!("a Tiger holds {MOST_CARDS} cards, and {MOST_WHEELS} wheels"));
        }
        let unit = match kind {
            PartKind::Turret => Unit::Clocked(Clocked::new(6)),
            PartKind::Slider => Unit::Clocked(Clocked::new(4)),
            _ if kind.is_stage() => {
                let hardware = Hardware::of_card(kind, letters, &mut crisp, options, board)?;
                Unit::Stages(Box::new(AsiFirmware::with(hardware, board)))
            }
            _ => Unit::Plain(BTreeMap::new()),
        };
        slots.push(Slot { card, model, names, unit, is_dead: dead == Some(card), commands: 0 });
    }
    match crisp {
        Some(axis) => invalid(format!("crisp={axis} names no focus axis of these cards")),
        None => Ok(slots),
    }
}

/// The lines of `BUILD X` that list these cards' axes.
pub fn table(slots: &[Slot]) -> String {
    let row = |label: &str, cell: &dyn Fn(&Slot, char) -> String| -> String {
        let cells = slots.iter().flat_map(|slot| slot.names().map(|name| cell(slot, name)));
        label.to_owned() + &cells.map(|cell| format!(" {cell}")).collect::<String>()
    };
    let rows = [
        row("Motor Axes:", &|_, name| name.into()),
        row("Axis Types:", &|slot, _| char::from(u8::from(slot.model.2)).into()),
        row("Axis Addr:", &|slot, _| char::from(slot.card.byte()).into()),
        row("Hex Addr:", &|slot, _| format!("{:02X}", slot.card.byte())),
        row("Axis Props:", &|slot, _| format!("{:3}", slot.features().bits())),
    ];
    rows.join("\r")
}

impl Slot {
    pub fn names(&self) -> impl Iterator<Item = char> {
        self.names.chars()
    }

    pub fn wheels(&self) -> usize {
        if self.model.2 == PartKind::Wheel { self.names.len() } else { 0 }
    }

    pub fn has_stages(&self) -> bool {
        self.stages().is_some()
    }

    fn stages(&self) -> Option<&AsiFirmware> {
        match &self.unit {
            Unit::Stages(unit) if !self.is_dead => Some(unit),
            _ => None,
        }
    }

    fn features(&self) -> Features {
        let Unit::Stages(unit) = &self.unit else { return Features::empty() };
        let bits = [
            (Module::Crisp, Features::CRISP),
            (Module::RingBuffer, Features::RING_BUFFER),
            (Module::Scan, Features::SCAN),
            (Module::Array, Features::ARRAY),
            (Module::Led, Features::LED),
        ];
        bits.into_iter().filter(|(module, _)| unit.hardware.has(*module)).map(|bit| bit.1).collect()
    }

    pub fn banner(&self) -> String {
        let (_, _, _, kind, build) = self.model;
        let axes = Vec::from_iter(self.names().map(|name| format!("{name}:{kind}"))).join(",");
        format!("At {:02X}: {axes} {VERSION} {build} {COMPILED}", self.card.byte())
    }

    pub fn is_busy(&self, board: &Board) -> bool {
        match &self.unit {
            Unit::Clocked(clocked) => clocked.turns(board.now()),
            _ => self.stages().is_some_and(AsiFirmware::is_busy),
        }
    }

    /// Obeys a line without its address.
    pub fn obey(&mut self, row: &'static Row<Ascii>, line: &str, board: &mut Board) -> Outcome {
        let words = line.split_once(' ').unwrap_or_default().1.trim().to_ascii_uppercase();
        let build = self.model.4;
        match (row.code, &*words) {
            _ if self.is_dead => return Ok(Answer::Silence),
            ("V", _) => return Ok(Answer::Ack(vec![VERSION.into()])),
            ("CD", _) => return Ok(Answer::Line(COMPILED.into())),
            ("BU", "") => return Ok(Answer::Line(build.into())),
            ("BU", "X") => {
                let mut lines = vec![build.into(), table(std::slice::from_ref(self))];
                lines.extend(self.stages().into_iter().flat_map(AsiFirmware::build_details));
                return Ok(Answer::Line(lines.join("\r")));
            }
            _ => {}
        }
        match &mut self.unit {
            Unit::Stages(unit) => unit.obey_as_card(row.code, &words, line, board),
            Unit::Clocked(clocked) => {
                clocked.obey(self.names.chars().next().unwrap_or_default(), line, board.now())
            }
            Unit::Plain(_) if ["\\", "~"].contains(&row.code) => DONE,
            Unit::Plain(numbers) => {
                self.commands = self.commands.saturating_add(1);
                Ok(store(numbers, row.code, &words))
            }
        }
    }

    pub fn tick(&mut self, board: &mut Board) {
        if let Unit::Stages(unit) = &mut self.unit {
            unit.tick(board);
        }
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.stages()?.next_timer()
    }

    pub fn power_down(&mut self, board: &Board) {
        match &mut self.unit {
            Unit::Stages(unit) if unit.settings.get("SP", 'X') == 0.0 => unit.save_positions(),
            Unit::Clocked(clocked) => clocked.halt(board.now()),
            _ => {}
        }
    }

    pub fn power_up(&mut self, board: &mut Board) {
        match &mut self.unit {
            Unit::Stages(unit) => unit.power_up(board),
            Unit::Plain(numbers) => numbers.clear(),
            Unit::Clocked(_) => {}
        }
    }

    pub fn inputs(&self) -> Vec<String> {
        let mut inputs = vec![format!("dead{}", self.card)];
        if let Unit::Stages(unit) = &self.unit {
            inputs.push(format!("ttl{}", self.card));
            inputs.extend(unit.sample_inputs());
        }
        inputs
    }

    /// The input `ttl` is wired to every card.
    pub fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        if name == format!("dead{}", self.card) {
            self.is_dead = value >= 0.5;
        }
        let Unit::Stages(unit) = &mut self.unit else { return };
        match name {
            _ if self.is_dead => unit.halt(board),
            _ if name == format!("ttl{}", self.card) => unit.set_input("ttl", value, board),
            "ttl" | "surface" | "reflection" => unit.set_input(name, value, board),
            _ => {}
        }
    }

    pub fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let card = self.card;
        match &self.unit {
            Unit::Stages(unit) => {
                let mut outputs = unit.outputs(board);
                outputs.retain(|own| ["ttl", "ttl_pulses", "scan_lines"].contains(&&*own.0));
                let led = ("led".into(), unit.settings.get("LED", 'X'));
                outputs.extend(unit.hardware.has(Module::Led).then_some(led));
                outputs.into_iter().map(|(name, value)| (format!("{name}{card}"), value)).collect()
            }
            Unit::Clocked(clocked) => vec![(self.names.to_lowercase(), clocked.slot(board.now()))],
            Unit::Plain(numbers) if self.model.2 == PartKind::Led => {
                let level = |letter| numbers.get(&("LED", letter)).copied().unwrap_or_default();
                let channels = LED_CHANNELS.into_iter().zip(1..);
                channels.map(|(letter, n)| (format!("led{card}_{n}"), level(letter))).collect()
            }
            Unit::Plain(_) => vec![(format!("commands{card}"), self.commands.into())],
        }
    }
}

/// Sets and reads the numbers of a card that does no more than keep them.
fn store(numbers: &mut BTreeMap<(&str, char), f64>, code: &'static str, words: &str) -> Answer {
    let mut read = Vec::new();
    for word in words.split_ascii_whitespace() {
        let mut rest = word.chars();
        let Some(letter) = rest.next().filter(char::is_ascii_alphabetic) else { continue };
        let kept = numbers.entry((if code == "W" { "M" } else { code }, letter)).or_default();
        match (code, rest.as_str()) {
            ("W", _) => read.push(format!("{kept:.1}")),
            ("RS", "?") => read.push("N".into()),
            ("RS", _) => read.push("2".into()),
            (_, "?") => read.push(format!("{letter}={kept}")),
            (_, value) => *kept = value.trim_start_matches('=').parse().unwrap_or_default(),
        }
    }
    if code == "LED" && !read.is_empty() { Answer::Led(read) } else { Answer::Ack(read) }
}
