//! What the controller times by itself: triggered moves, grids, scans and the TTL output.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{
    InputMode, Letter, OutputMode, Param, Params, Playback, RingBuffer, SequenceCommand, Verbosity,
};
use leadscrew_protocol::asi::{Mode, Module, Refusal};

use super::firmware::AsiFirmware;
use super::hardware::PER_MM;
use super::signals::PixelClock;
use super::text::{Answer, DONE, Outcome};
use crate::board::Board;

const RING_SIZE: usize = 50;
const SERVO_CYCLE: Duration = Duration::from_millis(3);

/// Positions for some axes, in tenths of a micron.
type Point = Vec<(usize, f64)>;

#[derive(Clone, Copy, PartialEq)]
enum Program {
    Grid,
    Scan,
    /// The ring buffer, playing by itself.
    Ring,
}

struct Stack {
    centre: f64,
    pulses: u32,
    last_pulse: Duration,
}

#[derive(Default)]
pub struct Sequences {
    /// The level of the TTL input.
    pub input: bool,
    /// The last `MOVREL`, in the units that it was given in.
    pub last_steps: Point,
    pub move_under_way: bool,
    /// How many move-complete pulses and scan lines there have been.
    pub pulses: u32,
    pub lines: u32,
    pub pixel_clock: Option<PixelClock>,
    pulse_until: Duration,
    ring: Vec<Point>,
    pointer: usize,
    stack: Option<Stack>,
    grid_pointer: u32,
    /// What is running, and its next leg.
    program: Option<(Program, u32)>,
    next_leg_at: Option<Duration>,
    /// When position reports began, and when the next is due.
    reports: Option<(Duration, Duration)>,
    /// The axis of `ENSYNC`, and whether it was above the sync position when that was set.
    sync: Option<(usize, bool)>,
}

impl Sequences {
    pub fn is_running(&self) -> bool {
        self.program.is_some()
    }

    pub fn is_scanning(&self) -> bool {
        matches!(self.program, Some((Program::Scan, _)))
    }

    fn is_playing(&self) -> bool {
        matches!(self.program, Some((Program::Ring, _)))
    }

    pub fn next_timer(&self) -> Option<Duration> {
        let pulse = self.pixel_clock.as_ref().and_then(|clock| clock.due);
        [self.next_leg_at, self.reports.map(|(_, due)| due), pulse].into_iter().flatten().min()
    }
}

impl AsiFirmware {
    /// `None` for a command that only stores numbers, or has more to store.
    pub fn sequence(&mut self, command: SequenceCommand, board: &mut Board) -> Option<Outcome> {
        use SequenceCommand::*;
        match command {
            Ttl(ttl) => {
                let mode = ttl.input.value()?;
                // Mode 1 is also what switches the counting of encoder pulses on.
                let counts = u8::from(mode) == 1 && self.hardware.has(Module::EncoderPulses);
                if mode != InputMode::Off && !counts && !self.hardware.has(Module::TtlInput) {
                    return Some(Err(Refusal::OutOfRange));
                }
                let state = &mut self.sequences;
                (state.stack, state.reports, state.grid_pointer) = (None, None, 0);
                return None;
            }
            Stack(stack) => {
                if stack.slices.value().is_some_and(|n| n > 127) && !self.hardware.since("9.50") {
                    return Some(Err(Refusal::OutOfRange));
                }
                self.sequences.last_steps = vec![(self.focus_axis(), stack.step.value()?)];
                self.sequences.stack = None;
                return None;
            }
            EncoderSync(sync) => {
                let (axis, mm) = self.named(&sync.axes).ok()?.pop()?;
                let above = self.position(axis, board) > mm.value()? * PER_MM;
                self.sequences.sync = Some((axis, above));
                return None;
            }
            Load(load) => return Some(self.load(&load.axes)),
            RingBuffer(ring) => return Some(self.ring_buffer(&ring)),
            Trigger(_) => self.trigger(board),
            ArrayHomeHere(_) => {
                for (axis, slot) in self.stage_axes() {
                    self.settings.set("AH", slot, self.position(axis, board) / PER_MM);
                }
            }
            ArrayMove(to) if to.column.value().or(to.row.value()).is_some() => {
                let index = |given: Option<u16>, slot| {
                    given.map_or(self.settings.get("IJ", slot), f64::from) - 1.0
                };
                let (column, row) = (index(to.column.value(), 'X'), index(to.row.value(), 'Y'));
                if column >= self.settings.get("AR", 'X') || row >= self.settings.get("AR", 'Y') {
                    return Some(Err(Refusal::OutOfRange));
                }
                self.visit(self.well(column, row), board);
                return None;
            }
            ToggleScan(_) if self.sequences.is_running() => self.halt(board),
            ToggleScan(_) => self.sequences.program = Some((Program::Scan, 0)),
            StartArray(_) => self.sequences.program = Some((Program::Grid, 0)),
            _ => return None,
        }
        Some(DONE)
    }

    pub fn halt(&mut self, board: &mut Board) {
        let state = &mut self.sequences;
        (state.program, state.next_leg_at, state.move_under_way) = (None, None, false);
        state.pixel_clock = None;
        (0..self.motors.len()).for_each(|axis| self.stop(axis, board));
    }

    pub fn order_scan(&mut self, runs: bool, board: &mut Board) {
        match (runs, self.sequences.is_scanning()) {
            (true, false) => self.sequences.program = Some((Program::Scan, 0)),
            (false, true) => self.halt(board),
            _ => {}
        }
    }

    /// What `RM F?` reads.
    pub fn playback(&self) -> u8 {
        self.settings.get("RM", 'F') as u8 | if self.sequences.is_playing() { 128 } else { 0 }
    }

    pub fn set_playback(&mut self, playback: Playback) {
        self.settings.set("RM", 'F', (u8::from(playback) % 4).into());
        if self.sequences.is_playing() {
            (self.sequences.program, self.sequences.next_leg_at) = (None, None);
        }
    }

    /// The position that the pointer is at, which then moves on.
    fn next_in_ring(&mut self) -> Option<Point> {
        let state = &mut self.sequences;
        let index = if state.pointer < state.ring.len() { state.pointer } else { 0 };
        let mut point = state.ring.get(index)?.clone();
        state.pointer = (index + 1) % state.ring.len();
        point.retain(|(axis, _)| self.is_masked_in(*axis));
        Some(point)
    }

    pub fn load(&mut self, axes: &Params<f64>) -> Outcome {
        let (mut point, mut words) = (Point::new(), Vec::new());
        for (axis, param) in self.named(axes)? {
            let next = self.sequences.ring.get(self.sequences.pointer).into_iter().flatten();
            let next = next.copied().find(|(named, _)| *named == axis).map_or(0.0, |(_, at)| at);
            match param {
                Param::Set(value) => point.push((axis, value * self.unit(axis))),
                Param::Ask => {
                    words.push(format!("{}={}", self.motors[axis].letter, self.print(axis, next)));
                }
            }
        }
        match (point.is_empty(), self.sequences.ring.len() < RING_SIZE) {
            (false, true) => self.sequences.ring.push(point),
            (false, false) if self.hardware.since("9.2o") => return Err(Refusal::Failed),
            _ => {}
        }
        let unended = words.is_empty() && !self.hardware.since("9.2i");
        Ok(if unended { Answer::Raw(b":A".into()) } else { Answer::Ack(words) })
    }

    pub fn ring_buffer(&mut self, command: &RingBuffer) -> Outcome {
        let (state, mut words) = (&mut self.sequences, Vec::new());
        match command.count.0 {
            Some(Param::Set(0)) => (state.ring, state.pointer) = (Vec::new(), 0),
            Some(Param::Ask) if self.hardware.since("9.2g") => {
                words.push(format!("X={}", state.ring.len()));
            }
            Some(Param::Ask) => words.push("X=0".to_owned()),
            _ => {}
        }
        match command.mask.0 {
            Some(Param::Set(mask)) => self.settings.set("RM", 'Y', mask.into()),
            Some(Param::Ask) => words.push(format!("Y={}", self.settings.get("RM", 'Y'))),
            None => {}
        }
        match command.pointer.0 {
            Some(Param::Set(at)) if usize::from(at) >= RING_SIZE => {
                return Err(Refusal::OutOfRange);
            }
            Some(Param::Set(at)) => state.pointer = at.into(),
            Some(Param::Ask) => words.push(format!("Z={}", state.pointer)),
            None => {}
        }
        Ok(Answer::Ack(words))
    }

    fn is_masked_in(&self, axis: usize) -> bool {
        self.settings.get("RM", 'Y') as u8 & (1 << axis) != 0
    }

    fn focus_axis(&self) -> usize {
        self.axis(Letter::Z).unwrap_or(self.motors.len() - 1)
    }

    fn stage_axes(&self) -> Vec<(usize, char)> {
        let found = |letter| Some((self.axis(letter)?, char::from(letter)));
        [Letter::X, Letter::Y].into_iter().filter_map(found).collect()
    }

    fn visit(&mut self, point: Point, board: &mut Board) {
        point.into_iter().for_each(|(axis, position)| self.move_to(axis, position, board));
    }

    /// A rising edge on the TTL input, or `RBMODE` alone.
    pub fn trigger(&mut self, board: &mut Board) {
        let now = board.now();
        match InputMode::from(self.settings.get("TTL", 'X') as u8) {
            _ if !self.hardware.has(Module::TtlInput) => {}
            InputMode::RingBuffer if self.sequences.is_playing() => {
                (self.sequences.program, self.sequences.next_leg_at) = (None, None);
            }
            InputMode::RingBuffer if self.playback() > 1 => {
                self.sequences.program = Some((Program::Ring, 0));
            }
            InputMode::RingBuffer => {
                let point = self.next_in_ring();
                self.visit(point.unwrap_or_default(), board);
            }
            InputMode::RepeatMove => {
                for (axis, step) in self.sequences.last_steps.clone() {
                    self.move_by(axis, step * self.unit(axis), board);
                }
            }
            InputMode::Stack => self.next_slice(board),
            InputMode::Report => {
                self.sequences.reports = self.sequences.reports.xor(Some((now, now)));
            }
            InputMode::Array => {
                let index = self.sequences.grid_pointer;
                let index = if self.grid_leg(index).is_some() { index } else { 0 };
                self.sequences.grid_pointer = index + 1;
                self.visit(self.grid_leg(index).unwrap_or_default(), board);
            }
            _ => {}
        }
    }

    fn next_slice(&mut self, board: &mut Board) {
        let (axis, now) = (self.focus_axis(), board.now());
        let get = |slot| self.settings.get("ZS", slot);
        let (step, slices) = (get('X') * self.unit(axis), (get('Y') as u32).max(1));
        let (triangle, timeout) = (get('Z') == 1.0, Duration::from_millis(get('F') as u64));
        let fresh = Stack { centre: self.target(axis, board), pulses: 0, last_pulse: now };
        let stack = self.sequences.stack.get_or_insert(fresh);
        if now - stack.last_pulse > timeout {
            stack.pulses = 0;
        }
        let slice = match stack.pulses.checked_sub(slices) {
            Some(back) if triangle => slices.saturating_sub(back + 1),
            _ => stack.pulses % slices,
        };
        (stack.pulses, stack.last_pulse) = ((stack.pulses + 1) % (2 * slices), now);
        let position = stack.centre + step * (f64::from(slice) - f64::from(slices - 1) / 2.0);
        self.move_to(axis, position, board);
    }

    fn well(&self, column: f64, row: f64) -> Point {
        let place = |(axis, slot)| {
            let (index, pitch) = if slot == 'X' { (column, 'Z') } else { (row, 'F') };
            (
                axis,
                (self.settings.get("AH", slot) + index * self.settings.get("AR", pitch)) * PER_MM,
            )
        };
        self.stage_axes().into_iter().map(place).collect()
    }

    /// The grid goes row by row, and follows the scan's pattern.
    fn grid_leg(&self, leg: u32) -> Option<Point> {
        let columns = self.settings.get("AR", 'X') as u32;
        let (row, along) = (leg.checked_div(columns)?, leg % columns);
        let backward = self.settings.get("SN", 'F') == 1.0 && row % 2 == 1;
        let column = if backward { columns - 1 - along } else { along };
        (f64::from(row) < self.settings.get("AR", 'Y'))
            .then(|| self.well(column.into(), row.into()))
    }

    /// The fast axis has role 1, and the slow one role 2.
    fn scan_axis(&self, role: f64) -> Option<usize> {
        if self.hardware.is_card {
            let place = self.settings.get("SN", if role == 1.0 { 'Y' } else { 'Z' }) as usize;
            return (place < self.motors.len()).then_some(place);
        }
        let has_role = |letter: &Letter| self.settings.get("SN", char::from(*letter)) == role;
        [Letter::X, Letter::Y, Letter::Z].into_iter().filter(has_role).find_map(|l| self.axis(l))
    }

    /// The fast axis, and where in mm one line begins and ends.
    fn scan_line(&self, line: u32) -> Option<(usize, [f64; 2])> {
        let get = |code, slot| self.settings.get(code, slot);
        let (fast, start) = (self.scan_axis(1.0)?, get("NR", 'X'));
        let by_pixels = get("NR", 'F') * get("NR", 'Z') / self.settings.get("C", fast);
        let stop = if by_pixels > 0.0 { start + by_pixels } else { get("NR", 'Y') };
        let backward = get("SN", 'F') == 1.0 && line % 2 == 1;
        let ends = if backward { [stop, start] } else { [start, stop] };
        (f64::from(line) < get("NV", 'Z')).then_some((fast, ends))
    }

    /// Each line is two legs: to the start of its run-up, and through to the end of its run-out.
    fn scan_leg(&self, leg: u32) -> Option<Point> {
        let get = |code, slot| self.settings.get(code, slot);
        let (fast, [from, to]) = self.scan_line(leg / 2)?;
        let ramp = self.settings.get("S", fast) * self.settings.get("AC", fast) / 2e3;
        let run_up = match self.hardware.is_card {
            true => ramp + self.settings.get("S", fast) * get("NV", 'F') / 1e3,
            false => ramp * get("NV", 'F'),
        };
        let run_up = run_up.copysign(to - from);
        let along = if leg % 2 == 1 { to + run_up } else { from - run_up };
        let share = f64::from(leg / 2) / (get("NV", 'Z') - 1.0).max(1.0);
        let across = get("NV", 'X') + (get("NV", 'Y') - get("NV", 'X')) * share;
        let slow = self.scan_axis(2.0).map(|axis| (axis, across * PER_MM));
        Some([(fast, along * PER_MM)].into_iter().chain(slow).collect())
    }

    /// The leg that some units add after the last line.
    fn retrace(&self, leg: u32, board: &Board) -> Option<Point> {
        let retraces = self.hardware.is_card || board.quirk("retraces");
        self.scan_leg(0).filter(|_| retraces && leg.is_multiple_of(2))
    }

    pub fn run_sequences(&mut self, board: &mut Board) {
        let (now, busy) = (board.now(), self.motors.iter().any(|axis| axis.is_busy()));
        let span = |unit: &Self, slot| Duration::from_secs_f64(unit.settings.get("RT", slot) / 1e3);
        if !busy && std::mem::take(&mut self.sequences.move_under_way) {
            self.notify(Verbosity::MOVE_DONE, "N", board);
            if self.output_mode() == OutputMode::MoveComplete {
                self.sequences.pulses = self.sequences.pulses.wrapping_add(1);
                self.sequences.pulse_until = now + span(self, 'Y');
            }
        }

        if let Some((began, _)) = self.sequences.reports.filter(|(_, due)| *due <= now) {
            let axes = (0..self.motors.len()).filter(|axis| self.is_masked_in(*axis));
            let at: String =
                axes.map(|a| format!(" {}", self.print(a, self.position(a, board)))).collect();
            if self.listener.mode == Mode::Text {
                board.send(format!("{}{at}{}", (now - began).as_millis(), self.line_end()));
            }
            self.sequences.reports = Some((began, now + span(self, 'X')));
        }

        let Some((program, leg)) = self.sequences.program else { return };
        let mut scanned = [1.0, 2.0].into_iter().filter_map(|role| self.scan_axis(role));
        let busy = busy && (program != Program::Scan || scanned.any(|a| self.motors[a].is_busy()));
        if self.sequences.next_leg_at.take_if(|time| *time <= now).is_some() {
            let point = match program {
                Program::Grid => self.grid_leg(leg),
                Program::Ring
                    if leg > 0 && self.sequences.pointer == 0 && self.playback() == 130 =>
                {
                    None
                }
                Program::Ring => self.next_in_ring(),
                Program::Scan => self.scan_leg(leg).or_else(|| self.retrace(leg, board)),
            };
            self.sequences.program = point.is_some().then_some((program, leg.saturating_add(1)));
            let sweeps = program == Program::Scan && leg % 2 == 1 && point.is_some();
            self.sequences.lines = self.sequences.lines.wrapping_add(sweeps.into());
            let line = self.scan_line(leg / 2).filter(|_| sweeps);
            self.sequences.pixel_clock =
                line.and_then(|(axis, line)| self.pixel_clock(axis, line, board));
            self.visit(point.unwrap_or_default(), board);
            (0..self.motors.len()).for_each(|axis| self.tick_motor(axis, board));
            self.run_sequences(board);
        } else if !busy && self.sequences.next_leg_at.is_none() {
            let dwell =
                if program != Program::Scan && leg > 0 { span(self, 'Z') } else { SERVO_CYCLE };
            self.sequences.next_leg_at = Some(now + dwell.max(SERVO_CYCLE));
        }
    }

    pub fn output_mode(&self) -> OutputMode {
        OutputMode::from(self.settings.get("TTL", 'Y') as u8)
    }

    pub fn output_level(&self, board: &Board) -> bool {
        let gated = self.gated_axis().and_then(|axis| board.stages.get(self.stage(axis)));
        let level = match self.output_mode() {
            OutputMode::High => true,
            OutputMode::MoveComplete => board.now() < self.sequences.pulse_until,
            OutputMode::Pwm => self.settings.get("LED", 'X') > 0.0,
            _ => gated.is_some_and(|stage| stage.is_at_speed()),
        };
        level != (self.settings.get("TTL", 'F') < 0.0)
    }

    /// High while the axis is on the far side of the `ENSYNC` position.
    pub fn sync_level(&self, board: &Board) -> bool {
        self.sequences.sync.is_some_and(|(axis, was_above)| {
            (self.position(axis, board) > self.settings.get("ES", axis) * PER_MM) != was_above
        })
    }
}
