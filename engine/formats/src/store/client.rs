//! Builds each provider's client.
//!
//! Left to itself, a client with no credentials asks the machine's metadata service for some, which off that
//! provider's cloud is a long wait and then an error. So requests go unsigned unless a variable names a way to sign
//! them, or the provider's `…_SKIP_SIGNATURE` is `false`.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::http::HttpBuilder;
use object_store::list::PaginatedListStore;
use object_store::{BackoffConfig, ClientOptions, HeaderMap, HeaderValue, ObjectStore, Result, RetryConfig};
use percent_encoding::percent_decode_str;
use url::Url;

use super::Credentials;

const AWS_SIGNERS: &[&str] = &[
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
];
const GOOGLE_SIGNERS: &[&str] = &[
    "GOOGLE_APPLICATION_CREDENTIALS",
    "GOOGLE_SERVICE_ACCOUNT",
    "GOOGLE_SERVICE_ACCOUNT_PATH",
    "GOOGLE_SERVICE_ACCOUNT_KEY",
    "GOOGLE_BEARER_TOKEN",
];
const AZURE_SIGNERS: &[&str] = &[
    "AZURE_STORAGE_ACCOUNT_KEY",
    "AZURE_STORAGE_ACCESS_KEY",
    "AZURE_STORAGE_SAS_KEY",
    "AZURE_STORAGE_SAS_TOKEN",
    "AZURE_STORAGE_TOKEN",
    "AZURE_STORAGE_CLIENT_SECRET",
    "AZURE_CLIENT_SECRET",
    "AZURE_FEDERATED_TOKEN_FILE",
    "AZURE_CREDENTIAL_TYPE",
    "AZURE_USE_AZURE_CLI",
];

/// A client, the same as one that lists, and whether its requests say who sends them.
pub(super) type Built = (Arc<dyn ObjectStore>, Option<Arc<dyn PaginatedListStore>>, bool);

fn of_bucket(client: impl ObjectStore + PaginatedListStore, is_signed: bool) -> Built {
    let client = Arc::new(client);
    (client.clone(), Some(client), is_signed)
}

pub(super) fn s3(bucket: &str, credentials: &Credentials) -> Result<Built> {
    let is_signed = signs(credentials, "AWS_SKIP_SIGNATURE", AWS_SIGNERS);
    let options = options(credentials, &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
    let builder = AmazonS3Builder::new().with_client_options(options).with_retry(retries(credentials));
    let builder = credentials.settings("AWS_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    Ok(of_bucket(builder.with_bucket_name(bucket).with_skip_signature(!is_signed).build()?, is_signed))
}

pub(super) fn google(bucket: &str, credentials: &Credentials) -> Result<Built> {
    let is_signed = signs(credentials, "GOOGLE_SKIP_SIGNATURE", GOOGLE_SIGNERS);
    let options = options(credentials, &["GOOGLE_BASE_URL"]);
    let builder = GoogleCloudStorageBuilder::new().with_client_options(options).with_retry(retries(credentials));
    let builder =
        credentials.settings("GOOGLE_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    Ok(of_bucket(builder.with_bucket_name(bucket).with_skip_signature(!is_signed).build()?, is_signed))
}

pub(super) fn azure(container: &str, credentials: &Credentials) -> Result<Built> {
    let is_signed = signs(credentials, "AZURE_SKIP_SIGNATURE", AZURE_SIGNERS);
    let options = options(credentials, &["AZURE_STORAGE_ENDPOINT", "AZURE_ENDPOINT"]);
    let builder = MicrosoftAzureBuilder::new().with_client_options(options).with_retry(retries(credentials));
    let builder = credentials.settings("AZURE_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    Ok(of_bucket(builder.with_container_name(container).with_skip_signature(!is_signed).build()?, is_signed))
}

/// A client whose empty path is `url` itself, letter for letter, as a signature needs.
pub(super) fn web(mut url: Url, credentials: &Credentials) -> Result<Built> {
    let has_user = !url.username().is_empty() || url.password().is_some();
    let is_signed = has_user || url.query().is_some();
    let options = timeouts().with_allow_http(url.scheme() == "http");
    let builder = HttpBuilder::new().with_retry(retries(credentials));
    let builder = if has_user {
        let user = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        _ = (url.set_username(""), url.set_password(None));
        let basic = format!("Basic {}", BASE64_STANDARD.encode(Vec::from_iter(percent_decode_str(&user))));
        let mut value = HeaderValue::try_from(basic).expect("base64 is ASCII");
        value.set_sensitive(true);
        let headers = HeaderMap::from_iter([(reqwest::header::AUTHORIZATION, value)]);
        builder.with_client_options(options.with_default_headers(headers))
    } else {
        static POOLS: [OnceLock<HttpClient>; 2] = [OnceLock::new(), OnceLock::new()];
        builder.with_client_options(options).with_http_connector(Pool(&POOLS[usize::from(url.scheme() == "http")]))
    };
    Ok((Arc::new(builder.with_url(url).build()?), None, is_signed))
}

/// Lets many URLs share their connections.
#[derive(Debug)]
struct Pool(&'static OnceLock<HttpClient>);

impl HttpConnector for Pool {
    fn connect(&self, options: &ClientOptions) -> Result<HttpClient> {
        if let Some(client) = self.0.get() {
            return Ok(client.clone());
        }
        let client = ReqwestConnector::default().connect(options)?;
        Ok(self.0.get_or_init(|| client).clone())
    }
}

fn signs(credentials: &Credentials, skip: &str, signers: &[&str]) -> bool {
    match credentials.get(skip) {
        Some(skip) => ["false", "0", "no", "off"].contains(&skip.to_ascii_lowercase().as_str()),
        None => signers.iter().any(|name| credentials.get(name).is_some()),
    }
}

/// Plain HTTP is allowed if the first of `endpoints` that is set asks for it.
fn options(credentials: &Credentials, endpoints: &[&str]) -> ClientOptions {
    let endpoint = endpoints.iter().find_map(|name| credentials.get(name));
    timeouts().with_allow_http(endpoint.is_some_and(|endpoint| endpoint.starts_with("http://")))
}

/// A slow link may take minutes over a large part, but one that says nothing for long is broken.
fn timeouts() -> ClientOptions {
    ClientOptions::new().with_timeout(Duration::from_secs(600)).with_read_timeout(Duration::from_secs(60))
}

fn retries(credentials: &Credentials) -> RetryConfig {
    let attempts = credentials.get("AWS_MAX_ATTEMPTS").and_then(|attempts| attempts.parse::<usize>().ok());
    RetryConfig {
        backoff: BackoffConfig {
            init_backoff: Duration::from_millis(50),
            max_backoff: Duration::from_secs(5),
            base: 3.0,
        },
        max_retries: attempts.map_or(14, |attempts| attempts.saturating_sub(1)),
        retry_timeout: Duration::from_secs(120),
    }
}
