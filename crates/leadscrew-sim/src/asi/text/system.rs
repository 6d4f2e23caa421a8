//! The commands for the controller as a whole, and the pages that some of them print.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Options, Switch, SystemCommand};
use leadscrew_protocol::asi::{AxisStatus, Module, Refusal};

use super::{Answer, DONE, Outcome, status_letter};
use crate::asi::firmware::AsiFirmware;
use crate::asi::hardware::PER_MM;
use crate::asi::motor::Mark;
use crate::asi::settings::{DIRECTION, Settings};
use crate::board::Board;

/// The flags of `CCA X` for the XY screw and for the Z drive, with their letters. Defaults first.
const XY_SCREWS: &[(u8, char)] = &[(5, 'B'), (6, 'A'), (7, 'C'), (8, 'U'), (18, 'D')];
const Z_DRIVES: &[(u8, char)] =
    &[(9, 'N'), (10, 'Z'), (11, 'B'), (12, 'A'), (13, 'C'), (14, 'U'), (19, 'H')];

impl AsiFirmware {
    /// `None` for a command that only stores numbers.
    pub fn system(&mut self, command: SystemCommand, board: &mut Board) -> Option<Outcome> {
        use SystemCommand::*;
        let letters: String = self.motors.iter().map(|axis| char::from(axis.letter)).collect();
        let old = !self.hardware.since("9.0");
        let page = |lines: Vec<String>| Answer::Line(lines.join("\r"));
        Some(Ok(match command {
            Who(_) => Answer::Ack(vec![format!("ASI-MS2000-{letters}-USB")]),
            Version(_) => Answer::Ack(vec![format!("Version: USB-{}", self.hardware.version)]),
            CompileDate(_) if old => Answer::Line("Dec 19 2008:16:19:59".into()),
            CompileDate(_) => Answer::Line("Oct 14 2022:10:41:07".into()),
            BuildName(_) => Answer::Line(format!("STD_{letters}")),
            Build(_) => page(self.build(&letters)),
            Volatile(_) if !self.hardware.since("9.53") => return Some(Err(Refusal::UnknownAxis)),
            // An axis that is not there gets no reply at all.
            Info(info) => match self.named(&info.axes) {
                Ok(axes) => page(axes.iter().flat_map(|(a, _)| self.info(*a, board)).collect()),
                Err(_) => Answer::Silence,
            },
            DumpTrajectory(_) => {
                let row =
                    |a| format!("{a} {:.0} {:.0}", self.target(a, board), self.position(a, board));
                page((0..self.motors.len()).map(row).collect())
            }
            DumpErrors(_) => {
                page(self.log.iter().map(u16::to_string).chain(["0".to_owned()]).collect())
            }
            ClearDump(_) => return Some(DONE),
            Reset(_) => {
                board.send(format!(":A {}", self.line_end()));
                self.reset(board);
                board.send_after(Duration::from_millis(150), ":RESET\r\n");
                Answer::Silence
            }
            SaveSettings(_) => {
                self.flash.settings = self.settings.clone();
                Answer::Saving
            }
            ForgetSettings(_) | KeepSettings(_) => {
                self.flash.forget = matches!(command, ForgetSettings(_));
                Answer::Saving
            }
            ShutDown(_) => {
                self.stages(board).iter_mut().for_each(|stage| stage.halt());
                self.halt(board);
                self.save_positions();
                self.deaf_until = Duration::MAX;
                Answer::Saving
            }
            ReadConfiguration(_) => {
                let kind = if self.hardware.rotary { 'R' } else { 'L' };
                let (xy, z) = (self.configured(XY_SCREWS), self.configured(Z_DRIVES));
                let flags = XY_SCREWS.iter().map(|(flag, letter)| format!("{flag} XY {letter}"));
                let flags =
                    flags.chain(Z_DRIVES.iter().map(|(f, letter)| format!("{f} Z {letter}")));
                page([format!(":A XY:{kind}{xy} Z:{kind}{z}")].into_iter().chain(flags).collect())
            }
            ReadOptions(_) => {
                let sign = |a| if self.settings.get(DIRECTION, a) < 0.0 { '-' } else { '+' };
                let signs = (0..self.motors.len()).map(sign);
                Answer::Ack(vec![signs.chain(self.accessories.clutch_and_display).collect()])
            }
            Configure(configure) => {
                let Some(flag) = configure.flag.value() else {
                    return Some(Err(Refusal::Undefined));
                };
                self.flash.configuration.retain(|earlier| *earlier != flag);
                self.flash.configuration.push(flag);
                self.flash.settings = Settings::factory(&self.hardware);
                if board.quirk("mute-configure") { Answer::Silence } else { return Some(DONE) }
            }
            Options(options) if options.option.0.is_some() => return Some(self.option(&options)),
            Verbose(verbose) if verbose.input.value().is_some() => {
                return Some(Err(Refusal::UnknownAxis));
            }
            _ => return None,
        }))
    }

    fn configured(&self, flags: &[(u8, char)]) -> char {
        let mut latest_first = self.flash.configuration.iter().rev();
        latest_first.find_map(|set| flags.iter().find(|(f, _)| f == set)).unwrap_or(&flags[0]).1
    }

    fn option(&mut self, options: &Options) -> Outcome {
        match options.option.value().map(u8::from) {
            Some(code @ 1..=8) => {
                let sign = if code % 2 == 1 { 1.0 } else { -1.0 };
                self.settings.set(DIRECTION, usize::from(code - 1) / 2, sign);
            }
            Some(code @ 9..=12) => {
                let index = usize::from(code - 9);
                self.accessories.clutch_and_display[index / 2] = ['D', 'E', 'F', 'O'][index];
            }
            Some(13 | 14) => {}
            Some(22..=29) if self.hardware.is_card => {}
            _ => return Err(Refusal::OutOfRange),
        }
        if let Some(repeats) = options.repeats.value() {
            self.settings.set("CCA", 'Y', repeats.into());
        }
        DONE
    }

    fn build(&self, letters: &str) -> Vec<String> {
        let axes: String = letters.chars().flat_map(|letter| [' ', letter]).collect();
        [vec![format!("STD_{letters}"), format!("Motor Axes:{axes}")], self.build_details()]
            .concat()
    }

    /// The lines of `BUILD X` after the axes.
    pub fn build_details(&self) -> Vec<String> {
        let mut lines = Vec::from(["CMDS: XYZFTR", "BootLdr V:0", "Hdwr REV.E"].map(String::from));
        lines.extend(self.hardware.modules.iter().map(|module| match module {
            Module::RingBuffer if self.hardware.since("9.2") => format!("{module} 50"),
            _ => module.to_string(),
        }));
        lines
    }

    /// The page of `INFO`: two columns, the second from offset 33.
    fn info(&self, axis: usize, board: &Board) -> Vec<String> {
        let get = |code| self.settings.get(code, axis);
        let set = |code, unit| {
            format!("{} [{code}]{unit}", self.settings.show(code, axis).unwrap_or_default())
        };
        let counts = |mm: f64| format!("{:.0}", (mm * get("C")).trunc() + 0.0);
        let mark = |mark, code| format!("{:.3} [{code}]", self.mark(axis, mark, board));
        let (here, target) =
            (self.position(axis, board) / PER_MM, self.target(axis, board) / PER_MM);
        let status = self.status(axis, board);
        let bit = |bit| u8::from(status.contains(bit)).to_string();
        let busy =
            |yes: &str, no: &str| if self.motors[axis].is_busy() { yes } else { no }.to_owned();
        let controls = ["NONE", "DEFAULT", "JS_X", "JS_Y", "KNOB"];
        let control = controls.get(usize::from(self.motors[axis].control)).unwrap_or(&"OTHER");
        let profile = if self.hardware.rotary { "STD_CP_ROT" } else { "STD_CP_LIN" };
        let cycle = self.motors.len().max(2) as f64;
        let entries = [
            (
                &*format!("Axis Name Ch{}", self.motors[axis].letter),
                self.motors[axis].letter.to_string(),
            ),
            ("Limits Status", status_letter(status, Switch::Off).to_string()),
            ("Input Device", format!("{control} [J]")),
            ("Axis Profile", profile.to_owned()),
            ("Max Lim", mark(Mark::High, "SU")),
            ("Min Lim", mark(Mark::Low, "SL")),
            ("Ramp Time", set("AC", " ms")),
            ("Ramp Length", counts(get("S") * get("AC") / 1e3) + " enc"),
            ("Run Speed", format!("{:.5} [S]mm/s", get("S"))),
            ("vmax_enc*16", counts(get("S") * cycle * 0.016)),
            ("Servo Lp Time", format!("{cycle} ms")),
            ("Enc Polarity", set("EP", "")),
            ("dv_enc", counts(get("S") * cycle * cycle * 0.016 / get("AC"))),
            ("LL Axis ID", get("LL").to_string()),
            ("Drift Error", set("E", " mm")),
            ("enc_drift_err", counts(get("E"))),
            ("Finish Error", set("PC", " mm")),
            ("enc_finsh_err", counts(get("PC"))),
            ("Backlash", set("B", " mm")),
            ("enc_backlash", counts(get("B"))),
            ("Overshoot", format!("{:.6} mm", get("OS"))),
            ("enc_overshoot", counts(get("OS"))),
            ("Kp", set("KP", "")),
            ("Ki", set("KI", "")),
            ("Kv", get("KV").to_string()),
            ("Kd", set("KD", "")),
            ("Axis Enable", bit(AxisStatus::ENABLED) + " [MC]"),
            ("Motor Enable", bit(AxisStatus::MOTOR_ON)),
            ("CMD_stat", busy("MOVING", "NO_MOVE")),
            ("Move_stat", busy("MOVING", "IDLE")),
            ("Current pos", format!("{here:.4} mm")),
            ("enc position", counts(here)),
            ("Target pos", format!("{target:.4} mm")),
            ("enc target", counts(target)),
            ("enc pos error", counts(target - here)),
            ("EEsum", "0".to_owned()),
            ("Lst Stle Time", "0 ms".to_owned()),
            ("Av Settle Tim", "0 ms".to_owned()),
            ("Home position", format!("{:.2} mm", self.mark(axis, Mark::Home, board))),
            ("Motor Signal", format!("{:.0}", self.velocity(axis, board) / get("D"))),
            ("mm/sec/DAC_ct", set("D", "")),
            ("Enc Cnts/mm", set("C", "")),
            ("Wait Time", set("WT", "")),
            ("Maintain code", set("MA", "")),
        ]
        .map(|(label, value)| format!("{label:<13}: {value}"));
        entries.chunks(2).map(|pair| format!("{:<32} {}", pair[0], pair[1])).collect()
    }
}
