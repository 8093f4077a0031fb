//! AES-128 in CFB8 mode, the stream cipher of online mode.
//!
//! Each byte needs a whole block operation on the previous sixteen bytes of ciphertext. Decryption is therefore
//! parallel within a stream. Encryption must wait for each byte, so it keeps the processor busy only with several
//! streams at once.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use aes::Aes128Enc;
use aes::cipher::{BlockCipherEncrypt, KeyInit};

pub type SharedSecret = [u8; 16];
type Block = [u8; BLOCK];
const BLOCK: usize = 16;

/// More streams than this gain nothing from being encrypted together.
pub const MAX_STREAMS: usize = 16;

pub struct Decryptor {
    aes: Aes128Enc,
    /// The last bytes of ciphertext.
    register: Block,
}

impl Decryptor {
    pub fn new(secret: SharedSecret) -> Self {
        Self { aes: Aes128Enc::new(&secret.into()), register: secret }
    }

    pub fn decrypt(&mut self, bytes: &mut [u8]) {
        const BATCH: usize = 64;
        let (mut history, mut blocks) = ([0; BLOCK + BATCH], [aes::Block::default(); BATCH]);
        for piece in bytes.chunks_mut(BATCH) {
            history[..BLOCK].copy_from_slice(&self.register);
            history[BLOCK..][..piece.len()].copy_from_slice(piece);
            self.register.copy_from_slice(&history[piece.len()..][..BLOCK]);
            blocks
                .iter_mut()
                .zip(history.windows(BLOCK))
                .take(piece.len())
                .for_each(|(block, window)| block.copy_from_slice(window));
            self.aes.encrypt_blocks(&mut blocks[..piece.len()]);
            piece.iter_mut().zip(&blocks).for_each(|(byte, block)| *byte ^= block[0]);
        }
    }
}

pub struct Encryptor {
    key: CipherKey,
    register: Block,
}

enum CipherKey {
    #[cfg(target_arch = "x86_64")]
    Vector(x86::RoundKeys),
    Portable(Box<Aes128Enc>),
}

/// One stream's share of a batch.
struct Lane<'a, K> {
    key: &'a K,
    register: &'a mut Block,
    bytes: &'a mut [u8],
}

impl Encryptor {
    pub fn new(secret: SharedSecret) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(key) = x86::RoundKeys::new(secret) {
            return Self { key: CipherKey::Vector(key), register: secret };
        }
        Self::portable(secret)
    }

    fn portable(secret: SharedSecret) -> Self {
        Self { key: CipherKey::Portable(Aes128Enc::new(&secret.into()).into()), register: secret }
    }

    pub fn encrypt(&mut self, bytes: &mut [u8]) {
        let register = &mut self.register;
        match &self.key {
            #[cfg(target_arch = "x86_64")]
            CipherKey::Vector(key) => x86::encrypt(&mut [Lane { key, register, bytes }]),
            CipherKey::Portable(key) => portable::encrypt(&mut [Lane { key, register, bytes }]),
        }
    }

    /// Encrypts several streams. For up to [`MAX_STREAMS`], this takes little longer than the longest stream alone.
    pub fn encrypt_together<'a>(streams: impl Iterator<Item = (&'a mut Self, &'a mut [u8])>) {
        #[cfg(target_arch = "x86_64")]
        let mut vector = Vec::with_capacity(MAX_STREAMS);
        let mut portable = Vec::new();
        for (Self { key, register }, bytes) in streams {
            match key {
                #[cfg(target_arch = "x86_64")]
                CipherKey::Vector(key) => vector.push(Lane { key, register, bytes }),
                CipherKey::Portable(key) => portable.push(Lane { key: &**key, register, bytes }),
            }
        }
        #[cfg(target_arch = "x86_64")]
        x86::encrypt(&mut vector);
        portable::encrypt(&mut portable);
    }
}

#[cfg(test)]
mod tests {
    use aes::cipher::KeyIvInit;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn by_library(secret: SharedSecret, plain: &[u8]) -> Vec<u8> {
        let mut bytes = plain.to_vec();
        cfb8::Encryptor::<aes::Aes128>::new(&secret.into(), &secret.into()).encrypt(&mut bytes);
        bytes
    }

    /// Returns an encryptor for each implementation that this processor supports.
    fn encryptors(secret: SharedSecret) -> Vec<Encryptor> {
        let mut all = vec![Encryptor::new(secret), Encryptor::portable(secret)];
        #[cfg(target_arch = "x86_64")]
        all.extend(
            x86::RoundKeys::new(secret)
                .map(|key| Encryptor { key: CipherKey::Vector(key.without_vaes()), register: secret }),
        );
        all
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn every_path_encrypts_as_the_library_does_alone_and_together(
            streams in prop::collection::vec(any::<(SharedSecret, Vec<u8>, prop::sample::Index)>(), 1..40),
        ) {
            let mut paths: Vec<_> = streams.iter().map(|(secret, ..)| encryptors(*secret)).collect();
            for path in 0..paths[0].len() {
                let mut texts: Vec<_> = streams.iter().map(|(_, plain, cut)| (plain.clone(), cut.index(plain.len() + 1))).collect();
                let firsts = paths.iter_mut().zip(&mut texts).map(|(all, (text, cut))| (&mut all[path], &mut text[..*cut]));
                Encryptor::encrypt_together(firsts);
                for ((all, (text, cut)), (secret, plain, _)) in paths.iter_mut().zip(&mut texts).zip(&streams) {
                    all[path].encrypt(&mut text[*cut..]);
                    prop_assert_eq!(&*text, &by_library(*secret, plain));
                }
            }
        }

        #[test]
        fn what_the_library_encrypted_is_decrypted_in_any_pieces(
            secret: SharedSecret,
            plain in prop::collection::vec(any::<u8>(), 0..500),
            piece in 1..200_usize,
        ) {
            let (mut bytes, mut decryptor) = (by_library(secret, &plain), Decryptor::new(secret));
            bytes.chunks_mut(piece).for_each(|piece| decryptor.decrypt(piece));
            prop_assert_eq!(bytes, plain);
        }
    }
}
