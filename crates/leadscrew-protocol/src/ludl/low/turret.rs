//! Commands of the NOSE objective turret controller alone.

use super::Low;

commands! {
    /// Commands of the NOSE alone.
    pub enum TurretCommand: Low, "Turret", "section II, NOSE";

    /// Turns to the next objective.
    30 "next objective" NextObjective {}, moves, once;
    /// Turns to the previous objective.
    31 "previous objective" PreviousObjective {}, moves, once,
        guess("the code, which is missing from the manual; one more than the next objective's");
    /// Turns to the first objective.
    38 "go to objective 1" FirstObjective {}, moves;
    /// Turns to an objective by the shorter way.
    39 "go to objective" GoToObjective { objective: u8 [1..=6] }, moves;
    /// Reads which objective is in place, from 1.
    99 "read objective" ReadObjective {} -> u8, reads;
    /// Reads how many objectives the turret holds.
    102 "read objective count" ReadObjectiveCount {} -> u8, reads;
    /// Reads the state, whose low four bits are the objective.
    115 "read status byte" ReadTurretStatus {} -> u8, reads;
}
