//! What a compute thread does next.

use std::collections::VecDeque;

use parking_lot::{Condvar, Mutex};

use crate::Failure;

/// Hands out a stage's work. Finishing comes before reading, so memory is freed and output keeps pace with input.
pub(super) struct Agenda {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    tasks: std::ops::Range<usize>,
    /// Partitions that have all their cells. The latest is the likeliest to be in cache.
    complete: VecDeque<usize>,
    /// Partitions that this node owns and no thread has yet taken to finish.
    unfinished: usize,
    /// No further task is begun, and no partition is waited for.
    is_halted: bool,
    failure: Option<Failure>,
}

/// One piece of work.
pub(super) enum Work {
    Read(usize),
    Finish(usize),
}

impl Agenda {
    pub(super) fn new(tasks: usize, owned: usize) -> Self {
        let (tasks, complete) = (0..tasks, VecDeque::new());
        let state = State { tasks, complete, unfinished: owned, is_halted: false, failure: None };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    /// The next work, waiting for other threads and nodes if need be. None once there will be no more.
    pub(super) fn next(&self) -> Option<Work> {
        let mut state = self.state.lock();
        while state.failure.is_none() {
            if let Some(partition) = self.take_complete(&mut state) {
                return Some(Work::Finish(partition));
            }
            if state.is_halted {
                break;
            }
            if let Some(task) = state.tasks.next() {
                return Some(Work::Read(task));
            }
            if state.unfinished == 0 {
                break;
            }
            self.changed.wait(&mut state);
        }
        None
    }

    /// Whether there is no work just now.
    pub(super) fn is_idle(&self) -> bool {
        let state = self.state.lock();
        state.complete.is_empty() && state.tasks.is_empty()
    }

    /// For a thread in the middle of a task: a partition to finish first, if there is one, or the reason to stop.
    pub(super) fn urgent(&self) -> Result<Option<usize>, Failure> {
        let mut state = self.state.lock();
        state.failure.clone().map_or_else(|| Ok(self.take_complete(&mut state)), Err)
    }

    /// For a thread that reads ahead: a further task, which is then its own.
    pub(super) fn take_task(&self) -> Option<usize> {
        let mut state = self.state.lock();
        if state.is_halted { None } else { state.tasks.next() }
    }

    /// Lets the threads end once they have done the tasks that they have taken.
    pub(super) fn halt(&self) {
        self.state.lock().is_halted = true;
        self.changed.notify_all();
    }

    pub(super) fn is_halted(&self) -> bool {
        self.state.lock().is_halted
    }

    /// How many tasks have been taken. They are the first.
    pub(super) fn taken(&self) -> usize {
        self.state.lock().tasks.start
    }

    pub(super) fn complete(&self, partition: usize) {
        self.state.lock().complete.push_back(partition);
        self.changed.notify_one();
    }

    /// A spilled partition waits for those in memory, so that it is read back into the room that they leave.
    pub(super) fn complete_on_disk(&self, partition: usize) {
        self.state.lock().complete.push_front(partition);
        self.changed.notify_one();
    }

    /// Stops all threads. The first failure is the one that is reported.
    pub(super) fn abort(&self, failure: Failure) {
        self.state.lock().failure.get_or_insert(failure);
        self.changed.notify_all();
    }

    pub(super) fn outcome(&self) -> Result<(), Failure> {
        self.state.lock().failure.clone().map_or(Ok(()), Err)
    }

    fn take_complete(&self, state: &mut State) -> Option<usize> {
        let partition = state.complete.pop_back()?;
        state.unfinished -= 1;
        if state.unfinished == 0 {
            self.changed.notify_all();
        }
        Some(partition)
    }
}
