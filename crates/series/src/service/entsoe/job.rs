//! One series, and the file that keeps it.

use std::path::PathBuf;

use super::request::Request;
use crate::ReadOptions;
use crate::service::update::{Errand, Pace};

/// What to fetch, and where to keep it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job<R = Request> {
    /// The series.
    pub request: R,
    /// It may hold other series too.
    pub file: PathBuf,
    /// The series' name in the file; by default the request's.
    pub name: Option<String>,
    /// For a file that gustflow did not write.
    pub options: ReadOptions,
    /// How far back to fetch; 365 by default.
    pub history_days: u32,
    /// Whether to ask for all of it, also what is stored and final; off by default.
    pub again: bool,
}

impl<R> Job<R> {
    /// A job with the defaults.
    pub fn new(request: R, file: PathBuf) -> Self {
        Self {
            request,
            file,
            name: None,
            options: ReadOptions::default(),
            history_days: 365,
            again: false,
        }
    }

    pub(in crate::service) fn errand(&self, usual_name: String, pace: Pace) -> Errand<'_> {
        Errand {
            pace,
            file: &self.file,
            name: self.name.as_deref(),
            usual_name,
            options: &self.options,
            history_days: self.history_days,
            again: self.again,
        }
    }
}
