//! The MS-2000 driver against its simulator.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

conformance! {
    text_format: "sim:ms2000";
    binary_format: "sim:ms2000,format=low";
    old_rotary: "sim:ms2000,firmware=old,encoder=rotary,baud=115200";
}
