//! Why a store refused or failed, in words that hold no secret.
//!
//! A client's own message quotes the signed URL and the server's reply, which may repeat the key. So only the
//! status and the error's code are taken from it.

use std::error::Error;

/// The client resumes a broken reply only if it is an object with a tag. Others are asked for this many times.
pub(super) const BODY_ATTEMPTS: usize = 5;

/// A failure to use an object store. `name` is a URL without its secrets.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum StoreError {
    #[error("the Secret {problem}.")]
    Secret { problem: String },
    #[error("{name} cannot be used: {problem}.")]
    Unusable { name: String, problem: String },
    #[error("{name} does not exist.")]
    NotFound { name: String },
    #[error("the bucket of {name} does not exist. Check its name and the endpoint.")]
    NoBucket { name: String },
    #[error("access to {name} is denied ({reply}). {remedy}.")]
    Denied { name: String, reply: String, remedy: &'static str },
    #[error("the bucket of {name} is in another region. Set AWS_REGION to {}.", region.as_deref().unwrap_or("that one"))]
    WrongRegion { name: String, region: Option<String> },
    #[error("{name} changed while the job ran. Run it again once the object is complete.")]
    Changed { name: String },
    #[error("the server of {name} ignores requests for a range of bytes. Download the file, and query the copy.")]
    NoRanges { name: String },
    #[error("the request for {name} was refused ({reply}).")]
    Refused { name: String, status: u16, reply: String },
    /// What a Zarr store's metadata says cannot be followed. The message names the store.
    #[error("{message}")]
    Metadata { message: String },
    /// The one failure that may pass.
    #[error("{name} could not be reached, even on trying again: {cause}.")]
    Unreachable { name: String, cause: String },
}

impl StoreError {
    /// `is_signed` says whether the request carried credentials.
    pub(super) fn of(name: String, error: &object_store::Error, is_signed: bool, secrets: &[String]) -> Self {
        let text = error.to_string();
        let code = element(&text, "Code");
        if text.contains("redirect without LOCATION") || code == Some("AuthorizationHeaderMalformed") {
            return Self::WrongRegion { name, region: element(&text, "Region").map(str::to_owned) };
        }
        if text.contains("non-partial response") || text.contains("Range request not supported") {
            return Self::NoRanges { name };
        }
        let status = text.split_once("status code: ").and_then(|(_, rest)| rest.get(..3)?.parse::<u16>().ok());
        let Some(status) = status else {
            let cause = root_cause(error, secrets);
            return match error {
                object_store::Error::NotFound { .. } => Self::NotFound { name },
                object_store::Error::Generic { .. } if !cause.contains("certificate") => {
                    Self::Unreachable { name, cause }
                }
                _ => Self::Unusable { name, problem: cause },
            };
        };
        let reply = code.map_or_else(|| format!("HTTP {status}"), |code| format!("HTTP {status}, {code}"));
        match (status, code) {
            (404, Some("NoSuchBucket" | "ContainerNotFound")) => Self::NoBucket { name },
            (404, _) => Self::NotFound { name },
            (412, _) => Self::Changed { name },
            (401 | 403, _) | (_, Some("ExpiredToken" | "InvalidToken")) if is_signed => {
                Self::Denied { name, reply, remedy: "Check the credentials, and what they allow" }
            }
            (401 | 403, _) => Self::Denied { name, reply, remedy: "No credentials were given, and it is not public" },
            (408 | 429 | 500.., _) => Self::Unreachable { name, cause: reply },
            _ => Self::Refused { name, status, reply },
        }
    }
}

/// Whether a listing broke off after its head had come.
pub(super) fn is_broken_body(error: &object_store::Error) -> bool {
    error.to_string().contains("Error getting list response body")
}

/// The text of an XML element, if it is a single word.
fn element<'a>(xml: &'a str, tag: &str) -> Option<&'a str> {
    let (text, _) = xml.split_once(&format!("<{tag}>"))?.1.split_once('<')?;
    (text.len() < 64 && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-')).then_some(text)
}

/// The innermost error, which says such things as "Connection refused".
pub(super) fn root_cause(error: &(dyn Error + 'static), secrets: &[String]) -> String {
    let innermost = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    let text = secrets.iter().fold(innermost.to_string(), |text, secret| text.replace(secret, "***"));
    arrayjob_array::url::redact(&text)
}
