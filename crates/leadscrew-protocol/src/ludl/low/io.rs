//! Commands of the EDAIO input and output board alone.

use super::Low;

record! {
    /// The level of an analog output.
    pub struct Level {
        /// 255 is 10 V.
        level: u8,
    }
}

commands! {
    /// Commands of the EDAIO alone.
    pub enum IoCommand: Low, "I/O", "section II, EDAIO";

    /// Reads the eight inputs. An open one reads 1.
    97 "read digital inputs" ReadInputs {} -> u8, reads;
    /// Reads and clears the record of which inputs fell.
    129 "read latched inputs" ReadLatchedInputs {} -> u8, reads, once;
    /// Sets the eight outputs.
    68 "write digital outputs" WriteOutputs { bits: u8 };
    /// Reads back the eight outputs.
    100 "read digital outputs" ReadOutputs {} -> u8, reads;
    /// Reads analog input 0; 255 is 5 V.
    104 "read analog input 0" ReadAnalogInput0 {} -> u8, reads;
    /// Reads analog input 1; 255 is 5 V.
    106 "read analog input 1" ReadAnalogInput1 {} -> u8, reads;
    /// Reads analog input 2; 255 is 5 V.
    107 "read analog input 2" ReadAnalogInput2 {} -> u8, reads;
    /// Reads analog input 3; 255 is 5 V.
    108 "read analog input 3" ReadAnalogInput3 {} -> u8, reads;
    /// Reads analog input 0; 1023 is 5 V. Needs firmware 4.00.
    140 "read analog input 0, 10-bit" ReadFineAnalogInput0 {} -> u16, reads;
    /// Reads analog input 1; 1023 is 5 V. Needs firmware 4.00.
    141 "read analog input 1, 10-bit" ReadFineAnalogInput1 {} -> u16, reads;
    /// Reads analog input 2; 1023 is 5 V. Needs firmware 4.00.
    142 "read analog input 2, 10-bit" ReadFineAnalogInput2 {} -> u16, reads;
    /// Reads analog input 3; 1023 is 5 V. Needs firmware 4.00.
    143 "read analog input 3, 10-bit" ReadFineAnalogInput3 {} -> u16, reads;
    /// Reads back analog output 0.
    109 "read analog output 0" ReadAnalogOutput0 {} -> Level, reads;
    /// Reads back analog output 1.
    110 "read analog output 1" ReadAnalogOutput1 {} -> Level, reads;
    /// Reads back analog output 2.
    111 "read analog output 2" ReadAnalogOutput2 {} -> Level, reads;
    /// Reads back analog output 3.
    112 "read analog output 3" ReadAnalogOutput3 {} -> Level, reads;
    /// Sets analog output 0.
    77 "write analog output 0" WriteAnalogOutput0(Level);
    /// Sets analog output 1.
    78 "write analog output 1" WriteAnalogOutput1(Level);
    /// Sets analog output 2.
    79 "write analog output 2" WriteAnalogOutput2(Level);
    /// Sets analog output 3.
    80 "write analog output 3" WriteAnalogOutput3(Level);
    /// Sets analog output 0 finely, which takes up output 1 as well.
    69 "write analog output 0, 16-bit" WriteFineAnalogOutput {
        /// 65535 is 10 V.
        level: u16,
    };
    /// Reads back the fine analog output; 65535 is 10 V.
    101 "read analog output 0, 16-bit" ReadFineAnalogOutput {} -> u16, reads;
}
