//! The bytes of one input, which end at Ctrl-C.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use crate::interrupt;

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn open(path: PathBuf) -> io::Result<Box<dyn Read + Send>> {
    Ok(if !is_stdin(&path) && path.is_file() {
        Box::new(Stoppable(File::open(path)?))
    } else {
        Box::new(Pipe::new(path))
    })
}

fn stopped() -> io::Error {
    io::Error::other("interrupted")
}

/// A file that fails after Ctrl-C.
struct Stoppable(File);

impl Read for Stoppable {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if interrupt::requested() { Err(stopped()) } else { self.0.read(into) }
    }
}

/// A source that may block for ever, read by a thread so that Ctrl-C need not wait for it.
struct Pipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
    /// Waits left after Ctrl-C.
    grace: u32,
}

impl Pipe {
    const WAIT: Duration = Duration::from_millis(50);

    fn new(path: PathBuf) -> Self {
        let (sender, chunks) = mpsc::sync_channel(4);
        std::thread::spawn(move || {
            let pump = || {
                let mut source: Box<dyn Read> = if is_stdin(&path) {
                    Box::new(io::stdin())
                } else {
                    Box::new(File::open(&path)?)
                };
                let mut chunk = vec![0; 1 << 16];
                loop {
                    match source.read(&mut chunk) {
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        Err(error) => return Err(error),
                        Ok(count)
                            if count > 0 && sender.send(Ok(chunk[..count].to_vec())).is_ok() => {}
                        Ok(_) => return Ok(()),
                    }
                }
            };
            pump().or_else(|error| sender.send(Err(error)))
        });
        Self { chunks, chunk: Cursor::default(), grace: 8 }
    }
}

impl Read for Pipe {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            // Ctrl-C reaches tcpdump too, which then flushes what it holds: that still counts.
            if interrupt::requested() {
                self.grace = self.grace.checked_sub(1).ok_or_else(stopped)?;
            }
            match self.chunks.recv_timeout(Self::WAIT) {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.chunk.read(into)
    }
}
