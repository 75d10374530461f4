//! Runs chains, on the caller's thread or on several.
//!
//! Chains take turns: first each warms up, then each samples in short slices. So the load is
//! even, and a run that is stopped has about as many draws from every chain.

use crate::alarm::Alarm;
use crate::chain::{Chain, Draws};
use crate::jumps::Jumps;
use crate::memory::has_room;
use crate::posterior::Posterior;
use crate::random::stream;
use crate::target::{Model, Target};
use crate::tuning::{Plan, Report};
use crate::watch::Watch;
use crate::{Error, Result};
use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{mpsc, Arc, Mutex};
use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_millis(10);
/// The addresses that a thread takes: its stack, and a heap of its own.
const THREAD_BYTES: usize = 72 << 20;
const REPORT_EVERY: Duration = Duration::from_millis(100);

/// Gets each chain's progress (warm-up from 0 to 1, sampling from 1 to 2), and says whether to
/// go on. It is called on the caller's thread only.
pub type Observer<'a> = &'a dyn Fn(&[f64]) -> bool;

/// The work on one chain, and what came of it.
#[derive(Default)]
pub struct Run {
    pub number: u32,
    /// On the bounded scale.
    pub init: Option<Vec<f64>>,
    /// `None` until warm-up has ended.
    pub chain: Option<Chain>,
    /// The chains of any other modes.
    pub jumps: Option<Jumps>,
    pub wanted: usize,
    pub draws: Draws,
    pub report: Option<Report>,
    pub warmup_gradients: u64,
    pub warmup_time: Duration,
    pub sampling_time: Duration,
    pub failure: Option<Error>,
}

struct Board {
    stop: Arc<AtomicBool>,
    progress: Vec<AtomicU64>,
}

impl Board {
    fn show(&self, observer: Observer) {
        let progress: Vec<f64> =
            self.progress.iter().map(|bits| f64::from_bits(bits.load(Relaxed))).collect();
        if !self.stop.load(Relaxed) && !observer(&progress) {
            self.stop.store(true, Relaxed);
        }
    }
}

struct Worker<'a> {
    board: &'a Board,
    current: Cell<usize>,
    /// Set if this is the caller's thread, which must then report as it works.
    observer: Option<Observer<'a>>,
    reported: Cell<Instant>,
}

impl Watch for Worker<'_> {
    fn check(&self) -> Result<()> {
        if let Some(observer) = self.observer {
            if self.reported.get().elapsed() > REPORT_EVERY {
                self.board.show(observer);
                self.reported.set(Instant::now());
            }
        }
        if self.board.stop.load(Relaxed) {
            return Err(Error::Stopped);
        }
        Ok(())
    }

    fn warmed(&self, fraction: f64) {
        self.board.progress[self.current.get()].store(fraction.to_bits(), Relaxed);
    }
}

pub struct Driver<'a> {
    plan: &'a Plan,
    board: Board,
    queue: Mutex<VecDeque<(usize, &'a mut Run)>>,
}

impl<'a> Driver<'a> {
    pub fn new(plan: &'a Plan, runs: &'a mut [Run]) -> Self {
        let start = |run: &Run| AtomicU64::new(f64::from(run.chain.is_some()).to_bits());
        let board = Board { stop: Arc::default(), progress: runs.iter().map(start).collect() };
        Self { plan, board, queue: Mutex::new(runs.iter_mut().enumerate().collect()) }
    }

    /// For targets that must stay on the caller's thread.
    pub fn run_here(self, target: &mut dyn Target, observer: Observer) {
        self.work(target, Some(observer));
    }

    /// Cores beyond one per chain go to the model.
    pub fn run_on_threads(self, model: &dyn Model, cores: usize, observer: Observer) {
        if model.stays_on_thread() {
            return self.run_here(model.target(1).as_mut(), observer);
        }
        let mut workers = cores.min(self.board.progress.len()).max(1);
        // A thread that finds no memory aborts the process, and the draws are the same with fewer.
        while workers > 1 && !has_room(workers * THREAD_BYTES) {
            workers /= 2;
        }
        let cores = if has_room(cores * THREAD_BYTES) { cores } else { workers };
        let driver = &self;
        std::thread::scope(|scope| {
            // Nothing is sent: the channel closes when the last worker ends or panics.
            let (alive, ended) = mpsc::channel::<()>();
            let spawned = (0..workers).filter(|_| {
                let alive = alive.clone();
                let work = move || {
                    let stop = driver.board.stop.clone();
                    let _alarm = Alarm::new(move || stop.load(Relaxed));
                    driver.work(model.target(cores / workers).as_mut(), None);
                    drop(alive);
                };
                std::thread::Builder::new().spawn_scoped(scope, work).is_ok()
            });
            if spawned.count() == 0 {
                driver.work(model.target(1).as_mut(), Some(observer));
            }
            drop(alive);
            while ended.recv_timeout(REPORT_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
                driver.board.show(observer);
            }
        });
    }

    fn work(&self, target: &mut dyn Target, observer: Option<Observer>) {
        let reported = Cell::new(Instant::now());
        let worker = Worker { board: &self.board, current: Cell::new(0), observer, reported };
        let mut posterior = Posterior::new(target, &self.plan.bounds, &worker);
        let queue = || self.queue.lock().expect("the lock is never held across a panic");
        while !self.board.stop.load(Relaxed) {
            let Some((index, run)) = queue().pop_front() else { break };
            worker.current.set(index);
            match self.take_turn(&mut posterior, run) {
                Ok(()) => {
                    let done = run.draws.stats.len();
                    worker.warmed(1.0 + done as f64 / run.wanted.max(1) as f64);
                    if done < run.wanted {
                        queue().push_back((index, run));
                    }
                }
                Err(error) => {
                    run.failure = Some(error);
                    self.board.stop.store(true, Relaxed);
                }
            }
        }
    }

    fn take_turn(&self, posterior: &mut Posterior, run: &mut Run) -> Result<()> {
        let began = Instant::now();
        let is_new = run.draws.stats.is_empty() && run.report.is_none();
        let mut rng = stream(self.plan.seed, run.number);
        let mut is_stale = |chain: &mut Chain| {
            !chain.suits(posterior) || run.jumps.as_ref().is_some_and(|it| !it.suit(posterior))
        };
        if let Some(stale) = run.chain.take_if(|chain| is_new && is_stale(chain)) {
            (run.init, rng) = (Some(stale.parameters), stale.walker.state.rng);
        }
        let Some(chain) = &mut run.chain else {
            posterior.gradients = 0;
            let (chain, jumps, report) = self.plan.tune(posterior, run.init.as_deref(), rng)?;
            (run.chain, run.jumps, run.report) = (Some(chain), jumps, Some(report));
            (run.warmup_gradients, run.warmup_time) = (posterior.gradients, began.elapsed());
            return Ok(());
        };
        chain.resume(posterior);
        let left = run.wanted - run.draws.stats.len();
        run.draws.values.try_reserve_exact(left * posterior.dim()).or(Err(Error::NoRoom))?;
        run.draws.stats.try_reserve_exact(left).or(Err(Error::NoRoom))?;
        let mut result = Ok(());
        while result.is_ok() && run.draws.stats.len() < run.wanted && began.elapsed() < SLICE {
            result = match &mut run.jumps {
                Some(jumps) => jumps.draw(chain, posterior, self.plan.thin, &mut run.draws),
                None => chain.draw(posterior, self.plan.thin, &mut run.draws),
            };
        }
        run.sampling_time += began.elapsed();
        result
    }
}
