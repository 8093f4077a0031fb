//! The key exchange of online mode.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::rsa::{KeySize, Pkcs1PrivateDecryptingKey, PrivateDecryptingKey};
use aws_lc_rs::{digest, signature};

use super::cipher::SharedSecret;

/// The proof that a client's shared secret answers the proxy's verify token.
pub enum TokenProof {
    /// The token, encrypted with the proxy's public key.
    Encrypted(Vec<u8>),
    /// The token and a salt, signed with the client's chat key.
    Signed { salt: [u8; 8], signature: Vec<u8>, signer: Vec<u8> },
}

/// The RSA key with which clients send their secret. A new one is made at each start.
pub struct KeyPair {
    private: Pkcs1PrivateDecryptingKey,
    public_der: Vec<u8>,
}

impl KeyPair {
    pub fn generate() -> Result<Self, Unspecified> {
        let private = PrivateDecryptingKey::generate(KeySize::Rsa2048)?;
        let public_der = private.public_key().as_der()?.as_ref().to_vec();
        Ok(Self { private: Pkcs1PrivateDecryptingKey::new(private)?, public_der })
    }

    pub fn public_der(&self) -> &[u8] {
        &self.public_der
    }

    /// Decrypts the client's shared secret. Returns `None` unless the proof matches the token.
    pub fn decrypt_secret(&self, secret: &[u8], proof: &TokenProof, token: &[u8]) -> Option<SharedSecret> {
        let decrypt = |encrypted| {
            let mut plain = vec![0; self.private.min_output_size()];
            self.private.decrypt(encrypted, &mut plain).ok().map(|plain| plain.to_vec())
        };
        let secret = decrypt(secret);
        let is_proven = match proof {
            TokenProof::Encrypted(encrypted) => decrypt(encrypted).is_some_and(|plain| plain == token),
            TokenProof::Signed { salt, signature, signer } => {
                signature::UnparsedPublicKey::new(&signature::RSA_PKCS1_2048_8192_SHA256, signer)
                    .verify(&[token, salt].concat(), signature)
                    .is_ok()
            }
        };
        is_proven.then_some(secret?.try_into().ok()?)
    }

    /// The `serverId` that the client gave the session server.
    pub fn session_hash(&self, secret: &SharedSecret) -> String {
        signed_hex_sha1(&[secret, self.public_der()].concat())
    }
}

/// SHA-1 as Java's `BigInteger` prints it: signed, and without leading zeros.
fn signed_hex_sha1(input: &[u8]) -> String {
    let mut bytes = digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, input).as_ref().to_vec();
    let negative = bytes[0] >= 0x80;
    if negative {
        let mut carry = true;
        for byte in bytes.iter_mut().rev() {
            (*byte, carry) = (!*byte).overflowing_add(carry.into());
        }
    }
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{}{}", if negative { "-" } else { "" }, hex.trim_start_matches('0'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_match_the_published_digests() {
        assert_eq!(signed_hex_sha1(b"Notch"), "4ed1f46bbe04bc756bcb17c0c7ce3e4632f06a48");
        assert_eq!(signed_hex_sha1(b"jeb_"), "-7c9d5b0044c130109a5d7b5fb5c317c02b4e28c1");
        assert_eq!(signed_hex_sha1(b"simon"), "88e16a1019277b15d58faf0541e11910eb756f6");
    }
}
