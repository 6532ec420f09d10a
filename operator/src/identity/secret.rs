//! The two kinds of Secret that the operator writes.

use arrayjob_grpc::{Authority, IdentityError};
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::Secret;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, OwnerReference};
use xxhash_rust::xxh3::xxh3_64;

use crate::pod::IDENTITY_KEY;

pub(super) const AUTHORITY_SECRET: &str = "arrayjob-ca";
pub(super) const AUTHORITY_KEY: &str = "ca.key";

pub(super) fn of_authority(authority: &Authority) -> Secret {
    holding(AUTHORITY_SECRET.into(), AUTHORITY_KEY, authority.key_pem())
}

pub(super) fn authority_in(secret: &Secret) -> Result<Authority, IdentityError> {
    let key = secret.data.as_ref().and_then(|data| data.get(AUTHORITY_KEY));
    Authority::from_key_pem(&String::from_utf8_lossy(key.map_or(&[][..], |key| &key.0)))
}

/// The name tells the authority too. The operator can replace no Secret, and a dataset may outlive an authority.
pub(super) fn of_pods(
    authority: &Authority,
    uid: &str,
    owner: Option<OwnerReference>,
) -> Result<Secret, IdentityError> {
    let name = format!("arrayjob-{uid}-{:08x}", xxh3_64(authority.public_key()) >> 32);
    let mut secret = holding(name, IDENTITY_KEY, authority.issue(uid)?.to_line());
    secret.metadata.owner_references = owner.map(|owner| vec![owner]);
    Ok(secret)
}

/// Immutable, which also spares each kubelet a watch.
fn holding(name: String, key: &str, text: String) -> Secret {
    Secret {
        metadata: ObjectMeta { name: Some(name), ..Default::default() },
        data: Some([(key.into(), ByteString(text.into_bytes()))].into()),
        immutable: Some(true),
        ..Default::default()
    }
}

#[cfg(test)]
mod tests {
    use arrayjob_grpc::Identity;

    use super::*;

    #[test]
    fn a_secret_keeps_its_name_across_restarts_but_not_across_jobs_or_authorities() {
        let name = |authority: &Authority, uid| of_pods(authority, uid, None).unwrap().metadata.name;
        let first = Authority::generate().unwrap();
        let restarted = authority_in(&of_authority(&first)).unwrap();
        assert_eq!(name(&first, "a-1"), name(&restarted, "a-1"));
        assert_ne!(name(&first, "a-1"), name(&first, "a-2"));
        assert_ne!(name(&first, "a-1"), name(&Authority::generate().unwrap(), "a-1"));
        assert!(matches!(authority_in(&Secret::default()), Err(IdentityError::Key(_))));
    }

    #[test]
    fn pods_are_named_by_the_uid() {
        let data = of_pods(&Authority::generate().unwrap(), "a-1", None).unwrap().data.unwrap();
        assert_eq!(Identity::from_line(str::from_utf8(&data[IDENTITY_KEY].0).unwrap()).unwrap().name(), "a-1");
    }
}
