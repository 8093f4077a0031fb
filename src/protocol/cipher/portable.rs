//! Encryption for any processor. The `aes` crate uses ARM's AES instructions if they are available.

use aes::Aes128Enc;
use aes::cipher::BlockCipherEncrypt;

use super::Lane;

/// Interleaves the lanes byte by byte, so that the processor can work on one lane while it waits for another's result.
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
