//! The numbers that `SAVESET Z` saves, by the shortcut and the letter that set them.

use std::collections::BTreeMap;

use leadscrew_protocol::asi::ascii::Letter;

use super::hardware::Hardware;

/// The top speed of the 6.35 mm screw, in mm/s.
pub const TOP_SPEED: f64 = 7.68;

/// What each axis has: the shortcut, the default, and the decimals of a reply.
const PER_AXIS: &[(&str, f64, usize)] = &[
    ("S", TOP_SPEED * 0.67, 6),
    ("AC", 100.0, 0),
    ("B", 0.0, 6),
    ("OS", 0.0, 6),
    ("PC", 0.000_01, 6),
    ("E", 0.000_4, 6),
    ("WT", 0.0, 0),
    ("MA", 0.0, 0),
    ("RU", 2.0, 6),
    ("UM", 10_000.0, 6),
    ("C", 100_000.0, 2),
    ("EP", 1.0, 0),
    ("D", 0.067, 5),
    ("KP", 200.0, 0),
    ("KI", 20.0, 0),
    ("KD", 0.0, 0),
    ("KV", 15.0, 0),
    ("PM", 0.0, 0),
    ("PR", 5.0, 0),
    ("AA", 83.0, 0),
    ("ES", 0.0, 6),
    ("LL", 24.0, 0),
    ("Z2B", 0.0, 0),
    ("J", 0.0, 0),
    (DIRECTION, 1.0, 0),
];

/// The key of an axis's direction, which `CCA Z` sets and which has no shortcut.
pub const DIRECTION: &str = "direction";

/// A letter, its default and the decimals of a reply.
type Parameter = (char, f64, usize);

/// The commands whose letters are parameters, by their shortcuts.
const PER_SLOT: &[(&str, &[Parameter])] = &[
    ("TTL", &[('X', 0.0, 0), ('Y', 0.0, 0), ('Z', 0.0, 0), ('F', 1.0, 0)]),
    ("RT", &[('X', 200.0, 6), ('Y', 10.0, 6), ('Z', 0.0, 6), ('F', 0.0, 0)]),
    ("RM", &[('Y', 3.0, 0), ('F', 1.0, 0)]),
    ("ZS", &[('X', 0.0, 6), ('Y', 1.0, 0), ('Z', 0.0, 0), ('F', 500.0, 0)]),
    ("AR", &[('X', 12.0, 0), ('Y', 8.0, 0), ('Z', 9.0, 6), ('F', -9.0, 6), ('T', 0.0, 6)]),
    ("AH", &[('X', 0.0, 6), ('Y', 0.0, 6)]),
    ("IJ", &[('X', 1.0, 0), ('Y', 1.0, 0)]),
    ("SN", &[('X', 1.0, 0), ('Y', 2.0, 0), ('Z', 0.0, 0), ('F', 0.0, 0)]),
    ("NR", &[('X', 0.0, 6), ('Y', 1.0, 6), ('Z', 1.0, 0), ('F', 0.0, 0)]),
    ("NV", &[('X', 0.0, 6), ('Y', 1.0, 6), ('Z', 1.0, 0), ('F', 1.0, 6)]),
    ("JS", &[('X', 100.0, 0), ('Y', 5.0, 0), ('Z', 10.0, 0), ('F', 10.0, 0), ('T', 1.0, 0)]),
    ("BE", &[('X', 1.0, 0), ('Z', 15.0, 0), ('R', 1.0, 0), ('T', 0.0, 0), ('M', 1.0, 0)]),
    ("BCA", &[('X', 1.0, 0), ('Y', 1.0, 0), ('Z', 1.0, 0), ('F', 1.0, 0), ('T', 1.0, 0)]),
    ("PD", &[('X', 0.01, 5), ('Y', 1.0, 5), ('Z', 1.0, 5)]),
    ("VB", &[('X', 0.0, 0), ('Y', 0.0, 0), ('Z', 1.0, 0)]),
    ("CCA", &[('Y', 0.0, 0)]),
    ("SP", &[('X', 0.0, 0)]),
    ("SB", &[('X', 1.0, 0)]),
    ("LED", &[('X', 50.0, 0)]),
    ("WRDAC", &[('X', 0.0, 1)]),
    ("SECURE", &[('X', 1.0, 2)]),
    ("LR", &[('Y', 0.65, 2), ('Z', 0.05, 2)]),
    ("UL", &[('X', 50.0, 0)]),
    ("BU", &[('Z', 0.0, 0)]),
    ("LS", &[('Z', 0.0, 0)]),
    ("KA", &[('Z', 1.0, 0)]),
    ("AFADJ", &[('X', 50.0, 0), ('Y', 90.0, 0), ('Z', 0.0, 0)]),
    ("AFC", &[('X', 10.0, 0), ('Y', 3.5, 2), ('F', 0.0, 0)]),
];

/// What a CRISP adds to those, or has in their place.
const OF_CRISP: &[(&str, &[Parameter])] = &[
    ("LK", &[('Z', 0.0, 0), ('M', 0.0, 0)]),
    ("LR", &[('X', 350.0, 0), ('Y', 0.65, 6), ('Z', 1.0, 6), ('F', 0.005, 6), ('T', 4.0, 0)]),
    ("UL", &[('Y', 10.0, 0), ('Z', 2.0, 0)]),
    ("AL", &[('X', 0.0, 0), ('Y', 0.0, 0), ('Z', 0.000_3, 6)]),
    ("EXTRA", &[('Z', 1.0, 0)]),
];

/// The same for a Tiger's card.
const OF_CARD: &[(&str, &[Parameter])] = &[
    ("TTL", &[('R', 0.0, 0), ('T', 0.0, 0)]),
    ("RT", &[('T', 3.0, 6)]),
    ("SN", &[('Y', 0.0, 0), ('Z', 1.0, 0)]),
    ("NR", &[('R', 67.0, 6)]),
    ("NV", &[('F', 50.0, 6), ('T', 0.0, 6)]),
    ("JS", &[('X', 80.0, 6), ('Y', 3.0, 6)]),
    ("LED", &[('X', 0.0, 0)]),
];

/// What a setting's letter names: an axis, or a parameter of the command.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Owner {
    Axis(usize),
    Slot(char),
}

impl From<usize> for Owner {
    fn from(axis: usize) -> Self {
        Self::Axis(axis)
    }
}

impl From<char> for Owner {
    fn from(letter: char) -> Self {
        Self::Slot(letter)
    }
}

#[derive(Clone, Default)]
pub struct Settings {
    /// Each with the decimals that it is shown with.
    numbers: BTreeMap<(&'static str, Owner), (f64, usize)>,
    pub user_text: String,
}

impl Settings {
    pub fn factory(hardware: &Hardware) -> Self {
        let mut settings = Self::default();
        let of_crisp = OF_CRISP.iter().filter(|_| hardware.crisp.is_some());
        let of_card = OF_CARD.iter().filter(|_| hardware.is_card);
        for (code, slots) in PER_SLOT.iter().chain(of_crisp).chain(of_card) {
            let entries =
                slots.iter().map(|&(l, value, shown)| ((*code, l.into()), (value, shown)));
            settings.numbers.extend(entries);
        }
        for (axis, letter) in hardware.letters.iter().enumerate() {
            let entries =
                PER_AXIS.iter().map(|&(c, value, shown)| ((c, axis.into()), (value, shown)));
            settings.numbers.extend(entries);
            let usual = [Letter::X, Letter::Y, Letter::Z].iter().position(|usual| usual == letter);
            settings.set("LL", axis, 24.0 + usual.unwrap_or(3) as f64);
            settings.set("J", axis, usual.map_or(0.0, |index| 2.0 + index as f64));
            settings.set("AA", axis, [83.0, 78.0, 59.0, 70.0][axis]);
            settings.set("Z2B", axis, u32::from(char::from(*letter)).into());
            settings.set("C", axis, hardware.encoder());
            if hardware.turns {
                settings.set("UM", axis, 1000.0);
            } else if hardware.is_piezo {
                settings.set("S", axis, TOP_SPEED);
                settings.set("AC", axis, 0.0);
            }
            if hardware.rotary {
                settings.set("B", axis, 0.04);
                settings.set("PC", axis, 0.000_024);
            }
        }
        if hardware.is_card {
            settings.set("RM", 'Y', f64::from((1 << hardware.letters.len()) - 1));
        }
        settings
    }

    /// Copies from `live` the settings that need no `SAVESET` to be saved.
    pub fn keep_permanent(&mut self, live: &Self) {
        self.numbers
            .extend(live.numbers.iter().filter(|((code, _), _)| ["AA", "BCA"].contains(code)));
    }

    pub fn is_per_axis(code: &str) -> bool {
        PER_AXIS.iter().any(|(known, ..)| *known == code)
    }

    pub fn get(&self, code: &'static str, owner: impl Into<Owner>) -> f64 {
        self.numbers.get(&(code, owner.into())).map_or(0.0, |(value, _)| *value)
    }

    /// Clamps or ignores a value silently, as the controller does.
    pub fn set(&mut self, code: &'static str, owner: impl Into<Owner>, value: f64) {
        let value = match code {
            "S" => value.clamp(0.000_42, TOP_SPEED),
            "AC" => value.max(3.0),
            "B" => value.max(0.0),
            "E" | "PC" | "C" | "D" | "RU" if value <= 0.0 => return,
            "UM" | "EP" if value == 0.0 => return,
            _ => value,
        };
        if let Some((stored, _)) = self.numbers.get_mut(&(code, owner.into())) {
            *stored = value;
        }
    }

    /// The number as a reply shows it; `None` if there is no such number.
    pub fn show(&self, code: &'static str, owner: impl Into<Owner>) -> Option<String> {
        let (value, decimals) = self.numbers.get(&(code, owner.into()))?;
        Some(match decimals {
            0 => value.to_string(),
            _ => format!("{value:.decimals$}"),
        })
    }
}
