//! Lets the solver, whose parts may cross threads, hold a communicator, which may not.
#![allow(unsafe_code)]

use std::thread::{self, ThreadId};

use crate::Result;
use crate::error::require;

pub(super) struct Confined<'c, C> {
    communicator: &'c C,
    owner: ThreadId,
}

// SAFETY: only `get` reaches the reference, and only on the thread that gave it. Dropping it does nothing.
unsafe impl<C> Send for Confined<'_, C> {}
// SAFETY: as for `Send`.
unsafe impl<C> Sync for Confined<'_, C> {}

impl<'c, C> Confined<'c, C> {
    pub fn new(communicator: &'c C) -> Self {
        Self { communicator, owner: thread::current().id() }
    }

    pub fn get(&self) -> Result<&'c C> {
        require!(
            thread::current().id() == self.owner,
            "the poles have to be solved on the thread that spread them"
        );
        Ok(self.communicator)
    }
}
