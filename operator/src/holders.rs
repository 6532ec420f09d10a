//! Remembers the nodes that held a file which no other did.
//!
//! A Node that has been deleted leaves no other trace, and a job would answer without its files. The record is a
//! ConfigMap in the operator's namespace, with a key for each node and its volumes as the value.

use std::collections::{BTreeMap, BTreeSet};

use arrayjob_grpc::{Report, SoleHolder};
use k8s_openapi::api::core::v1::{ConfigMap, Node};
use kube::api::{ListParams, ObjectMeta, PostParams};
use kube::{Api, Client, ResourceExt};

use crate::conditions::Wait;
use crate::error::Error;

const NAME: &str = "arrayjob-nodes";

/// What is remembered.
#[derive(Debug, Default)]
pub(crate) struct Holders {
    /// Where the record is.
    pub(crate) namespace: String,
    /// The volumes of each node, with spaces between them.
    pub(crate) volumes: BTreeMap<String, String>,
}

impl Holders {
    pub(crate) async fn read(client: &Client) -> Result<Self, Error> {
        let volumes = record(client).await?.and_then(|record| record.data).unwrap_or_default();
        Ok(Self { namespace: client.default_namespace().into(), volumes })
    }

    /// Fails if a node that held files of a volume is not among those that have it now.
    pub(crate) fn check(&self, volume: &str, nodes: &[&str]) -> Result<(), Wait> {
        let is_gone = |(node, volumes): &(&String, &String)| lists(volumes, volume) && !nodes.contains(&node.as_str());
        let Some((node, _)) = self.volumes.iter().find(is_gone) else { return Ok(()) };
        let message = format!(
            "Node {node} held files of volume {volume:?} that no other node did, and it has left the cluster or that \
             volume. To do without them, an administrator runs: kubectl -n {} patch configmap {NAME} -p \
             '{{\"data\":{{\"{node}\":null}}}}'",
            self.namespace
        );
        Err(Wait::new("NodeGone", message))
    }
}

/// Records what a coordinator has found. `volume_of` gives the volume of an input that has one.
pub(crate) async fn remember<'a>(
    client: &Client,
    report: Option<&Report>,
    volume_of: impl Fn(&str) -> Option<&'a String>,
) -> Result<(), Error> {
    let holders = report.iter().flat_map(|report| &report.sole_holders);
    let mut found: Vec<_> = holders.filter_map(|SoleHolder { node, input }| Some((node, volume_of(input)?))).collect();
    if found.is_empty() {
        return Ok(());
    }
    let stored = record(client).await?;
    let metadata = ObjectMeta { name: Some(NAME.into()), ..ObjectMeta::default() };
    let mut record = stored.clone().unwrap_or(ConfigMap { metadata, ..ConfigMap::default() });
    let data = record.data.get_or_insert_default();
    found.retain(|(node, volume)| !data.get(*node).is_some_and(|volumes| lists(volumes, volume)));
    if found.is_empty() {
        return Ok(());
    }
    // A job that still runs must not bring back a node that has just been forgotten.
    let nodes = Api::<Node>::all(client.clone()).list_metadata(&ListParams::default()).await;
    let nodes: BTreeSet<String> =
        nodes.map_err(Error::during("list the nodes"))?.iter().map(|it| it.name_any()).collect();
    for (node, volume) in found.into_iter().filter(|(node, _)| nodes.contains(*node)) {
        let volumes = data.entry(node.clone()).or_default();
        let all: BTreeSet<&str> = volumes.split_whitespace().chain([volume.as_str()]).collect();
        *volumes = Vec::from_iter(all).join(" ");
    }
    let (api, params) = (Api::<ConfigMap>::default_namespaced(client.clone()), PostParams::default());
    // Either fails if another pass has written since, and this pass is then made again.
    let outcome = match stored {
        Some(_) => api.replace(NAME, &params, &record).await,
        None => api.create(&params, &record).await,
    };
    outcome.map(drop).map_err(Error::during("record the nodes that hold files"))
}

async fn record(client: &Client) -> Result<Option<ConfigMap>, Error> {
    let found = Api::<ConfigMap>::default_namespaced(client.clone()).get_opt(NAME).await;
    found.map_err(Error::during("read the record of the nodes that hold files"))
}

fn lists(volumes: &str, volume: &str) -> bool {
    volumes.split_whitespace().any(|listed| listed == volume)
}
