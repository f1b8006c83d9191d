//! Lines on standard error, which no request ever waits for.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(100);

/// Past this, nobody is reading, and further lines are dropped.
const MOST_PENDING_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<u8>>>);

impl Log {
    pub fn start() -> Self {
        let log = Self::default();
        let printer = log.clone();
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(PAUSE);
                printer.print_pending();
            }
        });
        log
    }

    pub fn line(&self, line: std::fmt::Arguments) {
        let mut pending = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if pending.len() < MOST_PENDING_BYTES {
            let _ = writeln!(pending, "{line}");
        }
    }

    /// Gives the last lines a moment to go out.
    pub async fn finish(&self) {
        tokio::time::sleep(2 * PAUSE).await;
    }

    fn print_pending(&self) {
        let pending = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let _ = std::io::stderr().write_all(&pending);
    }
}
