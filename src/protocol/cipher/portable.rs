//! Encrypting on any processor. The `aes` crate uses ARM's instructions where there are some.

use aes::Aes128Enc;
use aes::cipher::BlockCipherEncrypt;

use super::Lane;

/// The lanes take turns byte by byte, so that the processor can work on one while another's result is on its way.
pub fn encrypt(lanes: &mut [Lane<Aes128Enc>]) {
    for index in 0..lanes.iter().map(|lane| lane.bytes.len()).max().unwrap_or(0) {
        for Lane { key, register, bytes } in lanes.iter_mut().filter(|lane| index < lane.bytes.len()) {
            let mut block = (**register).into();
            key.encrypt_block(&mut block);
            bytes[index] ^= block[0];
            **register = (u128::from_le_bytes(**register) >> 8 | u128::from(bytes[index]) << 120).to_le_bytes();
        }
    }
}
