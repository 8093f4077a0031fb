//! Checks on the certificates that libpq accepts and rustls does not: those of X.509 version 1, which the commands in
//! PostgreSQL's manual make, and those that name their host only in the common name.

use std::net::IpAddr;

use rustls::CertificateError;
use rustls::pki_types::{
    AlgorithmIdentifier, CertificateDer, ServerName, SignatureVerificationAlgorithm, SubjectPublicKeyInfoDer, UnixTime,
};
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, NameConstraints, SubjectAltName};
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::{Certificate, Version};

type Algorithm = &'static dyn SignatureVerificationAlgorithm;
type Checked<T> = Result<T, CertificateError>;

pub fn parse(certificate: &CertificateDer) -> Checked<Certificate> {
    Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)
}

pub fn version_1(certificate: &CertificateDer) -> Option<Certificate> {
    parse(certificate).ok().filter(|certificate| certificate.tbs_certificate.version == Version::V1)
}

pub fn public_key(certificate: &Certificate) -> Checked<SubjectPublicKeyInfoDer<'static>> {
    let key = certificate.tbs_certificate.subject_public_key_info.to_der();
    key.map(Into::into).map_err(|_| CertificateError::BadEncoding)
}

pub fn check_dates(certificate: &Certificate, now: UnixTime) -> Checked<()> {
    let validity = &certificate.tbs_certificate.validity;
    if now.as_secs() < validity.not_before.to_unix_duration().as_secs() {
        Err(CertificateError::NotValidYet)
    } else if now.as_secs() > validity.not_after.to_unix_duration().as_secs() {
        Err(CertificateError::Expired)
    } else {
        Ok(())
    }
}

/// rustls keeps an identifier without its tag and its length, which are one byte each.
fn is_same(written: &AlgorithmIdentifierOwned, known: AlgorithmIdentifier) -> bool {
    written.to_der().is_ok_and(|der| der.get(2..) == Some(known.as_ref()))
}

/// Whether the certificate's key made this signature, by one of the algorithms.
pub fn has_signed(
    signer: &Certificate,
    algorithms: impl Iterator<Item = Algorithm>,
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = &signer.tbs_certificate.subject_public_key_info;
    let mut matching = algorithms.filter(|algorithm| is_same(&key.algorithm, algorithm.public_key_alg_id()));
    matching.any(|algorithm| algorithm.verify_signature(key.subject_public_key.raw_bytes(), message, signature).is_ok())
}

/// An authority that is limited to certain names is refused, since those limits are not checked here.
fn may_sign_anything(root: &Certificate) -> bool {
    let root = &root.tbs_certificate;
    let is_authority = matches!(root.get::<BasicConstraints>(), Ok(Some((_, BasicConstraints { ca: true, .. }))));
    (is_authority || root.version == Version::V1) && matches!(root.get::<NameConstraints>(), Ok(None))
}

/// Intermediate certificates are not followed.
pub fn check_signed_by_root(
    certificate: &Certificate,
    roots: &[CertificateDer],
    algorithms: &[Algorithm],
    now: UnixTime,
) -> Checked<()> {
    check_dates(certificate, now)?;
    let signed = certificate.tbs_certificate.to_der().map_err(|_| CertificateError::BadEncoding)?;
    let is_issuer = |root: &Certificate| {
        let matching =
            algorithms.iter().filter(|each| is_same(&certificate.signature_algorithm, each.signature_alg_id()));
        root.tbs_certificate.subject == certificate.tbs_certificate.issuer
            && may_sign_anything(root)
            && check_dates(root, now).is_ok()
            && has_signed(root, matching.copied(), &signed, certificate.signature.raw_bytes())
    };
    let is_signed = roots.iter().filter_map(|root| parse(root).ok()).any(|root| is_issuer(&root));
    if is_signed { Ok(()) } else { Err(CertificateError::UnknownIssuer) }
}

/// As in libpq, the common name counts only if no alternative name is of the host's kind.
pub fn is_for_host(certificate: &Certificate, host: &ServerName) -> bool {
    let (certificate, host) = (&certificate.tbs_certificate, host.to_str());
    let address = host.parse().ok().map(|address| match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    });
    let matches = |name: &[u8]| match (name.strip_prefix(b"*."), host.split_once('.')) {
        (Some(domain), Some((_, own))) => address.is_none() && domain.eq_ignore_ascii_case(own.as_bytes()),
        _ => name.eq_ignore_ascii_case(host.as_bytes()),
    };
    let Ok(alternatives) = certificate.get::<SubjectAltName>() else { return false };
    let mut has_own_kind = false;
    for name in alternatives.map(|(_, names)| names.0).unwrap_or_default() {
        match name {
            GeneralName::DnsName(name) if matches(name.as_bytes()) => return true,
            GeneralName::IpAddress(own) if Some(own.as_bytes()) == address.as_deref() => return true,
            GeneralName::DnsName(_) => has_own_kind |= address.is_none(),
            GeneralName::IpAddress(_) => has_own_kind |= address.is_some(),
            _ => {}
        }
    }
    let mut attributes = certificate.subject.0.iter().flat_map(|part| part.0.iter());
    !has_own_kind && attributes.find(|each| each.oid == COMMON_NAME).is_some_and(|name| matches(name.value.value()))
}
