//! Serves `/metrics` and `/snapshot`. A client gets a few seconds and a few kilobytes, and no more.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use wiresketch_model::Snapshot;

use super::Run;

/// A snapshot is stale after three periods, but no sooner than this.
pub const LEAST_FRESHNESS: Duration = Duration::from_secs(10);

const MAX_CLIENTS: usize = 64;
const MAX_REQUEST: usize = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(5);

/// Reads `--listen`. A port alone means loopback.
pub fn address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let expected =
        |why: &str| format!("{why}; expected a port, or an address such as 0.0.0.0:9464");
    let found = text.to_socket_addrs().map_err(|error| expected(&error.to_string()))?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| expected("the name has no address"))
}

/// What is served.
#[derive(Clone, Default)]
struct Pages {
    metrics: Arc<[u8]>,
    /// If snapshots are served, the age at which one is stale.
    freshness: Option<Duration>,
    /// The header that tells this run of `watch` from any other.
    run: String,
    /// The latest, and when it was taken.
    snapshot: Option<(Arc<[u8]>, Instant)>,
}

pub struct Server(Arc<Mutex<Pages>>);

/// Takes the address. Clients wait until a [`Server`] starts on it.
pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))
}

impl Server {
    /// With `snapshot_period`, it serves snapshots too, which are renewed so often.
    pub fn new(snapshot_period: Option<Duration>, run: &Run) -> Self {
        let freshness = snapshot_period.map(|period| LEAST_FRESHNESS.max(3 * period));
        Self(Arc::new(Mutex::new(Pages { freshness, run: run.header(), ..Pages::default() })))
    }

    /// Starts to serve, and gives the address.
    pub fn start(&self, listener: TcpListener) -> Result<SocketAddr> {
        let (page, address) = (Arc::clone(&self.0), listener.local_addr()?);
        thread::spawn(move || {
            for client in listener.incoming() {
                match client {
                    // Each client's thread holds the page, so its count is theirs.
                    Ok(client) if Arc::strong_count(&page) < MAX_CLIENTS + 2 => {
                        let page = Arc::clone(&page);
                        // A client that goes away, or finds no thread, concerns only itself.
                        drop(thread::Builder::new().spawn(move || answer(client, &page)));
                    }
                    Ok(_) => {}
                    Err(_) => thread::sleep(Duration::from_millis(100)),
                }
            }
        });
        Ok(address)
    }

    /// Without a new snapshot, the one before goes on being served, and grows older.
    pub fn publish(&self, metrics: String, snapshot: Option<&Snapshot>) {
        let mut pages = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        pages.metrics = metrics.into_bytes().into();
        if let Some(snapshot) = snapshot.filter(|_| pages.freshness.is_some()) {
            pages.snapshot = Some((snapshot.to_bytes().into(), Instant::now()));
        }
    }
}

struct Response {
    status: &'static str,
    /// The lines that describe the body.
    headers: String,
    body: Arc<[u8]>,
}

impl Response {
    fn text(status: &'static str, body: impl Into<Arc<[u8]>>) -> Self {
        let headers = "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n".to_owned();
        Self { status, headers, body: body.into() }
    }

    fn refusal(status: &'static str, why: &str) -> Self {
        Self::text(status, format!("{why}\n").into_bytes())
    }
}

impl Pages {
    fn at(self, path: Option<&str>) -> Response {
        match (path, self.freshness, self.snapshot) {
            (Some("/metrics"), ..) => Response::text("200 OK", self.metrics),
            (Some("/snapshot"), Some(freshness), Some((body, taken))) => {
                let headers = format!(
                    "Content-Type: application/octet-stream\r\nAge: {}\r\n\
                     Cache-Control: private, max-age={}\r\n{}\r\n",
                    taken.elapsed().as_secs(),
                    freshness.as_secs(),
                    self.run
                );
                Response { status: "200 OK", headers, body }
            }
            (Some("/snapshot"), Some(_), None) => {
                Response::refusal("503 Service Unavailable", "There is no snapshot yet.")
            }
            (Some("/snapshot"), None, _) => Response::refusal(
                "404 Not Found",
                "Snapshots are served only with --serve-snapshot.",
            ),
            _ => Response::refusal("404 Not Found", "The metrics are at /metrics."),
        }
    }
}

fn answer(mut client: TcpStream, pages: &Mutex<Pages>) -> io::Result<()> {
    let deadline = Instant::now() + PATIENCE;
    // A timeout of zero is an error, which ends the connection.
    let left = || Some(deadline.saturating_duration_since(Instant::now()));
    let (mut received, mut length) = (vec![0; MAX_REQUEST], 0);
    let (Response { status, headers, body }, head_only) = loop {
        client.set_read_timeout(left())?;
        let count = client.read(&mut received[length..])?;
        length += count;
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&received[..length]) {
            Ok(httparse::Status::Complete(_)) => {}
            Ok(httparse::Status::Partial) if count > 0 && length < MAX_REQUEST => continue,
            _ => break (Response::refusal("400 Bad Request", "That is not a request."), false),
        }
        let head_only = request.method == Some("HEAD");
        if request.method != Some("GET") && !head_only {
            break (
                Response::refusal("405 Method Not Allowed", "Only GET and HEAD are served."),
                false,
            );
        }
        let pages = pages.lock().unwrap_or_else(PoisonError::into_inner).clone();
        break (pages.at(request.path.and_then(|path| path.split('?').next())), head_only);
    };
    let head = format!(
        "HTTP/1.1 {status}\r\n{headers}Content-Length: {}\r\nAllow: GET, HEAD\r\n\
         X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n",
        body.len(),
    );
    for part in [head.as_bytes(), if head_only { &[] } else { &body }].concat().chunks(1 << 14) {
        client.set_write_timeout(left())?;
        client.write_all(part)?;
    }
    Ok(())
}
