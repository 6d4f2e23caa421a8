//! The binary format: finding a frame's module, and the settings that are only stored.

use std::collections::BTreeMap;

use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::low::{ModuleKind, MotorCommand, Request, reply_length};

use super::accessories::Accessories;
use super::focus;
use super::motors::{AXES, Motors};
use crate::board::Board;

/// The address, the kind and the rest of the `RCONFIG` row of each accessory.
pub(super) const ACCESSORIES: [(u8, ModuleKind, &str); 4] = [
    (9, ModuleKind::Edaio, "I    O digital i/o       EDAIO"),
    (11, ModuleKind::Eafc, "F    F auto focus        EAFC"),
    (12, ModuleKind::Nose, "     Not supported"),
    (17, ModuleKind::Efils, "S    S Filter Shutter    FWSHC"),
];

/// The manual's power-up values of stored settings. The others start at zero.
const DEFAULTS: [(&str, &[u8]); 6] = [
    ("open-loop constant", &[5]),
    ("closed-loop constant", &[1]),
    ("servo activation distance", &[2]),
    ("resolution", &[2]),
    ("joystick deflection", &[128]),
    ("settle time", &[5]),
];

#[derive(Default)]
pub(super) struct Bus {
    /// What was last written to each setting that has no effect here.
    stored: BTreeMap<(u8, &'static str), Vec<u8>>,
    /// The module whose identity the last frame read.
    identified: Option<u8>,
}

impl Bus {
    pub fn run(
        &mut self,
        frame: &Frame,
        motors: &mut Motors,
        accessories: Option<&mut Accessories>,
        board: &mut Board,
    ) -> Option<Vec<u8>> {
        let (address, now) = (frame.address, board.now());
        let motor = AXES.iter().position(|axis| axis.address() == Some(address));
        let accessory = ACCESSORIES.iter().find(|row| row.0 == address && accessories.is_some());
        let Some(kind) = motor.map(|_| ModuleKind::Emot).or(accessory.map(|row| row.1)) else {
            // An empty address reads busy for ever.
            return (frame.code == 63).then(|| b"B".to_vec());
        };
        let repeated = self.identified.take() == Some(address);
        let activity = |busy| Some(if busy { b"B" } else { b"b" }.to_vec());
        let modelled = match (kind.decode(frame)?.ok()?, motor, accessories) {
            (Request::Identity(_), ..) if !repeated => {
                self.identified = Some(address);
                Some(format!("{:_<5}", kind.label()).into_bytes())
            }
            (Request::Identity(_) | Request::Version(_), ..) => Some(vec![b'0', 1, 18, 99, 93]),
            (Request::Busy(_), Some(motor), _) => activity(board.stages[motor].is_moving()),
            (request, Some(motor), _) => motors.run_frame(motor, request, board),
            (Request::Busy(_), _, Some(parts)) => activity(match kind {
                ModuleKind::Eafc => board.stages[focus::STAGE].is_moving(),
                ModuleKind::Nose => parts.turret.is_turning(now),
                _ => parts.wheels_turn(now),
            }),
            (Request::Motor(MotorCommand::ReadPosition(_)), ..) => {
                Some((board.stages[focus::STAGE].counter().round() as i32).to_le_bytes().to_vec())
            }
            (Request::Filter(command), _, Some(parts)) => {
                parts.filter_frame(command, frame.code, now)
            }
            (Request::Turret(command), _, Some(parts)) => parts.turret_frame(command, now),
            (Request::Io(command), _, Some(parts)) => {
                parts.io_frame(command, frame.code, &frame.data)
            }
            _ => None,
        };
        let mut data = modelled.or_else(|| self.store(kind, frame))?;
        data.resize(reply_length(frame), 0);
        Some(data)
    }

    fn store(&mut self, kind: ModuleKind, frame: &Frame) -> Option<Vec<u8>> {
        let name = kind.rows().find(|row| row.code == frame.code)?.name_on(kind);
        if let Some(setting) = name.strip_prefix("write ") {
            self.stored.insert((frame.address, setting), frame.data.clone());
        }
        let setting = name.strip_prefix("read ")?;
        let default = DEFAULTS.iter().find(|row| row.0 == setting).map(|row| row.1.to_vec());
        Some(self.stored.get(&(frame.address, setting)).cloned().or(default).unwrap_or_default())
    }
}
