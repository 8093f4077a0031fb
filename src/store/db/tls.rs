//! Encrypting the connection to PostgreSQL.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::location::Trust;
use super::x509;

pub fn connector(trust: &Trust) -> Result<MakeRustlsConnect, Box<dyn std::error::Error>> {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let algorithms = provider.signature_verification_algorithms;
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let roots = match trust {
        Trust::System => return Ok(MakeRustlsConnect::new(builder.with_platform_verifier()?.with_no_client_auth())),
        Trust::Anyone => None,
        Trust::Authority { file, checks_host } => Some(Roots::read(file, *checks_host)?),
    };
    let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(Verifier { algorithms, roots }));
    Ok(MakeRustlsConnect::new(builder.with_no_client_auth()))
}

/// What to do about a failure to connect, if a certificate is its cause.
pub fn advice(failure: &str) -> Option<&'static str> {
    let has = |words: &[&str]| words.iter().any(|word| failure.contains(word));
    if !failure.contains("invalid peer certificate") {
        None
    } else if has(&["NotValidForName", "not valid for name"]) {
        Some("connect by a host name that is in the certificate, or use sslmode=verify-ca with sslrootcert")
    } else if has(&["Expired", "expired", "NotValidYet", "not valid yet"]) {
        Some("renew the server's certificate, or correct this machine's clock")
    } else {
        Some("set sslrootcert to a PEM file with the server's own certificate, or with the authority that signed it")
    }
}

#[derive(Debug)]
struct Roots {
    certificates: Vec<CertificateDer<'static>>,
    store: RootCertStore,
    checks_host: bool,
}

impl Roots {
    fn read(path: &Path, checks_host: bool) -> Result<Self, String> {
        let unreadable = |error: &dyn Display| format!("sslrootcert {}: {error}", path.display());
        let certificates: Vec<_> =
            CertificateDer::pem_file_iter(path).and_then(Iterator::collect).map_err(|error| unreadable(&error))?;
        let mut store = RootCertStore::empty();
        for certificate in &certificates {
            store.add(CertificateDer::clone(certificate)).map_err(|error| unreadable(&error))?;
        }
        if store.is_empty() {
            return Err(format!("sslrootcert {} holds no PEM certificate", path.display()));
        }
        Ok(Self { certificates, store, checks_host })
    }
}

/// Accepts what libpq accepts. With no roots that is any certificate, which stops eavesdropping but not an impostor.
#[derive(Debug)]
struct Verifier {
    algorithms: WebPkiSupportedAlgorithms,
    roots: Option<Roots>,
}

type Checked = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let parsed = ParsedCertificate::try_from(own);
        if roots.certificates.iter().any(|root| root[..] == own[..]) {
            x509::check_dates(&x509::parse(own)?, now)?;
        } else if let Some(old) = x509::version_1(own) {
            x509::check_signed_by_root(&old, &roots.certificates, self.algorithms.all, now)?;
        } else {
            let parsed = parsed.as_ref().map_err(Error::clone)?;
            verify_server_cert_signed_by_trust_anchor(parsed, &roots.store, intermediates, now, self.algorithms.all)?;
        }
        let is_named = || parsed.is_ok_and(|parsed| verify_server_name(&parsed, host).is_ok());
        if roots.checks_host && !is_named() && !x509::is_for_host(&x509::parse(own)?, host) {
            return Err(CertificateError::NotValidForName.into());
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(&self, message: &[u8], own: &CertificateDer, signed: &DigitallySignedStruct) -> Checked {
        let Some(old) = x509::version_1(own) else {
            return crypto::verify_tls12_signature(message, own, signed, &self.algorithms);
        };
        let matching = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = matching.flat_map(|(_, algorithms)| algorithms.iter().copied());
        if x509::has_signed(&old, algorithms, message, signed.signature()) {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
        }
    }

    fn verify_tls13_signature(&self, message: &[u8], own: &CertificateDer, signed: &DigitallySignedStruct) -> Checked {
        match x509::version_1(own) {
            Some(old) => {
                crypto::verify_tls13_signature_with_raw_key(message, &x509::public_key(&old)?, signed, &self.algorithms)
            }
            None => crypto::verify_tls13_signature(message, own, signed, &self.algorithms),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
