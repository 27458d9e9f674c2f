//! The pcap file format, in both byte orders and precisions and in Kuznetsov's variant.

use std::io::BufRead;

use super::{Borrowed, ETHERNET, Parsed, pcapng, within_limit};
use crate::Error;
use crate::buffer::Buffer;
use crate::clock::SECOND;

pub(super) const MAGICS: [[u8; 4]; 5] = [
    [0xd4, 0xc3, 0xb2, 0xa1],
    [0xa1, 0xb2, 0xc3, 0xd4],
    [0x4d, 0x3c, 0xb2, 0xa1],
    [0xa1, 0xb2, 0x3c, 0x4d],
    [0x34, 0xcd, 0xb2, 0xa1],
];

pub(super) const HEADER_LEN: usize = 24;

/// Some writers get a frame's original length wrong, but none of a frame longer than this.
const LONG: u32 = 65_535;

/// Refuses lengths that show that no record starts here.
#[cold]
fn plausible(captured: u32, original: u32) -> Result<(), String> {
    within_limit(captured)?;
    if captured > LONG.max(original) {
        return Err(format!("a record claims {captured} bytes of a frame of {original}"));
    }
    Ok(())
}

#[cold]
fn is_magic(first: [u8; 4]) -> bool {
    MAGICS.contains(&first) || first == pcapng::MAGIC
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pcap {
    pub link: u16,
    big_endian: bool,
    /// The bytes before each frame. Kuznetsov's variant has eight more.
    record_head_len: usize,
    nanos_per_unit: u64,
    checksum_len: u32,
}

/// Whether a file's header starts here. The version keeps a packet's time from being taken for one.
#[inline(always)]
pub(super) fn starts(bytes: &[u8]) -> bool {
    matches!(bytes, [_, _, _, _, 2, 0, ..=4, 0, ..] | [_, _, _, _, 0, 2, 0, ..=4, ..])
        && MAGICS.iter().any(|magic| bytes.starts_with(magic))
}

impl Pcap {
    pub fn open(buffer: &mut Buffer) -> Result<Self, Error> {
        while buffer.unread().len() < HEADER_LEN && buffer.fill()? {}
        let pcap = Self::from_header(buffer.unread()).ok_or_else(|| Error::Capture {
            offset: 0,
            message: "the pcap header is truncated".to_owned(),
        })?;
        buffer.consume(HEADER_LEN);
        Ok(pcap)
    }

    /// `None` if the header is not all there.
    pub fn from_header(bytes: &[u8]) -> Option<Self> {
        let (_, header) = pcap_parser::parse_pcap_header(bytes).ok()?;
        // Above the link type, bit 26 says that the top four bits give a checksum's 16-bit words.
        let network = header.network.0 as u32;
        Some(Self {
            link: network as u16,
            big_endian: header.is_bigendian(),
            record_head_len: if header.is_modified_format() { 24 } else { 16 },
            nanos_per_unit: if header.is_nanosecond_precision() { 1 } else { 1000 },
            checksum_len: (network >> 26 & 1) * (network >> 28) * 2,
        })
    }

    /// Shows up to `most` frames to `visit`, and stops before anything but a whole and plain record.
    /// Returns their number and their bytes. Most of a capture passes through this loop alone.
    #[inline(always)]
    pub fn visit(
        &self,
        bytes: &[u8],
        most: usize,
        visit: &mut impl FnMut(Borrowed<'_>),
    ) -> (usize, usize) {
        // Most files are of one kind. Its loop is compiled apart, with these values as constants.
        let usual = Self {
            link: ETHERNET,
            big_endian: false,
            record_head_len: 16,
            checksum_len: 0,
            ..*self
        };
        if *self == usual {
            usual.visit_each(bytes, most, visit)
        } else {
            self.visit_each(bytes, most, visit)
        }
    }

    #[inline(always)]
    fn visit_each(
        self,
        bytes: &[u8],
        most: usize,
        visit: &mut impl FnMut(Borrowed<'_>),
    ) -> (usize, usize) {
        // A record starts with its second, which is seldom new. Only a new one can be a magic number.
        let (mut rest, mut shown, mut second) = (bytes, 0, [0; 4]);
        while shown < most
            && let Some(&first) = rest.first_chunk()
            && (first == second || !is_magic(first))
            && let Ok(Some((length, Some(frame)))) = self.parse(rest)
        {
            visit(frame);
            (rest, shown, second) = (&rest[length..], shown + 1, first);
        }
        (shown, bytes.len() - rest.len())
    }

    #[inline(always)]
    pub fn parse<'a>(&self, bytes: &'a [u8]) -> Parsed<'a> {
        // Read in place: a call into the library for each packet took a tenth of the reader's time.
        let Some(head) = bytes.first_chunk::<16>() else { return Ok(None) };
        let word = |at: usize| {
            let word = u32::from_le_bytes([head[at], head[at + 1], head[at + 2], head[at + 3]]);
            if self.big_endian { word.swap_bytes() } else { word }
        };
        let (captured, original) = (word(8), word(12));
        if captured > LONG {
            plausible(captured, original)?;
        }
        let end = self.record_head_len + captured as usize;
        let Some(data) = bytes.get(self.record_head_len..end) else { return Ok(None) };
        let time = u64::from(word(0)) * SECOND + u64::from(word(4)) * self.nanos_per_unit;
        Ok(Some((end, Some(Borrowed::new(self.link, time, data, original, self.checksum_len)))))
    }
}
