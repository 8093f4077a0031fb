//! Colours that change along the text. The arithmetic follows MiniMessage's, so that the colours are the same.

use crate::protocol::text::Color;

#[derive(Clone, Debug, PartialEq)]
pub enum Gradient {
    /// `colors` is never empty. The phase is from 0 to 1.
    Stops { colors: Vec<Color>, phase: f64 },
    /// The phase is in tenths of the colour wheel.
    Rainbow { is_reversed: bool, phase: i32 },
}

#[rustfmt::skip]
const PRIDE_FLAGS: [(&str, &[u32]); 22] = [
    ("pride", &[0xe50000, 0xff8d00, 0xffee00, 0x028121, 0x004cff, 0x770088]),
    ("progress", &[0xffffff, 0xffafc7, 0x73d7ee, 0x613915, 0x000000, 0xe50000, 0xff8d00, 0xffee00, 0x028121, 0x004cff, 0x770088]),
    ("trans", &[0x5bcffb, 0xf5abb9, 0xffffff, 0xf5abb9, 0x5bcffb]),
    ("bi", &[0xd60270, 0x9b4f96, 0x0038a8]),
    ("pan", &[0xff1c8d, 0xffd700, 0x1ab3ff]),
    ("nb", &[0xfcf431, 0xfcfcfc, 0x9d59d2, 0x282828]),
    ("lesbian", &[0xd62800, 0xff9b56, 0xffffff, 0xd462a6, 0xa40062]),
    ("ace", &[0x000000, 0xa4a4a4, 0xffffff, 0x810081]),
    ("agender", &[0x000000, 0xbababa, 0xffffff, 0xbaf484, 0xffffff, 0xbababa, 0x000000]),
    ("demisexual", &[0x000000, 0xffffff, 0x6e0071, 0xd3d3d3]),
    ("genderqueer", &[0xb57fdd, 0xffffff, 0x49821e]),
    ("genderfluid", &[0xfe76a2, 0xffffff, 0xbf12d7, 0x000000, 0x303cbe]),
    ("intersex", &[0xffd800, 0x7902aa, 0xffd800]),
    ("aro", &[0x3ba740, 0xa8d47a, 0xffffff, 0xababab, 0x000000]),
    ("femboy", &[0xd260a5, 0xe4afcd, 0xfefefe, 0x57cef8, 0xfefefe, 0xe4afcd, 0xd260a5]),
    ("intersex inclusive", &[
        0xffd800, 0x7902aa, 0xffd800, 0xffffff, 0xffafc7, 0x73d7ee, 0x613915, 0x000000, 0xe50000, 0xff8d00, 0xffee00,
        0x028121, 0x004cff, 0x770088,
    ]),
    ("baker", &[0xcd66ff, 0xff6599, 0xfe0000, 0xfe9900, 0xffff01, 0x009900, 0x0099cb, 0x350099, 0x990099]),
    ("philly", &[0x000000, 0x784f17, 0xfe0000, 0xfd8c00, 0xffe500, 0x119f0b, 0x0644b3, 0xc22edc]),
    ("queer", &[0x000000, 0x9ad9ea, 0x00a3e8, 0xb5e51d, 0xffffff, 0xffc90d, 0xfc6667, 0xfeaec9, 0x000000]),
    ("gay", &[0x078e70, 0x26ceaa, 0x98e8c1, 0xffffff, 0x7bade2, 0x5049cb, 0x3d1a78]),
    ("bigender", &[0xc479a0, 0xeca6cb, 0xd5c7e8, 0xffffff, 0xd5c7e8, 0x9ac7e8, 0x6c83cf]),
    ("demigender", &[0x7f7f7f, 0xc3c3c3, 0xfbff74, 0xffffff, 0xfbff74, 0xc3c3c3, 0x7f7f7f]),
];

const DEFAULT_COLORS: [Color; 2] = [Color(0xffffff), Color(0x000000)];

impl Gradient {
    /// The phase is from -1 to 1. A negative phase reverses the colours.
    pub fn new(mut colors: Vec<Color>, mut phase: f64) -> Self {
        if colors.is_empty() {
            colors = DEFAULT_COLORS.into();
        }
        if phase < 0.0 {
            colors.reverse();
            phase += 1.0;
        }
        Self::Stops { colors, phase }
    }

    pub fn pride(flag: &str, phase: f64) -> Option<Self> {
        let (_, colors) = PRIDE_FLAGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(flag))?;
        Some(Self::new(colors.iter().copied().map(Color).collect(), phase))
    }

    /// The colour of the letter at `index`, among `length` letters.
    pub fn color(&self, index: usize, length: usize) -> Color {
        match *self {
            Self::Stops { ref colors, phase } => {
                let segments = (colors.len() - 1) as f64;
                let stride = if length > 1 { segments / (length - 1) as f64 } else { 0.0 };
                let position = index as f64 * stride + phase * segments;
                // With a phase, the gradient runs past its last colour and back into the first.
                let [from, to] = [position.floor(), position.ceil()].map(|stop| colors[stop as usize % colors.len()]);
                mix(from, to, position as f32 - position.floor() as f32)
            }
            Self::Rainbow { is_reversed, phase } => {
                let index = if is_reversed { length - 1 - index } else { index };
                hue((f64::from(index as f32 / length as f32) + f64::from(phase) / 10.0).rem_euclid(1.0) as f32)
            }
        }
    }
}

/// Returns one colour from a gradient. `colors` must be empty or hold at least two. The phase is from -1 to 1.
pub fn transition(mut colors: Vec<Color>, phase: f32) -> Color {
    let is_reversed = phase < 0.0;
    let phase = if is_reversed { phase + 1.0 } else { phase };
    if colors.is_empty() {
        colors = DEFAULT_COLORS.into();
    } else if is_reversed {
        colors.reverse();
    }
    let segments = (colors.len() - 1) as f32;
    let position = |stop: usize| stop as f32 * (1.0 / segments);
    let Some(stop) = (1..colors.len()).find(|stop| position(*stop) >= phase) else { return colors[0] };
    let (from, to, share) = (colors[stop - 1], colors[stop], 1.0 + (phase - position(stop)) * segments);
    if is_reversed { mix(to, from, 1.0 - share) } else { mix(from, to, share) }
}

fn mix(from: Color, to: Color, share: f32) -> Color {
    let [from, to] = [from, to].map(|color| color.0.to_be_bytes().map(f32::from));
    let channel = |index: usize| (from[index] + share.clamp(0.0, 1.0) * (to[index] - from[index])).round() as u8;
    Color(u32::from_be_bytes(std::array::from_fn(channel)))
}

/// The brightest colour at a place on the colour wheel, from 0 to 1.
fn hue(turn: f32) -> Color {
    let sector = turn * 6.0;
    let falling = 1.0 - sector.fract();
    let rising = 1.0 - falling;
    let channels = match sector as u8 {
        0 => [1.0, rising, 0.0],
        1 => [falling, 1.0, 0.0],
        2 => [0.0, 1.0, rising],
        3 => [0.0, falling, 1.0],
        4 => [rising, 0.0, 1.0],
        _ => [1.0, 0.0, falling],
    };
    let [red, green, blue] = channels.map(|channel| (channel * 255.0) as u8);
    Color(u32::from_be_bytes([0, red, green, blue]))
}
