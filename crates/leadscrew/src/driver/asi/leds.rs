//! A Tiger's LEDs. Each has only a brightness, so the driver remembers it while the LED is dark.

use leadscrew_protocol::Fields;
use leadscrew_protocol::asi::ascii::{BuildName, Letter, Params, ProportionalGain};
use leadscrew_protocol::asi::{Card, Features, Packet, Part, PartKind};

use super::cards::addressed;
use super::driver::AsiDriver;
use crate::Result;
use crate::driver::reread::twice;
use crate::driver::support::Optional;

/// The letters of a card's channels.
const CHANNELS: &str = "XYZFTR";
/// What a TGLED has, unless its build says otherwise.
const USUAL_CHANNELS: usize = 4;
/// In per cent, as shipped.
const USUAL_BRIGHTNESS: u8 = 50;

pub(super) struct Led {
    pub name: String,
    /// In per cent, when it is lit.
    pub brightness: u8,
    card: Card,
    channel: Letter,
}

impl AsiDriver {
    /// Adds the LEDs of a part: the channels of a TGLED, or the one that a motor card dims.
    pub fn find_leds(&mut self, part: &Part) -> Result<()> {
        let card = part.card;
        let count = match part.kind {
            _ if self.leds.iter().any(|led| led.card == card) => 0,
            PartKind::Led => {
                let question = addressed(Packet::new(&BuildName)?, Some(card));
                let build = self.optional(&format!("{card}BUILD"), |asi| {
                    asi.line.transact(&question, Packet::reply::<BuildName>)
                })?;
                let count = |build: String| build.rsplit('_').next()?.parse().ok();
                build.map_or(0, |build| count(build).unwrap_or(USUAL_CHANNELS))
            }
            // On a mirror's card, the same command switches lasers.
            kind => usize::from(kind.is_stage() && part.features.contains(Features::LED)),
        };
        for (channel, number) in CHANNELS.chars().filter_map(Letter::new).take(count).zip(1..) {
            let name =
                if count == 1 { format!("led{card}") } else { format!("led{card}_{number}") };
            self.leds.push(Led { name, brightness: USUAL_BRIGHTNESS, card, channel });
        }
        Ok(())
    }

    fn led_packet(&self, led: usize, value: &str) -> Result<Packet> {
        let Led { card, channel, .. } = self.leds[led];
        Ok(addressed(Packet::named("LED", &Fields::new().with(channel.name(), value))?, Some(card)))
    }

    /// Whether it is lit. If so, its brightness is noted.
    pub fn read_led(&mut self, led: usize) -> Result<bool> {
        let (packet, channel) = (self.led_packet(led, "?")?, self.leds[led].channel);
        // It is answered as `KP` is, with letters and whole numbers.
        let level = twice(|| {
            let pick = |reply| u8::try_from(Params::value(&reply, channel)?).ok();
            self.query::<ProportionalGain, _>(packet.clone(), pick)
        })?;
        if level > 0 {
            self.leds[led].brightness = level;
        }
        Ok(level > 0)
    }

    pub fn light_led(&mut self, led: usize, is_lit: bool) -> Result<()> {
        let level = if is_lit { self.leds[led].brightness } else { 0 };
        let packet = self.led_packet(led, &level.to_string())?;
        self.line.transact(&packet, |content| packet.reply_fields(content)).map(drop)
    }
}
