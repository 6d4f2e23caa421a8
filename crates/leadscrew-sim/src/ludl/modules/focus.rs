//! The EAFC autofocus controller, above a sample whose image is sharpest at one height.

use leadscrew_protocol::declare::{I24, Record, U24};
use leadscrew_protocol::ludl::low::{
    FocusCommand, FocusErrors, FocusMode, FocusMotorState, FocusMotorStatus, FocusStatus,
    MotorStatus, MoveStatus, PanelCommand, ProfileDistances, Request, Scan, ScanResult, Search,
    SmallWindow, Speed, Switch, Window,
};

use super::{Module, Motor, data, named, rolled_over, speed_code};
use crate::board::Board;

/// The true position of best focus, until the input `focus` moves it.
const PEAK: f64 = 1500.0;
/// The signal at best focus, and the distance from best focus at which the signal halves.
const SIGNAL: (f64, f64) = (4000.0, 500.0);
/// The seconds that a video frame takes.
const FRAME: f64 = 0.0166;
/// Indices of the magnifications. The front panel stands at medium.
const HIGH: usize = 0;
const MEDIUM: usize = 1;
const LOW: usize = 2;

/// The state, other than the motor's, that a power cycle resets.
struct FocusSettings {
    continuous: bool,
    searches: [Search; 3],
    distances: ProfileDistances,
    samples: u8,
    frame_delay: u8,
    scan_speed: Speed,
    anti_backlash: bool,
    windows: [Window; 3],
    /// This mask and the next have a bit for each window.
    windows_on: u8,
    windows_white: u8,
    shown: bool,
    border: bool,
    fill: bool,
    video: u8,
    panel: bool,
    levels: [u16; 4],
    /// Whether the last search had a peak within its reach.
    found: bool,
    scan: ScanResult,
    errors: FocusErrors,
}

impl FocusSettings {
    fn new() -> Self {
        let searches = [(5000, 1000.0), (15_000, 15_000.0), (37_500, 45_000.0)];
        Self {
            continuous: true,
            searches: searches.map(|(range, rate)| Search { range, speed: speed_code(rate) }),
            distances: ProfileDistances {
                coarse_medium: 192,
                coarse_high: 48,
                coarse_low: 700,
                fine_medium: 32,
                fine_high: 8,
                fine_low: 128,
            },
            samples: 35,
            frame_delay: 1,
            scan_speed: speed_code(20_000.0),
            anti_backlash: false,
            windows: [20, 90, 160].map(|left| Window { top: 100, height: 60, left, width: 50 }),
            windows_on: 1,
            windows_white: 0,
            shown: true,
            border: true,
            fill: false,
            video: 2,
            panel: true,
            levels: [0; 4],
            found: false,
            scan: ScanResult { highest: 0, mean: 0, lowest: 0, position: I24(0) },
            errors: FocusErrors::empty(),
        }
    }

    /// The range and the speed of each sweep that a search may make before it gives up.
    fn sweeps(&self, magnification: usize) -> Vec<(f64, f64)> {
        if self.continuous {
            let search = &self.searches[magnification];
            return vec![(search.range.into(), search.speed.rate().unwrap_or(1.0))];
        }
        let d = &self.distances;
        let steps = [
            [d.fine_high, d.coarse_high],
            [d.fine_medium, d.coarse_medium],
            [d.fine_low, d.coarse_low],
        ];
        let sweep = |step: f64| {
            let moving = step / self.scan_speed.rate().unwrap_or(1.0);
            (step * f64::from(self.samples), step / (moving + FRAME * f64::from(self.frame_delay)))
        };
        steps[magnification].map(|step| sweep(step.max(1).into())).into()
    }
}

pub(super) struct Focus {
    motor: Motor,
    peak: f64,
    settings: FocusSettings,
}

/// Sets or clears the bit of window 1, 2 or 3.
fn set_bit(bits: &mut u8, window: u8, on: bool) {
    let bit = 1 << (window - 1);
    *bits = if on { *bits | bit } else { *bits & !bit };
}

impl Focus {
    pub fn new(motor: Motor) -> Self {
        Self { motor, peak: PEAK, settings: FocusSettings::new() }
    }

    /// The counter's present reading, and its reading at best focus.
    fn readings(&self, board: &Board) -> (f64, f64) {
        let stage = self.motor.stage(board);
        (stage.counter(), stage.counter_at(self.peak).round())
    }

    fn signal(&self, counter: f64, board: &Board) -> u16 {
        let blur = (counter - self.readings(board).1) / SIGNAL.1;
        (SIGNAL.0 / (1.0 + blur * blur)).round() as u16
    }

    /// Sweeps until a sweep crosses the peak, and ends on the peak. Otherwise returns to the start.
    fn search(&mut self, magnification: usize, board: &mut Board) {
        let ((here, peak), travel) = (self.readings(board), self.motor.ramp_to(self.motor.speed));
        let (mut legs, mut found) = (Vec::new(), false);
        for (range, speed) in self.settings.sweeps(magnification) {
            if !found {
                let (start, end) = (here - range / 2.0, here + range / 2.0);
                legs.extend([(start, travel), (end, self.motor.ramp_to(speed))]);
                found = (start..=end).contains(&peak);
            }
        }
        legs.extend((found && self.settings.anti_backlash).then_some((peak - SIGNAL.1, travel)));
        legs.push((if found { peak } else { here }, travel));
        self.settings.found = self.motor.follow(&legs, board) && found;
    }

    fn scan(&mut self, scan: &Scan, board: &mut Board) {
        let ((here, peak), travel) = (self.readings(board), self.motor.ramp_to(self.motor.speed));
        let (mode, range) = (u8::from(scan.mode), f64::from(scan.range.0));
        let start = if mode & 0x80 == 0 { here - range / 2.0 } else { here };
        let (end, best) = (start + range, peak.clamp(start, start + range));
        let sweep = self.motor.ramp_to(scan.speed.rate().unwrap_or(self.motor.speed));
        let last = [here, start, best, end][usize::from(mode & 3)];
        if self.motor.follow(&[(start, travel), (end, sweep), (last, travel)], board) {
            let samples =
                (0..=100).map(|n| self.signal(start + range * f64::from(n) / 100.0, board));
            self.settings.scan = ScanResult {
                highest: self.signal(best, board),
                mean: (samples.map(u32::from).sum::<u32>() / 101) as u16,
                lowest: self.signal(start, board).min(self.signal(end, board)),
                position: I24(rolled_over(best.trunc())),
            };
        }
    }

    fn focus_status(&self, board: &Board) -> FocusStatus {
        let stage = self.motor.stage(board);
        let found = self.settings.found && self.motor.outcome.contains(MoveStatus::NORMAL_END);
        match (stage.is_stalled(), stage.is_moving()) {
            (true, _) => FocusStatus::BUSY | FocusStatus::STALLED,
            (_, true) => FocusStatus::BUSY,
            _ if found => FocusStatus::FOUND | FocusStatus::CONTRAST_SEEN,
            _ => FocusStatus::NOT_FOUND,
        }
    }

    fn motor_state(&self, board: &Board) -> FocusMotorState {
        let plain = self.motor.status(board);
        let mut status = FocusMotorStatus::from(plain.bits() & 0x0F);
        status |= FocusMotorStatus::PANEL_RANGE_LOW_BIT;
        status.set(FocusMotorStatus::CW_CLEAR, !plain.contains(MotorStatus::CW_LIMIT));
        status.set(FocusMotorStatus::CCW_CLEAR, !plain.contains(MotorStatus::CCW_LIMIT));
        FocusMotorState { position: I24(self.motor.position(board)), status }
    }

    fn run_own(&mut self, command: FocusCommand, board: &mut Board) -> Vec<u8> {
        use FocusCommand::*;
        let signal = self.signal(self.readings(board).0, board);
        match command {
            Focus(_) | FocusMedium(_) => self.search(MEDIUM, board),
            FocusHigh(_) => self.search(HIGH, board),
            FocusLow(_) => self.search(LOW, board),
            Scan(scan) => self.scan(&scan, board),
            WriteEncoderRatio(write) => self.motor.settings.ratio.0 = write.ratio,
            WriteFocusServoDistance(write) => self.motor.servo_distance = write.distance.0.max(0),
            ReadEncoderRatio(_) => return data(self.motor.settings.ratio.0),
            ReadFocusServoDistance(_) => return data(I24(self.motor.servo_distance)),
            ReadIntensity(_) => return data(U24(signal.into())),
            ReadContrasts(_) => {
                let on = self.settings.windows_on;
                return data([0, 1, 2].map(|window| signal * u16::from(on >> window & 1)));
            }
            ReadFocusStatus(_) => return data(self.focus_status(board)),
            ReadFocusMotorState(_) => return data(self.motor_state(board)),
            other => return self.settings.run(other),
        }
        Vec::new()
    }
}

impl FocusSettings {
    /// A value out of range is ignored.
    fn run(&mut self, command: FocusCommand) -> Vec<u8> {
        use FocusCommand::*;
        match command {
            WriteFocusMode(write) => self.continuous = write.mode != FocusMode::Stepwise,
            WindowOn(_) | WindowOff(_) => self.shown = matches!(command, WindowOn(_)),
            WriteSmallWindow(write) if write.check().and(write.place.check()).is_ok() => {
                let SmallWindow { top, height, left, width } = write.place;
                let [top, height, left, width] = [top, height, left, width].map(u16::from);
                self.windows[usize::from(write.window - 1)] = Window { top, height, left, width };
            }
            WriteWindow(write) if write.check().and(write.place.check()).is_ok() => {
                self.windows[usize::from(write.window - 1)] = write.place;
            }
            SwitchWindow(switch) if switch.check().is_ok() => {
                set_bit(&mut self.windows_on, switch.window, switch.state == Switch::On);
            }
            WriteWindowColour(write) if write.check().is_ok() => {
                set_bit(&mut self.windows_white, write.window, u8::from(write.colour) == 1);
            }
            WriteWindowBorder(write) => self.border = write.state != Switch::Off,
            WriteWindowFill(write) => self.fill = write.state != Switch::Off,
            WriteProfileDistances(write) => self.distances = write.0,
            WriteSampleCount(write) if write.check().is_ok() => self.samples = write.count,
            WriteFrameDelay(write) if write.check().is_ok() => self.frame_delay = write.frames,
            WriteScanSpeed(write) if write.check().is_ok() => self.scan_speed = write.speed,
            WriteLowSearch(write) if write.speed.rate().is_some() => self.searches[LOW] = write.0,
            WriteMediumSearch(write) if write.speed.rate().is_some() => {
                self.searches[MEDIUM] = write.0;
            }
            WriteHighSearch(write) if write.speed.rate().is_some() => self.searches[HIGH] = write.0,
            SwitchAntiBacklash(switch) => self.anti_backlash = switch.state != Switch::Off,
            WriteDac(write) if write.check().is_ok() => {
                self.levels[usize::from(write.channel)] = write.level & 0xFFF0;
            }
            WriteVideo(write) => self.video = write.video.bits() & 3,
            ReadSmallWindows(_) => {
                return data(self.windows.clone().map(|Window { top, height, left, width }| {
                    let [top, height, left, width] =
                        [top, height, left, width].map(|size| size.min(255) as u8);
                    SmallWindow { top, height, left, width }
                }));
            }
            ReadWindows(_) => return data(self.windows.clone()),
            ReadProfileDistances(_) => return data(self.distances.clone()),
            ReadSampleCount(_) => return data(self.samples),
            ReadFrameDelay(_) => return data(self.frame_delay),
            ReadScanSpeed(_) => return data(self.scan_speed),
            ReadLowSearch(_) => return data(self.searches[LOW].clone()),
            ReadMediumSearch(_) => return data(self.searches[MEDIUM].clone()),
            ReadHighSearch(_) => return data(self.searches[HIGH].clone()),
            ReadFocusErrors(_) => return data(std::mem::take(&mut self.errors)),
            ReadScanResult(_) => return data(self.scan.clone()),
            _ => {}
        }
        Vec::new()
    }
}

impl Module for Focus {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        match request {
            Request::Focus(command) => self.run_own(command, board),
            Request::Panel(command) => {
                self.settings.panel = matches!(command, PanelCommand::EnablePanel(_));
                Vec::new()
            }
            shared => self.motor.run_shared(shared, board),
        }
    }

    fn power_up(&mut self, board: &mut Board) {
        self.motor.power_up(board);
        self.settings = FocusSettings::new();
    }

    fn tick(&mut self, board: &mut Board) {
        if self.motor.stage(board).is_stalled() {
            self.settings.errors |= FocusErrors::STALLED;
        }
        self.motor.tick(board);
    }

    fn motor(&self) -> Option<&Motor> {
        Some(&self.motor)
    }

    fn motor_mut(&mut self) -> Option<&mut Motor> {
        Some(&mut self.motor)
    }

    fn status(&self, board: &Board) -> Option<u8> {
        Some(self.focus_status(board).bits())
    }

    fn inputs(&self) -> &'static [&'static str] {
        &["focus"]
    }

    fn set_input(&mut self, _: &str, position: f64, _: &mut Board) {
        self.peak = position;
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let s = &self.settings;
        let switches = named([
            ("focus_panel", u8::from(s.panel)),
            ("window", s.shown.into()),
            ("windows_white", s.windows_white),
            ("window_border", s.border.into()),
            ("window_fill", s.fill.into()),
            ("video", s.video),
        ]);
        let volts = s.levels.map(|level| f64::from(level) * 10.0 / 65_535.0);
        let dacs = named(["dac0", "dac1", "dac2", "dac3"].into_iter().zip(volts));
        [switches, dacs, self.motor.outputs(board)].concat()
    }
}
