//! Hides the round trips to distant files, by asking for bytes before they are read.

use std::collections::VecDeque;
use std::ops::{Deref, Range};
use std::ptr::addr_eq;

use bytes::Bytes;
use parking_lot::Mutex;

use crate::{ByteSource, Folder, ReadError, Request};

/// Requests that one reader has under way or waiting to be read.
const MOST_REQUESTS: usize = 32;
/// Neighbouring ranges share a request up to this size. Beyond it, more connections are faster than longer requests.
const REQUEST_BYTES: u64 = 2 << 20;
const NEGLIGIBLE_BYTES: u64 = 4 << 10;

/// The ranges that one thread will read, in order. A wrong forecast costs time, and never changes what is read.
///
/// `S` points at a source, which is known again by its address.
pub struct ReadAhead<S> {
    /// It asks for no more while it holds this many bytes.
    budget: u64,
    queue: Mutex<Queue<S>>,
}

struct Queue<S> {
    /// Those that have been asked for come first.
    entries: VecDeque<Entry<S>>,
    /// Of all the entries.
    bytes: u64,
    requested_bytes: u64,
}

struct Entry<S> {
    source: S,
    range: Range<u64>,
    request: Option<Request>,
    arrived: Option<Bytes>,
}

impl<S: Deref<Target: ByteSource> + Clone + Send> ReadAhead<S> {
    /// One that holds about `budget` bytes at most.
    pub fn new(budget: u64) -> Self {
        Self { budget, queue: Mutex::new(Queue { entries: VecDeque::new(), bytes: 0, requested_bytes: 0 }) }
    }

    /// Says that this range will be read, after all that was expected before. Returns whether any of it is distant.
    pub fn expect(&self, source: &S, range: Range<u64>) -> bool {
        let mut is_distant = false;
        source.distant_parts(range, &mut |part| {
            self.enqueue(source, part);
            is_distant = true;
        });
        is_distant
    }

    fn enqueue(&self, source: &S, range: Range<u64>) {
        let queue = &mut *self.queue.lock();
        let len = range.end - range.start;
        if let Some(last) = queue.entries.back_mut().filter(|last| addr_eq(&*last.source, &**source)) {
            if last.holds(&range) {
                return;
            }
            // The bound by length keeps a sparse selection from fetching all that lies between its chunks.
            let is_near = |gap| gap <= source.negligible_gap().min(len / 4);
            let joins = range.start.checked_sub(last.range.end).is_some_and(is_near);
            if joins && !last.is_requested() && range.end - last.range.start <= REQUEST_BYTES.min(self.budget / 8) {
                queue.bytes += range.end - last.range.end;
                last.range.end = range.end;
                return;
            }
        }
        queue.bytes += len;
        queue.entries.push_back(Entry { source: source.clone(), range, request: None, arrived: None });
    }

    /// Asks for as much as the budget allows. Each read does so too.
    pub fn start(&self) {
        self.queue.lock().request(self.budget);
    }

    /// Whether so little is expected that a plain read, which a cache may keep, is as good.
    pub fn is_negligible(&self) -> bool {
        let queue = self.queue.lock();
        queue.entries.len() <= 1 && queue.bytes <= NEGLIGIBLE_BYTES
    }

    /// Whether more could be asked for than is expected so far.
    pub fn has_room(&self) -> bool {
        let queue = self.queue.lock();
        queue.entries.len() <= MOST_REQUESTS && queue.bytes <= self.budget + REQUEST_BYTES
    }

    /// How many bytes were asked for since the last call.
    pub fn take_requested_bytes(&self) -> u64 {
        std::mem::take(&mut self.queue.lock().requested_bytes)
    }

    /// `source`, read through this.
    pub fn over<'a>(&'a self, source: &'a dyn ByteSource) -> impl ByteSource + 'a {
        PrefetchedSource { ahead: self, source }
    }
}

impl<S: Deref<Target: ByteSource>> Queue<S> {
    fn request(&mut self, budget: u64) {
        let mut held = 0;
        for entry in self.entries.iter_mut().take(MOST_REQUESTS) {
            if !entry.is_requested() {
                entry.request = entry.source.request(entry.range.clone());
                self.requested_bytes += entry.request.as_ref().map_or(0, |_| entry.len());
            }
            held += entry.len();
            if held >= budget {
                break;
            }
        }
    }
}

impl<S> Entry<S> {
    fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn holds(&self, range: &Range<u64>) -> bool {
        self.range.start <= range.start && range.end <= self.range.end
    }

    fn is_requested(&self) -> bool {
        self.request.is_some() || self.arrived.is_some()
    }
}

struct PrefetchedSource<'a, S> {
    ahead: &'a ReadAhead<S>,
    source: &'a dyn ByteSource,
}

impl<S: Deref<Target: ByteSource> + Send> ByteSource for PrefetchedSource<'_, S> {
    fn name(&self) -> &str {
        self.source.name()
    }

    fn size(&self) -> u64 {
        self.source.size()
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        let queue = &mut *self.ahead.queue.lock();
        let range = offset..offset.saturating_add(into.len() as u64);
        let is_it = |entry: &Entry<S>| addr_eq(&*entry.source, self.source) && entry.holds(&range);
        if let Some(passed) = queue.entries.iter().position(is_it) {
            queue.bytes -= queue.entries.drain(..passed).map(|entry| entry.len()).sum::<u64>();
            queue.request(self.ahead.budget);
            let entry = &mut queue.entries[0];
            if let Some(request) = entry.request.take() {
                entry.arrived = Some(request.wait()?);
            }
            if let Some(bytes) = &entry.arrived {
                into.copy_from_slice(&bytes[(offset - entry.range.start) as usize..][..into.len()]);
                return Ok(());
            }
        }
        queue.requested_bytes += into.len() as u64;
        self.source.read_at(offset, into)
    }

    fn negligible_gap(&self) -> u64 {
        self.source.negligible_gap()
    }

    fn folder(&self) -> Option<&Folder> {
        self.source.folder()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A file whose every byte is its offset's lowest, and that notes what it is asked for.
    #[derive(Default)]
    struct Counting(Mutex<Vec<Range<u64>>>);

    fn content(range: Range<u64>) -> Vec<u8> {
        range.map(|offset| offset as u8).collect()
    }

    impl ByteSource for Counting {
        fn name(&self) -> &str {
            "counting"
        }

        fn size(&self) -> u64 {
            u64::MAX
        }

        fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
            into.copy_from_slice(&content(offset..offset + into.len() as u64));
            Ok(())
        }

        fn request(&self, range: Range<u64>) -> Option<Request> {
            self.0.lock().push(range.clone());
            Some(Request::start(async { Ok(content(range).into()) }))
        }
    }

    fn read(ahead: &ReadAhead<&Counting>, source: &Counting, range: Range<u64>) {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        ahead.over(source).read_at(range.start, &mut bytes).unwrap();
        assert_eq!(bytes, content(range));
    }

    #[test]
    fn neighbours_share_a_request_and_the_budget_bounds_the_rest() {
        let source = &Counting::default();
        let ahead = ReadAhead::new(2000);
        for range in [0..100, 110..200, 150..160, 300..400, 1000..3000, 5000..6000] {
            ahead.expect(&source, range);
        }
        read(&ahead, source, 0..100);
        assert_eq!(*source.0.lock(), [0..200, 300..400, 1000..3000]);
        read(&ahead, source, 5000..6000);
        assert_eq!(ahead.take_requested_bytes(), 3300);
    }

    #[test]
    fn a_wrong_forecast_gives_the_right_bytes() {
        let mut random = fastrand::Rng::with_seed(1);
        let source = &Counting::default();
        let ahead = ReadAhead::new(4000);
        for _ in 0..2000 {
            let (start, len) = (random.u64(..3000), random.u64(..400));
            if random.bool() {
                ahead.expect(&source, start..start + len);
            } else {
                read(&ahead, source, start..start + len / 8);
            }
        }
    }
}
