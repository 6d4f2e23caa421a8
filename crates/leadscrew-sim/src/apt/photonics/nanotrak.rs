//! NanoTraks, steering a fibre across a coupling peak.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::nanotrak::*;
use leadscrew_protocol::apt::photonics::piezo::{
    self, GetOutputVolts, OutputVolts, PiezoMessage, PiezoStatus,
};
use leadscrew_protocol::declare::Command;

use super::physics::{Coupling, lag};
use super::{Kind, Stopwatch, fit, fraction, named, names, signed};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind = Kind {
    models: &["kna101", "tna001", "bnt001", "mna601"],
    fit: |nodes, options, _| {
        let boots_as_piezo = options.get("piezo")?.unwrap_or(false);
        fit(nodes, || NanoTrak {
            light: Coupling { peak: [6.5, 3.5], height: 1e-4, drift: 0.0 },
            clock: Stopwatch::default(),
            boots_as_piezo,
            action: Action::Latch,
            centre: [5.0; 2],
            range: 5,
            scan: None,
        })
    },
};

const LINE_TIME: Duration = Duration::from_millis(100);
/// Wire values in one NanoTrak unit.
const PER_UNIT: f64 = 6553.5;

struct NanoTrak {
    light: Coupling,
    clock: Stopwatch,
    boots_as_piezo: bool,
    action: Action,
    centre: [f64; 2],
    range: u16,
    /// The next line of a scan, and when it is due.
    scan: Option<(u16, Duration)>,
}

fn is_auto(ranging: &SetRanging) -> bool {
    matches!(ranging.mode, RangeMode::Auto | RangeMode::AutoFrom)
}

impl NanoTrak {
    fn tracks(&self) -> [bool; 2] {
        [Action::TrackHorizontally, Action::TrackVertically]
            .map(|alone| self.action == Action::Track || self.action == alone)
    }

    /// The signal at `place` as a fraction of the range.
    fn level(&self, place: [f64; 2], port: &Port) -> f64 {
        self.light.signal(place) / range_top(port.model.name, self.range).unwrap_or(1.0)
    }

    fn status(&self, port: &Port) -> GetStatus {
        use NanoTrakStatus as S;
        let (signal, level) = (self.light.signal(self.centre), self.level(self.centre, port));
        let ranging = port.settings.get::<SetRanging>(1);
        let under_over = match ranging.as_ref().map_or(0, |set| set.down_limit) {
            _ if level > 1.0 => Fit::Over,
            down if level * 1000.0 < down.into() => Fit::Under,
            _ => Fit::InRange,
        };
        let threshold = port.settings.get::<SetThreshold>(1).map_or(0.0, |set| set.threshold);
        let mut status = S::A_CONNECTED | S::B_CONNECTED | S::A_ENABLED | S::B_ENABLED;
        status.set(S::TRACKING, self.tracks().contains(&true));
        status.set(S::HAS_SIGNAL, status.contains(S::TRACKING) && signal > threshold.into());
        status.set(S::HORIZONTAL_ONLY, self.action == Action::TrackHorizontally);
        status.set(S::VERTICAL_ONLY, self.action == Action::TrackVertically);
        status.set(S::AUTO_RANGING, ranging.as_ref().is_some_and(is_auto));
        status.set(S::UNDER_RANGE, under_over == Fit::Under);
        status.set(S::OVER_RANGE, under_over == Fit::Over);
        let [pos_a, pos_b] = self.centre.map(|units| (units * PER_UNIT) as u16);
        let dia = port.settings.get::<SetCircle>(1).map_or(0, |set| set.dia);
        let gain = port.settings.get::<SetLoopGain>(1).map_or(0, |set| set.gain);
        let phase = port.settings.get::<SetPhase>(1);
        let (phase_a, phase_b) = phase.map_or((0, 0), |set| (set.phase_a, set.phase_b));
        let (abs, rel, range) =
            ((signal / level.max(1.0)) as f32, signed(level) as u16, self.range);
        GetStatus { pos_a, pos_b, dia, abs, rel, range, under_over, status, gain, phase_a, phase_b }
    }

    fn mode(&self, status: NanoTrakStatus) -> GetMode {
        let state = match self.action {
            Action::Piezo => Activity::Piezo,
            _ if status.contains(NanoTrakStatus::HAS_SIGNAL) => Activity::Tracking,
            _ if status.contains(NanoTrakStatus::TRACKING) => Activity::Searching,
            _ => Activity::Latched,
        };
        let mode = match self.action {
            Action::TrackHorizontally => TrackedAxes::Horizontal,
            Action::TrackVertically => TrackedAxes::Vertical,
            _ => TrackedAxes::Both,
        };
        GetMode { state, mode }
    }

    fn auto_range(&mut self, port: &Port) {
        let Some(set) = port.settings.get::<SetRanging>(1).filter(is_auto) else { return };
        let stride = if set.change_type == RangeSteps::All { 1 } else { 2 };
        for _ in 0..14 {
            let next = match self.level(self.centre, port) * 1000.0 {
                level if level > set.up_limit.into() => self.range + stride,
                level if level < set.down_limit.into() => self.range - stride,
                _ => return,
            };
            self.range = range_top(port.model.name, next).map_or(self.range, |_| next);
        }
    }

    /// In piezo mode, channels 1 and 2 are the two directions.
    fn amplify(&mut self, frame: &Frame, port: &Port, board: &mut Board) -> bool {
        let channel = frame.channel().unwrap_or(1).clamp(1, 2).into();
        let units = &mut self.centre[usize::from(channel - 1)];
        let (volts, status) = (signed(*units / 10.0), PiezoStatus::ACTUATOR_CONNECTED);
        match frame.read_any() {
            None => return false,
            _ if self.action != Action::Piezo => {}
            Some(PiezoMessage::SetOutputVolts(set)) => *units = 10.0 * fraction(set.volts.max(0)),
            Some(PiezoMessage::ReqOutputVolts(_)) => {
                port.reply(&GetOutputVolts(OutputVolts { channel, volts }), board);
            }
            Some(PiezoMessage::ReqStatus(_)) => {
                port.reply(&piezo::GetStatus { channel, volts, position: 0, status }, board);
            }
            Some(_) => {}
        }
        true
    }
}

impl Behaviour for NanoTrak {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        self.action = if self.boots_as_piezo { Action::Piezo } else { Action::Latch };
        (self.centre, self.scan) = ([5.0; 2], None);
        port.keep_alive = (AckStatus::ROW.code, 50);
        port.settings.put(&SetThreshold(Threshold { threshold: 1e-6 }));
        port.settings.put(&SetHome(Place { pos_a: 32767, pos_b: 32767 }));
        port.settings.put(&SetLoopGain(LoopGain { mode: 2, gain: 600 }));
        port.settings.put(&SetFeedbackSource(FeedbackSource { source: Feedback::Photodiode }));
        port.settings.put(&SetCircle(Circle {
            dia_mode: DiameterMode::Fixed,
            dia: 6554,
            samples_per_rev: 160,
            min_dia: 3276,
            max_dia: 6553,
            adjust_type: DiameterLaw::Linear,
        }));
        port.settings.put(&SetRanging(Ranging {
            mode: RangeMode::Auto,
            up_limit: 850,
            down_limit: 150,
            settle: 4,
            change_type: RangeSteps::All,
            range: 5,
        }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use NanoTrakMessage as M;
        let now = self.status(port);
        let GetStatus { pos_a, pos_b, abs, rel, range, under_over, status, .. } = now;
        match frame.read_any() {
            Some(M::SetMode(SetMode { state })) => {
                self.boots_as_piezo = state == Action::Piezo;
                if self.action != Action::Piezo && !self.boots_as_piezo {
                    self.action = state;
                }
            }
            Some(M::ReqMode(_)) => port.reply(&self.mode(status), board),
            Some(M::MoveHome(_)) => {
                let home = port.settings.get::<SetHome>(1).map_or([0; 2], |h| [h.pos_a, h.pos_b]);
                self.centre = home.map(|wire| f64::from(wire) / PER_UNIT);
            }
            Some(M::ReqCentre(_)) => {
                port.reply(&GetCentre { pos_a, pos_b, abs, rel, range, under_over }, board);
            }
            Some(M::ReqReading(_)) => {
                port.reply(&GetReading { abs, rel, range, under_over }, board)
            }
            Some(M::ReqStatusBits(_)) => {
                port.reply(&GetStatusBits { lead: Default::default(), status }, board);
            }
            Some(M::ReqStatus(_)) => port.reply(&now, board),
            Some(M::SetDiameter(SetDiameter { dia })) => {
                let circle = port.settings.get::<SetCircle>(1);
                circle
                    .into_iter()
                    .for_each(|old| port.settings.put(&SetCircle(Circle { dia, ..old.0 })));
            }
            Some(M::SetRanging(set)) => {
                let named = matches!(set.mode, RangeMode::Manual | RangeMode::AutoFrom);
                if named && range_top(port.model.name, set.range).is_some() {
                    self.range = set.range;
                }
                return false;
            }
            Some(M::StartScan(_)) if self.action == Action::Piezo => {
                self.scan = Some((0, board.now() + LINE_TIME));
            }
            Some(M::StopScan(_)) => self.scan = None,
            Some(M::Save(save)) => port.settings.save(save.msg_id),
            _ => return self.amplify(frame, port, board),
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(port), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let (seconds, GetStatus { dia, gain, .. }) = (self.clock.lap(board), self.status(port));
        // A wider circle and a higher gain both make the loop converge faster.
        let loop_gain = f64::from(dia) / PER_UNIT * f64::from(gain.max(0)) / 200.0;
        let steps = (seconds / 0.02).ceil().min(1000.0);
        for _ in 0..steps as u32 {
            self.light.advance(seconds / steps);
            let rate = loop_gain * self.light.contrast(self.centre);
            for (axis, _) in self.tracks().into_iter().enumerate().filter(|(_, tracks)| *tracks) {
                let next =
                    lag(self.centre[axis], self.light.peak[axis], rate * seconds / steps, 1.0);
                self.centre[axis] = next.clamp(0.0, 10.0);
            }
        }
        match self.scan {
            None => self.auto_range(port),
            Some((line, due)) if due <= board.now() => {
                let place = |point| [point as f64, line.into()].map(|n| n * 10.0 / 95.0);
                let intensity = std::array::from_fn(|x| (self.level(place(x), port) * 255.0) as u8);
                port.reply(&ScanLine { line, range: self.range, intensity }, board);
                self.scan = (line < 95).then_some((line + 1, board.now() + LINE_TIME));
            }
            Some(_) => {}
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        self.scan.map(|(_, due)| due)
    }

    fn inputs(&self) -> Vec<String> {
        names(&["peak_x", "peak_y", "peak_signal", "drift"])
    }

    fn set_input(&mut self, name: &str, value: f64, _: &mut Port, _: &mut Board) {
        match name {
            "peak_x" => self.light.peak[0] = value,
            "peak_y" => self.light.peak[1] = value,
            "drift" => self.light.drift = value,
            _ => self.light.height = value.max(0.0),
        }
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        let [x, y] = self.centre;
        named([("x", x), ("y", y), ("scanning", self.scan.is_some().into())])
    }
}
