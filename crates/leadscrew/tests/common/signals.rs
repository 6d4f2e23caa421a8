//! What a camera that is wired to a simulator would get.

use std::sync::{Arc, Mutex};

use leadscrew::sim::{Event, EventKind, Simulator};
use leadscrew::{Swept, Timing};

pub struct Signals(Arc<Mutex<Vec<Event>>>);

impl Signals {
    pub fn of(sim: &Simulator) -> Self {
        let events = Arc::<Mutex<Vec<Event>>>::default();
        let log = events.clone();
        sim.observe(move |event| {
            if ![EventKind::Start, EventKind::Rest].contains(&event.event) {
                log.lock().unwrap().push(event.clone());
            }
        });
        Self(events)
    }

    /// The pulses and the edges of gates since this was last called.
    pub fn take(&self) -> Vec<Event> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// They must be what the sweep's timing says. `truth` gives the true counts of a position.
    #[track_caller]
    pub fn assert_timed(&self, swept: &Swept, truth: impl Fn(f64) -> f64) {
        let events = self.take();
        let places = Vec::from_iter(swept.samples.iter().map(|sample| truth(sample.position)));
        let kinds = Vec::from_iter(events.iter().map(|event| event.event));
        match swept.timing {
            Timing::Position => {
                assert_eq!(kinds, vec![EventKind::Pulse; places.len()], "{events:?}");
                for (pulse, place) in events.iter().zip(places) {
                    assert!((pulse.counts as f64 - place).abs() <= 2.0, "{pulse:?}, not {place}");
                }
            }
            Timing::Gate => {
                // A backlash correction may come to full speed too, after the pass.
                let covers = |edges: &[Event]| {
                    let [on, off] = [0, 1].map(|edge| edges[edge].counts as f64);
                    let (first, last) = (places[0], places[places.len() - 1]);
                    (first - on) * (last - first) > 0.0 && (off - last) * (last - first) > 0.0
                };
                let gate = [EventKind::GateOn, EventKind::GateOff];
                assert!(kinds.chunks(2).all(|edges| edges == gate), "{events:?}");
                assert!(events.chunks(2).next().is_some_and(covers), "{events:?} for {places:?}");
            }
            _ => assert_eq!(events, []),
        }
    }
}
