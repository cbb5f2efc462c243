//! The solver's threads. Where a solve calls the user's code, its control flow stays on the calling
//! thread and only the work passed to [`install`] moves to the pool.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

thread_local! {
    static CURRENT: RefCell<Threads> = const { RefCell::new(Threads::Ambient) };
}

/// Where parallel sections run.
#[derive(Clone, Default)]
enum Threads {
    /// In the rayon pool that this thread belongs to, or the global one.
    #[default]
    Ambient,
    Private(Arc<ThreadPool>),
    /// On this thread alone.
    None,
}

/// A private pool whose threads end with it.
pub(crate) struct Pool {
    threads: Threads,
    workers: Vec<JoinHandle<()>>,
}

impl Pool {
    /// Without a thread count, a caller that is itself a rayon worker keeps its own pool.
    pub fn new(threads: Option<usize>) -> Result<Self> {
        let mut workers = Vec::new();
        if threads.is_none() && rayon::current_thread_index().is_some() {
            return Ok(Self { threads: Threads::Ambient, workers });
        }
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads.unwrap_or(0))
            .spawn_handler(|worker| {
                let thread = std::thread::Builder::new().name("slrf".into()).stack_size(8 << 20);
                workers.push(thread.spawn(|| worker.run())?);
                Ok(())
            })
            .build()
            .map_err(|cause| Error::InvalidArgument(format!("cannot start the threads: {cause}")))?;
        Ok(Self { threads: Threads::Private(Arc::new(pool)), workers })
    }

    /// For work that takes less time than starting a thread.
    pub fn without_threads() -> Self {
        Self { threads: Threads::None, workers: Vec::new() }
    }

    /// Runs `work` on this thread, with its parallel sections in this pool.
    pub fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(Threads);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(std::mem::take(&mut self.0));
            }
        }
        let _restore = Restore(CURRENT.replace(self.threads.clone()));
        work()
    }

    /// Runs `work` on one of the pool's threads while the others stay awake for its parallel sections,
    /// which are too short to wake a thread for. The calling thread does `meanwhile`.
    pub fn run_as_team<R: Send>(&self, work: impl FnOnce() -> R + Send, meanwhile: impl FnOnce()) -> R {
        let Threads::Private(pool) = &self.threads else { unreachable!("only a private pool forms a team") };
        let (work, result, leading) = (Mutex::new(Some(work)), Mutex::new(None), AtomicUsize::new(1));
        // Nobody may take a task before starting to wait, or the wait would sit on top of that task.
        let start = Barrier::new(pool.current_num_threads());
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, member| {
                start.wait();
                if member.index() > 0 {
                    return help_until_zero(&leading);
                }
                let _done = CountDown(&leading);
                let outcome = work.lock().ok().and_then(|mut work| work.take()).map(|work| work());
                result.lock().map(|mut result| *result = outcome).ok();
            });
            meanwhile();
        });
        result.into_inner().ok().flatten().expect("the leader has returned")
    }

    pub fn is_private(&self) -> bool {
        matches!(self.threads, Threads::Private(_))
    }
}

/// Counts down when dropped, so also after a panic.
struct CountDown<'c>(&'c AtomicUsize);

impl Drop for CountDown<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Release);
    }
}

/// Runs the pool's tasks. When there are none it gives way to other threads, and soon takes naps.
fn help_until_zero(pending: &AtomicUsize) {
    let mut idle_since = Instant::now();
    while pending.load(Ordering::Acquire) > 0 {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            idle_since = Instant::now();
        } else if idle_since.elapsed() < Duration::from_millis(20) {
            std::thread::yield_now();
        } else {
            std::thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.threads = Threads::None;
        for worker in self.workers.drain(..) {
            // A worker's panic has already reached the caller through rayon.
            worker.join().ok();
        }
    }
}

/// Runs `work` in the solver's pool. Every use of rayon goes through here.
pub(crate) fn install<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    match CURRENT.with_borrow(Clone::clone) {
        Threads::Private(pool) => pool.install(work),
        Threads::Ambient | Threads::None => work(),
    }
}

/// The number of threads that [`install`] has.
pub(crate) fn threads() -> usize {
    CURRENT.with_borrow(|threads| match threads {
        Threads::Ambient => rayon::current_num_threads(),
        Threads::Private(pool) => pool.current_num_threads(),
        Threads::None => 1,
    })
}

/// Calls `work(index, item)` for every item: in parallel, unless there is only one.
pub(crate) fn for_each<I>(items: I, work: impl Fn(usize, I::Item) + Sync + Send)
where
    I: ExactSizeIterator + Send,
    I::Item: Send,
{
    let tasks = if items.len() > 1 { threads().min(items.len()) } else { 1 };
    if tasks == 1 {
        return items.enumerate().for_each(|(index, item)| work(index, item));
    }
    let queue = Mutex::new(items.enumerate());
    spread(tasks, &|| {
        while let Some((index, item)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            work(index, item);
        }
    });
}

/// Not generic, so that rayon is compiled once and not for every loop and scalar.
fn spread(tasks: usize, task: &(dyn Fn() + Sync)) {
    let pending = AtomicUsize::new(tasks - 1);
    install(|| {
        rayon::scope(|scope| {
            for _ in 1..tasks {
                scope.spawn(|_| {
                    let _done = CountDown(&pending);
                    task();
                });
            }
            task();
            help_until_zero(&pending);
        });
    });
}

/// Rows per task for a loop over `rows` rows that costs about `work_per_row` operations on each.
/// It depends on the sizes alone, so sums come out the same on any number of threads.
pub(crate) fn rows_per_task(rows: usize, work_per_row: usize) -> usize {
    const MIN_WORK: usize = 1 << 17;
    const MAX_TASKS: usize = 64;
    rows.div_ceil(MAX_TASKS).max(MIN_WORK / work_per_row.max(1)).max(1).next_multiple_of(48)
}

/// Cuts the first `len` elements off `slice`: hands uneven parts of one array to several tasks.
pub(crate) fn take<'a, T>(slice: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let (head, tail) = std::mem::take(slice).split_at_mut(len);
    *slice = tail;
    head
}
