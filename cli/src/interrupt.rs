//! Ctrl-C as a request to stop reading and finish.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static OVERDUE: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From here on, SIGINT, SIGTERM and SIGHUP end every [`Input`](crate::input::Input). Another, a
/// second or more later, ends the program at once: `timeout` sends two in a row and means one.
pub fn catch() -> Result<()> {
    // Under `nohup`, the user has asked for the program to outlive its terminal.
    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
        flag::register_conditional_default(signal, Arc::clone(&OVERDUE))
            .and_then(|_| flag::register(signal, Arc::clone(&REQUESTED)))
            .context("cannot catch Ctrl-C")?;
    }
    thread::spawn(|| {
        while !requested() {
            thread::sleep(Duration::from_millis(200));
        }
        thread::sleep(Duration::from_secs(1));
        OVERDUE.store(true, Ordering::SeqCst);
    });
    Ok(())
}

#[expect(unsafe_code, reason = "only the C library can tell how a signal is handled")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    }
}

/// Sleeps until the deadline, or until the user asks to stop.
pub fn sleep_until(deadline: Instant) {
    while let (Some(left), false) = (deadline.checked_duration_since(Instant::now()), requested()) {
        thread::sleep(left.min(Duration::from_millis(100)));
    }
}

/// Whether the user has asked to stop.
pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Whether that was a second or more ago, so that slow work should be given up.
pub fn overdue() -> bool {
    OVERDUE.load(Ordering::Relaxed)
}
