//! The controllers, and how to tell them apart. The manual gives most serial prefixes in section 2.2,
//! "USB Device Enumeration", and the drives' factors in section 8. The newer prefixes are those of
//! Kinesis' settings file and of Thorlabs' examples.

use self::Drive::*;
use super::general::GetInfo;

/// How a motor controller drives its load, which decides its units.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Drive {
    /// A brushed DC servo.
    Dc,
    /// A brushless servo.
    Brushless,
    /// A stepper at 128 microsteps.
    Stepper,
    /// A stepper at 2048 microsteps.
    FineStepper,
    /// A filter flipper.
    Flipper,
    /// A solenoid.
    Solenoid,
}

impl Drive {
    /// What one count per second, and one count per second squared, are on the wire.
    pub const fn factors(self) -> (f64, f64) {
        const fn servo(cycle: f64) -> (f64, f64) {
            (cycle * 65536.0, cycle * cycle * 65536.0)
        }
        match self {
            Self::Dc => servo(2048.0 / 6e6),
            Self::Brushless => servo(102.4e-6),
            Self::FineStepper => (53.68, 1.0 / 90.9),
            Self::Stepper | Self::Flipper | Self::Solenoid => (1.0, 1.0),
        }
    }

    /// Whether it closes a loop on an encoder.
    pub const fn is_servo(self) -> bool {
        matches!(self, Self::Dc | Self::Brushless)
    }
}

/// One kind of controller.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// The name on its label.
    pub name: &'static str,
    /// What it is.
    pub summary: &'static str,
    /// Its serial number's millions; 0 if that is not known.
    pub prefix: u32,
    /// The name that it, or each of its cards, gives in `HW_GET_INFO`, if that is not its own.
    pub alias: Option<&'static str>,
    /// How many bays it has. With none, it is addressed as one unit.
    pub bays: u8,
    /// How it drives its motor; `None` if it has none of the motor messages.
    pub drive: Option<Drive>,
    /// The stage that it is built into.
    pub stage: Option<&'static str>,
    /// Whether the manual covers it. If not, its addresses, its messages and the units of its speeds
    /// are unknown.
    pub is_documented: bool,
    /// Whether release 1 lacked it.
    #[doc(hidden)]
    pub is_recent: bool,
}

const fn unit(prefix: u32, name: &'static str, summary: &'static str) -> Model {
    Model {
        name,
        summary,
        prefix,
        alias: None,
        bays: 0,
        drive: None,
        stage: None,
        is_documented: true,
        is_recent: false,
    }
}

const fn recent(prefix: u32, name: &'static str, summary: &'static str) -> Model {
    Model { is_recent: true, ..unit(prefix, name, summary) }
}

/// Every known controller. Where several share a prefix, the commonest comes first.
#[rustfmt::skip]
pub static MODELS: &[Model] = &[
    unit(27, "KDC101", "K-Cube DC servo driver").drives(Dc),
    unit(83, "TDC001", "T-Cube DC servo driver").drives(Dc),
    unit(63, "ODC001", "Mini DC servo driver").drives(Dc),
    unit(43, "BDC101", "Benchtop DC servo driver").drives(Dc),
    unit(33, "BDC101", "Benchtop DC servo driver, to 2006").drives(Dc),
    recent(24, "KVS30", "Vertical stage").drives(Dc).built_in(),
    recent(105, "M30X", "Stage with one axis").drives(Dc).built_in().undocumented(),
    recent(101, "M30XY", "Stage with two axes").drives(Dc).built_in().undocumented(),
    unit(26, "KST101", "K-Cube stepper driver").drives(FineStepper),
    recent(26, "KST201", "Later K-Cube stepper driver").drives(FineStepper),
    unit(80, "TST001", "T-Cube stepper driver").drives(Stepper),
    unit(80, "TST101", "T-Cube stepper driver, 2048 microsteps").drives(FineStepper),
    unit(60, "OST001", "Mini stepper driver").drives(Stepper),
    unit(55, "K10CR1", "Cage rotation mount").drives(FineStepper).built_in(),
    recent(55, "K10CR2", "Later cage rotation mount").drives(FineStepper).built_in(),
    unit(45, "LTS150", "Long-travel stage, 150 mm").drives(FineStepper).built_in(),
    unit(45, "LTS300", "Long-travel stage, 300 mm").drives(FineStepper).built_in(),
    recent(45, "LTS150C", "Later long-travel stage, 150 mm").drives(FineStepper).built_in(),
    recent(45, "LTS300C", "Later long-travel stage, 300 mm").drives(FineStepper).built_in(),
    recent(45, "LTS450C", "Later long-travel stage, 450 mm").drives(FineStepper).built_in(),
    recent(45, "LTS600C", "Later long-travel stage, 600 mm").drives(FineStepper).built_in(),
    unit(49, "MLJ050", "Motorised lab jack").drives(FineStepper).built_in(),
    recent(49, "MLJ150", "Later motorised lab jack").drives(FineStepper).built_in(),
    unit(20, "BSC001", "Early benchtop stepper driver").drives(Stepper),
    unit(30, "BSC002", "Early benchtop stepper driver, two channels").drives(Stepper),
    unit(25, "BMS001", "Low-power stepper driver").drives(Stepper),
    unit(35, "BMS002", "Low-power stepper driver, two channels").drives(Stepper),
    unit(40, "BSC201", "Benchtop stepper driver").drives(FineStepper).alias("SCC201"),
    unit(40, "BSC101", "Benchtop stepper driver, 128 microsteps").drives(Stepper).alias("SCC101"),
    unit(70, "BSC203", "Benchtop stepper driver, three bays").drives(FineStepper).alias("SCC201").bays(3),
    unit(70, "BSC202", "Benchtop stepper driver, two bays").drives(FineStepper).alias("SCC201").bays(2),
    unit(70, "BSC103", "Benchtop stepper driver, three bays, 128 microsteps").drives(Stepper).alias("SCC101").bays(3),
    unit(70, "BSC102", "Benchtop stepper driver, two bays, 128 microsteps").drives(Stepper).alias("SCC101").bays(2),
    unit(50, "MST602", "Rack stepper module, two channels").drives(FineStepper),
    unit(50, "MST601", "Rack stepper module, two channels, 128 microsteps").drives(Stepper),
    unit(75, "MMR601", "Modular rack").bays(6),
    unit(48, "MMR601", "Modular rack").bays(6),
    unit(28, "KBD101", "K-Cube brushless driver").drives(Brushless),
    unit(67, "TBD001", "T-Cube brushless driver").drives(Brushless),
    unit(73, "BBD203", "Benchtop brushless driver, three bays").drives(Brushless).bays(3),
    unit(73, "BBD202", "Benchtop brushless driver, two bays").drives(Brushless).bays(2),
    unit(73, "BBD201", "Benchtop brushless driver, one bay").drives(Brushless).bays(1),
    unit(73, "BBD103", "Earlier benchtop brushless driver, three bays").drives(Brushless).bays(3),
    unit(73, "BBD102", "Earlier benchtop brushless driver, two bays").drives(Brushless).bays(2),
    unit(73, "BBD101", "Earlier benchtop brushless driver, one bay").drives(Brushless).bays(1),
    unit(103, "BBD302", "Later benchtop brushless driver, two bays").drives(Brushless).bays(2),
    recent(103, "BBD303", "Later benchtop brushless driver, three bays").drives(Brushless).bays(3),
    recent(103, "BBD301", "Later benchtop brushless driver, one bay").drives(Brushless).bays(1),
    recent(38, "MPC320", "Polarisation controller, three paddles"),
    recent(38, "MPC220", "Polarisation controller, two paddles"),
    unit(37, "MFF101", "Filter flipper").drives(Flipper).alias("MFF002"),
    unit(68, "KSC101", "K-Cube solenoid driver").drives(Solenoid),
    unit(85, "TSC001", "T-Cube solenoid driver").drives(Solenoid),

    unit(29, "KPZ101", "K-Cube piezo driver"),
    unit(81, "TPZ001", "T-Cube piezo driver"),
    recent(113, "KPC101", "K-Cube piezo driver and strain gauge reader"),
    unit(21, "BPC001", "Early benchtop piezo driver"),
    unit(31, "BPC002", "Early benchtop piezo driver, two channels"),
    unit(41, "BPC301", "Benchtop piezo driver"),
    unit(41, "BPC201", "Earlier benchtop piezo driver"),
    unit(41, "BPC101", "Early benchtop piezo driver"),
    unit(71, "BPC303", "Benchtop piezo driver, three bays").bays(3),
    unit(71, "BPC203", "Earlier benchtop piezo driver, three bays").bays(3),
    unit(71, "BPC202", "Earlier benchtop piezo driver, two bays").bays(2),
    unit(71, "BPC103", "Early benchtop piezo driver, three bays").bays(3),
    unit(72, "BPS103", "Benchtop piezo and stepper driver, three bays").bays(3),
    unit(51, "MPZ601", "Rack piezo module, two channels"),
    unit(44, "PPC001", "Precision piezo driver"),
    unit(95, "PPC102", "Precision piezo driver, two bays").bays(2),
    unit(59, "KSG101", "K-Cube strain gauge reader"),
    unit(84, "TSG001", "T-Cube strain gauge reader"),
    unit(97, "KIM101", "K-Cube inertial motor driver"),
    recent(74, "KIM001", "K-Cube inertial motor driver, one channel"),
    unit(65, "TIM101", "T-Cube inertial motor driver"),
    recent(112, "PDXC2", "Inertial stage controller"),
    unit(57, "KNA101", "K-Cube NanoTrak"),
    unit(82, "TNA001", "T-Cube NanoTrak"),
    unit(22, "BNT001", "Benchtop NanoTrak"),
    unit(52, "MNA601", "Rack NanoTrak module"),
    unit(56, "KLS101", "K-Cube laser source"),
    unit(86, "TLS001", "T-Cube laser source"),
    unit(98, "KLD101", "K-Cube laser diode driver"),
    unit(64, "TLD001", "T-Cube laser diode driver"),
    unit(69, "KPA101", "K-Cube position aligner"),
    unit(0, "TPA101", "T-Cube position aligner"),
    unit(89, "TQD001", "T-Cube quad detector reader"),
    unit(87, "TTC001", "T-Cube temperature controller"),
];

impl Model {
    const fn drives(self, drive: Drive) -> Self {
        Self { drive: Some(drive), ..self }
    }

    const fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    const fn bays(self, bays: u8) -> Self {
        Self { bays, ..self }
    }

    const fn built_in(self) -> Self {
        Self { stage: Some(self.name), ..self }
    }

    const fn undocumented(self) -> Self {
        Self { is_documented: false, ..self }
    }

    /// Finds a model by the name on its label.
    pub fn named(name: &str) -> Option<&'static Self> {
        MODELS.iter().find(|model| model.name.eq_ignore_ascii_case(name.trim()))
    }

    /// The models that a serial number of eight or nine digits can belong to.
    pub fn with_serial(serial: u32) -> impl Iterator<Item = &'static Self> + Clone {
        MODELS.iter().filter(move |model| model.prefix != 0 && model.prefix == serial / 1_000_000)
    }

    /// The model that `info` names. `/M` marks a metric variant, and may be cut short.
    pub fn introduced_by(info: &GetInfo) -> Option<&'static Self> {
        let name = info.model.0.split('/').next()?.trim();
        let mut likeliest_first = Self::with_serial_of(info).chain(MODELS);
        Self::named(name).or_else(|| likeliest_first.find(|model| model.alias == Some(name)))
    }

    /// The model that `info` names, or else one that works in the same units, if all the models
    /// with its serial prefix do. For what to call the unit, see [`name_of`](Self::name_of).
    pub fn identify(info: &GetInfo) -> Option<&'static Self> {
        let like_the_rest =
            |first: &&Self| Self::with_serial_of(info).all(|m| m.drive == first.drive);
        Self::introduced_by(info).or(Self::with_serial_of(info).next().filter(like_the_rest))
    }

    /// What to call the unit that sent `info`. One that is not known keeps its own name.
    pub fn name_of(info: &GetInfo) -> &str {
        match (Self::introduced_by(info), info.model.0.trim()) {
            (Some(model), _) => model.name,
            (None, "") => "unnamed model",
            (None, own) => own,
        }
    }

    /// What release 1 called it, in the files that it wrote.
    #[doc(hidden)]
    pub fn former_name_of(info: &GetInfo) -> &str {
        let (own, is_old) = (info.model.0.trim(), |model: &&Self| !model.is_recent);
        let named = Self::introduced_by(info).filter(|_| !own.contains('/')).filter(is_old);
        let alike = Self::identify(info).and(Self::with_serial_of(info).find(is_old));
        named.or(alike).map_or(own, |model| model.name)
    }

    fn with_serial_of(info: &GetInfo) -> impl Iterator<Item = &'static Self> + use<> {
        Self::with_serial(info.serial.try_into().unwrap_or(0))
    }

    /// How a unit with this hardware version drives its motor. An LTS150 or LTS300 had 128
    /// microsteps before version 3.
    pub fn drive_at(&self, hardware_version: u16) -> Option<Drive> {
        let early = self.name.starts_with("LTS") && !self.is_recent && hardware_version < 3;
        if early { Some(Stepper) } else { self.drive }
    }
}
