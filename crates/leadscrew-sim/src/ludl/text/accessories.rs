//! The text commands for filter boards, autofocus and I/O. They reach the modules as binary ones.

use leadscrew_protocol::ludl::high::{
    self, Axis, Cell, FilterCommand, FocusCommand, IoCommand, Magnification, ModuleId, Refusal,
};
use leadscrew_protocol::ludl::low::{self, ModuleKind};

use super::Answer;
use crate::board::Board;
use crate::ludl::firmware::LudlFirmware;
use crate::ludl::modules::speed_code;

const FOCUS: (ModuleKind, u8) = (ModuleKind::Eafc, 11);
/// The boards that hold bits 0 to 7 and 8 to 15.
const PORTS: [(ModuleKind, u8); 2] = [(ModuleKind::Edaio, 9), (ModuleKind::Edaio, 8)];

fn filters(id: high::Board) -> (ModuleKind, u8) {
    (ModuleKind::Efils, id.address())
}

impl LudlFirmware {
    pub(super) fn switch_panel(
        &mut self,
        module: ModuleId,
        enabled: bool,
        board: &mut Board,
    ) -> Result<(), Refusal> {
        let at = match module {
            ModuleId::Board(id) => filters(id),
            ModuleId::Axis(Axis::F) => FOCUS,
            ModuleId::Axis(_) => return Err(Refusal::NOT_INSTALLED),
        };
        match enabled {
            true => self.hardware.ask(at, low::EnablePanel, board),
            false => self.hardware.ask(at, low::DisablePanel, board),
        }
    }

    pub(super) fn run_filters(&mut self, command: FilterCommand, board: &mut Board) -> Answer {
        use FilterCommand::*;
        let (rack, ms) = (&mut self.hardware, |time| low::Exposure { time });
        match command {
            Rotate(c) => {
                let module = rack.module(Some(c.board.address()), board)?;
                module.filter_board().ok_or(Refusal::NOT_INSTALLED)?.turn(c.wheel, c.filter, board)
            }
            Open(c) => match c.shutter {
                Some(2) => rack.ask(filters(c.board), low::Open2, board),
                Some(3) => rack.ask(filters(c.board), low::Open3, board),
                _ => rack.ask(filters(c.board), low::Open1, board),
            },
            Close(c) => match c.shutter {
                Some(2) => rack.ask(filters(c.board), low::Close2, board),
                Some(3) => rack.ask(filters(c.board), low::Close3, board),
                _ => rack.ask(filters(c.board), low::Close1, board),
            },
            WriteExposure1(c) => rack.ask(filters(c.board), low::WriteExposure1(ms(c.time)), board),
            WriteExposure2(c) => rack.ask(filters(c.board), low::WriteExposure2(ms(c.time)), board),
            Expose1(c) => rack.ask(filters(c.board), low::Expose1, board),
            Expose2(c) => rack.ask(filters(c.board), low::Expose2, board),
            _ => Err(Refusal::UNKNOWN_COMMAND),
        }
        .map(|()| String::new())
    }

    pub(super) fn run_focus(&mut self, command: FocusCommand, board: &mut Board) -> Answer {
        use FocusCommand::*;
        let rack = &mut self.hardware;
        match command {
            Window(window) if window.shown == Some(false) => rack.ask(FOCUS, low::WindowOff, board),
            Window(_) => rack.ask(FOCUS, low::WindowOn, board),
            Focus(focus) => match focus.magnification {
                None => rack.ask(FOCUS, low::Focus, board),
                Some(Magnification::High) => rack.ask(FOCUS, low::FocusHigh, board),
                Some(Magnification::Medium) => rack.ask(FOCUS, low::FocusMedium, board),
                Some(Magnification::Low) => rack.ask(FOCUS, low::FocusLow, board),
            },
            WriteFrameDelay(c) => rack.ask(FOCUS, low::WriteFrameDelay { frames: c.frames }, board),
            WriteSampleCount(c) => rack.ask(FOCUS, low::WriteSampleCount { count: c.count }, board),
            WriteScanSpeed(c) => {
                let speed = speed_code(c.speed.into());
                rack.ask(FOCUS, low::WriteScanSpeed { speed }, board)?;
                self.scan_speed = Some((speed, c.speed));
                Ok(())
            }
            LoadProfileDistances(_) => self.load_profile_distances(board),
            ReadFrameDelay(_) => {
                return Ok(rack.ask(FOCUS, low::ReadFrameDelay, board)?.to_string());
            }
            ReadSampleCount(_) => {
                return Ok(rack.ask(FOCUS, low::ReadSampleCount, board)?.to_string());
            }
            ReadSignal(_) => {
                return Ok(rack.ask(FOCUS, low::ReadIntensity, board)?.0.to_string());
            }
            ReadScanSpeed(_) => {
                let code = rack.ask(FOCUS, low::ReadScanSpeed, board)?;
                let written = self.scan_speed.filter(|(written, _)| *written == code);
                let coded = code.rate().unwrap_or_default() as u16;
                return Ok(written.map_or(coded, |(_, rate)| rate).to_string());
            }
            ReadProfileDistances(_) => {
                let d = rack.ask(FOCUS, low::ReadProfileDistances, board)?;
                let coarse = [d.coarse_high, d.coarse_medium, d.coarse_low];
                let all = coarse.into_iter().chain([d.fine_high, d.fine_medium, d.fine_low]);
                return Ok(all.map(|steps| format!("{steps} ")).collect());
            }
            _ => Err(Refusal::UNKNOWN_COMMAND),
        }
        .map(|()| String::new())
    }

    fn load_profile_distances(&mut self, board: &mut Board) -> Result<(), Refusal> {
        let mut steps = |number| {
            u16::try_from(*self.point(Axis::F.point(number))?).map_err(|_| Refusal::OUT_OF_RANGE)
        };
        let distances = low::ProfileDistances {
            coarse_high: steps(91)?,
            coarse_medium: steps(92)?,
            coarse_low: steps(93)?,
            fine_high: steps(94)?,
            fine_medium: steps(95)?,
            fine_low: steps(96)?,
        };
        self.hardware.ask(FOCUS, low::WriteProfileDistances(distances), board)
    }

    pub(super) fn run_analog(&mut self, command: IoCommand, board: &mut Board) -> Answer {
        const PER_MILLIVOLT: f64 = 6.5535;
        let level = self.hardware.ask(PORTS[0], low::ReadFineAnalogOutput, board)?;
        let level = match command {
            IoCommand::ReadLevel(_) => return Ok(level.to_string()),
            IoCommand::ReadMillivolts(_) => {
                return Ok((f64::from(level) / PER_MILLIVOLT).round().to_string());
            }
            IoCommand::WriteLevel(write) => write.level.0,
            IoCommand::WriteMillivolts(write) => {
                (f64::from(write.millivolts.0) * PER_MILLIVOLT).round() as u16
            }
            _ => return Err(Refusal::UNKNOWN_COMMAND),
        };
        self.hardware
            .ask(PORTS[0], low::WriteFineAnalogOutput { level }, board)
            .map(|()| String::new())
    }

    /// The bits of a missing board read as zeros.
    pub(super) fn read_port(&mut self, port: Cell, board: &mut Board) -> i32 {
        let bytes = PORTS.map(|at| match port {
            Cell::Inputs | Cell::Input(_) => self.hardware.ask(at, low::ReadInputs, board),
            _ => self.hardware.ask(at, low::ReadOutputs, board),
        });
        let all = i32::from(u16::from_le_bytes(bytes.map(|byte| byte.unwrap_or(0))));
        match port {
            Cell::Input(bit) | Cell::Output(bit) => all >> bit & 1,
            _ => all,
        }
    }

    /// The bits of a missing board are ignored.
    pub(super) fn write_port(&mut self, port: Cell, value: i32, board: &mut Board) {
        let all = match port {
            Cell::Output(bit) => self.read_port(Cell::Outputs, board) & !(1 << bit) | value << bit,
            _ => value,
        };
        for (at, bits) in PORTS.into_iter().zip(all.to_le_bytes()) {
            self.hardware.ask(at, low::WriteOutputs { bits }, board).unwrap_or_default();
        }
    }
}
