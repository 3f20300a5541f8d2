//! Results that several runs share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::error::Result;

/// A full cache starts afresh, so that a long sweep does not fill the memory.
const MOST_KEPT: usize = 256;

pub struct Cache<T>(Mutex<HashMap<String, Arc<Slot<T>>>>);

type Slot<T> = OnceLock<Result<Arc<T>>>;

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    pub fn get(&self, key: String, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slots.len() >= MOST_KEPT && !slots.contains_key(&key) {
            slots.clear();
        }
        let cell = slots.entry(key).or_default().clone();
        drop(slots);
        cell.get_or_init(|| make().map(Arc::new)).clone()
    }
}
