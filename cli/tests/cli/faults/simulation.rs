//! A job's real coordinator and workers in one process, on a network that loses a worker at a chosen message.
//!
//! Each query is run once for every message that it takes, so a worker is lost in every state of the protocol. A seed
//! picks which worker, and whether another follows it. Threads interleave as they will.

use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use arrayjob_protocol::{
    AttemptId, Connection, Dialer, Event, EventStream, Network, PacketStream, Peer, Request, Response,
};
use arrayjob_sdk::{Failure, Link, Resources, Roots, Secrets, Session, Site, Values, WorkerProvisioner};
use arrayjob_worker::Worker;
use async_trait::async_trait;
use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use tokio::sync::watch;

use crate::movement::median;
use crate::workspace::{Cube, Workspace, assert_close};

const NODES: [&str; 3] = ["n0", "n1", "n2"];
const SHAPE: [usize; 3] = [24, 6, 5];
const FILE_STEPS: usize = 4;
const RESOURCES: Resources = Resources { threads: 2, memory: 256 << 20 };
/// No run of this size takes a second.
const PATIENCE: Duration = Duration::from_secs(120);

/// Whether a process has ended.
type Fate = watch::Sender<bool>;

#[derive(Default)]
struct World {
    /// By address, which is the node's name and a number.
    processes: BTreeMap<String, (Worker, Fate)>,
    messages: usize,
    /// The node that is lost at each of these messages.
    losses: BTreeMap<usize, &'static str>,
}

/// The network as one process sees it.
#[derive(Clone)]
struct Port {
    world: Arc<Mutex<World>>,
    fate: Fate,
}

#[derive(Clone)]
struct Wire {
    from: Port,
    to: (Worker, Fate),
}

#[async_trait]
impl Network for Port {
    fn connect(&self, peer: &Peer) -> Result<Arc<dyn Connection>, Failure> {
        let to = self.world.lock().unwrap().processes.get(&peer.address).cloned().ok_or_else(broken)?;
        Ok(Arc::new(Wire { from: self.clone(), to }))
    }

    async fn reach(&self, peer: &Peer, _: Duration) -> Result<Arc<dyn Connection>, Failure> {
        self.connect(peer)
    }

    fn has_met_other_build(&self) -> bool {
        false
    }
}

fn broken() -> Failure {
    Failure::interrupted("the connection broke")
}

impl Wire {
    /// Counts a message, which gets through unless one of the ends is gone.
    fn carry(&self) -> Result<(), Failure> {
        let mut world = self.from.world.lock().unwrap();
        if let Some(node) = world.losses.get(&world.messages) {
            let processes = world.processes.iter().filter(|(address, _)| address.starts_with(node));
            processes.for_each(|(_, (_, fate))| _ = fate.send_replace(true));
        }
        world.messages += 1;
        if *self.from.fate.borrow() || *self.to.1.borrow() { Err(broken()) } else { Ok(()) }
    }

    async fn while_whole<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        let (mut from, mut to) = (self.from.fate.subscribe(), self.to.1.subscribe());
        tokio::select! {
            biased;
            _ = from.wait_for(|&is_gone| is_gone) => Err(broken()),
            _ = to.wait_for(|&is_gone| is_gone) => Err(broken()),
            outcome = work => outcome,
        }
    }

    /// A request and its answer are a message each.
    async fn exchange<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        self.carry()?;
        let answer = self.while_whole(work).await?;
        self.carry().map(|()| answer)
    }

    /// The stream ends with its first error.
    fn relay<T: Send + 'static>(
        &self,
        items: BoxStream<'static, Result<T, Failure>>,
        counts: fn(&T) -> bool,
    ) -> BoxStream<'static, Result<T, Failure>> {
        let next = move |state: Option<(Self, BoxStream<'static, _>)>| async move {
            let (wire, mut items) = state?;
            let item = wire.while_whole(async { items.next().await.transpose() }).await.transpose()?;
            let item = item.and_then(|item| if counts(&item) { wire.carry().map(|()| item) } else { Ok(item) });
            let rest = item.is_ok().then_some((wire, items));
            Some((item, rest))
        };
        stream::unfold(Some((self.clone(), items)), next).boxed()
    }
}

#[async_trait]
impl Connection for Wire {
    async fn call(&self, request: Request) -> Result<Response, Failure> {
        self.exchange(self.to.0.call(request)).await
    }

    async fn run(&self, buffer_bytes: usize) -> Result<EventStream, Failure> {
        let events = self.exchange(self.to.0.run(buffer_bytes)).await?;
        // Reports come by the clock, and would make the count of messages depend on it.
        Ok(self.relay(events, |event| !matches!(event, Event::Progress(_) | Event::Preview(_))))
    }

    async fn shuffle(&self, attempt: AttemptId, from: usize, it: PacketStream) -> Result<(), Failure> {
        self.exchange(self.to.0.shuffle(attempt, from, self.relay(it, |_| true))).await
    }
}

/// The result, how many messages it took, and how many workers were replaced.
async fn simulate(root: PathBuf, sql: &str, losses: BTreeMap<usize, &'static str>) -> (Vec<f64>, usize, usize) {
    let what = format!("{sql}, losing {losses:?}");
    let world = Arc::new(Mutex::new(World { losses, ..World::default() }));
    let port = |fate: &Fate| Arc::new(Port { world: world.clone(), fate: fate.clone() });
    let provisioner = WorkerProvisioner::punctual(port(&Fate::default()));
    let session = Session::on(NODES.map(|node| Link::provisioned(node, Site::default(), &provisioner)).into());
    let start = |node: &str| {
        let (fate, roots) = (Fate::default(), Roots::Directory(root.join(node)));
        let worker = Worker::new(roots, Secrets::default(), RESOURCES, Dialer::new(port(&fate)));
        let processes = &mut world.lock().unwrap().processes;
        let address = format!("{node}:{}", processes.len());
        processes.insert(address.clone(), (worker, fate));
        provisioner.announce(node, &address, &address);
    };
    NODES.into_iter().for_each(start);
    let replacing = async {
        loop {
            provisioner.until_wanted().await;
            provisioner.wanted().iter().for_each(|node| start(node));
        }
    };
    let result = tokio::select! {
        result = session.collect(sql) => result.unwrap_or_else(|failure| panic!("{what}: {failure}")),
        () = replacing => unreachable!(),
        () = tokio::time::sleep(PATIENCE) => panic!("{what}: it hangs"),
    };
    let cells = match &result.columns()[0] {
        Values::F32(cells) => cells.iter().map(|&cell| f64::from(cell)).collect(),
        Values::F64(cells) => cells.clone(),
        Values::I64(cells) => cells.iter().map(|&cell| cell as f64).collect(),
    };
    let World { messages, processes, .. } = std::mem::take(&mut *world.lock().unwrap());
    (cells, messages, processes.len() - NODES.len())
}

/// `expected` is given the cells of each place, in order of time.
fn survives_a_loss_at_every_message(sql: &str, expected: impl Fn(&[Vec<f64>]) -> Vec<f64>) {
    let (workspace, cube, places) = (Workspace::new(), Cube::random(SHAPE, 17), SHAPE[1] * SHAPE[2]);
    for (file, first) in (0..SHAPE[0]).step_by(FILE_STEPS).enumerate() {
        workspace.write(&format!("{}/v{file}.nc", NODES[file % NODES.len()]), &cube, first..first + FILE_STEPS, None);
    }
    let series = |place| cube.cells[place..].iter().step_by(places).map(|&cell| f64::from(cell)).collect();
    let expected = expected(&Vec::from_iter((0..places).map(series)));

    // A lost worker keeps its threads here. One may wait for ever to be told of a peer, and dropping the runtime would too.
    let runtime = ManuallyDrop::new(tokio::runtime::Runtime::new().unwrap());
    let mut random = fastrand::Rng::with_seed(17);
    let run = |losses: BTreeMap<_, _>| {
        let (found, messages, replaced) = runtime.block_on(simulate(workspace.path(""), sql, losses.clone()));
        assert_close(&found, &expected, &format!("{sql}, losing {losses:?}"));
        (messages, replaced)
    };
    let (messages, mut replaced) = run(BTreeMap::new());
    assert_eq!(replaced, 0);
    for message in 0..messages {
        let second = random.bool().then(|| message + random.usize(1..messages));
        let losses = [message].into_iter().chain(second).map(|at| (at, NODES[random.usize(..NODES.len())]));
        replaced += run(losses.collect()).1;
    }
    assert!(replaced > messages / 2, "{replaced} workers were replaced in {messages} runs");
}

fn valid(series: &[f64]) -> impl Iterator<Item = f64> {
    series.iter().copied().filter(|cell| !cell.is_nan())
}

#[test]
fn states_that_are_shuffled() {
    survives_a_loss_at_every_message("SELECT sum(v) FROM 'v*.nc' GROUP BY y, x", |places| {
        places.iter().map(|series| valid(series).sum()).collect()
    });
}

#[test]
fn cells_that_are_shuffled() {
    survives_a_loss_at_every_message("SELECT median(v) + count(v) FROM 'v*.nc' GROUP BY y, x", |places| {
        places.iter().map(|series| median(valid(series)) + valid(series).count() as f64).collect()
    });
}

#[test]
fn value_keys() {
    survives_a_loss_at_every_message("SELECT count(v) FROM 'v*.nc' GROUP BY bin(v, 25)", |places| {
        let count = |bin: i8| valid(&places.concat()).filter(|cell| (cell / 25.0).floor() == f64::from(bin)).count();
        (-2..2).map(|bin| count(bin) as f64).collect()
    });
}

#[test]
fn a_result_that_the_workers_keep() {
    let sql = "WITH c AS (SELECT max(v) AS top FROM 'v*.nc' GROUP BY y, x) \
               SELECT sum(top - v) FROM 'v*.nc' JOIN c USING (y, x) GROUP BY y, x";
    survives_a_loss_at_every_message(sql, |places| {
        let top = |series| valid(series).fold(f64::MIN, f64::max);
        places.iter().map(|series| valid(series).map(|cell| top(series) - cell).sum()).collect()
    });
}

#[test]
fn a_pipeline_over_a_kept_result() {
    let sql = "WITH c AS (SELECT max(v) AS top FROM 'v*.nc' GROUP BY y, x), \
                    a AS (SELECT c.top - v AS gap FROM 'v*.nc' JOIN c USING (y, x)) SELECT max(gap) FROM a GROUP BY y, x";
    survives_a_loss_at_every_message(sql, |places| {
        places.iter().map(|it| valid(it).fold(f64::MIN, f64::max) - valid(it).fold(f64::MAX, f64::min)).collect()
    });
}

#[test]
fn windows() {
    let sql = "SELECT sum(v) OVER (PARTITION BY tile(time, 14) ORDER BY time) - lag(v, 5) OVER (ORDER BY time) \
               FROM 'v*.nc'";
    survives_a_loss_at_every_message(sql, |places| {
        let at = |step: usize, series: &[f64]| {
            let total = valid(&series[step / 14 * 14..=step]).reduce(|a, b| a + b);
            total.zip(step.checked_sub(5)).map_or(f64::NAN, |(total, earlier)| total - series[earlier])
        };
        (0..SHAPE[0]).flat_map(|step| places.iter().map(move |series| at(step, series))).collect()
    });
}

#[test]
fn runs_and_ranks() {
    let sql = "SELECT longest_run(v > 0 ORDER BY time) + 100 * max(rank() OVER (PARTITION BY y, x ORDER BY v)) FROM 'v*.nc' GROUP BY y, x";
    survives_a_loss_at_every_message(sql, |places| {
        let of = |series: &Vec<f64>| {
            let (top, runs) =
                (valid(series).fold(f64::MIN, f64::max), series.split(|&cell| cell <= 0.0 || cell.is_nan()));
            (runs.map(<[f64]>::len).max().unwrap() + 100 * (1 + valid(series).filter(|&cell| cell < top).count()))
                as f64
        };
        places.iter().map(of).collect()
    });
}
