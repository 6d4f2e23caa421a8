//! The names that lines give to modules, stored points and ports (manual, sections 16 and 17).

use std::fmt;

use super::words::number;

/// The letter of a motor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Axis(pub(super) char);

impl Axis {
    /// The stage's X, at address 1.
    pub const X: Self = Self('X');
    /// The stage's Y, at address 2.
    pub const Y: Self = Self('Y');
    /// The motor at address 3, often the focus drive.
    pub const B: Self = Self('B');
    /// The motor at address 4.
    pub const R: Self = Self('R');
    /// The motor at address 5.
    pub const C: Self = Self('C');
    /// The motor at address 6.
    pub const Z: Self = Self('Z');
    /// The motor at address 7.
    pub const T: Self = Self('T');
    /// The autofocus controller's motor, at address 11.
    pub const F: Self = Self('F');

    const ADDRESSES: [(Self, u8); 8] = [
        (Self::X, 1),
        (Self::Y, 2),
        (Self::B, 3),
        (Self::R, 4),
        (Self::C, 5),
        (Self::Z, 6),
        (Self::T, 7),
        (Self::F, 11),
    ];

    /// The motor that `letter` names, in either case.
    pub fn named(letter: &str) -> Option<Self> {
        let mut all = Self::ADDRESSES.into_iter().map(|(axis, _)| axis);
        all.find(|axis| axis.to_string().eq_ignore_ascii_case(letter))
    }

    /// The letter of the motor at `address`, if that address has one.
    pub fn at(address: u8) -> Option<Self> {
        Self::ADDRESSES.into_iter().find(|(_, at)| *at == address).map(|(axis, _)| axis)
    }

    /// Its module's address; `None` for a letter that a host sent but no motor can have.
    pub fn address(self) -> Option<u8> {
        Self::ADDRESSES.into_iter().find(|(axis, _)| *axis == self).map(|(_, address)| address)
    }

    /// One of its stored points, 0 to 99.
    pub const fn point(self, number: u8) -> Point {
        Point { axis: self, number }
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One of the hundred numbers that the interface stores for each motor, such as `X10`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Point {
    /// The motor.
    pub axis: Axis,
    /// 0 to 99.
    pub number: u8,
}

/// A filter wheel and shutter board, 1 to 5.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Board(pub u8);

impl Board {
    /// The board at `address`, if lines can name one there.
    pub fn at(address: u8) -> Option<Self> {
        (17..=21).contains(&address).then(|| Self(address - 16))
    }

    /// Its address.
    pub fn address(self) -> u8 {
        self.0.saturating_add(16)
    }

    fn read(word: &str) -> Option<Self> {
        match word.strip_prefix('S')? {
            "" => Some(Self(1)),
            digits => number(digits).filter(|n| (1..=5).contains(n)).map(Self),
        }
    }
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 1 { f.write_str("S") } else { write!(f, "S{}", self.0) }
    }
}

one_word!(Board, "a filter board, S1 to S5", Board::read);

/// Any module that lines can name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModuleId {
    /// A motor, or the autofocus controller.
    Axis(Axis),
    /// A filter board.
    Board(Board),
}

impl ModuleId {
    /// Its address.
    pub fn address(self) -> Option<u8> {
        match self {
            Self::Axis(axis) => axis.address(),
            Self::Board(board) => Some(board.address()),
        }
    }
}

impl fmt::Display for ModuleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Axis(axis) => axis.fmt(f),
            Self::Board(board) => board.fmt(f),
        }
    }
}

one_word!(ModuleId, "a motor's letter, or S1 to S5", |word| match *word.as_bytes() {
    [b'S', ..] => Board::read(word).map(Self::Board),
    [letter @ b'A'..=b'Z'] => Some(Self::Axis(Axis(letter.into()))),
    _ => None,
});

/// What `READ` and `WRITE` reach. The board at address 9 holds bits 0 to 7, that at 8 the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cell {
    /// A stored point.
    Point(Point),
    /// All sixteen digital inputs.
    Inputs,
    /// One digital input.
    Input(u8),
    /// All sixteen digital outputs.
    Outputs,
    /// One digital output.
    Output(u8),
}
