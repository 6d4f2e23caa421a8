//! The ASI MS-2000 and Tiger.

mod accessories;
mod binary;
mod crisp;
mod firmware;
mod hardware;
mod motor;
mod sequences;
mod settings;
mod signals;
mod text;
mod tiger;

use leadscrew_protocol::asi::PROTOCOL;

use crate::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        vec![
            ("ms2000", "ASI MS-2000 with X, Y and Z; axes=z, xy or xyzf changes that"),
            (
                "tiger",
                "ASI Tiger with XY, Z, a piezo, wheels, a turret and LEDs; cards=xy+z changes that",
            ),
        ]
    },
    quirks: QUIRKS,
    build: |model, options, board| match model {
        "tiger" => Ok(Box::new(tiger::Tiger::new(options, board)?)),
        _ => Ok(Box::new(firmware::AsiFirmware::new(options, board)?)),
    },
};

const QUIRKS: &[(&str, &str)] = &[
    ("cut-out", "Ends moves of over 0.5 mm 0.12 mm short, disabled and with the ramp bits set"),
    ("tidy-status", "Clears the ramp bits of an axis that has cut out, as the manual implies"),
    ("printed-overshoot", "Answers OS X? with :X=0.05 A, as ASI's reference prints it"),
    ("drift", "Slips 1 um just after each move, and corrects that without reporting busy"),
    ("left-binary", "Starts in the binary format, as another program may leave it"),
    ("left-mirrored", "Starts with UM X=-10000, as Micro-Manager leaves it"),
    ("left-verbose", "Starts with VB X=31: unasked letters, echoed targets and no line feeds"),
    ("left-labelled", "A Tiger starts with VB F=1: labelled replies with no :A"),
    ("bare-status", "A Tiger answers every twentieth RS with a bare :A"),
    ("strict-input", "A Tiger refuses a line that follows a backspace or a set-up command"),
    ("mute-configure", "Does not acknowledge CCA X="),
    ("retraces", "Goes back to where a scan began, once its last line is done"),
];
