//! Lets a solve that runs in the pool call an observer on the calling thread.
//! A standard channel would do, but it leaves an allocation behind on a C host's main thread.

use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::eigen::api::Progress;

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Idle,
    Asked(Progress),
    Answered(ControlFlow<()>),
    Closed,
}

#[derive(Default)]
pub struct Relay {
    state: Mutex<State>,
    changed: Condvar,
}

/// Closes the relay when dropped, so that neither side waits for one that has returned or panicked.
pub struct Open<'r>(&'r Relay);

impl Drop for Open<'_> {
    fn drop(&mut self) {
        self.0.set(State::Closed);
    }
}

impl Relay {
    pub fn open(&self) -> Open<'_> {
        Open(self)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set(&self, new: State) {
        let mut state = self.lock();
        if !matches!(*state, State::Closed) {
            *state = new;
        }
        self.changed.notify_all();
    }

    fn wait_while(&self, waits: impl Fn(&State) -> bool) -> State {
        *self.changed.wait_while(self.lock(), |state| waits(state)).unwrap_or_else(PoisonError::into_inner)
    }

    pub fn ask(&self, progress: &Progress) -> ControlFlow<()> {
        self.set(State::Asked(*progress));
        match self.wait_while(|state| matches!(state, State::Asked(_))) {
            State::Answered(answer) => answer,
            _ => ControlFlow::Break(()),
        }
    }

    /// Answers until the other side closes.
    pub fn serve(&self, mut observer: impl FnMut(&Progress) -> ControlFlow<()>) {
        let _open = self.open();
        while let State::Asked(progress) =
            self.wait_while(|state| matches!(state, State::Idle | State::Answered(_)))
        {
            self.set(State::Answered(observer(&progress)));
        }
    }
}
