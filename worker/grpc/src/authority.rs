//! Issues identities.

use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose,
    PKCS_ECDSA_P256_SHA256, date_time_ymd,
};

use crate::identity::{Identity, IdentityError, VERSION};

/// A certificate authority. Its key is all its state: whoever trusts it goes by its name and public key, so its own
/// certificate can be signed anew by each process.
pub struct Authority {
    issuer: Issuer<'static, KeyPair>,
    certificate: String,
}

impl Authority {
    /// One with a new key.
    pub fn generate() -> Result<Self, IdentityError> {
        Self::with_key(new_key()?)
    }

    /// The one whose [`key_pem`](Self::key_pem) this is.
    pub fn from_key_pem(pem: &str) -> Result<Self, IdentityError> {
        Self::with_key(KeyPair::from_pem(pem).map_err(IdentityError::Key)?)
    }

    fn with_key(key: KeyPair) -> Result<Self, IdentityError> {
        let mut params = params("ArrayJob authority", Vec::new())?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let certificate = params.self_signed(&key).map_err(IdentityError::Issue)?.pem();
        Ok(Self { issuer: Issuer::new(params, key), certificate })
    }

    /// The private key, as PKCS #8.
    pub fn key_pem(&self) -> String {
        self.issuer.key().serialize_pem()
    }

    /// What tells this authority from another.
    pub fn public_key(&self) -> &[u8] {
        self.issuer.key().public_key_raw()
    }

    /// A new key and a certificate for `name`, which must have the form of a DNS name.
    pub fn issue(&self, name: &str) -> Result<Identity, IdentityError> {
        let mut params = params(name, vec![name.into()])?;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
        let key = new_key()?;
        Ok(Identity {
            version: VERSION,
            name: name.into(),
            authority: self.certificate.as_str().into(),
            certificate: params.signed_by(&key, &self.issuer).map_err(IdentityError::Issue)?.pem().into(),
            key: key.serialize_pem().into(),
        })
    }
}

/// A handshake on P-256 is several times as quick as one on P-384, and a job makes one for each link between workers.
fn new_key() -> Result<KeyPair, IdentityError> {
    KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256).map_err(IdentityError::Issue)
}

/// No clock can put a certificate out of date. It needs no end, as it opens nothing once its job is gone: no other
/// job will have that name.
fn params(subject: &str, names: Vec<String>) -> Result<CertificateParams, IdentityError> {
    let mut params = CertificateParams::new(names).map_err(IdentityError::Issue)?;
    params.distinguished_name.push(DnType::CommonName, subject);
    (params.not_before, params.not_after) = (date_time_ymd(1970, 1, 1), date_time_ymd(9999, 1, 1));
    Ok(params)
}
