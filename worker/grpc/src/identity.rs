//! Who a process is, and whom it talks to.

use std::sync::Arc;
use std::time::Duration;

use rustls::client::verify_server_name;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::server::ParsedCertificate;
use serde::{Deserialize, Serialize};
use tonic::service::Interceptor;
use tonic::transport::{self, Certificate, ClientTlsConfig, Endpoint, Server, ServerTlsConfig};
use tonic::{Request, Status};

/// The name of the operator's identity. That of a job or a dataset is its UID, which the API server chooses.
pub const OPERATOR: &str = "operator.arrayjob.io";
/// Of the text of an identity.
pub(crate) const VERSION: u32 = 1;
/// A peer that connects and says nothing is dropped after this long.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);

/// Why an identity cannot be made or used.
#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    /// Making a key or signing failed.
    #[error("cannot issue a certificate: {0}")]
    Issue(rcgen::Error),
    /// An authority's key is damaged.
    #[error("this is not a private key in PKCS #8 PEM: {0}")]
    Key(rcgen::Error),
    /// The text is damaged. Only the place is told, since the text holds a key.
    #[error("this is not an identity: it goes wrong at column {0}")]
    Malformed(usize),
    /// Another release wrote the text.
    #[error("the identity has version {0}, and this program reads {VERSION}. Use the operator's release of the image")]
    Version(u32),
    /// The address, the certificate or the key was rejected.
    #[error("cannot set up TLS: {0:?}")]
    Tls(transport::Error),
}

/// A name, the proof of it, and the authority whose certificates it trusts. All the pods of a job share one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub(crate) version: u32,
    pub(crate) name: Arc<str>,
    pub(crate) authority: Arc<str>,
    pub(crate) certificate: Arc<str>,
    pub(crate) key: Arc<str>,
}

impl Identity {
    /// Reads what [`to_line`](Self::to_line) wrote.
    pub fn from_line(line: &str) -> Result<Self, IdentityError> {
        let identity: Self = serde_json::from_str(line).map_err(|error| IdentityError::Malformed(error.column()))?;
        if identity.version == VERSION { Ok(identity) } else { Err(IdentityError::Version(identity.version)) }
    }

    /// One line of JSON, with its end and with the private key.
    pub fn to_line(&self) -> String {
        serde_json::to_string(self).expect("an identity is plain data") + "\n"
    }

    /// The name in the certificate.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A server that requires a certificate from the same authority. [`admit_only`] then says whose.
    pub fn server(&self) -> Result<Server, IdentityError> {
        let tls = ServerTlsConfig::new().identity(self.proof()).client_ca_root(self.root()).timeout(HANDSHAKE_TIMEOUT);
        Server::builder().tls_config(tls).map_err(IdentityError::Tls)
    }

    /// The way to the server at `IP:port`, which must prove that it is `name`.
    pub fn endpoint(&self, address: &str, name: &str) -> Result<Endpoint, IdentityError> {
        let tls = ClientTlsConfig::new().identity(self.proof()).ca_certificate(self.root()).domain_name(name);
        Endpoint::from_shared(format!("https://{address}"))
            .and_then(|endpoint| endpoint.tls_config(tls.timeout(HANDSHAKE_TIMEOUT)))
            .map_err(IdentityError::Tls)
    }

    fn proof(&self) -> transport::Identity {
        transport::Identity::from_pem(&*self.certificate, &*self.key)
    }

    fn root(&self) -> Certificate {
        Certificate::from_pem(&*self.authority)
    }
}

/// Refuses each call, before its message is read, unless the caller's certificate is for `name`.
pub fn admit_only(name: &str) -> impl Interceptor + Clone + use<> {
    let name: Arc<str> = name.into();
    move |request: Request<()>| {
        let is_admitted = request.peer_certs().is_some_and(|chain| chain.first().is_some_and(|it| is_for(it, &name)));
        if is_admitted { Ok(request) } else { Err(Status::permission_denied("this identity may not call here")) }
    }
}

fn is_for(certificate: &CertificateDer, name: &str) -> bool {
    match (ParsedCertificate::try_from(certificate), ServerName::try_from(name)) {
        (Ok(certificate), Ok(name)) => verify_server_name(&certificate, &name).is_ok(),
        _ => false,
    }
}
