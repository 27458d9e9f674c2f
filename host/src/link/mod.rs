//! The host's end of the serial link, which makes a lossy line reliable. docs/link.md describes it.
//!
//! Requests are numbered, and the board acts on each number once, so the host can repeat whatever
//! it has had no answer to. Keys go several frames at a time, to hide the USB adapter's delay.

mod frame;
mod port;
pub mod protocol;
#[cfg(test)]
mod tests;

use std::io;
use std::time::{Duration, Instant};

pub use port::{Port, PortError};
use protocol::{ADDRESS_BITS, MAX_PAYLOAD, MAX_READ, Op, STATUS_OPEN, STATUS_REFUSED, VERSION};

/// The most frames sent before waiting. Far below half of the 256 sequence numbers.
const MAX_WINDOW: usize = 32;

/// Bytes to and from a board, some of which may be lost or changed.
pub trait Line: Send {
    /// Sends all of `bytes`.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits up to `timeout` for bytes, and returns how many came: 0 if none did.
    fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize>;
}

/// How long to wait for a board.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// The silence after which a request is first repeated. It grows while repeats bring nothing.
    pub repeat_after: Duration,
    /// The time without progress after which the board is given up.
    pub give_up_after: Duration,
}

impl Patience {
    /// Enough for two full frames at `baud`, and for a USB adapter that holds replies back.
    pub fn for_baud(baud: u32) -> Self {
        let frame = Duration::from_secs(10 * 2 * 256) / baud.max(1);
        let repeat_after = Duration::from_millis(40) + frame;
        Patience { repeat_after, give_up_after: Duration::from_secs(10).max(repeat_after * 16) }
    }
}

/// Why the link failed. After any but [`Refused`](Self::Refused), open a new one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// The line itself failed.
    #[error("the port failed; was the board unplugged?")]
    Io(#[from] io::Error),
    /// Nothing came back.
    #[error("the board does not answer: is it programmed, and are the port and baud rate right?")]
    Silent,
    /// Bytes came back, but no valid reply.
    #[error("the replies make no sense: is this a wiresketch board, and is the baud rate right?")]
    Garbled,
    /// The board has forgotten the connection.
    #[error("the board was restarted, and has lost its counts")]
    Restarted,
    /// The board speaks another version of the protocol.
    #[error("the board speaks link version {0}, not {VERSION}: build and flash it again")]
    Version(u8),
    /// The core answered a read or a write with an error.
    #[error("the board refused the register at {0:#x}")]
    Refused(u32),
}

/// How a run of registers is laid out.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// Words from one row to the next, a power of two.
    pub stride: usize,
    /// Rows end in unused words. The core refuses those, and that is no error.
    pub padded: bool,
}

struct Reply {
    op: u8,
    /// The sequence number that the board expects next.
    next: u8,
    data: Vec<u8>,
    status: u8,
}

impl Reply {
    fn parse(body: &[u8]) -> Option<Reply> {
        let [op, next, ref data @ .., status] = *body else { return None };
        Some(Reply { op, next, data: data.to_vec(), status })
    }

    fn unless_refused(self, address: u32) -> Result<Vec<u8>, LinkError> {
        match self.status & STATUS_REFUSED {
            0 => Ok(self.data),
            _ => Err(LinkError::Refused(address)),
        }
    }
}

/// An open connection with a board.
pub struct Link {
    line: Box<dyn Line>,
    decoder: frame::Decoder,
    patience: Patience,
    /// The number of the first request that has had no answer.
    sequence: u8,
    /// [`Patience::repeat_after`], as it has grown.
    silence: Duration,
    /// Frames sent at a time. This and `burst` shrink on a noisy line, and grow back.
    window: usize,
    /// Registers asked for at a time.
    burst: usize,
    /// When an answer last came, and whether any bytes have come since.
    progress: (Instant, bool),
    repeats: u64,
}

impl Link {
    /// Starts a connection. It changes nothing that the board has counted.
    pub fn open(line: Box<dyn Line>, patience: Patience) -> Result<Link, LinkError> {
        let mut link = Link {
            line,
            decoder: frame::Decoder::default(),
            patience,
            sequence: 0,
            silence: patience.repeat_after,
            window: MAX_WINDOW / 4,
            burst: MAX_READ,
            progress: (Instant::now(), false),
            repeats: 0,
        };
        match link.request(Op::Open, |_| Vec::new())?.data[..] {
            [VERSION] => Ok(link),
            [version, ..] => Err(LinkError::Version(version)),
            [] => Err(LinkError::Garbled),
        }
    }

    /// How often the link has had to repeat itself.
    pub fn repeats(&self) -> u64 {
        self.repeats
    }

    /// Fills `words` from the registers that start at the byte address `address`.
    ///
    /// Reading a row's first word fetches the rest. A request may be repeated after later rows
    /// were fetched, so each starts at a row.
    pub fn read(
        &mut self,
        mut address: u32,
        rows: Rows,
        mut words: &mut [u32],
    ) -> Result<(), LinkError> {
        assert!(MAX_READ.is_multiple_of(rows.stride), "a request holds whole rows");
        while !words.is_empty() {
            let start = index_of(address)?;
            let reply = self.request(Op::Read, |burst| {
                [&start[..], &[(words.len().min(burst.next_multiple_of(rows.stride)) - 1) as u8]]
                    .concat()
            })?;
            // This may answer an earlier try that asked for more, or a later one that asked for less.
            let data = if rows.padded { reply.data } else { reply.unless_refused(address)? };
            let (got, []) = data.as_chunks() else { return Err(LinkError::Garbled) };
            let filled = words.split_off_mut(..got.len()).filter(|filled| !filled.is_empty());
            for (word, bytes) in filled.ok_or(LinkError::Garbled)?.iter_mut().zip(got) {
                *word = u32::from_le_bytes(*bytes);
            }
            address += data.len() as u32;
        }
        Ok(())
    }

    /// Writes the register at the byte address `address`, once.
    pub fn write(&mut self, address: u32, value: u32) -> Result<(), LinkError> {
        let payload = [&index_of(address)?[..], &value.to_le_bytes()].concat();
        self.request(Op::Write, |_| payload.clone())?.unless_refused(address).map(drop)
    }

    /// Has the board's generator, started from `seed`, offer `beats` beats without a gap.
    pub(crate) fn generate(&mut self, seed: u32, beats: u32) -> Result<(), LinkError> {
        // The board counts up from here until the count wraps.
        let count = beats.wrapping_neg().to_le_bytes();
        self.request(Op::Generate, |_| [&count[..3], &seed.to_le_bytes()].concat()).map(drop)
    }

    /// Delivers the next bytes of the key stream, each exactly once.
    pub fn send_keys(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        // The board drops a frame that ends while it is still busy with the one before. Only a
        // full frame is sure to take long enough, so a short one travels alone.
        let (full, rest) = bytes.as_chunks::<MAX_PAYLOAD>();
        let mut waiting = full;
        self.progress = (Instant::now(), false);
        while !waiting.is_empty() {
            let frames = &waiting[..waiting.len().min(self.window)];
            waiting = &waiting[self.attempt(Op::Keys, frames)?.0..];
        }
        if !rest.is_empty() {
            self.request(Op::Keys, |_| rest.to_vec())?;
        }
        Ok(())
    }

    /// Sends one request until it is answered. `payload` is given the current burst size.
    fn request(&mut self, op: Op, payload: impl Fn(usize) -> Vec<u8>) -> Result<Reply, LinkError> {
        self.progress = (Instant::now(), false);
        loop {
            if let (_, Some(reply)) = self.attempt(op, &[payload(self.burst)])? {
                return Ok(reply);
            }
        }
    }

    /// Sends `payloads` and listens. Returns how many the board has taken, with the reply to the
    /// last if it has taken all.
    fn attempt(
        &mut self,
        op: Op,
        payloads: &[impl AsRef<[u8]>],
    ) -> Result<(usize, Option<Reply>), LinkError> {
        let mut wire = Vec::new();
        for (ahead, payload) in payloads.iter().enumerate() {
            let header = [op as u8, self.sequence.wrapping_add(ahead as u8)];
            frame::encode(&[&header, payload.as_ref()].concat(), &mut wire);
        }
        self.line.send(&wire)?;

        let (taken, reply) = self.listen(op, payloads.len())?;
        self.sequence = self.sequence.wrapping_add(taken as u8);
        if reply.is_some() {
            self.window = (self.window + 1).min(MAX_WINDOW);
            self.burst = (self.burst * 2).min(MAX_READ);
            self.silence = (self.silence * 3 / 4).max(self.patience.repeat_after);
        } else {
            self.repeats += 1;
            self.window = self.window.div_ceil(2);
            self.burst = self.burst.div_ceil(4);
            self.silence = (self.silence * 3 / 2).min(self.patience.repeat_after * 8);
        }
        Ok((taken, reply))
    }

    /// Listens until `sent` requests are answered or the line falls silent.
    fn listen(&mut self, op: Op, sent: usize) -> Result<(usize, Option<Reply>), LinkError> {
        let (mut taken, mut last) = (0, None);
        let mut buffer = [0; 1024];
        while last.is_none() {
            if self.progress.0.elapsed() > self.patience.give_up_after {
                return Err(if self.progress.1 { LinkError::Garbled } else { LinkError::Silent });
            }
            let length = self.line.receive(&mut buffer, self.silence)?;
            if length == 0 {
                break;
            }
            self.progress.1 = true;
            let bodies = buffer[..length].iter().filter_map(|&byte| self.decoder.push(byte));
            for reply in bodies.filter_map(|body| Reply::parse(&body)) {
                if reply.op != op as u8 {
                    continue;
                }
                if reply.status & STATUS_OPEN == 0 {
                    return Err(LinkError::Restarted);
                }
                let answered = usize::from(reply.next.wrapping_sub(self.sequence));
                if answered > taken && answered <= MAX_WINDOW {
                    taken = answered.min(sent);
                    self.progress = (Instant::now(), false);
                    last = Some(reply).filter(|_| taken == sent);
                }
            }
        }
        Ok((taken, last))
    }
}

/// A register's index as the link carries it.
fn index_of(address: u32) -> Result<[u8; 3], LinkError> {
    let [low, middle, high, _] = (address / 4).to_le_bytes();
    let reachable = address.is_multiple_of(4) && address / 4 < 1 << ADDRESS_BITS;
    reachable.then_some([low, middle, high]).ok_or(LinkError::Refused(address))
}
