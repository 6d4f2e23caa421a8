//! The optional parts of the firmware.

use std::fmt;

/// An optional part of the firmware. `BUILD X` lists those that a controller has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Module {
    /// The binary format.
    LowLevel,
    /// Stored positions.
    RingBuffer,
    /// Finding the centre mark of a linear encoder.
    SearchIndex,
    /// Finding a limit switch exactly, with a rotary encoder.
    SeekLimits,
    /// Acting on the TTL input.
    TtlInput,
    /// The analog output.
    DacOut,
    /// Raster scans.
    Scan,
    /// Grids of positions.
    Array,
    /// Dimming an LED through the TTL output.
    Led,
    /// Foot pedals.
    Pedals,
    /// Video autofocus.
    Autofocus,
    /// A focus lock: CRIFF, or CRISP.
    FocusLock,
    /// The servo that clamps a well plate.
    PlateLock,
    /// A pulse every so many encoder counts during a scan.
    EncoderPulses,
    /// The CRISP focus lock.
    Crisp,
    /// Waveforms on one axis.
    Patterns,
    /// Circles and spirals.
    Circles,
}

impl Module {
    /// Its line in the reply to `BUILD X`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::LowLevel => "LL COMMANDS",
            Self::RingBuffer => "RING BUFFER",
            Self::SearchIndex => "SEARCH INDEX",
            Self::SeekLimits => "SEEK LIMITS",
            Self::TtlInput => "IN0_INT",
            Self::DacOut => "DAC OUT",
            Self::Scan => "SCAN MODULE",
            Self::Array => "ARRAY MODULE",
            Self::Led => "LED DIMMER",
            Self::Pedals => "PEDALS",
            Self::Autofocus => "AUTOFOCUS",
            Self::FocusLock => "CRIFF",
            Self::PlateLock => "U_SERVO_LK",
            Self::EncoderPulses => "ENC_INT",
            Self::Crisp => "CRISP",
            Self::Patterns => "SINGLEAXIS_FUNCTION",
            Self::Circles => "MULTIAXIS_FUNCTION",
        }
    }

    /// Whether `line` names it. The manual spells names with blanks or `_`, and with 0 or O.
    pub(super) fn is_named_by(self, line: &str) -> bool {
        let plain = |name: &str| name.replace([' ', '_'], "").replace('0', "O").to_uppercase();
        plain(line).starts_with(&plain(self.name()))
            || self == Self::FocusLock && Self::Crisp.is_named_by(line)
    }
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
