//! The floating-point environment. slrf computes in the default one: no traps, rounding to nearest, and
//! gradual underflow. Its threads start inside a call, and so inherit that. The host's code runs in its own.

use std::cell::Cell;
use std::ffi::c_int;

/// Room for the `fenv_t` of any processor.
#[repr(C, align(16))]
#[derive(Clone, Copy)]
pub(crate) struct Environment([u8; 64]);

unsafe extern "C" {
    fn fegetenv(environment: *mut Environment) -> c_int;
    fn fesetenv(environment: *const Environment) -> c_int;
}

thread_local! {
    /// The host's, while this thread runs slrf's code for it.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

impl Environment {
    fn current() -> Self {
        let mut environment = Self([0; 64]);
        // SAFETY: there is room for an environment.
        unsafe { fegetenv(&mut environment) };
        environment
    }

    fn install(&self) {
        // SAFETY: `fegetenv` has filled it.
        unsafe { fesetenv(self) };
    }

    /// That of the call which this thread is in.
    pub fn of_host() -> Option<Self> {
        HOST.get()
    }
}

fn install_default() {
    // SAFETY: this address is `FE_DFL_ENV` in the C libraries of Linux.
    #[cfg(target_os = "linux")]
    unsafe {
        fesetenv(std::ptr::without_provenance(usize::MAX))
    };
}

/// Keeps the compiler from moving arithmetic across a change of environment.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Runs slrf's `work`, which must not unwind, for the host.
pub(crate) fn as_guest<R>(work: impl FnOnce() -> R) -> R {
    HOST.set(Some(Environment::current()));
    install_default();
    let result = apart(work);
    HOST.take().inspect(Environment::install);
    result
}

/// Runs a callback in the host's environment, which keeps what the callback changes.
pub(crate) fn as_host<R>(callback: impl FnOnce() -> R) -> R {
    let Some(host) = HOST.take() else { return callback() };
    host.install();
    let result = callback();
    HOST.set(Some(Environment::current()));
    install_default();
    result
}

/// As [`as_host`], also on a thread of slrf's own, which takes the environment of the `caller`.
pub(crate) fn as_host_anywhere<R>(caller: Option<Environment>, callback: impl FnOnce() -> R) -> R {
    if HOST.get().is_some() {
        return as_host(callback);
    }
    HOST.set(caller);
    let result = as_host(callback);
    HOST.set(None);
    result
}
