//! Runs a long job on a thread of its own, so that its caller can stop waiting at any time.

use crate::alarm::{self, Alarm};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{mpsc, Arc, Mutex};
use std::time::Duration;

/// `None` if this thread's alarm has rung. The job then ends unattended, when it next asks its own.
pub fn run<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    // If no thread can be had, the job is still here to be taken.
    let job = Arc::new(Mutex::new(Some(job)));
    let take_and_run = move || job.lock().ok().and_then(|mut job| job.take()).map(|job| job());
    let (stop, (alive, ended)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
    let (work, is_stopped) = (take_and_run.clone(), stop.clone());
    let Ok(thread) = std::thread::Builder::new().spawn(move || {
        let (_alive, _alarm) = (alive, Alarm::new(move || is_stopped.load(Relaxed)));
        work()
    }) else {
        return take_and_run();
    };
    while ended.recv_timeout(Duration::from_millis(20)) == Err(mpsc::RecvTimeoutError::Timeout) {
        if alarm::rings() {
            stop.store(true, Relaxed);
            return None;
        }
    }
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
