//! How a call uses the rig. A server decides from this alone whether a claim forbids the call, and
//! what to read again for watchers afterwards.

/// The parts that a call concerns, by the names that its client gave.
pub enum Parts {
    Nothing,
    /// `None` stands for every axis.
    Axes(Option<Vec<String>>),
    /// A controller, and so all of its axes.
    Controller(String),
    /// The controller that has this axis.
    ControllerOf(String),
    Selector(String),
    Shutter(String),
    /// An instrument, and so the axes that it may move.
    Instrument(String),
}

pub enum Usage {
    /// Changes nothing, so watchers are not told. It waits for the controllers of these parts.
    Reads(Parts),
    /// Ends motion or light, which no claim forbids.
    Stops,
    Moves(Parts),
    /// Moves axes, and changes their flags.
    Homes(Parts),
    /// Changes the position or the flags of axes, and moves nothing.
    Redefines(Parts),
    /// Changes how axes will move.
    Adjusts(Parts),
    /// Adjusts the axis that a setting's name begins with, or else its whole controller.
    Sets {
        controller: String,
        name: String,
    },
    /// Does anything at all to a controller, whatever the limits and zones.
    Bypasses(Parts),
    Selects {
        selector: String,
        slot: u32,
    },
    Switches {
        shutter: String,
        open: bool,
    },
    Exposes,
    /// Keeps other clients from the axes, under this name.
    Claims(Parts, String),
    /// Claims and moves those of these axes that the rig has.
    Runs(Vec<String>),
    /// The same for the axes that these dimensions move or adjust.
    Scans(Vec<String>),
}

impl Usage {
    /// Whether a stop that is sent after the call must keep it from starting.
    pub(crate) fn yields_to_stop(&self) -> bool {
        use Usage::*;
        match self {
            Moves(_) | Homes(_) | Selects { .. } | Exposes | Runs(_) | Scans(_) => true,
            Reads(_) | Stops | Redefines(_) | Adjusts(_) | Bypasses(_) | Claims(..) => false,
            Sets { .. } | Switches { .. } => false,
        }
    }
}

pub(super) fn these<S: ToString>(axes: impl IntoIterator<Item = S>) -> Parts {
    Parts::Axes(Some(axes.into_iter().map(|axis| axis.to_string()).collect()))
}
