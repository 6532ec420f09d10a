//! What a compute thread does next.

use std::collections::VecDeque;
use std::ops::Range;

use arrayjob_protocol::Failure;
use parking_lot::{Condvar, Mutex};

/// Hands out an attempt's tasks, and the partitions that are ready to be finished.
pub(crate) struct WorkQueue {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    tasks: Range<usize>,
    /// Partitions that have all their cells. The latest is the likeliest to be in cache.
    complete: VecDeque<usize>,
    /// Partitions that this node owns and no thread has yet taken to finish.
    unfinished: usize,
    /// The threads that have not ended, and those of them that wait.
    threads: usize,
    waiting: usize,
    /// No further task is begun, and nothing is waited for.
    is_halted: bool,
    failure: Option<Failure>,
}

impl WorkQueue {
    pub(crate) fn new(tasks: usize, threads: usize) -> Self {
        let (tasks, complete) = (0..tasks, VecDeque::new());
        let state = State { tasks, complete, unfinished: 0, threads, waiting: 0, is_halted: false, failure: None };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    /// Keeps the threads until so many partitions have been taken to be finished.
    pub(crate) fn expect(&self, partitions: usize) {
        self.state.lock().unfinished = partitions;
    }

    /// A further task, which is then the calling thread's own.
    pub(crate) fn take_task(&self) -> Option<usize> {
        let mut state = self.state.lock();
        if state.is_halted { None } else { state.tasks.next() }
    }

    /// A partition to finish, if one is complete. Fails once any thread has.
    pub(crate) fn take_complete(&self) -> Result<Option<usize>, Failure> {
        let mut state = self.state.lock();
        state.failure.clone().map_or_else(|| Ok(self.pop_complete(&mut state)), Err)
    }

    /// The next partition to finish, once it is complete. None when there will be no more.
    pub(crate) fn wait_for_complete(&self) -> Option<usize> {
        self.wait(|state| match self.pop_complete(state) {
            None if state.unfinished > 0 => None,
            partition => Some(partition),
        })?
    }

    /// Waits for what another thread or worker brings, and then [announces](Self::announce). None if the attempt stops.
    pub(crate) fn wait_for<T>(&self, mut ready: impl FnMut() -> Option<T>) -> Option<T> {
        self.wait(|_| ready())
    }

    /// Has the threads that wait look again.
    pub(crate) fn announce(&self) {
        let _state = self.state.lock();
        self.changed.notify_all();
    }

    /// Asks `ready` after every change, until it gives a value. None if the attempt stops first.
    fn wait<T>(&self, mut ready: impl FnMut(&mut State) -> Option<T>) -> Option<T> {
        let mut state = self.state.lock();
        while state.failure.is_none() {
            match ready(&mut state) {
                None if !state.is_halted => {}
                outcome => return outcome,
            }
            state.waiting += 1;
            self.changed.wait(&mut state);
            state.waiting -= 1;
        }
        None
    }

    pub(crate) fn end_thread(&self) {
        self.state.lock().threads -= 1;
    }

    /// Whether every thread that is left waits, so that only another worker can bring this one further.
    pub(crate) fn is_waiting(&self) -> bool {
        let state = self.state.lock();
        state.waiting > 0 && state.waiting == state.threads
    }

    /// Lets the threads end once they have done the tasks that they have taken.
    pub(crate) fn halt(&self) {
        self.state.lock().is_halted = true;
        self.changed.notify_all();
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.state.lock().is_halted
    }

    /// How many tasks have been taken. They are the first.
    pub(crate) fn taken(&self) -> usize {
        self.state.lock().tasks.start
    }

    pub(crate) fn complete(&self, partition: usize) {
        self.state.lock().complete.push_back(partition);
        self.changed.notify_one();
    }

    /// A spilled partition waits for those in memory, so that it is read back into the room that they leave.
    pub(crate) fn complete_on_disk(&self, partition: usize) {
        self.state.lock().complete.push_front(partition);
        self.changed.notify_one();
    }

    /// Stops all threads. The first failure is the one that is reported.
    pub(crate) fn abort(&self, failure: Failure) {
        self.state.lock().failure.get_or_insert(failure);
        self.changed.notify_all();
    }

    pub(crate) fn outcome(&self) -> Result<(), Failure> {
        self.state.lock().failure.clone().map_or(Ok(()), Err)
    }

    fn pop_complete(&self, state: &mut State) -> Option<usize> {
        let partition = state.complete.pop_back()?;
        state.unfinished -= 1;
        if state.unfinished == 0 {
            self.changed.notify_all();
        }
        Some(partition)
    }
}
