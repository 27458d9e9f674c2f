//! Frames as records.

use std::collections::{BTreeMap, BTreeSet};

use wiresketch_model::sketch::content::MAX_PAYLOAD;
use wiresketch_model::{Record, Tunnel};

use super::ip::{self, Ip};
use super::link::{self, ETHERNET, IPV4, Reach};
use super::skipped::Skipped;
use super::{Borrowed, Frames, Packet, tunnel};
use crate::reader::{BATCH, Format};
use crate::{Batch, Error, Needs, Skip};

const TCP: u8 = 6;

/// Keys a frame of any link type. `original_len` is its length before the snap length cut it.
/// The flow has no VLAN and no TCP flags, so that it is the same for all of a flow's packets.
pub fn dissect(link: u16, frame: &[u8], original_len: u32) -> Result<Packet, Skip> {
    key(link, frame, original_len, &[], Reach::All, |_| ())
        .map(|ip| trimmed(ip.packet, false, false))
}

/// Keys one whole Ethernet frame, without its checksum, exactly as the reader does.
pub fn key_ethernet(frame: &[u8]) -> Result<Packet, Skip> {
    key_tunnelled(frame, &[]).map(|packet| trimmed(packet, false, false))
}

/// The same for a design with these tunnels, and with the VLAN and the TCP flags.
pub fn key_tunnelled(frame: &[u8], tunnels: &[Tunnel]) -> Result<Packet, Skip> {
    key(ETHERNET, frame, 0, tunnels, Reach::All, |_| ()).map(|ip| ip.packet)
}

/// The same by the rules of the hardware's parser. That follows no VN-Tag, TTag, FabricPath or
/// 802.1ah header, and no pseudowire without a control word.
#[doc(hidden)]
pub fn key_in_hardware(frame: &[u8], tunnels: &[Tunnel]) -> Result<Packet, Skip> {
    key(ETHERNET, frame, 0, tunnels, Reach::Hardware, |_| ()).map(|ip| ip.packet)
}

/// The bytes that the hardware's parser hands on for sifting.
#[doc(hidden)]
pub fn payload_in_hardware(frame: &[u8]) -> &[u8] {
    key(ETHERNET, frame, 0, &[], Reach::Hardware, |_| ()).map_or(&[], |ip| sifted(ip.data()))
}

fn sifted(data: &[u8]) -> &[u8] {
    &data[..data.len().min(MAX_PAYLOAD)]
}

/// Keeps the VLAN and the TCP flags only on request.
#[inline(always)]
fn trimmed(mut packet: Packet, vlan: bool, tcp_flags: bool) -> Packet {
    packet.flow.vlan = packet.flow.vlan.filter(|_| vlan);
    packet.flow.tcp_flags = packet.flow.tcp_flags.filter(|_| tcp_flags);
    packet
}

/// Tells `left_shut` of a tunnel that could have been opened, but is not among `tunnels`.
#[inline(always)]
fn key<'a>(
    link: u16,
    frame: &'a [u8],
    original_len: u32,
    tunnels: &[Tunnel],
    reach: Reach,
    left_shut: impl FnOnce(Tunnel),
) -> Result<Ip<'a>, Skip> {
    let outer = link::outermost(link, frame, original_len, reach)?;
    if let Some(tunnel) = tunnel::suggested(&outer.packet.flow)
        && let Some(inner) = tunnel::open(tunnel, &outer, reach)
    {
        if tunnels.contains(&tunnel) {
            return Ok(inner);
        }
        left_shut(tunnel);
    }
    Ok(outer)
}

pub(super) struct Keyed {
    frames: Frames,
    keyer: Keyer,
}

/// Keys frames, and notes what the user should know about them.
#[derive(Default)]
struct Keyer {
    needs: Needs,
    unknown: BTreeSet<u16>,
    /// The IP packets: the batches' records, and the IPv6 that the design leaves out.
    packets: u64,
    skipped: Skipped,
    shut: BTreeMap<Tunnel, u64>,
    /// TCP packets that the snap length cut before their flags, if the design reads those.
    flagless: u64,
    /// If the design sifts: the payloads that the snap length cut, and those too long to sift whole.
    cut_payloads: u64,
    long_payloads: u64,
}

impl Keyed {
    pub fn new(frames: Frames, needs: &Needs) -> Self {
        Self { frames, keyer: Keyer { needs: needs.clone(), ..Keyer::default() } }
    }

    /// Reads for a design that sifts nothing. Most need no TCP flags either, and get a shorter loop.
    #[inline(never)]
    fn read_mostly_plain<const TCP_FLAGS: bool>(
        &mut self,
        batch: &mut Batch,
    ) -> Result<bool, Error> {
        let keyer = &mut self.keyer;
        self.frames.visit(
            BATCH,
            #[inline(always)]
            |frame| match plain(&frame) {
                Some(packet) => keyer.push(&frame, packet, [false, TCP_FLAGS], batch),
                None => keyer.add(frame, batch),
            },
        )
    }
}

/// The packet in the commonest kind of frame: IPv4 straight behind Ethernet, and no tunnel. It is what
/// [`key`] would give, from a path that is short enough to stay in the processor's registers.
#[inline(always)]
fn plain(frame: &Borrowed<'_>) -> Option<Packet> {
    let (header, rest) = frame.bytes.split_first_chunk::<14>()?;
    let is_ipv4 = frame.link == ETHERNET && header[12..] == IPV4.to_be_bytes();
    ip::plain_v4(rest).filter(|packet| is_ipv4 && !tunnel::may_suggest(&packet.flow))
}

impl Keyer {
    #[inline(always)]
    fn push(
        &mut self,
        frame: &Borrowed<'_>,
        packet: Packet,
        [vlan, tcp_flags]: [bool; 2],
        batch: &mut Batch,
    ) {
        let Packet { flow, bytes } = trimmed(packet, vlan, tcp_flags);
        if tcp_flags && frame.bytes.len() < frame.original_len as usize {
            self.flagless += u64::from(flow.protocol == TCP && flow.tcp_flags.is_none());
        }
        batch.records.push(Record::packet(frame.time, flow, bytes));
    }

    /// Adds a frame of any kind.
    #[inline(never)]
    fn add(&mut self, frame: Borrowed<'_>, batch: &mut Batch) {
        let fields = [self.needs.vlan.is_some(), self.needs.tcp_flags.is_some()];
        let Borrowed { link, bytes, original_len, .. } = frame;
        let left_shut = |tunnel: Tunnel| *self.shut.entry(tunnel).or_default() += 1;
        let keyed = key(link, bytes, original_len, &self.needs.tunnels, Reach::All, left_shut);
        match keyed {
            Ok(ip) if ip.packet.flow.ipv6 && self.needs.ipv4_only => {
                self.packets += 1;
                batch.skip(Skip::Ipv6);
            }
            Ok(ip) => {
                if self.needs.payload.is_some() {
                    self.cut_payloads += u64::from(ip.lacks_data());
                    self.long_payloads += u64::from(ip.data().len() > MAX_PAYLOAD);
                    batch.payloads.push(sifted(ip.data()).to_vec());
                }
                self.push(&frame, ip.packet, fields, batch);
            }
            Err(reason) => {
                if reason == Skip::UnknownLink {
                    self.unknown.insert(link::carried(link, bytes));
                }
                self.skipped.add(reason, link, bytes, original_len);
                batch.skip(reason);
            }
        }
    }

    fn payload_warnings(&self) -> [Option<String>; 2] {
        let who = |count: u64| self.needs.payload.as_ref().filter(|_| count > 0);
        let (cut, long) = (self.cut_payloads, self.long_payloads);
        [
            who(cut).map(|who| {
                format!(
                    "payloads cut by the snap length: {cut} in {} packets; {who} cannot find what is \
                     missing, so capture whole packets",
                    self.packets
                )
            }),
            who(long).map(|who| {
                format!("payloads longer than {MAX_PAYLOAD} bytes: {long}; {who} read only so many")
            }),
        ]
    }

    fn tunnel_hint(&self) -> Option<String> {
        let shut: u64 = self.shut.values().sum();
        let all: BTreeSet<Tunnel> = self.shut.keys().chain(&self.needs.tunnels).copied().collect();
        (2 * shut > self.packets).then(|| {
            format!(
                "{shut} of {} packets are in tunnels, and were counted by their outer headers; to \
                 count what they carry, put tunnels = {} at the top of the design",
                self.packets,
                Tunnel::list(&Vec::from_iter(all))
            )
        })
    }
}

impl Format for Keyed {
    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        let (keyer, before) = (&mut self.keyer, batch.records.len());
        let more = match &keyer.needs {
            Needs { payload: Some(_), .. } => {
                self.frames.visit(BATCH, |frame| keyer.add(frame, batch))
            }
            Needs { tcp_flags: Some(_), .. } => self.read_mostly_plain::<true>(batch),
            _ => self.read_mostly_plain::<false>(batch),
        };
        self.keyer.packets += (batch.records.len() - before) as u64;
        more
    }

    fn warnings(&self) -> Vec<String> {
        let cut = self.frames.was_cut().then(|| {
            let offset = self.frames.buffer.offset();
            format!("the capture is truncated after byte {offset}; the packets before are counted")
        });
        let keyer = &self.keyer;
        let flagless = keyer.needs.tcp_flags.as_ref().filter(|_| keyer.flagless > 0).map(|who| {
            format!(
                "TCP packets captured without their flags: {}; {who} found none",
                keyer.flagless
            )
        });
        let unknown = keyer.unknown.iter().take(8).map(|&link| link::unknown(link));
        let others = [cut, keyer.skipped.warning(keyer.packets), flagless, keyer.tunnel_hint()];
        unknown.chain(others.into_iter().chain(keyer.payload_warnings()).flatten()).collect()
    }
}
