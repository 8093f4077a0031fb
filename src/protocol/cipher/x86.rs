//! Encryption with AES-NI, and with VAES, which handles two streams per instruction. `portable` is the safe equivalent.

use std::arch::x86_64::*;
use std::array::from_fn;
use std::cmp::Reverse;

use bytemuck::cast;

use super::{BLOCK, Block, Lane, SharedSecret};

const ROUNDS: usize = 10;

type Kernel = unsafe fn(&mut [Lane<RoundKeys>], usize);

/// The expanded key. It can be created only on a processor that has AES-NI and SSSE3.
pub struct RoundKeys {
    rounds: [__m128i; ROUNDS + 1],
    /// Whether the processor also has VAES and AVX2.
    has_vaes: bool,
}

impl RoundKeys {
    #[allow(unsafe_code)]
    pub fn new(secret: SharedSecret) -> Option<Self> {
        let has_vaes = is_x86_feature_detected!("vaes") && is_x86_feature_detected!("avx2");
        (is_x86_feature_detected!("aes") && is_x86_feature_detected!("ssse3"))
            // SAFETY: the features that `expand` needs have just been detected.
            .then(|| Self { rounds: unsafe { expand(secret) }, has_vaes })
    }

    #[cfg(test)]
    pub fn without_vaes(self) -> Self {
        Self { has_vaes: false, ..self }
    }
}

#[target_feature(enable = "aes,ssse3")]
fn expand(secret: SharedSecret) -> [__m128i; ROUNDS + 1] {
    let mut rounds = [cast(secret); ROUNDS + 1];
    for (round, constant) in (1..).zip([1, 2, 4, 8, 0x10, 0x20, 0x40, 0x80, 0x1b, 0x36]) {
        let mut word = cast::<_, [u32; 4]>(_mm_aeskeygenassist_si128::<0>(rounds[round - 1]))[3] ^ constant;
        rounds[round] = cast(cast::<_, [u32; 4]>(rounds[round - 1]).map(|earlier| {
            word ^= earlier;
            word
        }));
    }
    rounds
}

/// Defines a function that encrypts the first `length` bytes of each lane, which must be a whole number of blocks. It
/// works on `N` vectors of `$streams` lanes each. Any spare vectors process zeros.
///
/// The plaintext is folded into the last round's key, and its first byte shifted from there into the register. After
/// sixteen steps the register is therefore the block's ciphertext.
macro_rules! kernel {
    ($name:ident, $features:literal, $vector:ty, $streams:literal, $xor:ident, $round:ident, $last:ident, $align:ident) => {
        #[target_feature(enable = $features)]
        fn $name<const N: usize>(lanes: &mut [Lane<RoundKeys>], length: usize) {
            let gather = |lanes: &[Lane<RoundKeys>], pick: &dyn Fn(&Lane<RoundKeys>) -> Block| -> [$vector; N] {
                let lane = |index| lanes.get(index).map_or([0; BLOCK], pick);
                from_fn(|vector| cast::<[Block; $streams], _>(from_fn(|half| lane(vector * $streams + half))))
            };
            let keys: [_; ROUNDS + 1] = from_fn(|round| gather(lanes, &|lane| cast(lane.key.rounds[round])));
            let mut registers = gather(lanes, &|lane| *lane.register);
            for start in (0..length).step_by(BLOCK) {
                let mut plain = gather(lanes, &|lane| from_fn(|index| lane.bytes[start..][..BLOCK][index]));
                for _ in 0..BLOCK {
                    for vector in 0..N {
                        let first = $xor(registers[vector], keys[0][vector]);
                        let state = keys[1..ROUNDS].iter().fold(first, |state, key| $round(state, key[vector]));
                        let encrypted = $last(state, $xor(keys[ROUNDS][vector], plain[vector]));
                        registers[vector] = $align::<1>(encrypted, registers[vector]);
                        plain[vector] = $align::<1>(plain[vector], plain[vector]);
                    }
                }
                for (lane, block) in lanes.iter_mut().zip(bytemuck::cast_slice::<_, Block>(&registers)) {
                    lane.bytes[start..][..BLOCK].copy_from_slice(block);
                    *lane.register = *block;
                }
            }
        }
    };
}

kernel!(narrow, "aes,ssse3", __m128i, 1, _mm_xor_si128, _mm_aesenc_si128, _mm_aesenclast_si128, _mm_alignr_epi8);
kernel!(
    wide,
    "vaes,avx2",
    __m256i,
    2,
    _mm256_xor_si256,
    _mm256_aesenc_epi128,
    _mm256_aesenclast_epi128,
    _mm256_alignr_epi8
);

/// Encrypts what is left of a lane, byte by byte.
#[target_feature(enable = "aes,ssse3")]
fn finish(lane: &mut Lane<RoundKeys>) {
    let (keys, mut register) = (lane.key.rounds, cast(*lane.register));
    for byte in lane.bytes.iter_mut() {
        let state =
            keys[1..ROUNDS].iter().fold(_mm_xor_si128(register, keys[0]), |state, key| _mm_aesenc_si128(state, *key));
        let encrypted = _mm_aesenclast_si128(state, _mm_xor_si128(keys[ROUNDS], _mm_cvtsi32_si128((*byte).into())));
        (*byte, register) = (_mm_cvtsi128_si32(encrypted) as u8, _mm_alignr_epi8::<1>(encrypted, register));
    }
    *lane.register = cast(register);
}

/// Encrypts the longest lanes together until one has less than a block left, and repeats while two or more remain.
#[allow(unsafe_code)]
pub fn encrypt(lanes: &mut [Lane<RoundKeys>]) {
    loop {
        lanes.sort_unstable_by_key(|lane| Reverse(lane.bytes.len()));
        let count @ 2.. = lanes.partition_point(|lane| lane.bytes.len() >= BLOCK) else { break };
        let (kernel, width): (Kernel, _) = match (count, lanes[0].key.has_vaes) {
            (..=2, _) => (narrow::<2>, 2),
            (..=4, _) => (narrow::<4>, 4),
            (_, false) => (narrow::<8>, 8),
            (..=8, true) => (wide::<4>, 8),
            (_, true) => (wide::<8>, 16),
        };
        let group = &mut lanes[..count.min(width)];
        let length = group[group.len() - 1].bytes.len() / BLOCK * BLOCK;
        // SAFETY: the existence of a key proves the features of `narrow`, and its `has_vaes` proves those of `wide`.
        unsafe { kernel(group, length) };
        group.iter_mut().for_each(|lane| _ = lane.bytes.split_off_mut(..length));
    }
    // SAFETY: `finish` needs the same features as `narrow`.
    lanes.iter_mut().for_each(|lane| unsafe { finish(lane) });
}
