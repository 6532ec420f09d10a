//! The worker and the coordinator as processes of their own.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, ensure};
use arrayjob_grpc::Identity;
use arrayjob_rpc::{serve_coordinator, serve_worker};
use arrayjob_sdk::{Root, Roots, Secrets, Tenant, detect_resources};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

use crate::arguments::{CoordinatorOptions, ServerOptions, WorkerOptions};
use crate::exit::{survive_file_size_limit, unless_signalled};

pub(crate) async fn worker(options: WorkerOptions) -> anyhow::Result<()> {
    let is_exposed = options.directory.is_some() && !options.server.listen.ip().is_loopback();
    ensure!(!is_exposed, "a worker with --directory listens on loopback only");
    let identity =
        if options.directory.is_some() { identity_from_parent() } else { mounted_identity(&options.server) }?;
    let listener = listen(&options.server).await?;
    let resources = detect_resources(options.limits.threads, options.limits.memory, 1);
    if let Some(directory) = options.directory {
        survive_file_size_limit()?;
        println!("{}", listener.local_addr()?);
        let serving = serve_worker(listener, identity, Roots::Directory(directory), Secrets::default(), resources);
        return tokio::select! {
            served = serving => Ok(served?),
            () = parent_gone() => Ok(()),
        };
    }
    start_logging(&options.server, "worker");
    let own = options.roots.into_iter().map(|root| (root, false));
    let mounts = own.chain(options.shared_roots.into_iter().map(|root| (root, true)));
    let tenant = |mount: &Path| options.tenants.iter().find(|(_, it)| it == mount).map(|(name, _)| Tenant::new(name));
    let root =
        |((input, directory), shared): ((_, PathBuf), _)| Root { input, tenant: tenant(&directory), directory, shared };
    let inputs = mounts.map(root).collect();
    let roots = Roots::Mounts { inputs, stores: options.server.stores.into_iter().collect() };
    let secrets =
        Secrets { inputs: options.credentials.into_iter().collect(), output: options.server.output_credentials };
    unless_signalled(async { Ok(serve_worker(listener, identity, roots, secrets, resources).await?) }).await
}

pub(crate) async fn coordinator(options: CoordinatorOptions) -> anyhow::Result<()> {
    let identity = mounted_identity(&options.server)?;
    let listener = listen(&options.server).await?;
    start_logging(&options.server, "coordinator");
    let secrets = Secrets { output: options.server.output_credentials, ..Secrets::default() };
    let stores = options.server.stores;
    let stores = (!stores.is_empty()).then(|| Roots::Mounts { inputs: vec![], stores: stores.into_iter().collect() });
    unless_signalled(async {
        Ok(serve_coordinator(listener, identity, options.server.node, options.output_root, stores, secrets).await?)
    })
    .await
}

fn mounted_identity(options: &ServerOptions) -> anyhow::Result<Identity> {
    let path = options.identity.as_ref().context("--identity is required: no server runs without TLS")?;
    let read = || anyhow::Ok(Identity::from_line(&fs::read_to_string(path)?)?);
    read().with_context(|| format!("cannot read the identity in {}", path.display()))
}

/// Other users of the machine can see arguments, and a file could be left behind.
fn identity_from_parent() -> anyhow::Result<Identity> {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    Identity::from_line(&line).context("cannot read the identity from standard input")
}

/// Also makes `--scratch` the place for temporary files.
async fn listen(options: &ServerOptions) -> anyhow::Result<TcpListener> {
    if let Some(scratch) = &options.scratch {
        tempfile::env::override_temp_dir(scratch).ok().context("the scratch directory was already set")?;
    }
    TcpListener::bind(options.listen).await.with_context(|| format!("cannot listen on {}", options.listen))
}

fn start_logging(options: &ServerOptions, role: &str) {
    tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).init();
    tracing::info!(role, node = options.node, version = env!("CARGO_PKG_VERSION"), "listening on {}", options.listen);
}

/// The parent holds the other end of standard input, and the kernel closes it however the parent ends.
async fn parent_gone() {
    let (closed, waiting) = oneshot::channel();
    // Not tokio's stdin: a pending read of that would hold up the runtime's shutdown.
    std::thread::spawn(move || closed.send(io::copy(&mut io::stdin(), &mut io::sink())));
    _ = waiting.await;
}
