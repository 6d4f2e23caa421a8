//! The EDAIO input and output board.

use leadscrew_protocol::declare::Table;
use leadscrew_protocol::ludl::low::{IoCommand, Request};

use crate::board::Board;
use crate::firmware::named;
use crate::ludl::modules::{Module, data};

const INPUTS: [&str; 5] = ["analog_in0", "analog_in1", "analog_in2", "analog_in3", "inputs"];
const ANALOG_OUTPUTS: [&str; 4] = ["analog_out0", "analog_out1", "analog_out2", "analog_out3"];

pub struct Io {
    inputs: u8,
    latched: u8,
    outputs: u8,
    /// As shares of 5 V.
    analog_inputs: [f64; 4],
    /// 65535 is 10 V.
    levels: [u16; 4],
}

impl Io {
    pub fn new() -> Self {
        Self { inputs: u8::MAX, latched: 0, outputs: 0, analog_inputs: [0.0; 4], levels: [0; 4] }
    }
}

impl Module for Io {
    fn run(&mut self, request: Request, _: &mut Board) -> Vec<u8> {
        use IoCommand::*;
        let Request::Io(command) = request else { return Vec::new() };
        let input = |channel: usize, full: f64| (self.analog_inputs[channel] * full).round();
        // The commands for the four channels differ only in their codes.
        match (usize::from(command.row().code), command) {
            (_, ReadInputs(_)) => return data(self.inputs),
            (_, ReadLatchedInputs(_)) => return data(std::mem::take(&mut self.latched)),
            (_, ReadOutputs(_)) => return data(self.outputs),
            (_, ReadFineAnalogOutput(_)) => return data(self.levels[0]),
            (_, ReadAnalogInput0(_)) => return data(input(0, 255.0) as u8),
            (code @ 106..=108, _) => return data(input(code - 105, 255.0) as u8),
            (code @ 140..=143, _) => return data(input(code - 140, 1023.0) as u16),
            (code @ 109..=112, _) => return data(self.levels[code - 109].to_be_bytes()[0]),
            (_, WriteOutputs(write)) => self.outputs = write.bits,
            (_, WriteFineAnalogOutput(write)) => self.levels[0] = write.level,
            (_, WriteAnalogOutput0(write)) => self.levels[0] = u16::from(write.level) * 257,
            (_, WriteAnalogOutput1(write)) => self.levels[1] = u16::from(write.level) * 257,
            (_, WriteAnalogOutput2(write)) => self.levels[2] = u16::from(write.level) * 257,
            (_, WriteAnalogOutput3(write)) => self.levels[3] = u16::from(write.level) * 257,
            _ => {}
        }
        Vec::new()
    }

    fn power_up(&mut self, _: &mut Board) {
        *self = Self { inputs: self.inputs, analog_inputs: self.analog_inputs, ..Self::new() };
    }

    fn inputs(&self) -> &'static [&'static str] {
        &INPUTS
    }

    fn set_input(&mut self, name: &str, value: f64, _: &mut Board) {
        match INPUTS[..4].iter().position(|analog| *analog == name) {
            Some(channel) => self.analog_inputs[channel] = (value / 5.0).clamp(0.0, 1.0),
            None => {
                self.latched |= self.inputs & !(value as u8);
                self.inputs = value as u8;
            }
        }
    }

    fn outputs(&self, _: &Board) -> Vec<(String, f64)> {
        let volts = self.levels.map(|level| f64::from(level) * 10.0 / 65_535.0);
        named(ANALOG_OUTPUTS.into_iter().zip(volts).chain([("outputs", self.outputs.into())]))
    }
}
