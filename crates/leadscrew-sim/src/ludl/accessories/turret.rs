//! The NOSE objective turret controller.

use std::time::Duration;

use leadscrew_protocol::ludl::high::Filter;
use leadscrew_protocol::ludl::low::{PanelCommand, Request, TurretCommand};

use super::carousel::Carousel;
use crate::board::Board;
use crate::firmware::named;
use crate::ludl::modules::{Module, data};

const PER_OBJECTIVE: Duration = Duration::from_millis(200);

pub struct Turret {
    turret: Carousel,
    panel: bool,
}

impl Turret {
    pub fn new() -> Self {
        Self { turret: Carousel::new(6), panel: true }
    }
}

impl Module for Turret {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        use TurretCommand::*;
        let (now, objectives) = (board.now(), self.turret.slots);
        let to = match request {
            Request::Turret(NextObjective(_)) => Filter::Next,
            Request::Turret(PreviousObjective(_)) => Filter::Previous,
            Request::Turret(FirstObjective(_)) => Filter::Home,
            Request::Turret(GoToObjective(go)) => Filter::Slot(go.objective.clamp(1, objectives)),
            Request::Turret(ReadObjectiveCount(_)) => return data(objectives),
            Request::Turret(ReadObjective(_) | ReadTurretStatus(_)) => {
                return data(self.turret.slot(now));
            }
            Request::Panel(command) => {
                self.panel = matches!(command, PanelCommand::EnablePanel(_));
                return Vec::new();
            }
            _ => return Vec::new(),
        };
        self.turret.turn(to, PER_OBJECTIVE, now);
        Vec::new()
    }

    fn power_up(&mut self, _: &mut Board) {
        self.panel = true;
    }

    fn is_busy(&self, board: &Board) -> bool {
        self.turret.is_turning(board.now())
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        named([("turret", self.turret.slot(board.now())), ("turret_panel", self.panel.into())])
    }
}
