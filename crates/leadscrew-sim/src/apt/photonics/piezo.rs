//! Piezo drivers, each channel with a 20 µm actuator and its strain gauge.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{EnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::photonics::piezo::*;
use leadscrew_protocol::apt::photonics::{FULL_SCALE, Toggle};
use leadscrew_protocol::declare::Command;

use super::physics::{Actuator, TRAVEL, ZEROING};
use super::{Kind, Stopwatch, fraction, signed};
use crate::Error;
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;
use crate::mechanics::{Ramp, Stage};

pub(super) const KIND: Kind = Kind {
    models: &[
        "kpz101", "kpc101", "tpz001", "bpc201", "bpc202", "bpc203", "bpc301", "bpc303", "mpz601",
        "ppc001", "ppc102",
    ],
    fit: |nodes, options, board| {
        let starts_closed = options.choice("loop", &[("open", false), ("closed", true)])?;
        let (starts_closed, floats) = (starts_closed == Some(true), options.get("floats")?);
        let loop_speed = match options.get::<f64>("settling")? {
            Some(seconds) if seconds > 0.0 => FULL_SCALE / seconds,
            Some(_) => return Err(Error::Invalid("settling: it must be above zero".into())),
            None => LOOP_SPEED,
        };
        for node in nodes {
            node.port.info.channels = if node.port.model.name == "MPZ601" { 2 } else { 1 };
            for channel in 1..=node.port.info.channels as u8 {
                let (stage, floats) = (board.stages.len(), floats == Some(true));
                board.stages.push(Stage::new((stage + 1).to_string(), -40000.0..=40000.0));
                let analogue = [0.0; 2];
                let wiring = Wiring { stage, channel, starts_closed, floats, loop_speed, analogue };
                node.behaviours.push(Box::new(Piezo { wiring, ..Piezo::default() }));
            }
        }
        Ok(())
    },
};

/// The voltage that gives the actuator its travel.
const RATED: f64 = 75.0;
/// How fast a closed loop usually goes, in counts a second.
const LOOP_SPEED: f64 = 2e6;
/// What the gauge reads at rest until it is zeroed, in counts.
const GAUGE_OFFSET: f64 = 150.0;

/// What a power cycle leaves alone.
#[derive(Default, Clone, Copy)]
struct Wiring {
    stage: usize,
    channel: u8,
    starts_closed: bool,
    floats: bool,
    loop_speed: f64,
    /// The volts that the external input and the knob would add.
    analogue: [f64; 2],
}

#[derive(Default)]
struct Piezo {
    wiring: Wiring,
    actuator: Actuator,
    clock: Stopwatch,
    closed: bool,
    /// A fraction of the voltage limit, or of the travel in closed loop.
    demand: f64,
    volts: f64,
    /// Where the stage was last sent.
    target: Option<f64>,
    zeroed: bool,
    zeroing_until: Option<Duration>,
    samples: Vec<i16>,
    last_sample: u16,
    /// When the waveform started, and when it was last sampled.
    playing: Option<(Duration, Duration)>,
    armed: bool,
}

impl Piezo {
    fn limit(&self, port: &Port) -> f64 {
        let channel = self.wiring.channel;
        let cube = port.settings.get::<SetCubeIo>(channel).and_then(|io| io.voltage_limit.volts());
        let bench =
            port.settings.get::<SetMaxVolts>(channel).map(|set| set.max_volts.clamp(1, 1500));
        cube.or(bench.map(|tenths| f64::from(tenths) / 10.0)).unwrap_or(RATED)
    }

    fn is_enabled(&self, port: &Port) -> bool {
        let set = port.settings.get::<SetEnableState>(self.wiring.channel);
        set.is_none_or(|set| set.state == Switch::On)
    }

    /// In volts a second.
    fn slew(&self, port: &Port) -> Option<f64> {
        let rates = port.settings.get::<SetSlewRates>(self.wiring.channel)?;
        let rate = if self.closed { rates.slew_closed } else { rates.slew_open };
        (rate > 0).then(|| f64::from(rate) * slew_step(self.limit(port)) * 1000.0)
    }

    fn added_volts(&self, port: &Port) -> f64 {
        let Wiring { channel, analogue: [external, knob], .. } = self.wiring;
        let ppc = port.settings.get::<SetPpcIo>(channel).map(|io| io.control_src);
        let inputs = ppc.or(port.settings.get::<SetInputSource>(channel).map(|set| set.source));
        let share = |input| f64::from(inputs.unwrap_or_default().contains(input));
        share(Inputs::EXTERNAL) * external + share(Inputs::KNOB) * knob
    }

    /// Takes the demand from the waveform, if it is playing.
    fn play(&mut self, port: &Port, now: Duration) -> Option<()> {
        let (start, _) = self.playing.take()?;
        let plan = port.settings.get::<SetPlayback>(self.wiring.channel)?;
        let last = u64::from(plan.cycle_length).checked_sub(1)?;
        let [pre, dwell, post, cycles] =
            [plan.pre_rest, plan.delay.max(1), plan.post_rest, plan.num_cycles]
                .map(|count| count.max(0) as u64);
        let ticks = ((now - start).as_secs_f64() * waveform_capacity(port.model.name).1) as u64;
        let cycle = pre + (last + 1) * dwell + post;
        let over = !plan.mode.contains(PlayMode::CONTINUOUS) && ticks / cycle >= cycles;
        let index =
            if over { last } else { ((ticks % cycle).saturating_sub(pre) / dwell).min(last) };
        self.demand = fraction(*self.samples.get(index as usize)?);
        self.playing = (!over).then_some((start, now));
        Some(())
    }

    fn status(&self, port: &Port, board: &Board) -> GetStatus {
        let mut status = PiezoStatus::ACTUATOR_CONNECTED | PiezoStatus::GAUGE_CONNECTED;
        status.set(PiezoStatus::ZEROED, self.zeroed);
        status.set(PiezoStatus::ZEROING, self.zeroing_until.is_some());
        status.set(PiezoStatus::CLOSED_LOOP, self.closed);
        status.set(PiezoStatus::ENABLED, self.is_enabled(port));
        let volts = signed(self.volts / self.limit(port));
        let position = board.stages[self.wiring.stage].counter().round() as i16;
        GetStatus { channel: self.wiring.channel.into(), volts, position, status }
    }

    fn set_closed(&mut self, closed: bool, port: &Port, board: &Board) {
        if closed != std::mem::replace(&mut self.closed, closed) {
            let now = self.status(port, board);
            self.demand = fraction(if closed { now.position } else { now.volts });
        }
    }

    fn precision_defaults(&self, port: &mut Port) {
        let (channel, settings, form) = (1, &mut port.settings, Default::default());
        let (d_filter, on1, on2, filter_no) = (Toggle::On, Toggle::Off, Toggle::Off, Notches::Both);
        if self.wiring.floats {
            let [p, i, d, d_cutoff, fc1, q1, fc2, q2] = [900., 800., 90., 1e3, 150., 5., 300., 5.];
            settings.put(&SetPpcPidFloats(PpcPidFloats { channel, p, i, d, d_cutoff, d_filter }));
            let notch = PpcNotchFloats { channel, filter_no, fc1, q1, on1, fc2, q2, on2 };
            settings.put(&SetPpcNotchFloats(notch));
        } else {
            let [p, i, d, d_cutoff, fc1, q1, fc2, q2] = [900, 800, 90, 1000, 150, 5, 300, 5];
            settings.put(&SetPpcPid(PpcPid { channel, form, p, i, d, d_cutoff, d_filter }));
            let form = Default::default();
            let notch = PpcNotch { channel, form, filter_no, fc1, q1, on1, fc2, q2, on2 };
            settings.put(&SetPpcNotch(notch));
        }
    }
}

impl Behaviour for Piezo {
    fn power_up(&mut self, port: &mut Port, board: &mut Board) {
        let (wiring, closed) = (self.wiring, self.wiring.starts_closed);
        let samples = vec![0; waveform_capacity(port.model.name).0.into()];
        *self = Self { wiring, closed, zeroed: closed, samples, ..Self::default() };
        let stage = &mut board.stages[wiring.stage];
        stage.set_counter(stage.position() + if closed { 0.0 } else { GAUGE_OFFSET });
        port.keep_alive = (AckStatus::ROW.code, 50);
        port.settings
            .put(&SetEnableState(EnableState { channel: wiring.channel, state: Switch::On }));
        let channel = wiring.channel.into();
        port.settings.put(&SetPiGains(PiGains { channel, p: 100, i: 15 }));
        if SetCubeIo::ROW.is_known_to(port.model.name) {
            let (voltage_limit, hub_input) = (VoltageLimit::V75, HubInput::Sma);
            let reserved = Default::default();
            port.settings.put(&SetCubeIo(CubeIo { channel, voltage_limit, hub_input, reserved }));
        }
        port.settings.put(&SetMaxVolts(MaxVolts { channel, max_volts: 750, flags: Rating::V75 }));
        if port.model.name.starts_with("PPC") {
            self.precision_defaults(port);
        }
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use PiezoMessage as M;
        let own = self.wiring.channel;
        if frame.channel().is_some_and(|channel| channel.max(1) != own) {
            return false;
        }
        if frame.is::<SetEnableState>() && board.quirk("unasked-source") {
            let source = port.settings.get::<SetInputSource>(own).map(|set| set.source);
            let source = InputSource { channel: own.into(), source: source.unwrap_or_default() };
            port.reply(&GetInputSource(source), board);
        }
        let (channel, now) = (own.into(), self.status(port, board));
        let scale = f64::from(position_scale(port.model.name));
        match frame.read_any() {
            Some(M::SetControlMode(set)) if matches!(set.mode, LoopMode::Other(_)) => {}
            Some(M::SetControlMode(set)) => self.set_closed(set.mode.is_closed(), port, board),
            Some(M::ReqControlMode(_)) => {
                let mode = if self.closed { LoopMode::Closed } else { LoopMode::Open };
                port.reply(&GetControlMode(ControlMode { channel: own, mode }), board);
            }
            Some(M::SetOutputVolts(set)) if !self.closed => self.demand = fraction(set.volts),
            Some(M::SetOutputPosition(set)) if self.closed => {
                self.demand = (f64::from(set.position) / scale).min(1.0);
            }
            Some(M::SetOutputVolts(_) | M::SetOutputPosition(_)) => {}
            Some(M::ReqOutputVolts(_)) => {
                let volts = if self.closed { now.volts } else { signed(self.demand) };
                port.reply(&GetOutputVolts(OutputVolts { channel, volts }), board);
            }
            Some(M::ReqOutputPosition(_)) => {
                let position = (fraction(now.position) * scale).round() as u16;
                port.reply(&GetOutputPosition(OutputPosition { channel, position }), board);
            }
            Some(M::ReqMaxTravel(_)) => {
                port.reply(&GetMaxTravel { channel, travel: TRAVEL }, board)
            }
            Some(M::Zero(_)) => {
                (self.closed, self.zeroed, self.demand, self.playing) = (false, false, 0.0, None);
                // Zeroing also clears the stack's hysteresis, so that zero is repeatable.
                (self.actuator, self.volts) = (Actuator::default(), 0.0);
                self.zeroing_until = Some(board.now() + ZEROING);
            }
            Some(M::ReqStatusBits(_)) => {
                port.reply(&GetStatusBits { channel, status: now.status }, board);
            }
            Some(M::ReqStatus(_)) => port.reply(&now, board),
            Some(M::SetMaxVolts(set)) => {
                let kept = MaxVolts { flags: Rating::V75, ..set.0 };
                port.settings.put(&SetMaxVolts(kept.clone()));
                port.reply(&GetMaxVolts(kept), board);
                port.reply(&GetMaxTravel { channel, travel: TRAVEL }, board);
            }
            Some(M::SetSample(set)) => {
                if let Some(sample) = self.samples.get_mut(usize::from(set.index)) {
                    (*sample, self.last_sample) = (set.output, set.index);
                }
            }
            Some(M::ReqSample(_)) => {
                let (index, output) = (self.last_sample, self.samples[self.last_sample as usize]);
                port.reply(&GetSample(Sample { channel, index, output }), board);
            }
            Some(M::StartWaveform(_)) => {
                let plan = port.settings.get::<SetPlayback>(own);
                self.armed = plan.is_some_and(|plan| plan.mode.contains(PlayMode::TRIGGER_IN));
                self.playing = (!self.armed).then_some((board.now(), board.now()));
            }
            Some(M::StopWaveform(_)) => (self.playing, self.armed) = (None, false),
            Some(M::Save(save)) => port.settings.save(save.msg_id),
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(port, board), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let (seconds, limit, slew) = (self.clock.lap(board), self.limit(port), self.slew(port));
        self.actuator.creep(seconds);
        self.play(port, board.now());
        let zeroed = self.zeroing_until.take_if(|until| *until <= board.now()).is_some();
        let stage = &mut board.stages[self.wiring.stage];
        let (target, speed) = if self.closed && self.is_enabled(port) {
            let here = stage.position() / FULL_SCALE;
            self.volts = RATED * self.actuator.drive_for(here, -0.2, limit / RATED);
            self.actuator.apply(self.volts / RATED);
            let reach = stage.counter_at(Actuator::reach(limit / RATED) * FULL_SCALE);
            let speed = slew.map_or(f64::MAX, |slew| slew / RATED * FULL_SCALE);
            ((self.demand * FULL_SCALE).min(reach), speed.min(self.wiring.loop_speed))
        } else {
            let driven = self.is_enabled(port) && self.zeroing_until.is_none();
            let asked = (self.demand * limit + self.added_volts(port)).clamp(0.0, limit);
            let most = slew.map_or(f64::INFINITY, |slew| slew * seconds);
            self.volts += (asked * f64::from(driven) - self.volts).clamp(-most, most);
            self.actuator.apply(self.volts / RATED);
            (stage.counter_at(self.actuator.extension() * FULL_SCALE), 1e9)
        };
        if self.target.replace(target.round()) != Some(target.round()) {
            match target.round() == stage.counter().round() {
                true => stage.halt(),
                false => stage.move_to(target.round(), Ramp::new(speed, f64::INFINITY)),
            }
        }
        if zeroed {
            stage.set_counter(0.0);
            let closes =
                port.model.name.starts_with("BPC") && !board.quirk("zero-leaves-loop-open");
            (self.zeroed, self.closed, self.target) = (true, closes, Some(0.0));
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        let playing = self.playing.map(|(_, seen)| seen + Duration::from_millis(10));
        playing.into_iter().chain(self.zeroing_until).min()
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        let step = format!("{}um", f64::from(TRAVEL) / 10.0 / FULL_SCALE);
        vec![(format!("step.{}", self.wiring.stage + 1), step)]
    }

    fn inputs(&self) -> Vec<String> {
        let named = |input| format!("{}.{input}", self.wiring.stage + 1);
        ["external", "knob", "trigger"].map(named).into()
    }

    fn set_input(&mut self, name: &str, value: f64, _: &mut Port, board: &mut Board) {
        if !name.ends_with("trigger") {
            self.wiring.analogue[usize::from(name.ends_with("knob"))] = value;
        } else if value != 0.0 && std::mem::take(&mut self.armed) {
            self.playing = Some((board.now(), board.now()));
        }
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        vec![(format!("{}.volts", self.wiring.stage + 1), self.volts)]
    }
}
