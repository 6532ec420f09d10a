//! One node's worker: its executor and its dataset service, behind the protocol.
//!
//! A [`Worker`] is a [`Connection`] itself. A coordinator in the same process calls it directly, and a server passes it
//! the requests of any other.

use std::sync::Arc;

use arrayjob_array::ResultBlock;
use arrayjob_datasets::DatasetService;
use arrayjob_executor::Executor;
use arrayjob_executor::files::{Roots, Secrets, look_up};
use arrayjob_planner::Node;
use arrayjob_planner::physical::Resources;
use arrayjob_protocol::{
    AttemptId, Bulk, Connection, Dialer, EventStream, Failure, PacketStream, Request, Response, blocking, detached,
};
use async_trait::async_trait;
use tokio::sync::{Notify, oneshot};

/// A shared handle to one node's part in a job.
#[derive(Clone)]
pub struct Worker(Arc<Parts>);

struct Parts {
    roots: Roots,
    executor: Executor,
    datasets: DatasetService,
    stop: Notify,
}

impl Worker {
    /// A worker that finds its inputs under `roots`, its credentials in `secrets`, and its peers through `dialer`.
    pub fn new(roots: Roots, secrets: Secrets, resources: Resources, dialer: Dialer) -> Self {
        let executor = Executor::new(roots.clone(), secrets, resources, dialer);
        let datasets = DatasetService::new(roots.clone(), resources);
        Self(Arc::new(Parts { roots, executor, datasets, stop: Notify::new() }))
    }

    /// Returns once its coordinator has told it to stop.
    pub async fn stopped(&self) {
        self.0.stop.notified().await;
    }
}

#[async_trait]
impl Connection for Worker {
    async fn call(&self, request: Request) -> Result<Response, Failure> {
        let it = self.0.clone();
        Ok(match request {
            Request::Ping => Response::Ping(()),
            Request::Stop => {
                it.stop.notify_one();
                Response::Stop(())
            }
            Request::LookUp(lookup) => Response::LookUp(blocking(move || look_up(&it.roots, &lookup)).await?.into()),
            Request::Introduce(peers) => Response::Introduce(it.executor.files().introduce(peers).await),
            Request::Warnings => Response::Warnings(it.executor.files().warnings()),
            Request::List(request) => {
                let ending = it.clone();
                blocking(move || {
                    ending.executor.end_attempt();
                    Ok(())
                })
                .await?;
                Response::List(detached(move || it.executor.list(&request)).await?)
            }
            Request::Describe(request) => Response::Describe(detached(move || it.executor.describe(&request)).await?),
            Request::Inspect(files) => Response::Inspect(detached(move || it.executor.inspect(&files)).await?),
            Request::Digest(files) => Response::Digest(detached(move || it.executor.digest(&files)).await?),
            Request::Probe(probes) => Response::Probe(detached(move || it.executor.probe(&probes)).await?),
            Request::Weigh(orders) => Response::Weigh(detached(move || Ok(it.executor.weigh(&orders))).await?),
            Request::Verify => Response::Verify(detached(move || it.executor.files().check_unchanged()).await?),
            Request::Prepare(orders) => Response::Prepare(blocking(move || it.executor.prepare(orders)).await?),
            Request::Halt(loss) => Response::Halt(it.executor.halt(&loss)?),
            Request::Report(loss) => Response::Report(it.executor.report(&loss).await?),
            Request::Fetch(request) => {
                Response::Fetch(Bulk { bytes: blocking(move || it.executor.fetch(&request)).await? })
            }
            Request::Keep((table, cells, columns)) => Response::Keep(
                blocking(move || it.executor.files().keep(table, &ResultBlock { cells, columns })).await?,
            ),
            Request::Release(tables) => {
                it.executor.files().release(&tables);
                Response::Release(())
            }
            Request::Dataset(request) => {
                // The receiver goes when this call is dropped, which tells the work to stop.
                let (caller, _waiting) = oneshot::channel::<()>();
                let answer = move || {
                    it.executor.end_attempt();
                    it.datasets.answer(&request, &it.executor.files(), &|| caller.is_closed())
                };
                Response::Dataset(Bulk { bytes: blocking(answer).await? })
            }
        })
    }

    async fn run(&self, _: usize) -> Result<EventStream, Failure> {
        self.0.executor.run()
    }

    async fn shuffle(&self, attempt: AttemptId, from: Node, packets: PacketStream) -> Result<(), Failure> {
        self.0.executor.take_in(attempt, from, packets).await
    }
}
