//! Groups of models for the `on` mark. Each word is the start of a model's name.

pub const DC: &str = "TDC KDC ODC BDC";
/// DC servos that are built into their stages. They lack a cube's panel.
pub const DC_STAGES: &str = "KVS M30";
pub const STEPPER_CUBES: &str = "TST KST OST K10CR";
pub const BENCHTOP_STEPPERS: &str = "BSC BMS MST";
pub const BRUSHLESS: &str = "BBD TBD KBD";
pub const PADDLES: &str = "MPC";
pub const SOLENOIDS: &str = "TSC KSC";
pub const PIEZOS: &str = "BPC MPZ PPC TPZ KPZ TSG KSG";
pub const NANOTRAKS: &str = "BNT MNA TNA KNA";
pub const INERTIAL: &str = "TIM KIM";
/// Whatever has a motherboard with bays.
pub const RACKS: &str = "BSC BBD BPC PPC MMR MST MPZ MNA";
