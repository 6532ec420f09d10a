//! `arrayjob send`, which runs in the pod from which a user fetches a result.

use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use arrayjob_crds::FETCH_PORT;
use arrayjob_sdk::Tenant;
use tokio::net::TcpListener;

use crate::arguments::SendOptions;
use crate::exit::unless_signalled;
use crate::parcel;

/// A client that was killed leaves its pod behind, for no longer than this.
const PATIENCE: Duration = Duration::from_secs(300);

/// Sends the result over each connection. It listens on loopback, which only the API server's port forwarding reaches.
pub(crate) async fn send(options: SendOptions) -> anyhow::Result<()> {
    locate(&options)?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, FETCH_PORT)).await?;
    unless_signalled(async {
        while let Ok(accepted) = tokio::time::timeout(PATIENCE, listener.accept()).await {
            let (stream, path) = (accepted?.0.into_std()?, locate(&options)?);
            let sending = move || {
                stream.set_nonblocking(false)?;
                stream.set_read_timeout(Some(PATIENCE))?;
                stream.set_write_timeout(Some(PATIENCE))?;
                parcel::send(&path, &stream)?;
                // To close first could cut off what is still in the tunnel.
                _ = io::copy(&mut &stream, &mut io::sink());
                io::Result::Ok(())
            };
            tokio::task::spawn_blocking(sending).await??;
        }
        Ok(())
    })
    .await
}

fn locate(SendOptions { root, path, tenant }: &SendOptions) -> anyhow::Result<PathBuf> {
    let found = root.join(path).canonicalize().with_context(|| format!("the output {path:?} cannot be read"))?;
    ensure!(found.starts_with(root.canonicalize()?), "the output {path:?} leads out of its volume");
    let owner = tenant.iter().try_for_each(|namespace| Tenant::new(namespace).check(&found));
    owner.map(|()| found).with_context(|| format!("the output {path:?} has been replaced"))
}
