//! Light coupled into a fibre, over a NanoTrak's field of 10 by 10 units.

/// The standard deviation of the peak, in NanoTrak units.
const WIDTH: f64 = 1.0;
/// What the detector gives in the dark, in amperes.
const FLOOR: f64 = 1e-9;

/// A Gaussian peak on a noise floor.
#[derive(Debug, Clone)]
pub struct Coupling {
    pub peak: [f64; 2],
    /// The photocurrent at the peak, in amperes.
    pub height: f64,
    /// How fast the peak wanders horizontally, in units a second.
    pub drift: f64,
}

impl Coupling {
    pub fn advance(&mut self, seconds: f64) {
        self.peak[0] += self.drift * seconds;
    }

    /// The photocurrent at `place`, in amperes.
    pub fn signal(&self, place: [f64; 2]) -> f64 {
        let distance = (place[0] - self.peak[0]).hypot(place[1] - self.peak[1]);
        FLOOR + self.height * (-0.5 * (distance / WIDTH).powi(2)).exp()
    }

    /// The share of the signal at `place` that is not noise. Only that share has a slope to climb.
    pub fn contrast(&self, place: [f64; 2]) -> f64 {
        1.0 - FLOOR / self.signal(place)
    }
}
