//! A spill store for tests.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use crate::{KernelError, KeySpill, SpillFile, SpillStore};

/// Keeps its files in memory. It starts a new one after every few KiB, as the real store does after many.
#[derive(Clone, Default)]
pub(crate) struct MemoryStore(Rc<RefCell<Vec<Arc<MemoryFile>>>>);

#[derive(Default)]
pub(crate) struct MemoryFile(Mutex<Vec<u8>>);

impl MemoryStore {
    /// The bytes that were ever appended.
    pub(crate) fn written(&self) -> usize {
        self.0.borrow().iter().map(|file| file.0.lock().unwrap().len()).sum()
    }
}

impl SpillStore for MemoryStore {
    type File = MemoryFile;
    type Error = String;

    fn current_file(&self) -> Result<Arc<MemoryFile>, String> {
        let mut files = self.0.borrow_mut();
        if files.last().is_none_or(|file| file.0.lock().unwrap().len() > 8 << 10) {
            files.push(Arc::default());
        }
        Ok(files[files.len() - 1].clone())
    }
}

impl SpillFile for MemoryFile {
    type Error = String;

    fn append(&self, bytes: &[u8]) -> Result<u64, String> {
        let mut all = self.0.lock().unwrap();
        all.extend_from_slice(bytes);
        Ok((all.len() - bytes.len()) as u64)
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), String> {
        into.copy_from_slice(&self.0.lock().unwrap()[offset as usize..][..into.len()]);
        Ok(())
    }
}

impl KeySpill for MemoryStore {
    fn aggregate_error(error: KernelError) -> String {
        error.to_string()
    }

    fn corruption_error() -> String {
        "corrupt".into()
    }
}
