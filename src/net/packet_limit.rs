//! Limits how many packets and bytes one client may send.

use std::time::{Duration, Instant};

use crate::config::Limits;

/// A connection can stall for as long as a server's timeout. The client then sends all of its delayed packets at once.
const BURST: Duration = Duration::from_secs(30);

pub struct PacketLimiter {
    packets: Bucket,
    /// Some mods send many small messages in every tick.
    plugin_messages: Bucket,
    /// Bytes are counted after decompression.
    bytes: Bucket,
}

struct Bucket {
    per_second: u64,
    /// The time at which the rate will have covered everything that was sent so far.
    paid_off_at: Instant,
}

impl Bucket {
    fn spend(&mut self, amount: u64, now: Instant) -> bool {
        self.paid_off_at = self.paid_off_at.max(now) + Duration::from_nanos(amount * 1_000_000_000 / self.per_second);
        self.paid_off_at <= now + BURST
    }
}

impl PacketLimiter {
    pub fn new(limits: &Limits, now: Instant) -> Self {
        let bucket = |per_second| Bucket { per_second, paid_off_at: now };
        Self {
            packets: bucket(limits.packets_per_second.get().into()),
            plugin_messages: bucket(limits.plugin_messages_per_second.get().into()),
            bytes: bucket(u64::from(limits.kibibytes_per_second.get()) << 10),
        }
    }

    /// Counts one packet. The error is the config key of the limit that the packet exceeds.
    pub fn spend(&mut self, size: usize, is_plugin_message: bool, now: Instant) -> Result<(), &'static str> {
        let (count, key) = if is_plugin_message {
            (&mut self.plugin_messages, "plugin-messages-per-second")
        } else {
            (&mut self.packets, "packets-per-second")
        };
        match (count.spend(1, now), self.bytes.spend(size as u64, now)) {
            (false, _) => Err(key),
            (_, false) => Err("kibibytes-per-second"),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirty_seconds_can_be_spent_at_once_and_no_more_saved_up() {
        let start = Instant::now();
        let later = start + Duration::from_secs(3600);
        let cases = [
            (1, false, 15_000, "packets-per-second"),
            (1, true, 150_000, "plugin-messages-per-second"),
            (8 << 20, true, 7, "kibibytes-per-second"),
        ];
        for (size, is_plugin_message, count, limit) in cases {
            let mut packet_limiter = PacketLimiter::new(&Limits::default(), start);
            for now in [start, later] {
                assert!((0..count).all(|_| packet_limiter.spend(size, is_plugin_message, now).is_ok()));
                assert_eq!(packet_limiter.spend(size, is_plugin_message, now), Err(limit));
            }
        }
    }
}
