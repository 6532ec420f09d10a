//! Builds each provider's client.
//!
//! Left to itself, a client with no credentials asks the machine's metadata service for some, which off that
//! provider's cloud is a long wait and then an error. So requests go unsigned unless the variables give a whole way to
//! sign them, or the provider's `…_SKIP_SIGNATURE` is `false`.

use std::str::FromStr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Aws};
use object_store::azure::{AzureConfigKey as Azure, MicrosoftAzureBuilder};
use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey as Google};
use object_store::http::HttpBuilder;
use object_store::list::PaginatedListStore;
use object_store::{BackoffConfig, ClientOptions, Error, HeaderMap, HeaderValue, ObjectStore, Result, RetryConfig};
use percent_encoding::percent_decode_str;
use url::Url;

use super::Credentials;

/// Each way to sign is a setting that asks for it, followed by those that it needs.
const AWS_WAYS: &[&[Aws]] = &[
    &[Aws::AccessKeyId, Aws::SecretAccessKey],
    &[Aws::SecretAccessKey, Aws::AccessKeyId],
    &[Aws::WebIdentityTokenFile, Aws::RoleArn],
    &[Aws::ContainerCredentialsRelativeUri],
    &[Aws::ContainerAuthorizationTokenFile, Aws::ContainerCredentialsFullUri],
];
const GOOGLE_WAYS: &[&[Google]] = &[
    &[Google::ApplicationCredentials],
    &[Google::ServiceAccount],
    &[Google::ServiceAccountKey],
    &[Google::BearerToken],
];
const AZURE_WAYS: &[&[Azure]] = &[
    &[Azure::AccessKey],
    &[Azure::SasKey],
    &[Azure::Token],
    &[Azure::ClientSecret, Azure::ClientId, Azure::AuthorityId],
    &[Azure::FederatedTokenFile, Azure::ClientId, Azure::AuthorityId],
    &[Azure::CredentialType],
    &[Azure::UseAzureCli],
];
const NO: [&str; 5] = ["false", "0", "no", "n", "off"];

/// A client, the same as one that lists, and whether its requests say who sends them.
pub(super) type Built = (Arc<dyn ObjectStore>, Option<Arc<dyn PaginatedListStore>>, bool);

fn of_bucket(client: impl ObjectStore + PaginatedListStore, is_signed: bool) -> Built {
    let client = Arc::new(client);
    (client.clone(), Some(client), is_signed)
}

pub(super) fn s3(bucket: &str, credentials: &Credentials) -> Result<Built> {
    let options = options(credentials, &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
    let builder = AmazonS3Builder::new().with_client_options(options).with_retry(retries(credentials));
    let builder = credentials.settings("AWS_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    let is_signed = signs(credentials, "AWS_", AWS_WAYS)?;
    Ok(of_bucket(builder.with_bucket_name(bucket).with_skip_signature(!is_signed).build()?, is_signed))
}

pub(super) fn google(bucket: &str, credentials: &Credentials) -> Result<Built> {
    let options = options(credentials, &["GOOGLE_BASE_URL"]);
    let builder = GoogleCloudStorageBuilder::new().with_client_options(options).with_retry(retries(credentials));
    let builder =
        credentials.settings("GOOGLE_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    let is_signed = signs(credentials, "GOOGLE_", GOOGLE_WAYS)?;
    // This client looks for a token whenever it writes, even if it is told not to sign.
    let builder = if is_signed { builder } else { builder.with_bearer_token("") };
    Ok(of_bucket(builder.with_bucket_name(bucket).with_skip_signature(!is_signed).build()?, is_signed))
}

pub(super) fn azure(container: &str, credentials: &Credentials) -> Result<Built> {
    let options = options(credentials, &["AZURE_STORAGE_ENDPOINT", "AZURE_ENDPOINT"]);
    let builder = MicrosoftAzureBuilder::new().with_client_options(options).with_retry(retries(credentials));
    let builder = credentials.settings("AZURE_").fold(builder, |builder, (key, value)| builder.with_config(key, value));
    let is_signed = signs(credentials, "AZURE_", AZURE_WAYS)?;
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

/// Fails if a way is only half given, since the client would then turn to the metadata service.
fn signs<Key: FromStr + AsRef<str> + PartialEq>(
    credentials: &Credentials,
    prefix: &str,
    ways: &[&[Key]],
) -> Result<bool> {
    let is_no = |value: &str| NO.contains(&value.to_ascii_lowercase().as_str());
    if let Some(skip) = credentials.get(&format!("{prefix}SKIP_SIGNATURE")) {
        return Ok(is_no(skip));
    }
    let given = credentials.settings(prefix).filter(|(_, value)| !is_no(value) && *value != "auto");
    let given: Vec<Key> = given.map(|(key, _)| key).collect();
    let asked = || ways.iter().filter(|way| given.contains(&way[0]));
    let lack = |way: &&[Key]| {
        way.iter().find(|key| !given.contains(key)).map(|key| [&way[0], key].map(|it| it.as_ref().to_uppercase()))
    };
    match asked().map(lack).min() {
        None => Ok(false),
        Some(None) => Ok(true),
        Some(Some([set, unset])) => {
            Err(Error::Generic { store: "credentials", source: format!("{set} is set, but {unset} is not").into() })
        }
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
