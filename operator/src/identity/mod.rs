//! The operator's authority, and the Secret from which a job's or a dataset's pods take their identity.

mod secret;

use std::time::Duration;

use arrayjob_grpc::{Authority, Identity, IdentityError, OPERATOR};
use k8s_openapi::api::core::v1::{Namespace, Pod, Secret};
use kube::api::PostParams;
use kube::{Api, Client, Resource, ResourceExt};

use self::secret::{AUTHORITY_KEY, AUTHORITY_SECRET};
use crate::apply::create_pods;
use crate::conditions::Refusal;
use crate::error::Error;
use crate::pod;

const LOAD_PAUSE: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
enum LoadError {
    #[error("cannot read or create the Secret {AUTHORITY_SECRET}: {0}")]
    Api(Box<kube::Error>),
    #[error(
        "{AUTHORITY_KEY} of the Secret {AUTHORITY_SECRET} is of no use: {0}. Delete the Secret to have a new one made"
    )]
    Key(IdentityError),
}

pub(crate) struct Identities {
    authority: Authority,
    /// The operator's, which only this process holds.
    pub(crate) own: Identity,
}

impl Identities {
    /// Reads the authority in the operator's namespace, or makes it. Nothing can be done without it, so this waits.
    pub(crate) async fn load(client: &Client) -> Self {
        loop {
            match Self::try_load(client).await {
                Ok(identities) => return identities,
                Err(error) => tracing::warn!(%error, "the certificate authority is not loaded"),
            }
            tokio::time::sleep(LOAD_PAUSE).await;
        }
    }

    async fn try_load(client: &Client) -> Result<Self, LoadError> {
        let secrets = Api::<Secret>::default_namespaced(client.clone());
        let api = |error| LoadError::Api(Box::new(error));
        let stored = match secrets.get_opt(AUTHORITY_SECRET).await.map_err(api)? {
            Some(stored) => stored,
            None => {
                let new = secret::of_authority(&Authority::generate().map_err(LoadError::Key)?);
                secrets.create(&PostParams::default(), &new).await.map_err(api)?
            }
        };
        let authority = secret::authority_in(&stored).map_err(LoadError::Key)?;
        Ok(Self { own: authority.issue(OPERATOR).map_err(LoadError::Key)?, authority })
    }

    /// Creates the pods of a job or a dataset, after their Secret: a pod that finds none waits for the kubelet to try
    /// again. A pass that wants no pod writes nothing.
    ///
    /// A Secret that is already there is not read. If a user made it, only that user's job suffers, since the operator
    /// talks to no coordinator but one with its own authority's certificate for this UID.
    pub(crate) async fn create_pods(
        &self,
        client: &Client,
        object: &impl Resource<DynamicType = ()>,
        namespace: &str,
        wanted: &[Pod],
    ) -> Result<Option<Refusal>, Error> {
        if wanted.is_empty() {
            return Ok(None);
        }
        let home = object.namespace().unwrap_or_default();
        let owner = if home == namespace {
            object.controller_owner_ref(&())
        } else {
            // An owner cannot be in another namespace. But pods leave only one that is ending, and it can be the owner.
            let home = Api::<Namespace>::all(client.clone()).get_metadata_opt(&home).await;
            home.map_err(Error::during("read the namespace"))?.and_then(|home| home.owner_ref(&()))
        };
        let secret = match secret::of_pods(&self.authority, &object.uid().unwrap_or_default(), owner) {
            Ok(secret) => secret,
            Err(error) => return Ok(Some(Refusal::Forbidden(error.to_string()))),
        };
        match Api::<Secret>::namespaced(client.clone(), namespace).create(&PostParams::default(), &secret).await {
            Ok(_) => {}
            Err(kube::Error::Api(status)) if status.is_already_exists() => {}
            // A full quota refuses even a Secret that exists, as it does by the time that a worker is woken.
            Err(kube::Error::Api(status)) if status.is_forbidden() => {
                if wanted.iter().any(pod::is_coordinator) {
                    return Ok(Some(Refusal::Forbidden(status.message)));
                }
            }
            Err(error) => return Err(Error::during("create the pods' Secret")(error)),
        }
        let pods: Vec<_> = wanted.iter().map(|pod| pod::with_identity(pod, &secret.name_any())).collect();
        create_pods(client, namespace, &pods).await
    }
}
