//! Keys: the part of a record that a sketch counts by.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;

use crate::{Flow, Record, item_word};

/// How many leading bits of an address a key keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Prefix {
    v4: u8,
    v6: u8,
}

impl Prefix {
    /// The whole address.
    pub const WHOLE: Self = Self { v4: 32, v6: 128 };

    /// Keeps so many bits of an IPv4 and of an IPv6 address, or `None` if an address has fewer.
    pub fn new(v4: u8, v6: u8) -> Option<Self> {
        (v4 <= 32 && v6 <= 128).then_some(Self { v4, v6 })
    }

    /// The bits kept of an address of the given family.
    #[doc(hidden)]
    #[inline]
    pub fn mask(self, ipv6: bool) -> u128 {
        if ipv6 {
            u128::MAX.checked_shl(128 - u32::from(self.v6)).unwrap_or(0)
        } else {
            u32::MAX.checked_shl(32 - u32::from(self.v4)).unwrap_or(0).into()
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let (v4, v6) = match text.split_once('/') {
            Some((v4, v6)) => (v4.parse().ok()?, v6.parse().ok()?),
            None => text.parse::<u8>().ok().map(|both| (both.min(32), both))?,
        };
        Self::new(v4, v6)
    }

    fn show(self, address: u128, ipv6: bool) -> String {
        let (kept, whole) = if ipv6 { (self.v6, 128) } else { (self.v4, 32) };
        let address = ip(address, ipv6);
        if kept == whole { address.to_string() } else { format!("{address}/{kept}") }
    }
}

/// What a sketch counts by: the `key` of a design file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyKind {
    /// Addresses, protocol and ports, in one direction.
    Flow,
    /// The same, with both directions as one key.
    Biflow,
    /// The source address.
    Src(Prefix),
    /// The destination address.
    Dst(Prefix),
    /// Source and destination address.
    Pair(Prefix),
    /// The destination port.
    DstPort,
    /// A 64-bit word.
    Item,
}

/// One key. It has meaning together with the [`KeyKind`] that made it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key(pub(crate) Flow);

impl Key {
    /// The key as a flow whose other fields are 0. An item's low half is in `src`, its high half
    /// in `dst`.
    #[doc(hidden)]
    #[inline]
    pub fn fields(&self) -> &Flow {
        &self.0
    }

    /// The word of an `item` key.
    pub fn item(&self) -> u64 {
        (self.0.dst as u64) << 32 | u64::from(self.0.src as u32)
    }

    /// A record that has this key.
    #[doc(hidden)]
    pub fn record(&self) -> Record {
        Record { item: self.item(), ..Record::packet(0, self.0, 0) }
    }
}

/// A key or a kind of key could not be read from text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not {expected}")]
pub struct KeyError {
    text: String,
    expected: String,
}

impl KeyKind {
    /// The record's key of this kind.
    #[inline]
    pub fn of(self, record: &Record) -> Key {
        let whole = Prefix::WHOLE.mask(record.flow.ipv6);
        let flow =
            Flow { src: record.flow.src & whole, dst: record.flow.dst & whole, ..record.flow };
        let addresses = |prefix: Prefix, src: u128, dst: u128| {
            let mask = prefix.mask(flow.ipv6);
            Flow { src: src & mask, dst: dst & mask, ipv6: flow.ipv6, ..Flow::default() }
        };
        Key(match self {
            Self::Biflow if (flow.dst, flow.dst_port) < (flow.src, flow.src_port) => {
                Flow { src: flow.dst, dst: flow.src, ..flow }.with_ports(
                    flow.protocol,
                    flow.dst_port,
                    flow.src_port,
                )
            }
            Self::Flow | Self::Biflow => flow,
            Self::Src(prefix) => addresses(prefix, flow.src, 0),
            Self::Dst(prefix) => addresses(prefix, 0, flow.dst),
            Self::Pair(prefix) => addresses(prefix, flow.src, flow.dst),
            Self::DstPort => Flow { dst_port: flow.dst_port, ..Flow::default() },
            Self::Item => Flow {
                src: (record.item as u32).into(),
                dst: (record.item >> 32).into(),
                ..Flow::default()
            },
        })
    }

    /// The key as text, in the form that [`parse_key`](Self::parse_key) reads.
    pub fn format(self, key: &Key) -> String {
        let Flow { src, dst, src_port, dst_port, protocol, ipv6 } = key.0;
        match self {
            Self::Flow | Self::Biflow => {
                let from = SocketAddr::new(ip(src, ipv6), src_port);
                let to = SocketAddr::new(ip(dst, ipv6), dst_port);
                match PROTOCOLS.iter().find(|(number, _)| *number == protocol) {
                    Some((_, name)) => format!("{name} {from} > {to}"),
                    None => format!("{protocol} {from} > {to}"),
                }
            }
            Self::Src(prefix) => prefix.show(src, ipv6),
            Self::Dst(prefix) => prefix.show(dst, ipv6),
            Self::Pair(prefix) => {
                format!("{} > {}", prefix.show(src, ipv6), prefix.show(dst, ipv6))
            }
            Self::DstPort => dst_port.to_string(),
            Self::Item => key.item().to_string(),
        }
    }

    /// Reads a key of this kind: `10.0.0.1`, `10.0.0.1 > 10.0.0.2`, `443` or
    /// `tcp 10.0.0.1:5000 > 10.0.0.2:443`.
    pub fn parse_key(self, text: &str) -> Result<Key, KeyError> {
        if self == Self::Item {
            return Ok(self.of(&Record::item(item_word(text))));
        }
        let spaced = text.replace("->", " ").replace(['>', ','], " ");
        let parts: Vec<&str> = spaced.split_whitespace().collect();
        let (flow, example) = match self {
            Self::Flow | Self::Biflow => (parse_flow(&parts), "tcp 10.0.0.1:5000 > 10.0.0.2:443"),
            Self::Pair(prefix) => (parse_addresses(&parts, 2, prefix), "10.0.0.1 > 10.0.0.2"),
            Self::Src(prefix) | Self::Dst(prefix) => {
                (parse_addresses(&parts, 1, prefix), "10.0.0.1")
            }
            Self::DstPort | Self::Item => {
                (text.trim().parse().ok().map(|port| Flow::default().with_ports(0, 0, port)), "443")
            }
        };
        flow.map(|flow| self.of(&Record::packet(0, flow, 0))).ok_or_else(|| KeyError {
            text: text.to_owned(),
            expected: format!("a {self} key, such as \"{example}\""),
        })
    }
}

const PROTOCOLS: [(u8, &str); 5] =
    [(1, "icmp"), (6, "tcp"), (17, "udp"), (58, "icmp6"), (132, "sctp")];

fn ip(address: u128, ipv6: bool) -> IpAddr {
    if ipv6 {
        Ipv6Addr::from_bits(address).into()
    } else {
        Ipv4Addr::from_bits(address as u32).into()
    }
}

fn parse_flow(parts: &[&str]) -> Option<Flow> {
    let [protocol, from, to] = parts else { return None };
    let named = PROTOCOLS.iter().find(|(_, name)| name.eq_ignore_ascii_case(protocol));
    let protocol = named.map(|(number, _)| *number).or_else(|| protocol.parse().ok())?;
    let (from, to): (SocketAddr, SocketAddr) = (from.parse().ok()?, to.parse().ok()?);
    Some(Flow::between(from.ip(), to.ip())?.with_ports(protocol, from.port(), to.port()))
}

fn parse_addresses(parts: &[&str], count: usize, prefix: Prefix) -> Option<Flow> {
    // A length other than the sketch's own would silently ask about another network.
    let address = |text: &str| match text.split_once('/') {
        None => text.parse().ok(),
        Some((address, length)) => address.parse().ok().filter(|address: &IpAddr| {
            length.parse() == Ok(if address.is_ipv6() { prefix.v6 } else { prefix.v4 })
        }),
    };
    if parts.len() != count {
        return None;
    }
    Flow::between(address(parts[0])?, address(parts[count - 1])?)
}

impl FromStr for KeyKind {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        let plain = text.trim().to_ascii_lowercase().replace('_', "-");
        let (name, prefix) = match plain.split_once('/') {
            Some((name, prefix)) => (name, Prefix::parse(prefix)),
            None => (plain.as_str(), Some(Prefix::WHOLE)),
        };
        match (name, prefix) {
            ("flow", Some(Prefix::WHOLE)) => Ok(Self::Flow),
            ("biflow", Some(Prefix::WHOLE)) => Ok(Self::Biflow),
            ("src", Some(prefix)) => Ok(Self::Src(prefix)),
            ("dst", Some(prefix)) => Ok(Self::Dst(prefix)),
            ("pair", Some(prefix)) => Ok(Self::Pair(prefix)),
            ("dst-port", Some(Prefix::WHOLE)) => Ok(Self::DstPort),
            ("item", Some(Prefix::WHOLE)) => Ok(Self::Item),
            _ => Err(KeyError {
                text: text.to_owned(),
                expected: "one of flow, biflow, src, dst, pair, dst-port, item \
                           (src, dst and pair take a prefix: src/24, or src/24/64 for IPv4 and IPv6)"
                    .to_owned(),
            }),
        }
    }
}

impl fmt::Display for KeyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, prefix) = match *self {
            Self::Flow => ("flow", Prefix::WHOLE),
            Self::Biflow => ("biflow", Prefix::WHOLE),
            Self::Src(prefix) => ("src", prefix),
            Self::Dst(prefix) => ("dst", prefix),
            Self::Pair(prefix) => ("pair", prefix),
            Self::DstPort => ("dst-port", Prefix::WHOLE),
            Self::Item => ("item", Prefix::WHOLE),
        };
        match prefix {
            Prefix::WHOLE => f.write_str(name),
            Prefix { v4, v6 } if v4 == v6.min(32) => write!(f, "{name}/{v6}"),
            Prefix { v4, v6 } => write!(f, "{name}/{v4}/{v6}"),
        }
    }
}
